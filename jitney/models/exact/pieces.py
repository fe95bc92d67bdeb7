"""A route at one posted fare: a concave piece of its value, and the closed-form maximum of that less a price."""

from typing import Any

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney.models.exact.fixed_fares import Curves
from jitney.tolerances import TIE


def pays(curves: Curves, drivers: Any, wage: float) -> Mask:
    """Whether so many drivers each earn the wage, but for rounding."""
    return curves.margin * curves.per_driver(drivers) >= wage * (1 - TIE)


def most_paid(curves: Curves, wage: float, whole: bool) -> Array:
    """The most drivers who each earn the wage. Rounding error does not lose a whole one."""
    if wage == 0:
        return np.full(curves.knee.shape, np.inf)
    return np.floor(curves.most_drivers(wage * (1 - TIE))) if whole else curves.most_drivers(wage)


class Pieces:
    """weight·served for low ≤ x ≤ high, with the wage paid. The arrays broadcast, so there may be many fares a route.

    A piece on which `low` drivers cannot be paid, or with low > high, is worth −∞.
    """

    def __init__(
        self, curves: Curves, weight: Array, wage: float, low: Array, high: Array, whole: bool = False
    ) -> None:
        self.low, self.whole = low, whole
        possible = low <= high
        if wage > 0:
            high = np.minimum(high, most_paid(curves, wage, whole))
            if low.any():
                possible = possible & ((low == 0) | pays(curves, low, wage))
        start = np.minimum(low, curves.knee)
        #: The drivers that may be added to `low`, and those of them who add riders.
        self.room = np.maximum(high - low, 0.0)
        self._useful = curves.knee - start
        self._bend = weight * (curves.first - curves.last) / curves.knee
        average = weight * curves.first - self._bend * start
        #: What the first driver beyond `low` adds.
        self.top = average - self._bend * start
        self._base = np.where(possible, average * start, -np.inf)
        self._width = np.minimum(self._useful, self.room)
        self._rate = 1 / np.maximum(2 * self._bend, 1e-100)

    def _added(self, extra: Array) -> Array:
        extra = np.minimum(extra, self._useful)
        return extra * (self.top - self._bend * extra)

    def __call__(self, price: Any) -> tuple[Array, Array]:
        """The fewest drivers that maximise value − price·x, for a price ≥ 0, and that maximum."""
        excess = self.top - price
        extra = np.minimum(np.maximum(excess, 0.0) * self._rate, self._width)
        if self.whole:
            extra = np.floor(extra)
            extra += (extra < self.room) & (self._added(extra + 1) - self._added(extra) > price)
            gain = self._added(extra) - price * extra
        else:
            gain = extra * (excess - self._bend * extra)
        return self.low + extra, gain + (self._base - price * self.low)
