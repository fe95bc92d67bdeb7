"""The Lagrangian bound on a region: put a price on drivers, and let each route choose for itself.

φ(λ) = λ·D + Σ max (G(z) − λ·k·z) is at least the value of every allocation in the region, at any λ (λ ≥ 0
if drivers may idle). The search for the best λ therefore affects only how tight the bound is.
"""

import math
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Index
from jitney.models.exact.free_fares import Maximiser, Value
from jitney.solvers.exact.allocation.region import Region

#: Drivers placed within this share of the fleet use it up.
BALANCE = 1e-13

_MOST_PRICES = 200


@dataclass(frozen=True, eq=False)
class Response:
    """What the routes choose at one price: φ, the drivers left over, and each route's supply, zone and G."""

    price: float
    bound: float
    spare: float
    z: Array
    zone: Index
    worth: Array


@dataclass(frozen=True, eq=False)
class Bracket:
    """The least φ seen, its price, and the nearest responses that want too many drivers and too few.

    They are the same response if it is optimal, and None if the bound alone settled the matter.
    """

    bound: float
    price: float
    over: Response | None = None
    under: Response | None = None

    @property
    def share(self) -> float:
        """The weight on `over` at which a mix of the two uses the fleet exactly."""
        if self.over is None or self.under is None or self.over is self.under:
            return 0.0
        return self.under.spare / (self.under.spare - self.over.spare)


class Dual:
    """φ for one value function on one region."""

    def __init__(self, value: Value, k: Array, fleet: float, region: Region, low: Array, high: Array) -> None:
        self.value, self.k, self.fleet, self.region = value, k, fleet, region
        self.low, self.high = low, high
        self.maximiser = Maximiser(value, *region.zones(low, high))
        self._zone = np.zeros(len(k), dtype=np.intp)
        self._assigned = False

    def respond(self, price: float) -> Response:
        """φ at this price."""
        return self.choose(price, *self.maximiser(price * self.k))

    def choose(self, price: float, z: Array, gain: Array) -> Response:
        """The response, given the best supply and gain of each route in each zone."""
        shared = 0.0
        if self.region.groups:
            zone = self._zone.copy()
            for quota in self.region.quotas:
                start = zone[quota.members] if self._assigned else None
                zone[quota.members] = quota.assign(gain[: len(quota.cuts) + 1, quota.members], start)
            for load in self.region.loads:
                zone[load.members], beyond = load.assign(gain[:2, load.members])
                shared += beyond
            self._zone, self._assigned = zone, True
            chosen = (zone, np.arange(len(zone)))
            z, gain = z[chosen], gain[chosen]
        else:
            z, gain = z[0], gain[0]
        drivers = self.k * z
        bound = price * self.fleet + float(gain.sum()) + shared
        return Response(
            price, bound, self.fleet - float(drivers.sum()), z, self._zone, gain + price * drivers
        )

    def minimise(
        self,
        price: float,
        step: float,
        *,
        may_idle: bool,
        enough: float,
        precision: float,
        slack: float = 0.0,
    ) -> Bracket:
        """Search from `price` until φ ≤ `enough`, or φ is close to its least value.

        Close is the share `precision` of φ, plus the share `slack` of the distance down to `enough`.
        """
        over = under = None
        best, best_price, secant, last_gap = math.inf, price, True, math.inf
        for _ in range(_MOST_PRICES):
            response = self.respond(price)
            if math.isnan(response.bound):
                raise FloatingPointError(f"the Lagrangian bound is not a number at the price {price!r}")
            if response.bound < best:
                best, best_price = response.bound, price
            if abs(response.spare) <= BALANCE * self.fleet or (
                may_idle and price == 0 and response.spare > 0
            ):
                return Bracket(best, price, *([response] * 2 if best > -math.inf else []))
            if best <= enough:
                return Bracket(best, price)
            over, under = (response, under) if response.spare < 0 else (over, response)
            if over is None or under is None:
                price += step if under is None else -step
                price, step = (max(price, 0.0) if may_idle else price), 4 * step
                continue
            # φ lies above its tangents at the two prices, so above the point where they cross.
            width, rise = under.price - over.price, under.spare - over.spare
            crossing = (over.bound - under.bound + under.spare * width) / rise
            gap = best - (over.bound + over.spare * crossing)
            balanced = over.price - width * over.spare / rise
            if (
                gap <= precision * abs(best) + (slack * (best - enough) if slack else 0.0)
                or not 0 < crossing < width
            ):
                return Bracket(best, best_price, over, under)
            # The secant is exact where φ is quadratic and the crossing where it has one kink: keep what works.
            if gap > 0.2 * last_gap:
                secant = not secant
            price, last_gap = (balanced if secant else over.price + crossing), gap
            if over.price < 0 < under.price:  # φ has a kink there, from the routes that serve everyone
                price = 0.0
        return Bracket(best, best_price, over, under)
