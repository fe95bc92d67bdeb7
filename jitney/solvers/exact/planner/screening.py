"""The planner in a very large city, where most routes are decided long before the price of a driver is.

A sample tells roughly where the price lies. At every price near that, some routes are surely empty and some surely
full, and only the rest are searched. If that does not close the gap, the whole city is searched, so the sample
affects speed alone.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from jitney._support.arrays import Array, Index
from jitney.solvers.exact.allocation.branching import mix
from jitney.solvers.exact.allocation.dual import BALANCE, Dual
from jitney.solvers.exact.allocation.region import Region
from jitney.solvers.exact.allocation.rounding import rounded
from jitney.solvers.exact.allocation.supplies import Allocation, Part
from jitney.solvers.exact.search.prices import descend
from jitney.solvers.exact.search.tree import Finding
from jitney.solvers.water_filling.breakpoints import blocks

#: A city is screened from this many routes on, by a sample of about so many.
LARGE, SAMPLE = 60_000, 12_000
#: The share by which a sample's part of the fleet may be off.
DOUBT = 0.05


def sample_of(k: Array, fleet: float) -> tuple[slice, float]:
    """Every so many routes, and their part of the fleet."""
    some = slice(None, None, len(k) // SAMPLE | 1)
    return some, fleet * float(k[some].sum() / k.sum())


@dataclass(frozen=True, eq=False)
class Screened:
    """An allocation whose first node is bounded at the prices from `least` to `most` alone."""

    whole: Allocation
    least: float
    most: float
    first: Part

    @classmethod
    def of(cls, whole: Allocation) -> "Screened":
        """Find the prices at which a sample would use a little more, and a little less, than its part of the fleet."""
        some, fleet = sample_of(whole.routes.k, whole.fleet)
        value, k, low, high = whole.value[some], whole.routes.k[some], whole.low[some], whole.high[some]
        dual = Dual(value, k, fleet, Region(), low, high)
        prices = [price := float((value.A + value.B).sum() / k.sum())]
        for share, step in ((1.0, 0.5), (1 + DOUBT, 0.05), (1 - DOUBT, 0.05)):
            dual.fleet = max(fleet * share, float(k @ low) * (1 + DOUBT))
            found = dual.minimise(
                prices[-1], step * (prices[-1] or price), may_idle=True, enough=-math.inf, precision=1e-5
            )
            prices.append(found.best.price)
        _, start, least, most = prices
        least, most = 0.99 * min(least, start), 1.01 * max(most, start)
        return cls(whole, least, most, Part(Region(), start, (most - least) / 20))

    def explore(self, part: Part, inherited: float) -> Finding[Part]:
        """Bound the city with its decided routes set aside. Any later node is the whole city's own."""
        whole, search = self.whole, self.whole.search
        if part is not self.first:
            return whole.explore(part, inherited)
        z, live, worth = self._decided()
        k, value = whole.routes.k[live], whole.value[live]
        spare = BALANCE * whole.fleet  # held back, so that rounding error cannot overrun the fleet
        fleet = whole.fleet - spare - float(whole.routes.k @ z)
        dual = Dual(value, k, fleet, Region(), whole.low[live], whole.high[live])
        bracket = descend(
            dual.respond,
            part.price,
            part.step,
            lambda bound: search.gap / 2 * (bound + worth),
            least=self.least,
            most=self.most,
            balanced=spare,
        )
        price, found = bracket.best.price, mix(value, k, bracket)
        if found is not None:
            rest, z[live] = rounded(dual, found)
            cheap, dear = bracket.cheap.price, bracket.dear.price
            whole.offer(worth + rest, z, dear + bracket.share * (cheap - dear))
        if (bound := worth + bracket.best.bound + price * spare) <= search.cutoff:
            return Finding(bound, prices=(price,))
        root = whole.root()
        return Finding(
            bound, [replace(part, price=price) if self.least < price < self.most else root], (price,)
        )

    def _decided(self) -> tuple[Array, Index, float]:
        """The decided routes' supplies, with 0 for the others. Also those others, and what the decided are worth."""
        whole, worth = self.whole, 0.0
        z, undecided = np.empty(len(whole.low)), np.empty(len(whole.low), dtype=bool)
        for part in blocks(len(z)):
            value = whole.value[part]
            k, low, high = whole.routes.k[part], whole.low[part], whole.high[part]
            empty = (low == 0) & ((value.steepest() < self.least * k) | (high == 0))
            full = (high == 1) & (value.flattest() > self.most * k)
            empty[0] = full[0] = False  # so that some route is always left to search
            z[part], undecided[part] = full, ~(empty | full)
            worth += float((value.A + value.B) @ z[part])
        return z, np.flatnonzero(undecided), worth
