"""The general search from its roots to an answer, or to the reason why no plan keeps the floors."""

import math
from dataclasses import replace

import numpy as np

from jitney._support.arrays import Array, Index
from jitney._support.text import listed
from jitney.errors import Refused
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.general.branching import Node, Tree
from jitney.solvers.exact.general.cells import Cells
from jitney.solvers.exact.general.judging import Judge
from jitney.solvers.exact.general.relaxation import Relaxation
from jitney.solvers.exact.general.routes import Menu, Routes
from jitney.solvers.exact.planner.tariff_boxes import Boxes
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.ledger import Point, Reason
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.feasibility import Infeasible
from jitney.solvers.water_filling.by_curve import settle
from jitney.solvers.water_filling.equilibrium import service_floors
from jitney.tolerances import TIE, TINY

#: Each route needs a hundred cells or more, so larger cities would fill the memory.
MOST_ROUTES = 5_000
#: The nodes of each search that only asks whether less money, or lower floors, would do.
_ASIDE_NODES = 60
#: The relative width of the node in which the answer is set against the bound once more.
_NEAR = 1e-7


def solve(problem: Problem, search: Search) -> Answer:
    """The best plan under any curve, floors and budget.

    Raises:
        Infeasible: If no plan keeps the floors.
        Refused: If the city is too large.
    """
    routes = Routes.of(problem)
    if (unliked := np.delete(np.arange(len(problem.city)), routes.places)).size:
        _refuse_routes(problem, unliked[service_floors(problem)[unliked] > 0])
    # It is given half of the gap, but its points need no room, except to choose a cheaper one.
    search.gap *= 1.5 if routes.budget else 1.95
    _search(routes, search)
    if search.bound == -math.inf and not (routes.placed or routes.floor.any() or routes.spread):
        routes = replace(
            routes, placed=True, budget=0.0
        )  # no fares pay anything, so every allocation is an equilibrium
        _search(routes, search)
    if search.bound == -math.inf:
        raise _why_not(routes, search)
    if search.value == -math.inf:
        return Answer(None)
    best = _cheapest(routes, search) if routes.budget else search.best
    fare, subsidy = _tidied(routes, best), None
    if routes.budget and _spent(routes, best) == 0 and not _pay(routes, best).any() and not routes.spread:
        subsidy = routes.everywhere(np.where(best.drivers > 0, routes.budget / routes.fleet, 0.0))
    return Answer((routes.everywhere(best.drivers), fare), subsidy=subsidy)


def _search(routes: Routes, search: Search, goal: float | None = None) -> None:
    """Close every region of the problem, unless a point worth `goal` turns up first."""
    problem, judge = routes.problem, Judge(routes, search)
    boxes = None if problem.tariff is None else Boxes(problem, problem.tariff)
    if boxes is None:
        menus: list[tuple[Menu, Index | None]] = [(Menu.of(routes), None)]
        today = problem.fare_rules.nearest(problem.city.fare)
    else:
        menus = [(Menu.between(routes, *boxes.fares(box.reshape(2, 2))), box) for box in boxes.whole_grid()]
        today = boxes.tariff.fares(0.0, float(problem.fares == "uniform"))
    if not (len(routes) and routes.fleet):
        if not routes.floor.any():
            judge.plan(routes.fewest, menus[0][0].shut, -math.inf, 0.0)
            search.close(0.0, Reason.CLOSED_FORM)
        return
    if routes.placed:
        _as_today(judge, today)
    elif (value := judge.fares(today[None])) > -math.inf and problem.fares == "fixed" and not routes.budget:
        search.close(value, Reason.ENUMERATED)
    if not routes.placed and problem.fares == "fixed" and not routes.budget:
        return
    if len(routes) > MOST_ROUTES:
        raise Refused(
            f"with a curve, floors on service, or fares and a budget together, the method exact takes up to "
            f"{MOST_ROUTES:,} open routes, and this city has {len(routes):,}."
        )
    roots = []
    for menu, box in menus:
        cells = Cells.of(routes, menu)
        roots += [Node(band, cells, menu, box) for band in _bands(routes, cells)]
    if search.value == 0:
        search.close(0.0, Reason.ENUMERATED)  # the plans that pay nothing and are worth nothing
    tree = Tree(judge, boxes, goal)
    search.run(roots, tree.explore, tree.holds)
    if search.value > 0 and goal is None:
        search.confirm(search.best, _around(routes, search.best, menus[0][0]), tree.explore)


def _around(routes: Routes, point: Point, menu: Menu) -> Node:
    """A node that holds the point and little else."""
    sides, fare = np.array([[1 - _NEAR], [1 + _NEAR]]), point.fare[routes.places]
    shut = (point.drivers == 0) | ~routes.problem.open_at(point.fare)[routes.places]
    drivers = point.drivers * (np.ones((2, 1)) if routes.problem.whole_drivers else sides)
    cells = Cells.boxed(
        routes, np.arange(len(routes)), drivers, np.tile(np.where(shut, np.nan, fare), (2, 1))
    )
    band = Band(point.pay - _NEAR, point.pay + _NEAR, point.working * (1 - _NEAR), point.working)
    return Node(band, cells, menu)


def _bands(routes: Routes, cells: Cells) -> list[Band]:
    """The wage with drivers idle, and every higher pay that fares and the budget could give them all."""
    wage = routes.problem.wage
    least = math.log(wage) if wage else -math.inf
    bands = [Band.at_wage(least, 0.0, routes.fleet)] if wage or routes.placed else []
    top = float((cells.margins(routes)[1] * cells.loads[0]).max(initial=0.0)) + routes.budget / routes.fleet
    if top > wage and not routes.placed:
        bands.append(Band.all_working(routes.fleet, least, math.log(top) + TIE))
    return bands


def _as_today(judge: Judge, fare: Array) -> None:
    """Offer a planner the drivers' own choice at these fares. With floors at today's riders, little else may do."""
    routes, problem = judge.routes, judge.routes.problem
    if problem.whole_drivers:
        return
    found = settle(problem, np.where(problem.open_routes, fare, -1.0))
    drivers, served, margin = (each[0, routes.places] for each in (found.drivers, found.served, found.margin))
    within = (routes.fewest <= drivers) & (drivers <= routes.most) & (served >= routes.floor)
    if within.all() and drivers.sum() <= routes.fleet * (1 + TIE):
        judge.plan(
            drivers,
            fare,
            math.log(problem.wage) if problem.wage else -math.inf,
            float(routes.weight(margin) @ served),
        )


def _pay(routes: Routes, point: Point, fare: Array | None = None) -> Array:
    """What each route's fare pays each of its drivers."""
    every, fare = np.arange(len(routes)), (point.fare if fare is None else fare)[routes.places]
    return routes.margin(every, fare) * routes.load(every, point.drivers, fare)


def _spent(routes: Routes, point: Point) -> float:
    """The least subsidies that hold the point's drivers."""
    every, pay, used = np.arange(len(routes)), _pay(routes, point), point.drivers > 0
    if not used.any():
        return 0.0
    unit = routes.due(every, point.drivers, 0.0) * np.ones(len(pay))
    ratios = pay / np.maximum(unit, TINY) * (used | (not routes.spread))
    least = routes.problem.wage * point.working**-routes.spread
    return float(point.drivers @ (max(float(ratios.max()), least) * unit - pay))


def _cheapest(routes: Routes, search: Search) -> Point:
    """Of the plans that are as good as the best, within the gap, one for which a smaller budget is tried in vain."""
    best, goal = search.best, search.value * (1 - search.gap / 4)
    enough, spent = -math.inf, _spent(routes, best)
    budget = 0.97 * spent
    while (
        spent > TIE * routes.budget
        and budget > enough
        and max(enough, 0.0) < 0.97 * spent
        and not search.stopped
    ):
        again = search.aside(search.gap / 4, max(_ASIDE_NODES, search.nodes))
        _search(replace(routes, budget=budget), again, goal)
        if again.value >= goal:
            best, spent = again.best, min(_spent(routes, again.best), budget)
        else:
            enough = budget
        budget = 0.0 if enough < 0 else min(max(math.sqrt(enough * spent), spent / 8), 0.97 * spent)
        if spent < 1e-4 * routes.budget and enough >= 0:
            break
    return best


def _tidied(routes: Routes, point: Point) -> Array:
    """The point's fares, but with today's on each empty route that they leave empty."""
    problem = routes.problem
    if problem.tariff is not None or routes.spread:
        return point.fare
    today, fare = problem.fare_rules.nearest(problem.city.fare), point.fare.copy()
    stays = point.drivers == 0
    if not routes.placed:
        stays &= _pay(routes, point, today) < (1 - 4 * TIE) * _pay(routes, point).max(initial=0.0)
    fare[routes.places[stays]] = today[routes.places[stays]]
    return fare


def _refuse_routes(problem: Problem, places: Index) -> None:
    if places.size:
        raise Infeasible(
            f"no plan keeps the floor on riders of route {listed(problem.city.route[places])} "
            f"({problem.describe()}). Lower min_service or min_riders, or widen the limits."
        )


def _why_not(routes: Routes, search: Search) -> Infeasible:
    """Name the routes that cannot keep their floors whatever the others do, or else say what share can be had."""
    problem = routes.problem
    if not routes.floor.any():
        return Infeasible(
            f"no plan lets route {listed(problem.city.route[problem.city.min_drivers > 0])} pay their min_drivers the "
            f"wage of {problem.wage:,.9g} ({problem.describe()}). Lower min_drivers or the wage."
        )
    able = np.zeros(len(routes), dtype=bool)
    for band in _bands(routes, cells := Cells.of(routes, Menu.of(routes))) if routes.fleet else ():
        left = cells
        for turn in range(24):
            left = Relaxation.of(routes, band, left).cells
            by_fare = left.divisible()[1] & (turn % 2 == 1 or ~left.divisible()[0])
            few = np.bincount(left.route, minlength=len(routes))[left.route] < 200
            left = left.halved(routes, few & (by_fare | left.divisible()[0]), by_fare)
        able[left.route] = True
    _refuse_routes(problem, routes.places[~able & (routes.floor > 0)])
    if problem.fares == "fixed" and not (routes.placed or routes.budget):
        _refuse_routes(
            problem, routes.places[settle(problem, problem.city.fare).served[0, routes.places] < routes.floor]
        )
    low, high = 0.0, 1.0
    while high - low > 0.02 and not search.stopped:
        again, share = search.aside(1.0, _ASIDE_NODES), (low + high) / 2 if low else 0.02
        _search(replace(routes, floor=share * routes.floor), again, 0.0)
        low, high = (share, high) if again.value >= 0 else (low, share)
    met = (
        f"{math.floor(100 * low)}% of every floor can be had"
        if low
        else "none was found that keeps even 2% of each"
    )
    if low and problem.min_service and not problem.city.has("min_riders"):
        met = f"a min_service of {math.floor(100 * low * problem.min_service) / 100:g} can be had"
    return Infeasible(
        f"no plan keeps every route's floor on riders ({problem.describe()}): {met}. "
        "Lower the floors, or widen the limits."
    )
