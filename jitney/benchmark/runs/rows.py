"""One row of results.csv, and its line of text. docs/bench.md describes each column."""

import csv
import io
import json
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, get_args

from jitney._support.records import Record, optional
from jitney._support.text import printable
from jitney.instances.table.cells import escape, unescape
from jitney.problem.options import OPTIONS
from jitney.solution import STATUSES

#: The newest format. A row has that of its problem.
FORMAT = 3
#: The format that added each later column.
_ADDED = {"statement": 2, "curve_checksum": 3}

#: The status of a row whose method or solver refused the problem.
SKIPPED = "skipped"

#: What the column `solver` holds where none was asked for.
DEFAULT_SOLVER = "default"

_MAY_HOLD_PATHS = ("statement", "method", "solver", "message", "warnings", "details", "options")


def without_home(text: str) -> str:
    """The text with ~ in place of the user's home folder."""
    home = os.path.expanduser("~").rstrip(os.sep)
    return re.sub(rf"(?<![\w.~-]){re.escape(home)}(?![\w.-])", "~", text) if home and home in text else text


@dataclass(frozen=True, eq=False, kw_only=True)
class Row(Record):
    """One solve. A row holds all that is needed to judge it."""

    format: int = 1
    instance: str
    routes: int
    control: str
    fares: str
    alpha: float
    wage: float
    #: `Problem.to_dict()` as JSON, where the columns above do not say it all.
    statement: str | None = optional()
    method: str
    solver: str
    status: str
    claimed_status: str = ""
    value: float | None = None
    bound: float | None = None
    optimum: float | None = None
    optimum_bound: float | None = None
    loss: float | None = None
    allowed_loss: float | None = None
    residual: float | None = None
    seconds: float | None = None
    build_seconds: float | None = None
    iterations: int | None = None
    variables: int | None = None
    constraints: int | None = None
    complementarity: float | None = None
    solver_version: str = ""
    message: str = ""
    warnings: str = ""
    details: str = ""
    options: str
    gap: float
    time_limit: float
    environment: str = ""
    #: Of the code of a user's demand curve.
    curve_checksum: str | None = optional()
    instance_checksum: str
    method_checksum: str
    settings_checksum: str

    def __post_init__(self) -> None:
        """Results get published, so they keep neither the home folder nor the place of a solver's executable."""
        vars(self).update({key: without_home(getattr(self, key)) for key in _MAY_HOLD_PATHS if key in self})
        vars(self).update(solver_version=re.sub(r"\(([\w-]+): .*[/\\].*\)$", r"(\1)", self.solver_version))

    @property
    def problem(self) -> tuple[Any, ...]:
        """What the rows of one problem share."""
        whole = (self.statement,) if self.statement else ()
        return self.instance, self.control, self.fares, self.alpha, self.wage, *whole

    @property
    def asked(self) -> dict[str, Any]:
        """The problem, as `Problem.from_dict` takes it with the row's city."""
        if self.statement:
            return json.loads(self.statement)
        return {key: self[key] for key in ("control", "fares", "alpha", "wage")}

    @property
    def policy(self) -> dict[str, Any]:
        """The problem's options. The column `options` has those of the method."""
        return {key: value for key, value in self.asked.items() if key in OPTIONS}

    @property
    def entrant(self) -> str:
        """The method and its solver, as `--methods` writes them."""
        return self.method if self.solver == DEFAULT_SOLVER else f"{self.method}@{self.solver}"

    @property
    def key(self) -> tuple[Any, ...]:
        """What no two rows share."""
        return *self.problem, self.method, self.solver


_FIELDS = {
    format: [field for field in fields(Row) if _ADDED.get(field.name, 1) <= format]
    for format in range(1, FORMAT + 1)
}
#: A file's first line, by the newest format among its rows.
HEADERS = {format: ",".join(field.name for field in own) + "\n" for format, own in _FIELDS.items()}
HEADER = HEADERS[1]

#: The digits of a checksum. The last column is one, so that a line cut anywhere can be told from a whole one.
CHECKSUM_DIGITS = 16


def format_of(rows: Iterable[Row]) -> int:
    """The oldest format that holds all of these rows."""
    return max((row.format for row in rows), default=1)


def to_line(row: Row, format: int | None = None) -> str:
    """The row on one line, whatever its text holds, for a file of this format or else of the row's own."""
    line = io.StringIO()
    values = (getattr(row, field.name) for field in _FIELDS[format or row.format])
    cells = (escape(printable(cell)) if isinstance(cell, str) else cell for cell in values)
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue()


def from_line(line: bytes, format: int = 1) -> Row | None:
    """The row that a line of a file of this format holds, or None if it is cut or damaged."""
    try:
        cells = next(csv.reader([line.decode()], strict=True))
        row = Row(**{f.name: _typed(f.type, cell) for f, cell in zip(_FIELDS[format], cells, strict=True)})
        stated = (
            row.format in (range(2, format + 1) if row.statement else [1]) and row.asked["fares"] == row.fares
        )
    except (ValueError, KeyError, TypeError, csv.Error):
        return None
    whole = len(row.settings_checksum) == CHECKSUM_DIGITS and row.status in (*STATUSES, SKIPPED)
    return row if whole and stated else None


def _typed(kind: Any, cell: str) -> Any:
    if kind is str:
        return unescape(cell)
    if optional := get_args(kind):
        return optional[0](cell) if cell else None
    return kind(cell)
