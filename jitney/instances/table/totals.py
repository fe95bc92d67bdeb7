"""Telling a row of totals from a route. A name alone cannot: many a real stop is called Total."""

import re
from collections.abc import Sequence

import numpy as np

from jitney.errors import InputError, warn
from jitney.instances.city import Array, Mask
from jitney.text import quoted

_WORDS = (
    r"(?:grand |sub[- ]?|sous[- ])?(?:totals?|totale|totaal|totaux)|sums?|summe|gesamt\w*|insgesamt|suma|soma|"
    r"somme|all|all routes|overall|average|avg|mean|jumla|jumlah|toplam|razem|celkem|итого|всего|"
    r"कुल|योग|एकूण|মোট|المجموع|الإجمالي|合计|合計|总计|總計|小计|小計|합계|รวม"
)
_MENTIONS = re.compile(rf"(?<!\w)(?:{_WORDS})(?!\w)")
_ONLY = re.compile(rf"\W*(?:{_WORDS})(?: général| general| geral| all routes)?[\W\d]*(?:routes\W*)?")

#: A total may be this far off, relatively, because the rows were rounded for display.
_ROUNDED = 5e-3

#: So many sums over so many rows are no coincidence.
_CONVINCING = 3


def find_totals(
    names: Sequence[str], values: Array, complete: Mask, rows: Sequence[int], label: object
) -> Mask:
    """The rows that add up others. `values` has a row for each name; its first column should be additive."""
    mentioned = np.array([not name or bool(_MENTIONS.search(name.lower())) for name in names])
    totals = np.zeros(len(names), dtype=bool)
    last = len(names) - 1
    sums, counts = _running(np.where(mentioned[:, None], np.nan, values))
    largest = np.fmax.reduce(values[~mentioned, 0], initial=0.0)
    start = 0
    for i in np.flatnonzero(mentioned).tolist():
        # A total covers the rows since the last one, or all rows above it, or the whole table.
        spans = [(sums[b] - sums[a], counts[b] - counts[a]) for a, b in ((start, i), (0, i), (0, last + 1))]
        named = bool(_ONLY.fullmatch(names[i].lower()))
        fewest = 1 if named else 2
        if any(_adds_up(values[i], *span, fewest, named) for span in spans) or (named and not complete[i]):
            totals[i], start = True, i + 1
        elif names[i] and counts[-1, 0] >= fewest + 1 and values[i, 0] > (largest + sums[-1, 0]) / 2:
            raise InputError(_unclear(rows[i], names[i]))
        elif named:
            warn(
                f"{label}: row {rows[i]}, {quoted(names[i])}, is no sum of other rows, so it was read as a route."
            )
    for i in (last, 0):  # a total under any other name is known by its arithmetic alone
        others = ~totals & (np.arange(len(names)) != i)
        if not totals[i] and others.sum() > 1 and _sums_up(values[i], values[others]):
            if others.sum() < _CONVINCING:
                raise InputError(_unclear(rows[i], names[i]))
            totals[i] = True
    return totals


def _running(values: Array) -> tuple[Array, Array]:
    known = np.isfinite(values)
    sums, counts = np.zeros((2, len(values) + 1, values.shape[1]))
    np.cumsum(np.where(known, values, 0), axis=0, out=sums[1:])
    np.cumsum(known, axis=0, out=counts[1:])
    return sums, counts


def _close(row: Array, target: Array) -> Mask:
    return np.isfinite(target) & (np.abs(row - target) <= _ROUNDED * np.abs(target))


def _adds_up(row: Array, sums: Array, counts: Array, fewest: int, named: bool) -> bool:
    summed = _close(row, sums) & (counts >= fewest)
    fits = summed | _close(row, sums / np.maximum(counts, 1)) & (counts >= fewest) | np.isnan(row)
    if named:
        return bool(summed[0] or fits.all())
    return bool(summed[0] and row[0] > 0 and fits.all())


def _sums_up(row: Array, others: Array) -> bool:
    """Whether the first figure is a sum, and every other a sum or a mean that could not be so by chance."""
    sums = others.sum(axis=0)
    summed = _close(row, sums) & (sums != 0)
    averaged = _close(row, sums / len(others))
    varied = ~_close(others.min(axis=0), others.max(axis=0))
    fits = summed | averaged | np.isnan(row) | np.isnan(sums)
    return bool(summed[0] and fits.all() and (summed | averaged & varied).sum() >= _CONVINCING)


def _unclear(row: int, name: str) -> str:
    return (
        f"row {row}, {quoted(name)}, may be a route or a row of totals. Delete it if it is a total; "
        "if it is a route, give --no-totals."
    )
