"""The search over the common pay ρ, in bands. docs/exact-rules.md proves the bound on a band."""

import math
from dataclasses import dataclass

import numpy as np

from jitney.models.exact.fixed_fares import Network
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.equilibrium.budget.ample import Optima, cheapest
from jitney.solvers.exact.equilibrium.budget.at_pay import Spending, Subsidised
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.ledger import Point, Reason
from jitney.solvers.exact.search.threshold import threshold
from jitney.solvers.exact.search.tree import Finding, Search
from jitney.solvers.exact.ties import rider_bonus
from jitney.solvers.water_filling.equilibrium import equilibria
from jitney.tolerances import BOUND_SLACK, TIE

#: The relative steps by which the best pay is polished.
_STRIDES = 1e-3 / 4.0 ** np.arange(10)


def spend(problem: Problem, search: Search) -> Answer:
    """The cheapest of the best equilibria that the budget can hold. The checker derives the least subsidies."""
    city = problem.city
    unaided = equilibria(problem, city.fare)
    plain = Answer((unaided.best, city.fare), ties=unaided)
    search.close(unaided.best_value, Reason.ENUMERATED)
    if not (problem.budget and city.drivers and unaided.pay and problem.open_routes.any()):
        return plain
    network = Network(city, city.fare, problem.open_routes)
    routes = network[slice(None)]
    weight = routes.weight(problem.alpha) + rider_bonus(problem, unaided.best_value)
    pays = _Pays(Subsidised(routes, weight, city.drivers, problem.budget), search)
    optima = Optima.of(network, problem.alpha, city.drivers)
    drivers, cost = cheapest(optima, pays.city, problem.wage)
    if (free := unaided.best_value >= optima.found.bound * (1 - BOUND_SLACK)) or cost <= problem.budget:
        search.close(optima.found.bound, Reason.CLOSED_FORM, optima.found.price, 0.0)
        return plain if free else Answer((network.everywhere(drivers), city.fare))
    start = unaided.best[problem.open_routes]
    search.offer(Point(pays.city.value(start), drivers=start, pay=unaided.pay, working=float(start.sum())))
    roots = [Band.at_wage(problem.wage, 0.0, city.drivers)] if unaided.pay <= problem.wage * (1 + TIE) else []
    search.run(roots + pays.affordable(unaided.pay), pays.explore, Band.holds)
    if search.nodes > len(roots) + 1:
        pays.polish(unaided.pay)
    return (
        plain
        if search.best.drivers is start
        else Answer((network.everywhere(search.best.drivers), city.fare))
    )


@dataclass(frozen=True, eq=False)
class _Pays:
    city: Subsidised
    search: Search

    def affordable(self, least: float) -> list[Band]:
        """The one band of pays at which the budget can keep every driver at work, if there is any."""
        city = self.city

        def too_dear(pay: float) -> bool:
            return city.respond(city.fewest(pay), pay, math.inf).slope < 0

        if too_dear(least):
            return []
        # Once every route may be empty, a higher pay only costs more.
        low = high = max(float(city.empty_from.max()), least) * (1 + TIE)
        if too_dear(high):
            low, high = threshold(too_dear, least, high, self.search)
        self.offer(least)
        self.offer(low)
        return [Band.all_working(city.fleet, least, high)]

    def offer(self, pay: float, may_idle: bool = False, precision: float = 1.0) -> Spending | None:
        """Solve at one pay, offer the drivers, and return the bound there if any."""
        city, search = self.city, self.search
        found = city.best(city.fewest(pay), pay, min(search.gap / 20, precision), may_idle)
        if found is None:
            return None
        response, drivers = found
        if (working := float(drivers.sum())) <= city.fleet * (1 + TIE):
            search.offer(Point(city.value(drivers), drivers=drivers, pay=pay, working=working), BOUND_SLACK)
        return response

    def explore(self, band: Band, _inherited: float) -> Finding[Band]:
        """Bound a band, try its middle, and halve it."""
        if band.idle:
            solved = self.offer(band.low, may_idle=True)
            return Finding(-math.inf) if solved is None else Finding(solved.bound, prices=(solved.price,))
        city, low, high = self.city, band.low, band.high
        fewest = city.fewest(high)
        found = city.best(fewest, low, self.search.gap / 20)
        if found is None:
            return Finding(-math.inf)
        # That bound enjoys the loosest limits and the lowest cost at once. Any one pay gives up one or the other.
        relaxed = found[0]
        forgone = min(
            relaxed.price * city.fleet * (high - low), float(relaxed.burden @ (city.fewest(low) - fewest))
        )
        bound = relaxed.bound - max(forgone - float(relaxed.burden @ city.sag(low, high)), 0.0)
        halves = band.halves()
        if halves and bound > self.search.cutoff:
            self.offer(halves[0].high)
        return Finding(bound, halves, (relaxed.price,))

    def polish(self, least: float) -> None:
        """Climb from the best pay found. The value is flat at its peak, so the gap alone leaves the pay vague."""
        search = self.search
        for stride in _STRIDES:
            for sign in (1, -1):
                pay = search.best.pay
                while not search.stopped and pay == search.best.pay and pay >= least:
                    pay *= 1 + sign * stride
                    self.offer(max(pay, least), precision=TIE)
