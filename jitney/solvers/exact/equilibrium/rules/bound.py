"""The bound on a band of the common pay, and the price of a driver that makes it least.

At the pay ρ and any price λ, the value is at most L(ρ, λ) = (αρ + λ)·D + Σ max over fares of ((1 − α)·riders − λx).
The price is chosen to make the larger of L at the band's two ends least. It affects only how tight the bound is.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.posted_fares import Offers
from jitney.solvers.exact.equilibrium.rules.best import Best
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.prices import Bracket, Quote, descend
from jitney.tolerances import TIE

#: Prices and tilts stay within these multiples of a driver's worth, which limits cancellation in the bound.
_DEAREST, _STEEPEST = 1e5, 1e4
#: The rounding error of a sum, as a share of its terms.
_EPSILON = 1e-15


@dataclass(frozen=True, eq=False)
class Lagrangian:
    """L on one band, for the objective of `best`."""

    band: Band
    best: Best

    @cached_property
    def probes(self) -> Array:
        """The two pays at which a price is chosen: the ends, or the middle of a tie."""
        return np.full((2, 1), self.band.ends.mean()) if self.band.tie else self.band.ends

    @property
    def worth(self) -> float:
        """What one driver adds to the objective, roughly."""
        return self.best.alpha * self.band.high + (1 - self.best.alpha) * self.best.seats

    def base(self, price: float) -> Array:
        """(αρ + λ)·D at the two ends."""
        return (self.best.alpha * self.band.ends[:, 0] + price) * self.best.fleet

    def bound(self, price: float, gains: Array, tilt: Array) -> float:
        """The larger of L at the two ends, from each route's `gains` there, with room for rounding error."""
        rounding = _EPSILON * self.best.fleet * (abs(price) + self.band.high * float(np.abs(tilt).max()))
        return float((self.base(price) + gains.sum(axis=1)).max()) + rounding

    def tilt(self, gains: Array, drivers: Array) -> Array:
        """The weights θ on x·(own pay − ρ) that offset the change in `gains` from one end to the other."""
        spread = (self.band.high - self.band.low) * (drivers[0] + drivers[1]) / 2
        tilt = np.divide(gains[0] - gains[1], spread, out=np.zeros_like(spread), where=spread > 0)
        steepest = _STEEPEST * self.worth / self.band.high
        return np.clip(tilt, -steepest, steepest)

    def prices(self, start: "Start", respond: Callable[[float], tuple[Array, Array]]) -> Bracket["Trial"]:
        """Minimise L over the price. `respond(price)` gives the routes' best gains and their drivers, at both ends."""
        best, search, worth = self.best, self.best.search, self.worth

        def tried(price: float) -> Trial:
            gains, drivers = respond(price)
            values = self.base(price) + gains.sum(axis=1)
            end = int(values.argmax())
            return Trial(price, float(values[end]), best.fleet - float(drivers[end].sum()), end)

        return descend(
            tried,
            start.price,
            start.stride * worth,
            lambda bound: 0.02 * max(search.gap * abs(bound), 0.2 * abs(bound - max(search.cutoff, 0.0))),
            # An idle driver earns nothing, so leaving one idle must not raise L.
            least=-best.alpha * self.band.low if self.band.idle else -_DEAREST * worth,
            most=_DEAREST * worth,
            balanced=TIE * best.fleet,
        )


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
class Trial(Quote):
    """L at one price, at the `end` of the band where it is larger. Its slope there is D − Σx."""

    end: int


@dataclass(frozen=True)
class Start:
    """Where a search for the price starts, and its first step as a share of a driver's worth."""

    price: float = 0.0
    stride: float = 0.25

    def moved(self, price: float, worth: float) -> "Start":
        """The start for the parts of a node whose own best price was this."""
        return Start(price, min(max(abs(price - self.price) / worth, self.stride / 4, 1e-6), 0.25))
