"""A route's value at each whole number of drivers, with the best allowed fare for that number."""

from collections.abc import Callable

import numpy as np

from jitney._support.arrays import Array, Index
from jitney.errors import Refused
from jitney.models.exact.menus import Menu
from jitney.tolerances import ON_STEP

#: The most whole numbers of drivers, summed over the routes, that are tabulated.
MOST_ENTRIES = 10_000_000

_BLOCK = 20_000


def _runs(first: Index, lengths: Index) -> tuple[Index, Index]:
    """Runs of consecutive numbers, joined into one array, and where each run starts in it."""
    starts = np.cumsum(lengths) - lengths
    return np.repeat(first - starts, lengths) + np.arange(lengths.sum()), starts


class WholeTable:
    """G at every whole number from `low` to `high`, and joined by straight lines between them.

    Raises:
        Refused: If the table would have more than `MOST_ENTRIES`.
    """

    def __init__(self, menu: Menu, low: Array, high: Array) -> None:
        if (size := float((high - low + 1).sum())) > MOST_ENTRIES:
            raise Refused(
                f"with whole_drivers and free fares, exact tries every number of drivers on every route. That is "
                f"{size:,.0f} numbers here, and the limit is {MOST_ENTRIES:,}. Set max_drivers, or leave out "
                "whole_drivers and round the answer."
            )
        self.low, self.high = low, high
        lengths = (high - low + 1).astype(np.intp)
        counts, self._starts = _runs(np.zeros_like(lengths), lengths)
        route = np.repeat(np.arange(len(low)), lengths)
        self._drivers = low[route] + counts
        blocks = (slice(start, start + _BLOCK) for start in range(0, len(route), _BLOCK))
        self._values = np.concatenate([menu.select(route[b]).value(self._drivers[b]) for b in blocks])

    def _position(self, drivers: Array) -> Index:
        return self._starts + (np.clip(drivers, self.low, self.high) - self.low).astype(np.intp)

    def value(self, drivers: Array) -> Array:
        """G, which is −∞ where no fare pays the wage."""
        below, above = round_down(drivers), round_up(drivers)
        first, last = self._values[self._position(below)], self._values[self._position(above)]
        with np.errstate(invalid="ignore"):  # −∞ at both ends
            between = first + (drivers - below) * (last - first)
        return np.where(np.isfinite(last) & (above > below), between, last)

    def chooser(self, low: Array, high: Array) -> Callable[[float], tuple[Array, Array]]:
        """The maximum of G(x) − price·x over the whole numbers from `low` to `high`, with a row for each zone."""
        low, high = round_up(low), round_down(high)
        possible = low <= high
        lengths = (high - low + 1)[possible].astype(np.intp)
        index, starts = _runs(self._position(low)[possible], lengths)
        counts, values = self._drivers[index], self._values[index]

        def choose(price: float) -> tuple[Array, Array]:
            gains = values - price * counts
            most = np.maximum.reduceat(gains, starts)
            best = np.flatnonzero(gains == np.repeat(most, lengths))
            drivers, gain = low.copy(), np.full(low.shape, -np.inf)
            drivers[possible], gain[possible] = counts[best[np.searchsorted(best, starts)]], most
            return drivers, gain

        return choose


def round_down(drivers: Array) -> Array:
    """The whole number below. Rounding error does not lose a driver."""
    return np.floor(drivers * (1 + ON_STEP))


def round_up(drivers: Array) -> Array:
    """The whole number above. Rounding error does not add a driver."""
    return np.ceil(drivers * (1 - ON_STEP))
