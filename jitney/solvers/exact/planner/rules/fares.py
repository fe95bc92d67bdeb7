"""The planner who chooses each route's fare from its menu."""

from dataclasses import replace

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.menus import Menu
from jitney.models.exact.whole_table import WholeTable
from jitney.problem import Problem
from jitney.solvers.exact.allocation.region import Region
from jitney.solvers.exact.allocation.supplies import Part
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.planner.posted_fares import best_at
from jitney.solvers.exact.planner.rules.shares import Shares
from jitney.solvers.exact.search.ledger import Reason
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.exact.ties import rider_bonus
from jitney.tolerances import AGREEMENT, BOUND_SLACK


def choose_fares(problem: Problem, search: Search) -> Answer:
    """The best drivers and fares under limits, a step or whole drivers."""
    city, keep = problem.city, problem.open_routes
    if not keep.any():
        nobody = np.zeros(0)
        search.close(0.0, Reason.CLOSED_FORM)
        return Answer(problem.expand(nobody, nobody), None if problem.whole_drivers else 0.0)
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
        search.close(0.0, Reason.CLOSED_FORM)
        return Answer(_reported(problem, drivers, fare), None if whole else first.price)
    menu = replace(menu, bonus=rider_bonus(problem, first.value))
    useful = np.minimum(np.ceil(menu.reach), fewest + (fleet - fewest.sum())) if whole else menu.routes.k
    most = np.maximum(np.minimum(most, useful), fewest)
    shares = Shares(menu, WholeTable(menu, fewest, most) if whole else menu, fleet, fewest, most, search)
    shares.offer(first.drivers[keep], first.price)
    step = 0.2 * (first.price or menu.typical_price)
    search.run([Part(Region(), first.price, step)], shares.explore, shares.holds)
    smooth = problem.fare_step is None and not whole
    price = shares.polish() if smooth and not search.stopped else None

    drivers = search.best.drivers
    fare = menu.fare(drivers)
    last = best_at(problem, _everywhere(problem, fare), menu.bonus)
    if last.value >= search.value * (1 - BOUND_SLACK):  # it has also put the surplus drivers to work
        drivers = last.drivers[keep]
    if not smooth and not whole and search.bound <= last.value * (1 + AGREEMENT):
        price = last.price
    return Answer(_reported(problem, drivers, fare), price)


def _reported(problem: Problem, drivers: Array, fare: Array) -> tuple[Array, Array]:
    """The plan for every route, in which an empty one posts the allowed fare that is nearest to today's."""
    today = problem.fare_rules.nearest(problem.city.fare)[problem.open_routes]
    return problem.expand(drivers, np.where(drivers > 0, fare, today))


def _everywhere(problem: Problem, fare: Array) -> Array:
    return problem.expand(np.ones(len(fare)), fare)[1]
