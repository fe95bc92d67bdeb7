"""Tables written so that text never becomes a formula and every cell reads back as it was."""

import csv
import re
import zipfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

from jitney._support.decoding import MOST_ROWS
from jitney._support.files import TABLE_SUFFIXES, PathLike, atomic
from jitney._support.overwriting import suffix_of
from jitney._support.text import quoted
from jitney.errors import InputError
from jitney.instances.table.body import read_name
from jitney.instances.table.cells import escape

_SHEET_ROWS, _CELL_LENGTH = 1_048_576, 32_767  # the most that xlsx holds
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")

Cell = str | float | None


def check_rows(path: PathLike, count: int) -> None:
    """Refuse more rows than a file of this name may hold. It costs nothing, so call it before making them."""
    if count > MOST_ROWS:
        raise InputError(f"cannot write {path}: a file holds at most {MOST_ROWS:,} routes.")
    if suffix_of(path) == ".xlsx" and count >= _SHEET_ROWS:
        raise InputError(f"cannot write {path}: a sheet cannot hold {count:,} rows. Write CSV instead.")


def write_table(path: PathLike, header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
    """Write CSV, TSV or xlsx, by the path's suffix, atomically. None is an empty cell."""
    suffix = suffix_of(path, TABLE_SUFFIXES)
    check_rows(path, len(rows))
    if suffix == ".xlsx":
        too_long = [
            cell for row in rows for cell in row if isinstance(cell, str) and len(_spelt(cell)) > _CELL_LENGTH
        ]
        if too_long:
            raise InputError(
                f"cannot write {path}: a sheet cannot hold the text {quoted(too_long[0], 40)}. Write CSV instead."
            )
    with atomic(path) as scratch:
        if suffix == ".xlsx":
            _write_workbook(scratch, chain([header], rows))
        else:
            _write_text(scratch, header, rows, "\t" if suffix == ".tsv" else ",")


def _write_text(path: Path, header: Sequence[str], rows: Sequence[Sequence[Cell]], delimiter: str) -> None:
    # Excel needs the byte-order mark to read anything beyond ASCII.
    plain = all(cell.isascii() for row in rows for cell in row if isinstance(cell, str))
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerow(map(escape, header))
        # All text is quoted, so that a spreadsheet that splits at semicolons finds no formula inside a name.
        writer = csv.writer(file, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerows([escape(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)


def _spelt(text: str) -> str:
    """Text for an xlsx cell, which has a type and so needs an apostrophe only to survive trimming."""
    return _NOT_XML.sub(
        lambda match: f"_x{ord(match[0]):04X}_", text if read_name(text) == text else escape(text)
    )


def _write_workbook(path: Path, rows: Iterable[Sequence[Cell]]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.writer.excel import ExcelWriter

    def stored(value: Cell) -> Any:
        if value is None:
            return None
        # A number goes in as its own digits, since openpyxl would round it to sixteen.
        cell = WriteOnlyCell(sheet, _spelt(value) if isinstance(value, str) else repr(float(value)))
        cell.data_type = "s" if isinstance(value, str) else "n"
        if isinstance(value, str) and escape(value) != value:
            cell.quotePrefix = True  # it stays text even when someone edits the cell
        return cell

    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        book = Workbook(write_only=True)
        sheet = book.create_sheet("routes")
        sheet.freeze_panes = "B2"
        for letter in "ABCDEFGH":
            sheet.column_dimensions[letter].width = 28 if letter == "A" else 16
        sheet.column_dimensions["A"].number_format = "@"  # a name typed as 007 or 1-2 stays text
        # The archive is opened here, and the sheet's streams closed below, since `book.save` leaves both open when a
        # write fails. Each would then fail again, with a traceback, when it is collected.
        try:
            for row in rows:
                sheet.append([stored(value) for value in row])
            ExcelWriter(book, archive).write_data()
        finally:
            for stream in filter(None, (sheet._rows, sheet._writer)):
                with suppress(OSError, ValueError):  # only the repeat of a failure that is on its way out
                    stream.close()
