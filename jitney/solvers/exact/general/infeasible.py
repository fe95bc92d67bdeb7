"""Why no plan keeps the floors on service, in words that say what would."""

import math
from dataclasses import replace

import numpy as np

from jitney._support.arrays import Index, Mask
from jitney._support.text import listed
from jitney.problem import Problem
from jitney.solvers.exact.general.cells import Cells
from jitney.solvers.exact.general.relaxation import Relaxation
from jitney.solvers.exact.general.roots import ASIDE_NODES, bands, search_all
from jitney.solvers.exact.general.routes import Menu, Routes
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.feasibility import Infeasible
from jitney.solvers.water_filling.by_curve import settle

#: The share of the floors that can be had is sought to within this.
_SHARE = 0.02
#: To see whether a route alone can keep its floor, its cells are cut so many times, while it has no more than so many.
_CUTS, _CELLS = 24, 200


def refuse_floors(problem: Problem, places: Index) -> None:
    """Raise `Infeasible` if there are any routes at these positions of the city. They cannot keep their floors."""
    if places.size:
        raise Infeasible(
            f"no plan keeps the floor on riders of route {listed(problem.city.route[places])} "
            f"({problem.describe()}). Lower min_service or min_riders, or widen the limits."
        )


def why_not(routes: Routes, search: Search) -> Infeasible:
    """Name the routes that cannot keep their floors whatever the others do, or else say what share can be had."""
    problem, city = routes.problem, routes.problem.city
    if not routes.floor.any():
        whose = f"the min_drivers of route {listed(city.route[city.min_drivers > 0])}"
        return Infeasible(
            f"no plan can pay {whose if problem.control == 'planner' else 'any driver'} ({problem.describe()}). "
            "Lower min_drivers or the wage, or widen the limits."
        )
    refuse_floors(problem, routes.places[~_able(routes) & (routes.floor > 0)])
    low, high = 0.0, 1.0
    while high - low > _SHARE and not search.stopped:
        again, share = search.aside(1.0, ASIDE_NODES), (low + high) / 2 if low else _SHARE
        search_all(replace(routes, floor=share * routes.floor), again, 0.0)
        low, high = (share, high) if again.value >= 0 else (low, share)
    if not low:
        met = f"none was found that keeps even {_SHARE:.0%} of each"
    elif problem.min_service and not city.has("min_riders"):
        met = f"a min_service of {math.floor(100 * low * problem.min_service) / 100:g} can be had"
    else:
        met = f"{math.floor(100 * low)}% of every floor can be had"
    return Infeasible(
        f"no plan keeps every route's floor on riders ({problem.describe()}): {met}. "
        "Lower the floors, or widen the limits."
    )


def _able(routes: Routes) -> Mask:
    """The routes that may be able to keep their floors, if the others need not."""
    problem, able = routes.problem, np.zeros(len(routes), dtype=bool)
    if problem.fares == "fixed" and not (routes.placed or routes.budget):
        return settle(problem, problem.city.fare).served[0, routes.places] >= routes.floor
    every = Cells.of(routes, Menu.of(routes))
    for band in bands(routes, every) if routes.fleet else ():
        cells = every
        for turn in range(_CUTS):
            cells = Relaxation.of(routes, band, cells).cells
            drivers, fares = cells.divisible()
            few = np.bincount(cells.route, minlength=len(routes))[cells.route] < _CELLS
            cells = cells.halved(routes, few & (drivers | fares), fares & (turn % 2 == 1 or ~drivers))
        able[cells.route] = True
    return able
