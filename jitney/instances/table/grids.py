"""The cells of a CSV file, a workbook or a DataFrame, from the header down."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from jitney._support import decoding
from jitney._support.text import listed, quoted
from jitney.errors import InputError
from jitney.instances.table.columns import Column, locate

#: The header is looked for among this many rows.
HEADER_ROWS = 100

_DELIMITERS = ",;\t|"
_ESCAPED = re.compile("_x(00[01][0-9A-F]|005F|FFF[EF])_")  # how xlsx spells what XML cannot hold

Row = Sequence[Any]


@dataclass(frozen=True)
class Grid:
    """A header, its row number, and the rows below it. An empty cell is ""."""

    header: Row
    number: int
    rows: Iterable[Row]
    delimiter: str = ""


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
    rows = _records(chain(head[start:], lines), delimiter, start + 1)
    return Grid(next(rows), start + 1, rows, delimiter)


def _record(lines: list[str], start: int, delimiter: str) -> Row:
    try:
        return next(csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a cell too long to be a heading
        return []


def _records(lines: Iterable[str], delimiter: str, number: int) -> Iterator[Row]:
    try:
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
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
    return _below_header(iter([header, *rows]), columns, first=0)


def from_workbook(data: bytes, columns: Sequence[Column], sheet: str | None) -> Grid:
    """The one sheet of an xlsx workbook that has the columns asked for."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            decoding.check_archive(archive)
            if any(name.endswith("stop_times.txt") for name in archive.namelist()):
                raise InputError("it is a GTFS feed. Make a city of it with `jitney instances from-gtfs`.")
        with warnings.catch_warnings(), closing(_open(data, values=False)) as book:
            warnings.filterwarnings(
                "ignore", module="openpyxl"
            )  # about styles and features that hold no data
            name = _choose_sheet(book, columns, sheet)
            return _below_header(iter(list(_cells(data, book, name))), columns, first=1)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets out whatever a damaged file causes in zip, XML or its own code
        raise InputError(
            f"it is not a readable xlsx workbook ({quoted(error)}). Save it again as .xlsx or CSV."
        ) from error


def _open(data: bytes, *, values: bool) -> Any:
    import openpyxl

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state too small a range
    return book


def _choose_sheet(book: Any, columns: Sequence[Column], wanted: str | None) -> str:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is not None:
        if wanted not in sheets:
            raise InputError(f"it has no sheet {quoted(wanted)}, only {listed(sheets)}.")
        return wanted
    required = [column for column in columns if not column.optional]
    scores = {}
    for name, sheet in sheets.items():
        head = list(islice(sheet.iter_rows(values_only=True), HEADER_ROWS))
        scores[name] = (_header(head, required)[0], sheet.sheet_state == "visible")
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1 and scores[best[0]][0] == len(required):
        raise InputError(f"the sheets {listed(best)} each hold such a table. Choose one with --sheet.")
    return best[0]


def _cells(data: bytes, book: Any, name: str) -> Iterator[Row]:
    """Each row's values. A formula gives its stored result or, lacking one, its own text."""
    results, count = None, 0
    with ExitStack() as stack:
        for i, row in enumerate(book[name].iter_rows()):
            count += len(row)
            decoding.check_size(i, decoding.MOST_ROWS + HEADER_ROWS, "rows")
            decoding.check_size(count, decoding.MOST_CELLS, "cells")
            if results is None and any(cell.data_type == "f" for cell in row):
                stored = stack.enter_context(closing(_open(data, values=True)))
                results = stored[name].iter_rows(min_row=i + 1)
            shown = row if results is None else next(results)
            yield [_value(cell, typed) for cell, typed in zip(shown, row, strict=True)]


def _value(cell: Any, typed: Any) -> Any:
    value = cell.value
    if value is None:  # a formula that gives "" is stored as text without a value
        return str(typed.value) if typed.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, str):
        return _ESCAPED.sub(lambda match: chr(int(match[1], 16)), value)
    if type(value) is int and re.fullmatch("00+", cell.number_format):  # 7, shown as 007
        return f"{value:0{len(cell.number_format)}d}"
    return value


def _below_header(rows: Iterator[Row], columns: Sequence[Column], first: int) -> Grid:
    head = list(islice(rows, HEADER_ROWS)) or [[]]
    _, start = _header(head, columns)
    _require_header(head[start], columns)
    return Grid(head[start], first + start, chain(head[start + 1 :], rows))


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
