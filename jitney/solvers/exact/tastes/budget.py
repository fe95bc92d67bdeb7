"""The best subsidies for drivers who differ: branch and bound over bands of (ρ, N)."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.fixed_fares import Network
from jitney.models.exact.tastes import Offers, appeal, log
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.exact.tastes.bands import Band, above
from jitney.solvers.exact.tastes.enclosure import Enclosure
from jitney.solvers.exact.tastes.routes import Routes
from jitney.solvers.exact.tastes.spending import Prices, Spending
from jitney.solvers.exact.tastes.strips import Strips
from jitney.solvers.water_filling.by_taste import log_wage, settle
from jitney.tolerances import TIE, TINY

#: If nobody works unaided, fewer than this share of the fleet are bounded but not searched.
_FEWEST = 1e-30

Node = tuple[Band, Prices]


def spend(problem: Problem, search: Search) -> Answer:
    """The best equilibrium that subsidies within the budget can hold, and the least subsidies that hold it."""
    city, fleet, elasticity, tastes = problem.city, problem.fleet, problem.elasticity or 1.0, appeal(problem)
    keep = problem.open_routes & np.isfinite(tastes)
    network = Network(city, city.fare, keep)
    curves = network[:]
    spending = Spending(curves, tastes[keep], curves.weight(problem.alpha), elasticity, problem.budget or 0.0)
    offers = Offers.of(curves, np.ones((1, len(network)), dtype=bool), elasticity)
    (unaided,), (log_pay,) = settle(offers, spending.appeal, fleet, problem.wage)
    search.offer(float(spending.weight @ curves.served(unaided)), unaided, -math.inf)
    search.settled = search.value
    each = float((spending.weight * curves.first).max(initial=0.0))  # the most that a driver can add
    if spending.budget and fleet and each:
        floor, working, bands = log_wage(problem.wage), float(unaided.sum()), []
        if log_pay == floor > -math.inf:
            bands = Band.at_wage(floor, min(max(working, _FEWEST * fleet), fleet), fleet)
            search.settled = max(search.settled, each * _FEWEST * fleet * (working < _FEWEST * fleet))
        if log_pay == -math.inf:  # no fare has a margin, and from here down the budget holds any allocation
            log_pay = math.log(spending.budget / fleet) + float(spending.appeal.min())
        # The payroll is at least ρ·N.
        highest = math.log((spending.budget + float(curves.margin @ curves.demand)) / fleet)
        bands += Band.all_working(fleet, log_pay, highest)
        payroll = spending.budget + float(curves.margin @ curves.served(unaided))
        start = Prices(0.0, (search.value or each * fleet) / payroll)
        tree = _Tree(spending, Routes.of(problem, tastes, keep), each, search)
        search.run([(band, start) for band in bands], tree.explore)
    drivers = search.best.z
    subsidy = np.zeros(len(drivers))
    if drivers is not unaided:
        subsidy = _least_subsidy(spending, drivers, search.best.level, problem.wage)
    return Answer((network.everywhere(drivers), city.fare), search.bound, subsidy=network.everywhere(subsidy))


def _least_subsidy(spending: Spending, drivers: Array, level: float, wage: float) -> Array:
    """The subsidies at the lowest level at which no route would draw more than these drivers unaided."""
    routes, elasticity, some = spending.routes, spending.elasticity, np.maximum(drivers, TINY)
    pay = routes.margin * routes.served(some) / some
    lowest = float((log(pay) + spending.appeal - np.log(some) / elasticity).max())
    lowest = max(lowest, log_wage(wage) - math.log(drivers.sum()) / elasticity)
    subsidy = spending.take_home(drivers, level if lowest == -math.inf else lowest) - pay
    return np.where(subsidy > pay * TIE / max(elasticity / 100, 1.0), subsidy, 0.0)  # less is rounding error


@dataclass(frozen=True, eq=False)
class _Tree:
    spending: Spending
    routes: Routes
    each: float
    search: Search

    def explore(self, node: Node, inherited: float) -> tuple[float, list[Node]]:
        """Solve at the middle of a band, bound the band with those prices, and halve what is left of it."""
        band, search = node[0], self.search
        ceiling = min(inherited, self.each * band.working[0])
        if ceiling <= search.cutoff:
            return ceiling, []
        prices = self._solve(band.part(0.5, 0.5), node[1], search.value if band.is_point else ceiling)
        bounds = self._bounds(band, prices)
        bound = min(float(bounds.max()), ceiling)
        if bound <= search.cutoff or band.is_point:
            return bound, []
        start, end = above(bounds, search.cutoff)
        if end - start < 1:
            search.settled = max(search.settled, search.cutoff)
        shares = [start, end] if end - start < 0.6 else [start, (start + end) / 2, end]
        return bound, [(band.part(*part), prices) for part in itertools.pairwise(shares)]

    def _solve(self, point: Band, start: Prices, ceiling: float) -> Prices:
        spending, search = self.spending, self.search
        level, working = float(point.levels(spending.elasticity)[0]), float(point.working[0])
        unaided = self.routes.drawn(spending.routes, log(spending.routes.margin) - level)
        scale = search.value or self.each * working
        precision = max(scale * search.gap / 20, min(ceiling - search.value, scale) / 1000)
        prices, drivers = spending.best(level, unaided, working, start, scale, precision, 0.9 * search.value)
        affordable = spending.cost(drivers, level) <= spending.budget * (1 + TIE)
        if affordable and abs(drivers.sum() - working) <= TIE * working:
            search.offer(float(spending.weight @ spending.routes.served(drivers)), drivers, level)
        return prices

    def _bounds(self, band: Band, prices: Prices) -> Array:
        """The two ends of a line that lies above the value throughout the band."""
        spending, margin, working = self.spending, self.spending.routes.margin, band.working
        levels = band.levels(spending.elasticity)
        tracks = np.broadcast_to(np.log(np.where(margin > 0, margin, 1.0)), (2, 2, len(margin)))
        unaided = Enclosure.of(Strips(np.arange(len(margin)), tracks, margin == 0), self.routes, levels)
        fewest, ends = unaided.drivers[0, 1], levels[:, None]
        aided = spending.gains(spending.wanted(ends, prices, fewest, working[0]), ends, prices)
        alone = unaided.lines(
            prices.driver, working[0], (unaided.values - prices.driver * unaided.drivers)[0]
        )[0]
        lines = np.stack(
            [
                alone + np.maximum(aided[0] - spending.gains(fewest, levels[0], prices), 0.0),
                aided + (aided[0] - aided[1]) * min((levels[1] - levels[0]) / 4, 1.0),
                aided[[0, 0]],
            ]
        )
        least = np.take_along_axis(lines, lines.sum(axis=1).argmin(axis=0)[None, None], axis=0)[0]
        return least.sum(axis=1) + band.worth(prices.driver) + prices.money * spending.budget
