"""The sheets of an xlsx workbook.

Two readers give the same cells. calamine is fast, but it cannot tell an error or a formula with no stored result from
an empty cell, does not see that 7 is shown as 007, and allocates a sheet's whole rectangle. So it reads only a
workbook whose XML shows none of those, and openpyxl reads the others.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from typing import Any

from jitney._support import decoding
from jitney._support.text import quoted
from jitney.errors import InputError
from jitney.instances.table.merges import Merge, Row

_ESCAPED = re.compile("_x(00[01][0-9A-F]|005F|FFF[EF])_")  # how xlsx spells what XML cannot hold
# Each pattern starts with fixed text, which keeps the scan of a large sheet quick.
_NEEDS_CARE = (
    rb"t=[\"'][ed][\"']",  # an error, or a date stored as text
    rb"<f\b[^>]*+(?:(?<=/)>|>[^<]*+</f>)(?!<v>[^<])",  # a formula with no stored result
    rb"_x[0-9A-Fa-f]{4}_",
    rb"formatCode=[\"']00+[\"']",
    rb":sheetData\b",  # tags with a prefix, which these patterns would miss
    rb"<!DOCTYPE",
)
_CELL = re.compile(rb'<c(?: r="([A-Z]{1,3})([0-9]{1,7})"|\b)')
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3})([0-9]{1,7}):([A-Z]{1,3})([0-9]{1,7})""")
_MOST_RECTANGLE = 30_000_000  # cells, of 32 bytes each
_MOST_SCANNED = 600_000_000  # bytes of one part


@dataclass(frozen=True)
class Sheet:
    """One sheet. `rows(n)` gives its first n rows, from row 1, and `rows(None)` all of them. An empty cell is ""."""

    visible: bool
    rows: Callable[[int | None], Iterable[Row]]
    merges: Callable[[], list[Merge]]


@contextmanager
def opened(data: bytes) -> Iterator[dict[str, Sheet]]:
    """A workbook's sheets by name. Whatever a damaged one causes in the block becomes an `InputError`."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            decoding.check_archive(archive)
            if any(name.endswith("stop_times.txt") for name in archive.namelist()):
                raise InputError("it is a GTFS feed. Make a city of it with `jitney instances from-gtfs`.")
            plain = is_plain(archive)
        with (_fast if plain else _careful)(data) as sheets:
            yield sheets
    except (InputError, MemoryError, Warning):
        raise
    except (
        Exception
    ) as error:  # the readers let out whatever a damaged file causes in zip, XML or their own code
        raise InputError(
            f"it is not a readable xlsx workbook ({quoted(error)}). Save it again as .xlsx or CSV."
        ) from error


def is_plain(archive: zipfile.ZipFile) -> bool:
    """Whether the fast reader would miss nothing in this workbook, and stay within the limits."""
    area = 0
    for member in archive.infolist():
        if member.filename.startswith(("xl/media/", "xl/printerSettings/", "xl/theme/", "docProps/")):
            continue
        if member.file_size > _MOST_SCANNED:
            return False
        xml = archive.read(member)
        if b"\0" in xml[:4] or any(re.search(pattern, xml) for pattern in _NEEDS_CARE):  # zeros mean UTF-16
            return False
        if b"<sheetData" not in xml:
            continue
        columns, rows = set[bytes](), set[bytes]()
        for cell in _CELL.finditer(xml):
            columns.add(cell[1])
            rows.add(cell[2])
        if None in columns:  # a cell that does not say where it is
            return False
        height = max(map(int, rows), default=0)
        area += height * max(map(_column_number, columns), default=0)
        if height > decoding.MOST_ROWS or area > min(_MOST_RECTANGLE, decoding.MOST_CELLS):
            return False
    return "xl/workbook.xml" in archive.namelist()


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


@contextmanager
def _fast(data: bytes) -> Iterator[dict[str, Sheet]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with closing(CalamineWorkbook.from_filelike(io.BytesIO(data))) as book:
        parsed = cache(book.get_sheet_by_name)

        def rows(name: str, most: int | None) -> Iterable[Row]:
            return parsed(name).to_python(skip_empty_area=False, nrows=most)

        def merges(name: str) -> list[Merge]:
            return [Merge(*first, *last) for first, last in parsed(name).merged_cell_ranges or ()]

        yield {
            sheet.name: Sheet(
                sheet.visible == SheetVisibleEnum.Visible,
                partial(rows, sheet.name),
                partial(merges, sheet.name),
            )
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }


@contextmanager
def _careful(data: bytes) -> Iterator[dict[str, Sheet]]:
    with closing(_open(data, values=False)) as book:

        def rows(name: str, most: int | None) -> Iterable[Row]:
            with warnings.catch_warnings(), ExitStack() as stack:
                warnings.filterwarnings(
                    "ignore", module="openpyxl"
                )  # about styles and features that hold no data
                return list(islice(_cells(data, book, name, stack), most))

        yield {
            sheet.title: Sheet(
                sheet.sheet_state == "visible", partial(rows, sheet.title), partial(_merges, sheet)
            )
            for sheet in book.worksheets
        }


def _merges(sheet: Any) -> list[Merge]:
    with sheet._get_source() as part:  # a sheet that openpyxl streams does not list them
        xml = part.read()
    if b"\0" in xml[:4]:
        xml = xml.decode("utf-16").encode()
    return [
        Merge(int(top) - 1, _column_number(left) - 1, int(bottom) - 1, _column_number(right) - 1)
        for left, top, right, bottom in _MERGED.findall(xml)
    ]


def _open(data: bytes, *, values: bool) -> Any:
    import openpyxl

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state too small a range
    return book


def _cells(data: bytes, book: Any, name: str, stack: ExitStack) -> Iterator[Row]:
    """Each row's values. A formula gives its stored result or, lacking one, its own text."""
    results, count = None, 0
    for i, row in enumerate(book[name].iter_rows()):
        count += len(row)
        decoding.check_size(i, decoding.MOST_ROWS + decoding.HEADER_ROWS, "rows")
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
