"""The best subsidies for drivers who differ: branch and bound over bands of (ρ, N)."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.fixed_fares import Network
from jitney.models.exact.tastes import Offers, appeal, log
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.equilibrium.budget.ample import Optima
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.ledger import Point, Reason
from jitney.solvers.exact.search.prices import Prices
from jitney.solvers.exact.search.tree import Finding, Search
from jitney.solvers.exact.tastes.budget.ample import cheapest
from jitney.solvers.exact.tastes.budget.spending import Spending
from jitney.solvers.exact.tastes.enclosure import Enclosure
from jitney.solvers.exact.tastes.levels import above, around, fleet_worth, is_point, levels, part
from jitney.solvers.exact.tastes.routes import Routes
from jitney.solvers.exact.tastes.strips import Strips
from jitney.solvers.water_filling.by_taste import log_wage, settle
from jitney.tolerances import DEFAULT_GAP, TIE, TINY

#: If nobody works unaided, fewer than this share of the fleet are bounded but not searched.
_FEWEST = 1e-30
#: The share of the budget that is spent where any amount above zero would do.
_TOKEN = 1e-6

Node = tuple[Band, Prices]


def spend(problem: Problem, search: Search) -> Answer:
    """The cheapest of the best equilibria that the budget can hold, and the least subsidies that hold it."""
    city, fleet, elasticity, tastes = problem.city, problem.fleet, problem.elasticity or 1.0, appeal(problem)
    keep = problem.open_routes & np.isfinite(tastes)
    network = Network(city, city.fare, keep)
    curves = network[:]
    spending = Spending(curves, tastes[keep], curves.weight(problem.alpha), elasticity, problem.budget or 0.0)
    offers = Offers.of(curves, np.ones((1, len(network)), dtype=bool), elasticity)
    (unaided,), (log_pay,) = settle(offers, spending.appeal, fleet, problem.wage)
    value = float(spending.weight @ curves.served(unaided))
    search.offer(Point(value, drivers=unaided, pay=float(log_pay), working=float(unaided.sum())))
    search.close(value, Reason.ENUMERATED)
    each = float((spending.weight * curves.first).max(initial=0.0))  # the most that a driver can add
    if spending.budget and fleet and each:
        optima = Optima.of(network, problem.alpha, fleet)
        if bought := _optimum(optima, spending, problem.wage, unaided, min(search.gap, DEFAULT_GAP / 2)):
            search.close(optima.found.bound, Reason.CLOSED_FORM, optima.found.price, 0.0)
            return Answer((network.everywhere(bought[0]), city.fare), subsidy=network.everywhere(bought[1]))
        floor, bands = log_wage(problem.wage), []
        if log_pay == floor > -math.inf:
            bands.append(Band.at_wage(floor, min(max(search.best.working, _FEWEST * fleet), fleet), fleet))
            if search.best.working < _FEWEST * fleet:
                search.close(each * _FEWEST * fleet, Reason.BOUNDED, each)
        if log_pay == -math.inf:  # no fare has a margin, and from here down the budget holds any allocation
            log_pay = math.log(spending.budget / fleet) + float(spending.appeal.min())
        # The payroll is at least ρ·N.
        highest = math.log((spending.budget + float(curves.margin @ curves.demand)) / fleet)
        bands += [Band.all_working(fleet, log_pay, highest)] * bool(log_pay <= highest)
        payroll = spending.budget + float(curves.margin @ curves.served(unaided))
        start = Prices(0.0, (search.value or each * fleet) / payroll)
        tree = _Tree(spending, Routes.of(problem, tastes, keep), each, search)
        search.run([(band, start) for band in bands], tree.explore, lambda node, point: node[0].holds(point))
        if not search.stopped and (near := around(search.best)):
            search.confirm(search.best, (near, tree.prices[-1] if tree.prices else start), tree.explore)
    drivers = search.best.drivers
    subsidy = np.zeros(len(drivers))
    if drivers is not unaided:
        level = search.best.pay - math.log(search.best.working) / elasticity
        subsidy = _least_subsidy(spending, drivers, level, problem.wage)
    return Answer((network.everywhere(drivers), city.fare), subsidy=network.everywhere(subsidy))


def _optimum(
    optima: Optima, spending: Spending, wage: float, unaided: Array, gap: float
) -> tuple[Array, Array] | None:
    """The drivers and subsidies that buy the planner's optimum, within the gap, at the least cost. None if too dear."""

    def reaches(drivers: Array, gap: float) -> bool:
        return float(spending.weight @ spending.routes.served(drivers)) * (1 + gap) >= optima.found.bound

    if reaches(unaided, gap / 2):
        return unaided, np.zeros(len(unaided))
    drivers = cheapest(optima, spending, wage, gap / 2)
    # With no margin and no wage, any subsidies in the right proportions hold the drivers.
    top = float((log(drivers) / spending.elasticity - spending.appeal).max())
    subsidy = _least_subsidy(spending, drivers, math.log(_TOKEN * spending.budget / optima.fleet) - top, wage)
    return (drivers, subsidy) if subsidy @ drivers <= spending.budget and reaches(drivers, gap) else None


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
    #: The prices at each point that was the best when it was found.
    prices: list[Prices] = field(default_factory=list)

    def explore(self, node: Node, inherited: float) -> Finding[Node]:
        """Solve at the middle of a band, bound the band with those prices, and halve what is left of it."""
        band, search = node[0], self.search
        ceiling = min(inherited, self.each * band.most)
        if ceiling <= search.cutoff:
            return Finding(ceiling, prices=(self.each, 0.0))
        prices = self._solve(part(band, 0.5, 0.5), node[1], search.value if is_point(band) else ceiling)
        bounds = self._bounds(band, prices)
        bound, both = min(float(bounds.max()), ceiling), (prices.driver, prices.money)
        if bound <= search.cutoff or is_point(band):
            return Finding(bound, prices=both)
        start, end = above(bounds, search.cutoff)
        if end - start < 1:
            search.close(search.cutoff, Reason.DROPPED, *both)
        shares = [start, end] if end - start < 0.6 else [start, (start + end) / 2, end]
        return Finding(bound, [(part(band, *span), prices) for span in itertools.pairwise(shares)], both)

    def _solve(self, point: Band, start: Prices, ceiling: float) -> Prices:
        spending, search = self.spending, self.search
        level, working = float(levels(point, spending.elasticity)[0]), float(point.most)
        unaided = self.routes.drawn(spending.routes, log(spending.routes.margin) - level)
        scale = search.value or self.each * working
        precision = max(scale * search.gap / 20, min(ceiling - search.value, scale) / 1000)
        prices, drivers = spending.best(level, unaided, working, start, scale, precision, 0.9 * search.value)
        affordable = spending.cost(drivers, level) <= spending.budget * (1 + TIE)
        if affordable and abs(drivers.sum() - working) <= TIE * working:
            value = float(spending.weight @ spending.routes.served(drivers))
            self.prices.extend([prices] * (value > search.value))
            search.offer(Point(value, drivers=drivers, pay=point.low, working=working))
        return prices

    def _bounds(self, band: Band, prices: Prices) -> Array:
        """The two ends of a line that lies above the value throughout the band."""
        spending, margin = self.spending, self.spending.routes.margin
        t = levels(band, spending.elasticity)
        tracks = np.broadcast_to(np.log(np.where(margin > 0, margin, 1.0)), (2, 2, len(margin)))
        unaided = Enclosure.of(Strips(np.arange(len(margin)), tracks, margin == 0), self.routes, t)
        fewest, ends = unaided.drivers[0, 1], t[:, None]
        aided = spending.gains(spending.wanted(ends, prices, fewest, band.most), ends, prices)
        alone = unaided.lines(
            prices.driver, band.most, (unaided.values - prices.driver * unaided.drivers)[0]
        )[0]
        lines = np.stack(
            [
                alone + np.maximum(aided[0] - spending.gains(fewest, t[0], prices), 0.0),
                aided + (aided[0] - aided[1]) * min((t[1] - t[0]) / 4, 1.0),
                aided[[0, 0]],
            ]
        )
        least = np.take_along_axis(lines, lines.sum(axis=1).argmin(axis=0)[None, None], axis=0)[0]
        return least.sum(axis=1) + fleet_worth(band, prices.driver) + prices.money * spending.budget
