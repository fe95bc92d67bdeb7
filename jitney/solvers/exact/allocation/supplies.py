"""Maximise Σ G(z) over low ≤ z ≤ high and Σ k·z ≤ D, for any G of models/exact/free_fares.py."""

import math
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.free_fares import Routes, Value
from jitney.solvers.exact.allocation.branching import mix, split
from jitney.solvers.exact.allocation.dual import Dual
from jitney.solvers.exact.allocation.region import Region
from jitney.solvers.exact.allocation.rounding import rounded
from jitney.solvers.exact.search.ledger import Point
from jitney.solvers.exact.search.tree import Finding, Search


@dataclass(frozen=True, eq=False)
class Part:
    """A region, and the price to start from."""

    region: Region
    price: float
    step: float

    def holds(self, point: Point) -> bool:
        """Whether the point's supplies lie in the region."""
        return self.region.holds(point.supply)


@dataclass(frozen=True, eq=False)
class Allocation:
    """One such problem. If it stands for the equilibria at one pay, `pay` is that."""

    routes: Routes
    value: Value
    fleet: float
    low: Array
    high: Array
    search: Search
    pay: float = math.nan

    def offer(self, value: float, z: Array, price: float) -> None:
        """Offer feasible supplies."""
        self.search.offer(Point(value, supply=z, pay=self.pay, price=price))

    def root(self) -> Part:
        """Offer the least allocation, and start from the price at which average values would use up the fleet."""
        self.offer(float(self.value(self.low).sum()), self.low, 0.0)
        stride = slice(None, None, 1 + len(self.low) // 2000)
        k = self.routes.k[stride]
        average = (self.value.A + self.value.B)[stride] / k
        order = np.argsort(-average)
        marginal = np.searchsorted(np.cumsum(k[order]) / k.sum(), self.fleet / self.routes.k.sum())
        price = float(average[order[min(marginal, len(k) - 1)]])
        return Part(Region(), price if marginal < len(k) else 0.0, 0.3 * price)

    def explore(self, part: Part, _inherited: float) -> Finding[Part]:
        """Bound a region, offer its mixed point, and split it."""
        search, k = self.search, self.routes.k
        dual = Dual(self.value, k, self.fleet, part.region, self.low, self.high)
        bracket = dual.minimise(
            part.price, part.step, may_idle=True, enough=search.cutoff, precision=search.gap / 50
        )
        bound, price = bracket.best.bound, bracket.best.price
        if found := mix(self.value, k, bracket):
            self.offer(*rounded(dual, found), price)
        regions = split(self.routes, part.region, found) if found and bound > search.cutoff else []
        step = max(price, 1e-3 * part.step) * min(0.05, 2 / len(k))
        return Finding(bound, [Part(region, price, step) for region in regions], (price,))
