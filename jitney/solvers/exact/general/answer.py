"""The entry to the general search, and the choice among plans that are equally good."""

import math
from dataclasses import replace

import numpy as np

from jitney._support.arrays import Array
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.general.infeasible import refuse_floors, why_not
from jitney.solvers.exact.general.roots import ASIDE_NODES, search_all
from jitney.solvers.exact.general.routes import Routes
from jitney.solvers.exact.search.ledger import Point
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.water_filling.equilibrium import service_floors
from jitney.tolerances import TIE, TINY

#: A smaller budget is tried only if it saves this share of the cost, and the cost is this share of the budget.
_SAVING, _TRIFLE = 0.03, 1e-4


def solve(problem: Problem, search: Search) -> Answer:
    """The best plan under any curve, floors and budget.

    Raises:
        Infeasible: If no plan keeps the floors.
        Refused: If the city is too large.
    """
    routes = Routes.of(problem)
    unused = np.delete(np.arange(len(problem.city)), routes.places)
    refuse_floors(problem, unused[service_floors(problem)[unused] > 0])
    # It is given half of the gap, but its points need no room, except to choose a cheaper one.
    search.gap *= 1.5 if routes.budget else 1.95
    search_all(routes, search)
    if search.bound == -math.inf:
        raise why_not(routes, search)
    if search.value == -math.inf:
        return Answer(None)
    best, subsidy = _cheapest(routes, search) if routes.budget else search.best, None
    if routes.budget and not (problem.wage or routes.spread or _pay(routes, best.drivers, best.fare).any()):
        # Every fare is at cost. Any subsidy would hold the drivers, so there is no least one, and they get it all.
        subsidy = routes.everywhere(np.where(best.drivers > 0, routes.budget / routes.fleet, 0.0))
    return Answer((routes.everywhere(best.drivers), _tidied(routes, best)), subsidy=subsidy)


def _pay(routes: Routes, drivers: Array, fare: Array) -> Array:
    """What each route's drivers earn from the whole city's fares."""
    every, fare = np.arange(len(routes)), fare[routes.places]
    return routes.margin(every, fare) * routes.load(every, drivers, fare)


def _spent(routes: Routes, point: Point) -> float:
    """The least subsidies that hold the point's drivers."""
    if not point.working:
        return 0.0
    pay = _pay(routes, point.drivers, point.fare)
    unit = routes.due(np.arange(len(routes)), point.drivers, 0.0) * np.ones(len(pay))
    needed = np.max(pay / np.maximum(unit, TINY), where=unit > 0, initial=0.0)
    return float(
        point.drivers @ (max(needed, routes.problem.wage * point.working**-routes.spread) * unit - pay)
    )


def _cheapest(routes: Routes, search: Search) -> Point:
    """A plan that is as good as the best, within the gap, and for which a smaller budget is tried in vain."""
    best, goal = search.best, search.value * (1 - search.gap / 4)
    spent, too_little = _spent(routes, best), None
    budget = (1 - _SAVING) * spent
    while spent > TIE * routes.budget and not search.stopped:
        again = search.aside(search.gap / 4, max(ASIDE_NODES, search.nodes))
        search_all(replace(routes, budget=budget), again, goal)
        if again.value >= goal:
            best, spent = again.best, min(_spent(routes, again.best), budget)
        else:
            too_little = budget
        if too_little is None:
            budget = 0.0
        elif too_little < (1 - _SAVING) * spent and spent > _TRIFLE * routes.budget:
            budget = min(max(math.sqrt(too_little * spent), spent / 8), (1 - _SAVING) * spent)
        else:
            break
    return best


def _tidied(routes: Routes, point: Point) -> Array:
    """The point's fares, but with today's on each empty route that they leave empty."""
    problem = routes.problem
    if problem.tariff is not None or routes.spread:
        return point.fare
    today, fare, stays = problem.fare_rules.nearest(problem.city.fare), point.fare.copy(), point.drivers == 0
    if not routes.placed:
        common = _pay(routes, point.drivers, fare).max(initial=0.0)
        stays &= _pay(routes, point.drivers, today) < (1 - 4 * TIE) * common
    fare[routes.places[stays]] = today[routes.places[stays]]
    return fare
