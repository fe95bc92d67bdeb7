"""Telling a row of totals from a route. A name alone cannot: many a real stop is called Total."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney._support.text import quoted
from jitney.errors import InputError, warn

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

#: A first figure this near the sum of all others is suspect by itself.
_EXACT = 1e-4


def find_totals(
    names: Sequence[str], values: Array, complete: Mask, rows: Sequence[int], label: object
) -> Mask:
    """The rows that add up others. `values` has a row for each name; its first column should be additive."""
    totals = _subtotals(values)
    suspects = totals | np.array([not name or bool(_MENTIONS.search(name.lower())) for name in names])
    sums, counts = _running(np.where(suspects[:, None], np.nan, values))
    # No route has a figure that is nearer to the sum of the others than to the largest of them.
    implausible = (np.fmax.reduce(values[~suspects, 0], initial=0.0) + sums[-1, 0]) / 2
    start = 0
    for i in np.flatnonzero(suspects).tolist():
        # A total covers the rows since the last one, or all rows above it, or the whole table.
        spans = [(sums[b] - sums[a], counts[b] - counts[a]) for a, b in ((start, i), (0, i), (0, -1))]
        named = bool(_ONLY.fullmatch(names[i].lower()))
        if (
            totals[i]
            or (named and not complete[i])
            or any(_adds_up(values[i], *span, named) for span in spans)
        ):
            totals[i], start = True, i + 1
        elif names[i] and counts[-1, 0] >= _CONVINCING - named and values[i, 0] > implausible:
            raise InputError(_unclear(rows[i], names[i]))
        elif named:
            warn(
                f"{label}: row {rows[i]}, {quoted(names[i])}, is no sum of other rows, so it was read as a route."
            )
    for i in (len(names) - 1, 0):  # a total under any other name is known by its arithmetic alone
        others = values[~totals & (np.arange(len(names)) != i)]
        if totals[i] or len(others) < 2 or values.shape[1] < _CONVINCING:
            continue
        summed = _sums_up(values[i], others)
        if summed and len(others) >= _CONVINCING:
            totals[i] = True
        elif summed or (len(others) > _CONVINCING and abs(values[i, 0] / others[:, 0].sum() - 1) < _EXACT):
            raise InputError(_unclear(rows[i], names[i]))
    return totals


def totals_beside(routes: Collection[str], names: Sequence[str], figures: Array) -> Mask:
    """The rows of totals in a table about known `routes`, none of which is ever taken for one.

    Another row is a total if it is called just that. Once every route has its row, so that no other can be a misspelt
    one, it is enough that it mentions a total or adds up the routes' `figures`.
    """
    known = set(routes)
    is_route = np.array([name in known for name in names])
    complete = known.issubset(names)
    summed = _close(figures, np.nansum(figures[is_route]))
    totals = ~is_route
    for i in np.flatnonzero(totals).tolist():
        name = names[i].lower()
        totals[i] = bool(_ONLY.fullmatch(name) or (complete and (summed[i] or _MENTIONS.search(name))))
    return totals


def _subtotals(values: Array) -> Mask:
    """The rows in which every figure is the sum of a run of rows just above, whatever their names."""
    sums, _ = _running(values)
    first = np.searchsorted(sums[:-1, 0], sums[:-1, 0] - values[:, 0] * (1 + _ROUNDED)).clip(
        max=len(values) - 1
    )
    summed = _close(values, sums[:-1] - sums[first])
    convincing = ((summed & (values > 0)).sum(axis=1) >= _CONVINCING) & (
        np.arange(len(values)) - first >= _CONVINCING
    )
    return convincing & summed[:, 0] & (summed | np.isnan(values)).all(axis=1)


def _running(values: Array) -> tuple[Array, Array]:
    known = np.isfinite(values)
    sums, counts = np.zeros((2, len(values) + 1, values.shape[1]))
    np.cumsum(np.where(known, values, 0), axis=0, out=sums[1:])
    np.cumsum(known, axis=0, out=counts[1:])
    return sums, counts


def _close(row: Array, target: Array) -> Mask:
    return np.isfinite(target) & (np.abs(row - target) <= _ROUNDED * np.abs(target))


def _adds_up(row: Array, sums: Array, counts: Array, named: bool) -> bool:
    """Whether a row that mentions a total is one. If that is its whole name, less evidence will do."""
    summed = _close(row, sums)
    fits = (summed | _close(row, sums / counts) | np.isnan(row)).all()
    several = counts[0] > 1 and summed[0] and row[0] > 0
    return bool(several or fits) if named else bool(several and fits)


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
