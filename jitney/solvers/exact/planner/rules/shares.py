"""Sharing out the fleet among routes with menus: a node of the branch and bound, and the points that it finds."""

from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.menus import Menu
from jitney.models.exact.whole_table import WholeTable, round_down
from jitney.solvers.exact.allocation.branching import Mix, mix
from jitney.solvers.exact.allocation.region import Region
from jitney.solvers.exact.allocation.rounding import rounded
from jitney.solvers.exact.allocation.supplies import Part
from jitney.solvers.exact.planner.rules.duals import ByDrivers, ByFares
from jitney.solvers.exact.search.ledger import Point
from jitney.solvers.exact.search.tree import Finding, Search


@dataclass(frozen=True, eq=False)
class Shares:
    """Maximise Σ G(x) over low ≤ x ≤ high and Σx ≤ fleet. Points are offered as drivers."""

    menu: Menu
    worth: Menu | WholeTable
    fleet: float
    low: Array
    high: Array
    search: Search

    def offer(self, drivers: Array, price: float) -> None:
        """Keep these drivers if they are the best so far. Fractions of whole ones go where they add most."""
        drivers = np.clip(drivers, self.low, self.high)
        if isinstance(self.worth, WholeTable):
            drivers = round_down(drivers)
            gain = self.worth.value(drivers + 1) - np.maximum(self.worth.value(drivers), 0.0)
            best = np.argsort(-gain)[: max(round(self.fleet - drivers.sum()), 0)]
            drivers[best] += gain[best] > 0
        self.search.offer(Point(float(self.worth.value(drivers).sum()), drivers=drivers, price=price))

    @property
    def _dual(self) -> type[ByDrivers]:
        return ByFares if self.worth is self.menu and self.menu.step is not None else ByDrivers

    def holds(self, part: Part, point: Point) -> bool:
        """Whether the point lies in the part, which limits either supplies or fares."""
        if self._dual is ByFares:
            return part.region.holds(self.menu.markup(self.menu.fare(point.drivers)))
        return part.region.holds(point.drivers / self.menu.routes.k)

    def explore(self, part: Part, _inherited: float) -> Finding[Part]:
        """Bound a region, offer points near its mix, and split it."""
        search, dual = (
            self.search,
            self._dual(self.menu, self.worth, self.fleet, part.region, self.low, self.high),
        )
        bracket = dual.minimise(
            part.price, part.step, may_idle=True, enough=search.cutoff, precision=search.gap / 50
        )
        bound, price = bracket.best.bound, bracket.best.price
        if found := mix(dual.value, dual.k, bracket):
            self.offer(rounded(dual, found)[1] * dual.k, price)
            if bound > search.cutoff:
                self._hand_over(found, dual.k, price)
        regions = dual.split(found) if found and bound > search.cutoff else []
        step = max(price, 1e-3 * part.step) * min(0.05, 2 / len(dual.k))
        return Finding(bound, [Part(region, price, step) for region in regions], (price,))

    def _hand_over(self, found: Mix, k: Array, price: float) -> None:
        """Move the route that is deepest under its chord to either end, and let the best other one make up for it."""
        torn = int(found.loss.argmax())
        for end in (found.under, found.over):
            drivers = found.z * k
            drivers[torn] = end.z[torn] * k[torn]
            if isinstance(self.worth, WholeTable):
                drivers = round_down(drivers)
            wanted = drivers + (self.fleet - drivers.sum())
            moved = np.clip(wanted, self.low, self.high)
            before, after = self.worth.value(np.stack([drivers, moved]))
            gain = np.where(moved <= wanted, after - np.maximum(before, 0.0), -np.inf)
            best = int(gain.argmax())
            if gain[best] > 0 or wanted[best] < drivers[best]:
                drivers[best] = moved[best]
            if gain[best] > -np.inf:
                self.offer(drivers, price)

    def polish(self) -> float | None:
        """Solve again close to the incumbent, where G is nearly linear, and return the slope in the fleet."""
        best, k = self.search.best, self.menu.routes.k
        reach = 1e-3 * np.minimum(k, self.fleet or np.inf)
        near = np.maximum(self.low, best.drivers - reach), np.minimum(self.high, best.drivers + reach)
        dual = ByDrivers(self.menu, self.menu, self.fleet, Region(), *near)
        step = 1e-3 * (best.price or self.menu.typical_price)
        bracket = dual.minimise(best.price, step, may_idle=True, enough=-np.inf, precision=1e-14)
        found = mix(dual.value, k, bracket)
        if found is None:
            return None
        self.offer(found.z * k, bracket.best.price)
        # Where every route sits at a corner, many prices clear the fleet. The slope is the least of them.
        drivers, more = self.search.best.drivers, 1e-4 * reach
        before, after = self.menu.value(np.stack([drivers, np.minimum(drivers + more, self.high)]))
        return min(bracket.best.price, max(float(((after - before) / more).max()), 0.0))
