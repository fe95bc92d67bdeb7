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
from jitney.solvers.exact.search.prices import Bracket, Quote, descend

#: Drivers placed within this share of the fleet use it up.
BALANCE = 1e-13


@dataclass(frozen=True, eq=False)
class Response(Quote):
    """What the routes choose at one price: each route's supply, zone and G. φ's slope is the drivers left over."""

    z: Array
    zone: Index
    worth: Array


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
    ) -> Bracket[Response]:
        """Search from `price` until φ ≤ `enough`, or φ is close to its least value.

        Close is the share `precision` of φ, plus the share `slack` of the distance down to `enough`.
        """
        return descend(
            self.respond,
            price,
            step,
            lambda bound: precision * abs(bound) + (slack * (bound - enough) if slack else 0.0),
            enough=enough,
            least=0.0 if may_idle else -math.inf,
            balanced=BALANCE * self.fleet,
        )
