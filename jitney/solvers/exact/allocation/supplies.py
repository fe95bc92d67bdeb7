"""Maximise Σ G(z) over low ≤ z ≤ high and Σ k·z ≤ D, for any G of models/exact/free_fares.py."""

from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.free_fares import Routes, Value
from jitney.solvers.exact.allocation.branching import mix, split
from jitney.solvers.exact.allocation.dual import Dual
from jitney.solvers.exact.allocation.region import Region
from jitney.solvers.exact.allocation.rounding import rounded
from jitney.solvers.exact.search.tree import Search


@dataclass(frozen=True, eq=False)
class Part:
    """A region, and the price to start from."""

    region: Region
    price: float
    step: float


@dataclass(frozen=True, eq=False)
class Allocation:
    """One such problem. Points are offered with `pay` as their level, or else the price of a driver."""

    routes: Routes
    value: Value
    fleet: float
    low: Array
    high: Array
    search: Search
    pay: float | None = None

    def root(self) -> Part:
        """Offer the least allocation, and start from the price at which average values would use up the fleet."""
        self.search.offer(float(self.value(self.low).sum()), self.low, self.pay or 0.0)
        stride = slice(None, None, 1 + len(self.low) // 2000)
        k = self.routes.k[stride]
        average = (self.value.A + self.value.B)[stride] / k
        order = np.argsort(-average)
        marginal = np.searchsorted(np.cumsum(k[order]) / k.sum(), self.fleet / self.routes.k.sum())
        price = float(average[order[min(marginal, len(k) - 1)]])
        return Part(Region(), price if marginal < len(k) else 0.0, 0.3 * price)

    def explore(self, part: Part, _inherited: float) -> tuple[float, list[Part]]:
        """Bound a region, offer its mixed point, and split it."""
        search, k = self.search, self.routes.k
        dual = Dual(self.value, k, self.fleet, part.region, self.low, self.high)
        bracket = dual.minimise(
            part.price, part.step, may_idle=True, enough=search.cutoff, precision=search.gap / 50
        )
        found = mix(self.value, k, bracket)
        if found is None:
            return bracket.bound, []
        search.offer(*rounded(dual, found), bracket.price if self.pay is None else self.pay)
        if bracket.bound <= search.cutoff:
            return bracket.bound, []
        step = max(bracket.price, 1e-3 * part.step) * min(0.05, 2 / len(k))
        return bracket.bound, [
            Part(region, bracket.price, step) for region in split(self.routes, part.region, found)
        ]
