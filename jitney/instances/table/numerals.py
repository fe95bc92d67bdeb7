"""Numbers as people type them.

Each cell is read twice, with a decimal point and with a decimal comma. Most cells allow only one reading or give
the same number either way. The rest, such as 1,234, follow the cells that leave no doubt.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney.instances.table.columns import Kind

MARKS = (".", ",")

_NEITHER = (math.nan, math.nan)
_LONGEST = 400
_UNUSUAL = {
    **dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f\u3000'’٬"), " "),
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff")),
    **str.maketrans("−－＋．，٫", "--+.,."),
}
_PLAIN = re.compile(r"[0-9.eE+\- ]*")


def _numeral(point: str, comma: str) -> re.Pattern[str]:
    # Thousands are grouped in threes, or the Indian way: 12,34,567.
    grouped = rf"(?!0)(?:\d{{1,3}}(?:[{comma} ]\d{{3}})+|\d{{1,2}}(?:[{comma} ]\d\d)+[{comma} ]\d{{3}})"
    plain = rf"(?:\d+(?:[{point}]\d*)?|[{point}]\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|{grouped}(?:[{point}]\d*)?)")


_WITH_POINT, _WITH_COMMA = _numeral(".", ","), _numeral(",", ".")


@dataclass(frozen=True)
class Readings:
    """A column's numbers under each decimal mark; NaN where a cell is empty or cannot be read so."""

    point: Array
    comma: Array

    def under(self, mark: str) -> Array:
        """The numbers if `mark` is the decimal mark."""
        return self.point if mark == "." else self.comma

    def needs(self, mark: str) -> Mask:
        """The cells that make sense only with this decimal mark."""
        return ~np.isnan(self.under(mark)) & (np.isnan(self.point) | np.isnan(self.comma))

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell needs."""
        return {mark for mark in MARKS if self.needs(mark).any()}

    @property
    def doubtful(self) -> Mask:
        """The cells whose number depends on the mark."""
        return (self.point < self.comma) | (self.point > self.comma)


def read_column(cells: Sequence[Any], kind: Kind, decimal: str | None) -> Readings:
    """Both readings of every cell. `decimal` is the mark that the user gave, if any."""
    if (quick := _plain_column(cells)) and (decimal is None or quick.marks <= {decimal}):
        return quick
    read = cache(lambda text: _read_text(text, kind))
    pairs = [read(cell) if isinstance(cell, str) else _read_value(cell) for cell in cells]
    return Readings(*np.array(pairs).reshape(-1, 2).T)


def _plain_column(cells: Sequence[Any]) -> Readings | None:
    """A short cut for a column as programs write it: one decimal mark throughout, and nothing else."""
    types = set(map(type, cells))
    if types == {float}:
        return Readings(np.array(cells), np.array(cells))
    if types != {str}:
        return None
    joined = "".join(cells)
    mark = "," if "," in joined and "." not in joined else "."
    if not _PLAIN.fullmatch(joined.replace(mark, "")):
        return None
    try:
        values = np.array(cells if mark == "." else [cell.replace(",", ".") for cell in cells], dtype=float)
    except ValueError:
        return None
    if mark not in joined:
        return Readings(values, values)
    other = _WITH_COMMA if mark == "." else _WITH_POINT
    if all(other.fullmatch(cell.strip()) for cell in cells):
        return None
    neither = np.full(len(values), np.nan)
    return Readings(values, neither) if mark == "." else Readings(neither, values)


def _read_value(cell: Any) -> tuple[float, float]:
    if isinstance(cell, bool) or not isinstance(cell, Real | Decimal):
        return _NEITHER
    try:
        return float(cell), float(cell)
    except (OverflowError, ValueError):
        return _NEITHER


def _read_text(text: str, kind: Kind) -> tuple[float, float]:
    if len(text) > _LONGEST:
        return _NEITHER
    text = text.translate(_UNUSUAL).strip()
    if text.casefold() in ("inf", "infinity", "∞"):
        return math.inf, math.inf
    if not (match := _with_unit(kind).fullmatch(text)):
        return _NEITHER
    digits = match["sign"] + match["digits"]
    return (
        float(digits.replace(" ", "").replace(",", "")) if _WITH_POINT.fullmatch(digits) else math.nan,
        float(digits.replace(" ", "").replace(".", "").replace(",", "."))
        if _WITH_COMMA.fullmatch(digits)
        else math.nan,
    )


@cache
def _with_unit(kind: Kind) -> re.Pattern[str]:
    before, after = "", kind.value
    if kind is Kind.MONEY:
        # A code page that lacks a currency's sign saves it as "?". Prices are also written 20/- and 20,-.
        before, after = rf"{kind.value}|\?", rf"{kind.value}|/[-=]|[.,]-"
    digits = r"[+-]?[\d.,](?:[\d., ]*[\d.,])?(?:e[+-]?\d+)?"
    return re.compile(rf"(?P<sign>-?)(?:{before})? *(?P<digits>{digits}) *(?:{after})?", re.IGNORECASE)
