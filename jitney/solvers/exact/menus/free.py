"""The planner who chooses each route's fare from its menu: branch and bound on the drivers."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.menus import Menu
from jitney.models.exact.whole_table import WholeTable, round_down
from jitney.problem import Problem
from jitney.solvers.exact.allocation import Part
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.branch_and_bound import Search
from jitney.solvers.exact.branching import Mix, mix, split
from jitney.solvers.exact.dual import Dual, Response
from jitney.solvers.exact.menus.posted import best_at
from jitney.solvers.exact.region import Region
from jitney.solvers.exact.rounding import rounded
from jitney.solvers.exact.ties import rider_bonus
from jitney.tolerances import AGREEMENT, BOUND_SLACK


def choose_fares(problem: Problem, search: Search) -> Answer:
    """The best drivers and fares under limits, a step or whole drivers."""
    city, keep = problem.city, problem.open_routes
    if not keep.any():
        nobody = np.zeros(0)
        return Answer(problem.expand(nobody, nobody), 0.0, None if problem.whole_drivers else 0.0)
    lowest, highest = (limit[keep] for limit in problem.open_fares)
    menu = Menu(
        city.view(np.flatnonzero(keep)), lowest, highest, problem.fare_step, problem.alpha, problem.wage
    )
    fewest, most = (limit[keep] for limit in problem.driver_limits)
    fleet = max(problem.open_fleet, float(fewest.sum()))
    whole = problem.whole_drivers

    # A first plan: the best drivers at the fares that suit the first of them.
    fare = menu.fare(np.maximum(fewest, float(whole)))
    first = best_at(problem, _everywhere(problem, fare))
    if (
        problem.alpha == 1 and first.value == 0 and fleet > 0
    ):  # those fares pay the most, so no plan has a profit
        drivers = best_at(problem, _everywhere(problem, fare), bonus=1.0).drivers[keep]
        return Answer(_reported(problem, drivers, fare), 0.0, None if whole else first.price)
    menu = replace(menu, bonus=rider_bonus(problem, first.value))
    useful = np.minimum(np.ceil(menu.reach), fewest + (fleet - fewest.sum())) if whole else menu.routes.k
    most = np.maximum(np.minimum(most, useful), fewest)
    shares = _Shares(menu, WholeTable(menu, fewest, most) if whole else menu, fleet, fewest, most, search)
    shares.offer(first.drivers[keep], first.price)
    step = 0.2 * (first.price or menu.typical_price)
    search.run([Part(Region(), first.price, step)], shares.explore)
    smooth = problem.fare_step is None and not whole
    price = shares.polish() if smooth and not search.stopped else None

    drivers = search.best.z
    fare = menu.fare(drivers)
    last = best_at(problem, _everywhere(problem, fare), menu.bonus)
    if last.value >= search.value * (1 - BOUND_SLACK):  # it has also put the surplus drivers to work
        drivers = last.drivers[keep]
    if not smooth and not whole and search.bound <= last.value * (1 + AGREEMENT):
        price = last.price
    return Answer(_reported(problem, drivers, fare), search.bound, price)


def _reported(problem: Problem, drivers: Array, fare: Array) -> tuple[Array, Array]:
    """The plan for every route, in which an empty one posts the allowed fare that is nearest to today's."""
    today = problem.fare_rules.nearest(problem.city.fare)[problem.open_routes]
    return problem.expand(drivers, np.where(drivers > 0, fare, today))


def _everywhere(problem: Problem, fare: Array) -> Array:
    return problem.expand(np.ones(len(fare)), fare)[1]


class _MenuDual(Dual):
    """φ on one region, for a G with fare rules or whole drivers."""

    def __init__(self, shares: "_Shares", region: Region, low: Array, high: Array) -> None:
        k = shares.menu.routes.k
        self.value: Any = lambda z: shares.worth.value(z * k)
        self.k, self.fleet, self.region, self.low, self.high = k, shares.fleet, region, low / k, high / k
        self._choose = shares.worth.chooser(*(ends * k for ends in region.zones(self.low, self.high)))
        self._zone, self._assigned = np.zeros(len(k), dtype=np.intp), False

    def respond(self, price: float) -> Response:
        """φ at this price."""
        drivers, gain = self._choose(price)
        return self.choose(price, drivers / self.k, gain)


@dataclass(frozen=True, eq=False)
class _Shares:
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
        self.search.offer(float(self.worth.value(drivers).sum()), drivers, price)

    def explore(self, part: Part, _inherited: float) -> tuple[float, list[Part]]:
        """Bound a region, offer points near its mix, and split it."""
        search, dual = self.search, _MenuDual(self, part.region, self.low, self.high)
        bracket = dual.minimise(
            part.price, part.step, may_idle=True, enough=search.cutoff, precision=search.gap / 50
        )
        found = mix(dual.value, dual.k, bracket)
        if found is None:
            return bracket.bound, []
        self.offer(rounded(dual, found)[1] * dual.k, bracket.price)
        if bracket.bound > search.cutoff:
            self._hand_over(found, dual.k, bracket.price)
        if bracket.bound <= search.cutoff:
            return bracket.bound, []
        step = max(bracket.price, 1e-3 * part.step) * min(0.05, 2 / len(dual.k))
        regions = split(self.menu.routes, part.region, found)
        return bracket.bound, [Part(region, bracket.price, step) for region in regions]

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
        dual = _MenuDual(
            self, Region(), np.maximum(self.low, best.z - reach), np.minimum(self.high, best.z + reach)
        )
        step = 1e-3 * (best.level or self.menu.typical_price)
        bracket = dual.minimise(best.level, step, may_idle=True, enough=-np.inf, precision=1e-14)
        found = mix(dual.value, k, bracket)
        if found is None:
            return None
        self.offer(found.z * k, bracket.price)
        # Where every route sits at a corner, many prices clear the fleet. The slope is the least of them.
        drivers, more = self.search.best.z, 1e-4 * reach
        before, after = self.menu.value(np.stack([drivers, np.minimum(drivers + more, self.high)]))
        return min(bracket.price, max(float(((after - before) / more).max()), 0.0))
