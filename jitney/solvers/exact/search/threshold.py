"""Bisection for the price or pay from which a condition holds."""

from collections.abc import Callable

from jitney.solvers.exact.search.tree import Search
from jitney.tolerances import ROUNDING, TINY


def threshold(
    holds: Callable[[float], bool], low: float, high: float, search: Search | None = None
) -> tuple[float, float]:
    """Narrow down two levels, of which the condition fails at the lower and holds at the higher.

    They end a rounding error apart, unless the time of `search` runs out first.
    """
    while high > low * (1 + ROUNDING) + TINY and not (search and search.stopped):
        middle = high / 16 if 16 * low < high else (low + high) / 2
        if middle <= low:
            break
        low, high = (low, middle) if holds(middle) else (middle, high)
    return low, high
