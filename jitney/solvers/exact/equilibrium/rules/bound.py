"""A band of the common pay, and the price of a driver that bounds it best.

At the pay ρ and any price λ, the value is at most L(ρ, λ) = (αρ + λ)·D + Σ max over fares of ((1 − α)·riders − λx).
The price is chosen to make the larger of L at the band's two ends least. It affects only how tight the bound is.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.posted_fares import Offers
from jitney.solvers.exact.equilibrium.rules.best import Best
from jitney.tolerances import TIE

#: A band that is narrower than this share of its pay is not split.
_NARROWEST = 1e-13
#: Prices and tilts stay within these multiples of a driver's worth, which limits cancellation in the bound.
_DEAREST, _STEEPEST = 1e5, 1e4
#: The rounding error of a sum, as a share of its terms.
_EPSILON = 1e-15


@dataclass(frozen=True, eq=False)
class Band:
    """The pays from `low` to `high` with every driver at work or, if `idle`, the wage with some idle.

    `price` is where the search for a price starts, and `stride` its first step as a share of a driver's worth.
    """

    low: float
    high: float
    idle: bool = False
    price: float = 0.0
    stride: float = 0.25
    #: Whether the band is only the pays that tie with a flat route's.
    tie: bool = False

    @cached_property
    def ends(self) -> Array:
        """The two ends, as a column."""
        return np.array([[self.low], [self.high]])

    def parts(self, jumps: Array) -> list["Band"]:
        """Bands that cover this one, or none if it is too narrow. A flat route's pay, a jump, gets one of its own."""
        if self.tie or self.high <= self.low * (1 + _NARROWEST):
            return []
        cut = math.sqrt(self.low) * math.sqrt(self.high)
        inner = jumps[(jumps >= self.low * (1 - TIE)) & (jumps <= self.high * (1 + TIE))]
        if not inner.size:
            return [replace(self, high=cut), replace(self, low=cut)]
        cut = float(inner[np.abs(inner - cut).argmin()])
        below, above = cut * (1 - 2 * TIE), cut * (1 + 2 * TIE)
        parts = (
            replace(self, high=below),
            replace(self, low=above),
            replace(self, low=below, high=above, tie=True),
        )
        return [part for part in parts if part.low <= part.high]

    @cached_property
    def probes(self) -> Array:
        """The two pays at which a price is chosen: the ends, or the middle of a tie."""
        return np.full((2, 1), self.ends.mean()) if self.tie else self.ends

    def holds(self, fewest: float, most: float, fleet: float) -> bool:
        """Whether routes that take from `fewest` to `most` drivers can be in equilibrium here."""
        return fewest <= fleet * (1 + TIE) and (self.idle or most >= fleet * (1 - TIE))

    def worth(self, best: Best) -> float:
        """What one driver adds to the objective, roughly."""
        return best.alpha * self.high + (1 - best.alpha) * best.seats

    def base(self, best: Best, price: float) -> Array:
        """(αρ + λ)·D at the two ends."""
        return (best.alpha * self.ends[:, 0] + price) * best.fleet

    def bound(self, best: Best, price: float, gains: Array, tilt: Array) -> float:
        """The larger of L at the two ends, from each route's `gains` there, with room for rounding error."""
        rounding = _EPSILON * best.fleet * (abs(price) + self.high * float(np.abs(tilt).max()))
        return float((self.base(best, price) + gains.sum(axis=1)).max()) + rounding

    def tilt(self, best: Best, gains: Array, drivers: Array) -> Array:
        """The weights θ on x·(own pay − ρ) that offset the change in `gains` from one end to the other."""
        spread = (self.high - self.low) * (drivers[0] + drivers[1]) / 2
        tilt = np.divide(gains[0] - gains[1], spread, out=np.zeros_like(spread), where=spread > 0)
        steepest = _STEEPEST * self.worth(best) / self.high
        return np.clip(tilt, -steepest, steepest)


class Responses:
    """What each of some fares brings at given pays: its gain at a price, and its drivers."""

    def __init__(self, offers: Offers, pay: Array | float, alpha: float) -> None:
        self.fewest, self.most = offers.held(pay)
        self._worth = (1 - alpha) * offers.served(self.most)

    def __call__(self, price: float | Array) -> tuple[Array, Array]:
        """(1 − α)·riders − price·x, and x. A flat route that ties is full or empty, whichever gains more."""
        gains = self._worth - price * self.most
        if self.fewest is self.most:
            return gains, self.most
        empty = (gains < 0) & (self.fewest == 0)
        return np.where(empty, 0.0, gains), np.where(empty, 0.0, self.most)


@dataclass(frozen=True, eq=False)
class Trial:
    """L at one price: its value at the `end` where it is larger, and its slope there, D − Σx."""

    price: float
    value: float
    slope: float
    end: int


@dataclass(frozen=True, eq=False)
class Prices:
    """Two prices around the best one: the routes take too many drivers at `cheap`, and too few at `dear`."""

    cheap: Trial
    dear: Trial

    @property
    def best(self) -> Trial:
        """The one with the lower bound."""
        return self.cheap if self.cheap.value < self.dear.value else self.dear

    @property
    def share(self) -> float:
        """The weight on `cheap` in the mix of the two that uses the fleet exactly."""
        spread = self.dear.slope - self.cheap.slope
        return self.dear.slope / spread if spread > 0 else 0.0

    def passed_on(self, band: Band, best: Best) -> Band:
        """The band, set to start from this price."""
        price = self.best.price
        stride = max(abs(price - band.price) / band.worth(best), band.stride / 4, 1e-6)
        return replace(band, price=price, stride=min(stride, 0.25))


def best_prices(band: Band, best: Best, respond: Callable[[float], tuple[Array, Array]]) -> Prices:
    """Minimise L over the price. `respond(price)` gives the routes' best gains and their drivers, at both ends."""
    search, worth = best.search, band.worth(best)
    # An idle driver earns nothing, so leaving one idle must not raise L.
    floor, ceiling = -best.alpha * band.low if band.idle else -_DEAREST * worth, _DEAREST * worth

    def tried(price: float) -> Trial:
        gains, drivers = respond(price)
        values = band.base(best, price) + gains.sum(axis=1)
        end = int(values.argmax())
        return Trial(price, float(values[end]), best.fleet - float(drivers[end].sum()), end)

    near = far = tried(min(max(band.price, floor), ceiling))
    stride = math.copysign(band.stride * worth, -near.slope)
    while far.slope * near.slope > 0:
        price = min(max(far.price + stride, floor), ceiling)
        if price == far.price or abs(far.slope) <= TIE * best.fleet:
            return Prices(far, far)
        near, far, stride = far, tried(price), 4 * stride
    cheap, dear = sorted((near, far), key=lambda trial: trial.price)
    while cheap.slope < 0 < dear.slope:  # cut where the two tangents meet
        width = dear.price - cheap.price
        step = (cheap.value - dear.value + dear.slope * width) / (dear.slope - cheap.slope)
        value = min(cheap.value, dear.value)
        allowed = 0.02 * max(search.gap * abs(value), 0.2 * abs(value - max(search.cutoff, 0.0)))
        if (
            value - (cheap.value + cheap.slope * step) <= allowed
            or not cheap.price < cheap.price + step < dear.price
        ):
            break
        trial = tried(cheap.price + step)
        cheap, dear = (trial, dear) if trial.slope < 0 else (cheap, trial)
    return Prices(cheap, dear)
