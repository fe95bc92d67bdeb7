"""The search over the common pay ρ, in bands. docs/exact-rules.md proves the bound on a band."""

import math
from dataclasses import dataclass

import numpy as np

from jitney.models.exact.fixed_fares import Network
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.equilibrium.budget.at_pay import Subsidised
from jitney.solvers.exact.search.threshold import threshold
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.exact.ties import rider_bonus
from jitney.solvers.water_filling.equilibrium import equilibria
from jitney.tolerances import BOUND_SLACK, ROUNDING, TIE

#: The pays from the first to the second with every driver at work, or None for the wage with some idle.
Band = tuple[float, float] | None

#: The relative steps by which the best pay is polished.
_STRIDES = 1e-3 / 4.0 ** np.arange(10)


def spend(problem: Problem, search: Search) -> Answer:
    """The best equilibrium that subsidies within the budget can hold. The checker derives the least subsidies."""
    city = problem.city
    unaided = equilibria(problem, city.fare)
    plain = Answer((unaided.best, city.fare), unaided.best_value, ties=unaided)
    if not (problem.budget and city.drivers and unaided.pay and problem.open_routes.any()):
        return plain
    network = Network(city, city.fare, problem.open_routes)
    routes = network[slice(None)]
    weight = routes.weight(problem.alpha) + rider_bonus(problem, unaided.best_value)
    pays = _Pays(Subsidised(routes, weight, city.drivers, problem.budget), search, problem.wage)
    start = unaided.best[problem.open_routes]
    search.offer(pays.city.value(start), start, unaided.pay)
    search.settled = search.value
    roots: list[Band] = [None] if unaided.pay <= problem.wage * (1 + TIE) else []
    search.run(roots + pays.affordable(unaided.pay), pays.explore)
    if search.nodes > len(roots) + 1:
        pays.polish(unaided.pay)
    pays.economise(unaided.pay)
    if search.best.z is start:
        return Answer(plain.point, search.bound, ties=unaided)
    return Answer((network.everywhere(search.best.z), city.fare), search.bound)


@dataclass(frozen=True, eq=False)
class _Pays:
    city: Subsidised
    search: Search
    wage: float

    def affordable(self, least: float) -> list[Band]:
        """The one band of pays at which the budget can keep every driver at work, if there is any."""
        city = self.city

        def too_dear(pay: float) -> bool:
            return city.respond(city.fewest(pay), pay, math.inf).excess > 0

        if too_dear(least):
            return []
        # Once every route may be empty, a higher pay only costs more.
        low = high = max(float(city.empty_from.max()), least) * (1 + TIE)
        if too_dear(high):
            low, high = threshold(too_dear, least, high, self.search)
        self.offer(least)
        self.offer(low)
        return [(least, high)]

    def offer(
        self, pay: float, may_idle: bool = False, margin: float = BOUND_SLACK, precision: float = 1.0
    ) -> float:
        """Solve at one pay and return the bound there. The drivers are kept if they gain more than `margin`."""
        city, search = self.city, self.search
        found = city.best(city.fewest(pay), pay, min(search.gap / 20, precision), may_idle)
        if found is None:
            return -math.inf
        response, drivers = found
        value = city.value(drivers)
        if value > search.value * (1 + margin) and drivers.sum() <= city.fleet * (1 + TIE):
            search.replace(value, drivers, pay)
        return response.bound

    def explore(self, band: Band, _inherited: float) -> tuple[float, list[Band]]:
        """Bound a band, try its middle, and halve it."""
        if band is None:
            return self.offer(self.wage, may_idle=True), []
        city, (low, high) = self.city, band
        fewest = city.fewest(high)
        found = city.best(fewest, low, self.search.gap / 20)
        if found is None:
            return -math.inf, []
        # That bound enjoys the loosest limits and the lowest cost at once. Any one pay gives up one or the other.
        relaxed = found[0]
        forgone = min(
            relaxed.price * city.fleet * (high - low), float(relaxed.burden @ (city.fewest(low) - fewest))
        )
        bound = relaxed.bound - max(forgone - float(relaxed.burden @ city.sag(low, high)), 0.0)
        if bound <= self.search.cutoff or high <= low * (1 + ROUNDING):
            return bound, []
        middle = math.sqrt(low) * math.sqrt(high)
        self.offer(middle)
        return bound, [(low, middle), (middle, high)]

    def polish(self, least: float) -> None:
        """Climb from the best pay found. The value is flat at its peak, so the gap alone leaves the pay vague."""
        search = self.search
        for stride in _STRIDES:
            for sign in (1, -1):
                pay = search.best.level
                while not search.stopped and pay == search.best.level and pay >= least:
                    pay *= 1 + sign * stride
                    self.offer(max(pay, least), precision=TIE)

    def economise(self, least: float) -> None:
        """If the budget buys the planner's optimum, buy it at the lowest pay that does."""
        city, search = self.city, self.search
        ceiling = city.respond(np.zeros(len(city.weight)), least, 0.0).value

        def reaches(pay: float) -> bool:
            return city.respond(city.fewest(pay), pay, 0.0).value >= ceiling * (1 - ROUNDING)

        if search.cutoff >= ceiling and (search.best.level > least or search.value < ceiling * (1 - TIE)):
            highest = max(float(city.empty_from.max()), least)
            self.offer(threshold(reaches, least, highest, search)[1], margin=-BOUND_SLACK)
