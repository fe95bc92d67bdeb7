"""From a grid of cells to names and numbers, refusing whatever could be read two ways."""

import datetime
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney._support.text import listed, quoted
from jitney.errors import InputError, warn
from jitney.instances.table import grids
from jitney.instances.table.cells import unescape
from jitney.instances.table.columns import ROUTE, SIGN, Column, Kind, resolve, understands, unit_of
from jitney.instances.table.numerals import MARKS, read_column
from jitney.instances.table.stray_rows import warn_of_rows_above, warn_of_rows_aside
from jitney.instances.table.totals import find_totals, totals_beside

_REMARK = re.compile(r"\s*(?:[#*`]|(?:sources?|notes?)\b)", re.IGNORECASE)
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class Table:
    """The routes of a table: their names, the row number of each, and the columns that were found."""

    label: str
    names: list[str]
    rows: list[int]
    columns: dict[str, Array]
    headings: dict[str, str]
    #: The columns of the kind TEXT, with None for an empty cell.
    texts: dict[str, list[str | None]] = field(default_factory=dict)
    #: The headings that were not asked for.
    unused: Sequence[str] = ()


def read_name(text: str) -> str:
    """A name cell's text: trimmed, unless it was escaped to keep it whole."""
    name = unescape(text)
    return name if name != text else text.strip()


def _blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()


class Body:
    """The cells of the wanted columns, without the rows that hold no data."""

    def __init__(self, grid: grids.Grid, columns: Sequence[Column], label: str, *, trim: bool) -> None:
        self.grid, self.label = grid, label
        self.positions = resolve(grid.header, [ROUTE, *columns])
        found = [column for column in columns if column.name in self.positions]
        self.columns = [column for column in found if column.kind is not Kind.TEXT]
        self.texts = [column.name for column in found if column.kind is Kind.TEXT]
        if not self.columns:
            raise InputError(f"it has none of the columns {', '.join(column.name for column in columns)}.")
        figures = (self.positions[column.name] for column in self.columns if not column.optional)
        warn_of_rows_above(grid.above, grid.number, self.positions["route"], figures, label)
        self.rows: list[int] = []
        flat: list[Any] = []
        for number, cells in self._filled_rows():
            self.rows.append(number)
            flat += cells
        self.cells = {name: flat[i :: len(self.positions)] for i, name in enumerate(self.positions)}
        self._check_units()
        self._drop_remarks()
        if not self.rows:
            raise InputError(f"there are no routes below the header in row {grid.number}. Add one a row.")
        self.names = [self._name(i, cell, trim) for i, cell in enumerate(self.cells["route"])]

    def _filled_rows(self) -> Iterator[tuple[int, list[Any]]]:
        positions, width = list(self.positions.values()), len(self.grid.header)
        last_is_required = any(self.positions[c.name] == width - 1 for c in self.columns if not c.optional)
        lengths: dict[int, int] = {}
        aside: list[int] = []
        merged, shared = self.grid.merged(self.positions), dict[str, int]()
        for number, row in enumerate(self.grid.rows, self.grid.number + 1):
            if len(row) < width:
                row = [*row, *[""] * (width - len(row))]
            cells = [row[i] for i in positions]
            if shown := merged.get(number):
                own = [cell for name, cell in zip(self.positions, cells, strict=True) if name not in shown]
                if all(map(_blank, own)):  # the lower part of a tall row
                    cells = own
                else:
                    cells = [shown.get(name, cell) for name, cell in zip(self.positions, cells, strict=True)]
                    shared = {name: number for name in shown if not _blank(shown[name])} | shared
            if self.grid.delimiter and len(row) > width and not all(map(_blank, row[width:])):
                self._refuse_long_row(number)
            if not all(map(_blank, cells)):
                lengths.setdefault(len(row), number)
                yield number, cells
            elif not all(map(_blank, row)):
                aside.append(number)
        warn_of_rows_aside(aside, self.label)
        for name in (column.name for column in self.columns if column.adds_up and column.name in shared):
            warn(
                f"{self.label}: row {shared[name]}, column '{name}', is part of a merged cell, whose figure was read "
                "for each route that it covers. If it is their total, give each route its own part."
            )
        # A split cell may push only an empty one past the header. Then just its row's length betrays it.
        if self.grid.delimiter and len(lengths) > 1 and not last_is_required:
            self._refuse_long_row(lengths[max(lengths)])

    def _refuse_long_row(self, number: int) -> NoReturn:
        raise InputError(
            f"row {number} has more cells than the header. "
            f"Put quotes around any name or number that contains {quoted(self.grid.delimiter)}."
        )

    def _check_units(self) -> None:
        """Units may stand in the headings, or in a row of their own below them."""
        units = [(column, unit_of(self.grid.header[self.positions[column.name]])) for column in self.columns]
        below = [(column, cell) for column in self.columns for cell in self.cells[column.name][:1]]
        if below and all(isinstance(cell, str) and not re.search("[1-9]", cell) for _, cell in below):
            unnamed = str(self.cells["route"][0]).strip(" -()[]").casefold() in (
                "",
                "unit",
                "units",
                "name",
                "text",
            )
            if unnamed and not any(cell.strip().isdigit() for _, cell in below):
                units += below
                self._drop(0)
        for column, unit in units:
            if not understands(column, unit):
                warn(f"{self.label}: the note {quoted(unit)} on the column '{column.name}' was ignored.")

    def _drop_remarks(self) -> None:
        """A lone text below the table is a remark if it reads like one or an empty row sets it apart."""
        end = len(self.rows)
        while end and self._lone_text(end - 1) is not None:
            end -= 1
        for i in range(max(end, 1), len(self.rows)):
            lone = self._lone_text(i) or ""
            if _REMARK.match(lone) or self.rows[i] > self.rows[i - 1] + 1:
                warn(
                    f"{self.label}: from row {self.rows[i]}, {quoted(lone, 40)}, the rows were read as remarks."
                )
                self._drop(slice(i, None))
                return

    def _lone_text(self, i: int) -> str | None:
        filled = [cells[i] for cells in self.cells.values() if not _blank(cells[i])]
        if isinstance(filled[0], str) and (len(filled) == 1 or _REMARK.match(filled[0])):
            return (
                filled[0] if all(isinstance(c, str) and re.search(r"[^\W\d]|`", c) for c in filled) else None
            )
        return None

    def _drop(self, index: int | slice) -> None:
        for cells in (self.rows, *self.cells.values()):
            del cells[index]

    def _name(self, i: int, cell: Any, trim: bool) -> str:
        if isinstance(cell, str):
            return read_name(cell) if trim else cell
        if not isinstance(cell, Real):
            self._refuse(
                i, "route", f"{quoted(cell)} is not text. Format the column as text and type it again."
            )
        return str(cell).removesuffix(".0")

    def table(self, decimal: str | None, totals: bool, routes: Collection[str] | None) -> Table:
        """The numbers, once rows of totals are set aside and every cell left is known to be sound."""
        values = self._numbers(decimal)
        kept = np.ones(len(self.rows), dtype=bool)
        if totals and routes is not None:
            kept = ~totals_beside(routes, self.names, next(iter(values.values())))
        elif totals:
            stacked = np.column_stack(list(values.values()))
            required = [not column.optional for column in self.columns]
            complete: Any = ~np.isnan(stacked[:, required]).any(axis=1) & ~np.isnan(stacked).all(axis=1)
            kept = ~find_totals(self.names, stacked, complete, self.rows, self.label)
        self._check_cells(values, kept)
        if not kept.any():
            raise InputError("it has totals but no routes. Add one route a row.")
        if (skipped := np.flatnonzero(~kept)).size:
            which = listed(self.names[i] for i in skipped)
            warn(f"{self.label}: left out as totals, from row {self.rows[skipped[0]]}: {which}.")
        chosen = np.flatnonzero(kept).tolist()
        table = Table(
            self.label,
            [self.names[i] for i in chosen],
            [self.rows[i] for i in chosen],
            {name: column[kept] for name, column in values.items()},
            {name: self.grid.header[i] for name, i in self.positions.items()},
            {name: [read_name(str(self.cells[name][i])) or None for i in chosen] for name in self.texts},
        )
        _check_unique(table)
        return table

    def _numbers(self, decimal: str | None) -> dict[str, Array]:
        readings = {
            column.name: read_column(self.cells[column.name], column.kind, decimal) for column in self.columns
        }
        everywhere = set().union(*(column.marks for column in readings.values()))
        values = {}
        for name, column in readings.items():
            if decimal is None and len(column.marks) > 1:
                odd, usual = sorted(MARKS, key=lambda mark: column.needs(mark).sum())
                i, j = int(column.needs(odd).argmax()), int(column.needs(usual).argmax())
                self._refuse(
                    i,
                    name,
                    f"{quoted(self.cells[name][i])} needs a decimal {_MARK_NAMES[odd]}, but row {self.rows[j]} "
                    f"needs a decimal {_MARK_NAMES[usual]}. Write them alike.",
                )
            marks = {decimal} if decimal else column.marks or everywhere
            if len(marks) != 1 and column.doubtful.any():
                self._settle_doubt(int(column.doubtful.argmax()), name, unopposed=not marks)
            values[name] = column.under("," if marks == {","} else ".")
        return values

    def _settle_doubt(self, i: int, name: str, unopposed: bool) -> None:
        """Where commas separate the cells the decimal mark is a point. Elsewhere nothing tells."""
        cell = self.cells[name][i]
        if not (unopposed and self.grid.delimiter == ","):
            self._refuse(
                i, name, f"{quoted(cell)} may have decimals or thousands. Give --decimal . or --decimal ,"
            )
        if "," in cell:
            warn(
                f"{self.label}: the comma in {quoted(cell)} was read as marking thousands. If not, give --decimal ,"
            )

    def _check_cells(self, values: dict[str, Array], kept: Mask) -> None:
        if unnamed := [i for i, name in enumerate(self.names) if not name.strip() and kept[i]]:
            self._refuse(unnamed[0], "route", "the cell is empty. Name the route, or delete the row.")
        signs: set[str] = set()
        for column in self.columns:
            cells = self.cells[column.name]
            for i in np.flatnonzero(np.isnan(values[column.name]) & kept).tolist():
                if not (column.optional and (_blank(cells[i]) or str(cells[i]).strip() in "-–—")):
                    self._refuse(i, column.name, _complaint(cells[i]))
            if column.kind is Kind.MONEY:
                texts = [self.grid.header[self.positions[column.name]], *(c for c in cells if type(c) is str)]
                signs.update(SIGN.findall("".join(texts)))
        if len(signs) > 1:
            raise InputError(f"it mixes the currencies {listed(sorted(signs))}. Convert all money to one.")

    def _refuse(self, i: int, name: str, reason: str) -> NoReturn:
        route = self.cells["route"][i]
        which = "" if name == "route" or _blank(route) else f" (route {quoted(route, 40)})"
        raise InputError(f"row {self.rows[i]}{which}, column '{name}': {reason}")


def _complaint(cell: Any) -> str:
    if _blank(cell):
        return "the cell is empty. Fill it in, or delete the row."
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        return f"{cell} is a date or a time. Format the cell as a number and type it again."
    if str(cell).startswith("="):
        return f"the formula {quoted(cell)} has no stored result. Open the file in a spreadsheet and save it."
    return f"{quoted(cell)} is not a number in this column's unit and decimal mark. Type a plain number."


def _check_unique(table: Table) -> None:
    if len(set(table.names)) == len(table.names):
        return
    first: dict[str, int] = {}
    for name, row in zip(table.names, table.rows, strict=True):
        if first.setdefault(name, row) != row:
            raise InputError(
                f"rows {first[name]} and {row}, column 'route': duplicate route name {quoted(name)}. "
                "Give each route its own name."
            )
