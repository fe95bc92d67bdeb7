"""Rows that look like routes but would not be read as such. None is passed over in silence."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from jitney._support.text import counted, quoted
from jitney.errors import InputError, warn

_DIGIT = re.compile(r"\d")
#: A number, perhaps with a currency or a unit.
FIGURE = re.compile(r"\W*(?:\w{1,3}\W*)?\d[\d\W]*(?:\w{1,3}\W*)?")


def check_swallowed(row: Sequence[str], number: int, delimiter: str, figures: int) -> None:
    """Refuse a cell that holds a line break and a route's `figures`: two stray quotes have joined rows into it."""
    for cell in row:
        if ("\n" in cell or "\r" in cell) and cell.count(delimiter) >= figures:
            pieces = re.split(f"[{re.escape(delimiter)}\r\n]", cell)
            if sum(len(piece) < 40 and bool(FIGURE.fullmatch(piece)) for piece in pieces) >= figures:
                raise InputError(
                    f"row {number} has a quotation mark that is closed only on a later line, so that the rows between "
                    f'became one cell: {quoted(cell, 60)}. Remove it, or write a quote inside a cell as "".'
                )


def warn_of_rows_above(
    rows: Sequence[Sequence[Any]], header: int, name: int, figures: Iterable[int], label: str
) -> None:
    """Warn of those of the rows above the header that have a name and a number in each of the columns `figures`."""
    figures = list(figures)
    found = [
        (number, row[name])
        for number, row in enumerate(rows, header - len(rows))
        if len(row) > max([name, *figures]) and str(row[name]).strip()
        if figures and all(_DIGIT.search(str(row[i])) for i in figures)
    ]
    if found:
        warn(
            f"{label}: {counted(len(found), 'row')} above the header in row {header} left out, from row {found[0][0]}, "
            f"{quoted(found[0][1], 40)}. Move any route below the header."
        )


def warn_of_rows_aside(numbers: Sequence[int], label: str) -> None:
    """Warn of rows whose only filled cells lie in columns that are not read."""
    if numbers:
        warn(
            f"{label}: {counted(len(numbers), 'row')} with nothing in the columns that are read left out, from row "
            f"{numbers[0]}. If a route has slipped sideways, move it back."
        )
