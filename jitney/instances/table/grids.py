"""The cells of a CSV file, a workbook or a DataFrame, from the header down."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from jitney._support import decoding
from jitney._support.decoding import HEADER_ROWS
from jitney._support.text import listed, quoted
from jitney.errors import InputError, warn
from jitney.instances.table import workbooks
from jitney.instances.table.columns import Column, locate
from jitney.instances.table.merges import Merge, Row, covered, filled_down
from jitney.instances.table.stray_rows import check_swallowed
from jitney.instances.table.workbooks import Sheet

_DELIMITERS = ",;\t|"


@dataclass(frozen=True)
class Grid:
    """A header, its row number, and the rows below and above it. An empty cell is ""."""

    header: Row
    number: int
    rows: Iterable[Row]
    delimiter: str = ""
    above: Sequence[Row] = ()
    #: Given the columns' positions: by row number and column, what a workbook's merged cells show.
    merged: Callable[[Mapping[str, int]], dict[int, dict[str, Any]]] = lambda _: {}


def from_text(text: str, columns: Sequence[Column]) -> Grid:
    """Delimited text. The separator is the one that splits some row into the columns asked for."""
    decoding.check_size(max(text.count("\n"), text.count("\r")), decoding.MOST_ROWS + HEADER_ROWS, "rows")
    decoding.check_size(max(map(text.count, _DELIMITERS)), decoding.MOST_CELLS, "cells")
    lines = io.StringIO(text, newline="")
    head = list(islice(lines, HEADER_ROWS))
    # The search starts afresh at each line, so that a stray quote in a title cannot swallow the header.
    starts = {mark: [_record(head, i, mark) for i in range(len(head))] for mark in _DELIMITERS}
    (_, start), delimiter = max(
        ((_header(rows, columns), mark) for mark, rows in starts.items()), key=lambda found: found[0][0]
    )
    _require_header(starts[delimiter][start], columns)
    figures = max(sum(not column.optional for column in columns) - 1, 1)
    rows = _records(chain(head[start:], lines), delimiter, start + 1, figures)
    return Grid(next(rows), start + 1, rows, delimiter, starts[delimiter][:start])


def _record(lines: list[str], start: int, delimiter: str) -> Row:
    try:
        return next(csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a cell too long to be a heading
        return []


def _records(lines: Iterable[str], delimiter: str, number: int, figures: int) -> Iterator[Row]:
    reader, read = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True), 0
    try:
        for row in reader:
            if reader.line_num > read + 1:
                check_swallowed(row, number, delimiter, figures)
            read = reader.line_num
            yield row
            number += 1
    except csv.Error as error:
        raise InputError(
            f"row {number} has a stray quotation mark or an overlong cell ({error}). "
            'Put the whole cell in quotes, and write a quote inside it as "".'
        ) from None


def from_frame(frame: Any, columns: Sequence[Column]) -> Grid:
    """A DataFrame, its rows counted from 1. The names may be its index."""
    header = [str(label[-1] if isinstance(label, tuple) else label) for label in frame.columns]
    rows = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    named_index = frame.index.name is not None or frame.index.dtype.kind not in "iu"
    if named_index and columns[0].name not in locate(header, columns):
        header.append(columns[0].name)
        rows = [[*row, name] for row, name in zip(rows, frame.index, strict=True)]
    return _below_header([header, *rows], columns, first=0)


def from_workbook(data: bytes, columns: Sequence[Column], sheet: str | None, label: str) -> Grid:
    """The one sheet of an xlsx workbook that has the columns asked for."""
    with workbooks.opened(data) as sheets:
        if sheet is not None and sheet not in sheets:
            raise InputError(f"it has no sheet {quoted(sheet)}, only {listed(sheets)}.")
        chosen = sheets[_choose_sheet(sheets, columns, label) if sheet is None else sheet]
        return _below_header(list(chosen.rows(None)), columns, first=1, merges=chosen.merges())


def _choose_sheet(sheets: dict[str, Sheet], columns: Sequence[Column], label: str) -> str:
    required = [column for column in columns if not column.optional]
    scores = {
        name: (_header(list(sheet.rows(HEADER_ROWS)), required)[0], sheet.visible)
        for name, sheet in sheets.items()
    }
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and scores[best[0]][0] == len(required):
        raise InputError(f"the sheets {listed(best)} each hold such a table. Choose one with --sheet.")
    # A hidden table, or one with a single heading amiss, may hold further routes.
    alike = [name for name in sheets if name != best[0] and scores[name][0] >= max(len(required) - 1, 2)]
    if alike:
        warn(
            f"{label}: only the sheet {quoted(best[0])} was read, not {listed(alike)}. To choose, give --sheet."
        )
    return best[0]


def _below_header(
    rows: list[Row], columns: Sequence[Column], first: int, merges: Sequence[Merge] = ()
) -> Grid:
    head = filled_down(rows[:HEADER_ROWS] or [[]], merges)
    _, start = _header(head, columns)
    _require_header(head[start], columns)

    def merged(positions: Mapping[str, int]) -> dict[int, dict[str, Any]]:
        return {first + i: shown for i, shown in covered(rows, merges, start, positions).items()}

    return Grid(head[start], first + start, islice(rows, start + 1, None), above=rows[:start], merged=merged)


def _header(rows: Sequence[Row], columns: Sequence[Column]) -> tuple[int, int]:
    """The most columns that any row names, and the first row that names as many."""
    scores = [len(locate(row, columns)) for row in rows] or [0]
    return max(scores), scores.index(max(scores))


def _require_header(row: Row, columns: Sequence[Column]) -> None:
    if not locate(row, columns):
        names = ", ".join(column.name for column in columns if not column.optional)
        raise InputError(
            f"no header was found. One of the first {HEADER_ROWS} rows must name the columns {names}, "
            "separated in a text file by commas, semicolons or tabs."
        )
