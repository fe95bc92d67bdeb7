"""The planner with free fares."""

from dataclasses import replace

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.free_fares import Routes, Value, full_service, most_supply
from jitney.problem import Problem
from jitney.solvers.exact.allocation.driver_price import entry_price, polished
from jitney.solvers.exact.allocation.dual import BALANCE
from jitney.solvers.exact.allocation.supplies import Allocation, Part
from jitney.solvers.exact.planner.screening import LARGE, Screened
from jitney.solvers.exact.search.ledger import Point
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.water_filling.breakpoints import best_first, blocks, fill
from jitney.tolerances import AGREEMENT, ROUNDING, TIE

#: With more routes in use than this, the price at which the search ends is accurate without a polish.
_POLISHED_ROUTES = 500


def wage_level(routes: Routes, wage: float) -> Array:
    """w for each route. A route that pays the wage but for rounding does pay it."""
    w = wage / routes.top_pay
    w[(w > 1) & (w <= 1 + TIE)] = 1.0
    return w


def priced(
    problem: Problem, routes: Routes, z: Array, discount: Array, *, round_up: bool = False
) -> tuple[Array, Array]:
    """Drivers and fares for every route. Each fare is measured from the nearer end of its range."""
    keep = problem.open_routes
    city = problem.city if keep.all() else problem.city.view(np.flatnonzero(keep))
    fare = np.empty(len(z))
    for part in blocks(len(z)):
        some, off = city.view(part), discount[part]
        lowest, highest = some.lowest_fare, some.highest_fare
        widest = highest - lowest
        from_below = lowest + (1 - off) * widest
        if round_up or problem.wage > 0:  # or a margin in the last digits of its fare could miss the wage
            from_below = np.maximum(from_below + 4 * np.spacing(highest), lowest * (1 + 2 * ROUNDING))
        fare[part] = np.where(off < 0.5, highest - off * widest, np.minimum(from_below, highest))
    return problem.expand(z * routes.k, fare)


def discounts(value: Value, z: Array) -> Array:
    """1 − u at each route's best fare, a block at a time."""
    return np.concatenate([value[part].discount(z[part]) for part in blocks(len(z))])


def paid_supply(routes: Routes, wage: float) -> Array:
    """Z for each route at the wage. A route whose best pay is the wage but for rounding holds nobody."""
    most = most_supply(routes.m, wage_level(routes, wage))
    most[(most < 10 * ROUNDING) & (routes.best_pay < wage * (1 + TIE))] = 0.0
    return most


def _value(routes: Routes, alpha: float, wage: float) -> Value:
    """For profit the best fare pays the most, so the wage only limits supply. For riders it is the lowest allowed."""
    floor = None if alpha == 1 else wage_level(routes, wage)
    cap = floor if alpha == 0 else None
    return Value(routes.m, alpha * routes.top_pay * routes.k, (1 - alpha) * routes.demand, floor, cap)


def plan(problem: Problem, routes: Routes, search: Search) -> tuple[Array, Array]:
    """Run the search, and return the best supplies with their discounts 1 − u."""
    k, value = routes.k, _value(routes, problem.alpha, problem.wage)
    fewest, most = (
        (limit if len(limit) == len(k) else limit[problem.open_routes]) / k for limit in problem.driver_limits
    )
    if problem.wage > 0:
        most = np.maximum(np.minimum(most, paid_supply(routes, problem.wage)), fewest)
    needed = float(k @ fewest)
    fleet = max(problem.open_fleet, needed)
    useful = np.maximum(np.minimum(most, 1.0), fewest)
    allocation = Allocation(
        routes, value, fleet, fewest, np.maximum(np.minimum(useful, fleet / k), fewest), search
    )
    if len(k) >= LARGE:
        screened = Screened.of(allocation)
        search.run([screened.first], screened.explore, Part.holds)
    else:
        search.run([allocation.root()], allocation.explore, Part.holds)
    if fleet <= needed * (1 + BALANCE):
        search.best = replace(search.best, price=entry_price(value, k, fewest, useful))
    else:
        _polish(problem, allocation, useful)
    z = search.best.supply if problem.alpha < 1 else _most_riders(routes, search.best.supply, fewest, useful)
    z = _employ_surplus(problem, routes, z, most)
    return z, discounts(value, z)


def _polish(problem: Problem, allocation: Allocation, high: Array) -> None:
    """Give the incumbent its true price. In a large city only the routes in use take part, and only if need be."""
    routes, low, search = allocation.routes, allocation.low, allocation.search
    best, k = search.best, routes.k
    if len(k) <= _POLISHED_ROUTES:
        search.best = polished(allocation.value, k, allocation.fleet, low, high, best)
        return
    used = np.flatnonzero(best.supply > low)
    if not 0 < len(used) <= _POLISHED_ROUTES or (search.nodes == 1 and len(used) > _POLISHED_ROUTES / 10):
        return
    value, z = _value(routes[used], problem.alpha, problem.wage), best.supply.copy()
    start = Point(float(value(z[used]).sum()), supply=z[used], price=best.price)
    fleet = allocation.fleet - float(np.delete(k * low, used).sum())
    found = polished(value, k[used], fleet, low[used], high[used], start)
    z[used] = found.supply
    waiting = entry_price(allocation.value, k, low, np.where(z > low, low, high))
    search.best = Point(best.value + (found.value - start.value), supply=z, price=max(found.price, waiting))


def _most_riders(routes: Routes, z: Array, low: Array, high: Array) -> Array:
    """The same profit with the most riders. At its top fare a route earns `top_pay` a driver, so equal ones tie."""
    low = np.maximum(low, 1 - 1 / routes.m)
    at_top = (z >= low) & (low < high)
    # A tie matters only if one of its routes has drivers to give and another has room.
    least = np.where(at_top & (z > low), routes.top_pay, np.inf).min() * (1 - AGREEMENT)
    most = (routes.top_pay * (at_top & (z < high))).max() * (1 + AGREEMENT)
    linear = np.flatnonzero(at_top & (routes.top_pay >= least) & (routes.top_pay <= most))
    if len(linear) < 2:
        return z
    linear = linear[np.argsort(routes.top_pay[linear])]
    pay = routes.top_pay[linear]
    group = np.cumsum(np.diff(pay, prepend=0.0) > TIE * pay)
    room, held = (routes.k[linear] * (each[linear] - low[linear]) for each in (high, z))
    filled, space = np.bincount(group, held), np.bincount(group, room)
    z = z.copy()
    for tie in np.flatnonzero((np.bincount(group) > 1) & (filled > 0) & (filled < space)):
        members = linear[group == tie]
        k = routes.k[members]
        drivers = best_first(k * (high - low)[members], filled[tie], routes.demand[members] / k)
        z[members] = np.minimum(low[members] + drivers / k, high[members])
    return z


def _employ_surplus(problem: Problem, routes: Routes, z: Array, most: Array) -> Array:
    """Put idle drivers to work wherever G is flat, or with no wage anywhere, since G then never falls."""
    k = routes.k
    surplus = problem.open_fleet - float((k * z).sum())
    if surplus <= TIE * problem.open_fleet:
        return z
    if problem.wage > 0:
        flat_until = np.where(z >= 1, np.inf, z)
        if problem.alpha == 0:
            first, last = full_service(routes.m, wage_level(routes, problem.wage))
            serves_all = (z >= first * (1 - TIE)) & (z < last) & (z < 1)
            flat_until[serves_all] = np.where(last >= 1, np.inf, last)[serves_all]
        most = np.minimum(most, flat_until)
    return fill(k * z, k * np.maximum(most - z, 0.0), surplus, k) / k
