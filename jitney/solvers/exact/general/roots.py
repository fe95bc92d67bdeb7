"""The roots of the general search, which cover a whole problem."""

import math

import numpy as np

from jitney._support.arrays import Array, Index
from jitney.errors import Refused
from jitney.solvers.exact.general.branching import Node, Tree
from jitney.solvers.exact.general.cells import Cells
from jitney.solvers.exact.general.plans.judging import Judge
from jitney.solvers.exact.general.routes import Menu, Routes
from jitney.solvers.exact.planner.tariff_boxes import Boxes
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.ledger import Point, Reason
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.water_filling.by_curve import settle
from jitney.tolerances import TIE

#: Each route needs a hundred cells or more, so larger cities would fill the memory.
MOST_ROUTES = 5_000
#: The nodes of each search that only asks whether less money, or lower floors, would do.
ASIDE_NODES = 60
#: The relative width of the node in which the answer is set against the bound once more.
_NEAR = 1e-7


def search_all(routes: Routes, search: Search, goal: float | None = None) -> None:
    """Close every region of the problem, unless a point worth `goal` turns up first.

    Raises:
        Refused: If the city is too large.
    """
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
    elif problem.fares != "fixed" or routes.budget:
        judge.fares(today[None])
    else:
        search.close(judge.fares(today[None]), Reason.ENUMERATED)
        return
    if len(routes) > MOST_ROUTES:
        raise Refused(
            f"with a curve, floors on service, or fares and a budget together, the method exact takes up to "
            f"{MOST_ROUTES:,} open routes, and this city has {len(routes):,}."
        )
    roots = []
    for menu, box in menus:
        cells = Cells.of(routes, menu)
        roots += [Node(band, cells, menu, box) for band in bands(routes, cells)]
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


def bands(routes: Routes, cells: Cells) -> list[Band]:
    """The wage with drivers idle, and every higher pay that fares and the budget could give them all."""
    wage = routes.problem.wage
    least = math.log(wage) if wage else -math.inf
    found = [Band.at_wage(least, 0.0, routes.fleet)] if wage or routes.placed else []
    top = float((cells.margins(routes)[1] * cells.loads[0]).max(initial=0.0)) + routes.budget / routes.fleet
    if top > wage and not routes.placed:
        found.append(Band.all_working(routes.fleet, least, math.log(top) + TIE))
    return found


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
