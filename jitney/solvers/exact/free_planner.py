"""The planner with free fares."""

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.free_fares import Routes, Value, full_service, most_supply
from jitney.problem import Problem
from jitney.solvers.exact.allocation import Allocation
from jitney.solvers.exact.branch_and_bound import Search
from jitney.solvers.water_filling.breakpoints import fill
from jitney.tolerances import ROUNDING, TIE

#: With more routes than this, the price at which the search ends is accurate without a polish.
_POLISHED_ROUTES = 500


def wage_level(routes: Routes, wage: float) -> Array:
    """w for each route. A route that pays the wage but for rounding does pay it."""
    w = wage / routes.top_pay
    w[(w > 1) & (w <= 1 + TIE)] = 1.0
    return w


def priced(problem: Problem, routes: Routes, z: Array, discount: Array) -> tuple[Array, Array]:
    """Drivers and fares for every route. Each fare is measured from the nearer end of its range."""
    city, keep = problem.city, problem.open_routes
    lowest, highest = city.lowest_fare[keep], city.highest_fare[keep]
    widest = highest - lowest
    from_below = lowest + (1 - discount) * widest
    if problem.wage > 0:  # round up, or a margin in the last digits of its fare could miss the wage
        from_below = np.maximum(from_below + 4 * np.spacing(highest), lowest * (1 + 2 * ROUNDING))
    fare = np.where(discount < 0.5, highest - discount * widest, np.minimum(from_below, highest))
    return problem.expand(z * routes.k, fare)


def plan(problem: Problem, routes: Routes, search: Search) -> tuple[Array, Array]:
    """Run the search, and return the best supplies with their discounts 1 − u."""
    alpha, fleet, k = problem.alpha, problem.open_fleet, routes.k
    w = wage_level(routes, problem.wage)
    fewest, most = (limit[problem.open_routes] / k for limit in problem.driver_limits)
    if problem.wage > 0:
        most = np.maximum(np.minimum(most, most_supply(routes.m, w)), fewest)
    # For profit the best fare pays the most, so the wage only limits supply. For riders it is the lowest allowed.
    value = Value(
        routes.m,
        alpha * routes.top_pay * k,
        (1 - alpha) * routes.demand,
        None if alpha == 1 else w,
        w if alpha == 0 else None,
    )
    fleet = max(fleet, float((k * fewest).sum()))
    useful = np.minimum(np.minimum(most, 1.0), fleet / k)
    allocation = Allocation(routes, value, fleet, fewest, np.maximum(useful, fewest), search)
    search.run([allocation.root()], allocation.explore)
    if len(k) <= _POLISHED_ROUTES and fleet > 0 and not search.stopped:
        allocation.polish(1e-3)
    z = _employ_surplus(problem, routes, w, search.best.z, most)
    return z, value.discount(z)


def _employ_surplus(problem: Problem, routes: Routes, w: Array, z: Array, most: Array) -> Array:
    """Put idle drivers to work wherever G is flat, or with no wage anywhere, since G then never falls."""
    k = routes.k
    surplus = problem.open_fleet - float((k * z).sum())
    if surplus <= TIE * problem.open_fleet:
        return z
    if problem.wage > 0:
        flat_until = np.where(z >= 1, np.inf, z)
        if problem.alpha == 0:
            first, last = full_service(routes.m, w)
            serves_all = (z >= first * (1 - TIE)) & (z < last) & (z < 1)
            flat_until[serves_all] = np.where(last >= 1, np.inf, last)[serves_all]
        most = np.minimum(most, flat_until)
    return fill(k * z, k * np.maximum(most - z, 0.0), surplus, k) / k
