"""The best and the worst way to share out identical drivers among routes that pay the same."""

import math

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.problem import Problem
from jitney.solvers.water_filling.breakpoints import best_first
from jitney.solvers.water_filling.by_curve.supply import PRECISION, Routes, Supply
from jitney.tolerances import FEWEST_DRIVERS, TIE, TINY

#: A route ties if its pay stays at the level over about this share of its drivers.
_FLAT = 1e-3


def break_ties(problem: Problem, supply: Supply, drivers: Array, pay: Array) -> tuple[Array, Array]:
    """From one equilibrium of identical drivers to the best and the worst, in the rows where some are indifferent."""
    routes, fleet, every = supply.routes, supply.fleet, np.arange(len(pay))
    level = -np.log(np.maximum(pay, TINY))
    tied = _flat(supply, drivers, level) | ((pay == 0)[:, None] & (routes.full > 0) & (routes.subsidy >= 0))
    if problem.wage:  # a route whose first driver would earn the wage and no more is empty, not all but empty
        drivers = drivers * (tied | (supply.least_need < -math.log(problem.wage) - 10 * PRECISION))
    best, worst = drivers.copy(), drivers.copy()
    rows = every[tied.any(axis=1)]
    ends = [np.minimum(supply.afresh(rows, level[rows] + side), fleet) for side in (-TIE, TIE)]
    for row, least, most in zip(rows, *ends, strict=True):
        own, x = routes[row], drivers[row]
        least, most = (
            np.where(tied[row], np.minimum(least, x), x),
            np.where(tied[row], np.maximum(most, x), x),
        )
        if pay[row] == 0:  # drivers may then go anywhere, once no route has anything left to pay
            least, most = x, np.where(tied[row], fleet, x)
        idle = pay[row] <= problem.wage * (1 + TIE)
        pool = max((fleet if idle else float(x.sum())) - float(least.sum()), 0.0)
        load = own.load(own.route, (least + most) / 2, own.fare)
        merit = load * np.where(own.subsidy.any(), problem.alpha * own.margin + 1 - problem.alpha, 1.0)
        order = np.argsort(merit, kind="stable")
        room = (most - least)[order]
        worst[row, order] = least[order] + np.clip(pool * (not idle) - (np.cumsum(room) - room), 0.0, room)
        if (unpaid := tied[row] & (own.margin == 0)).any():
            best[row] = least + _most_riders(
                problem, routes[row : row + 1], unpaid, most - least, pool, merit
            )
        else:
            best[row] = least + best_first(most - least, pool, merit)
    return best, worst


def _flat(supply: Supply, drivers: Array, level: Array) -> Mask:
    """The routes whose pay stays at the row's level with a few drivers more, or a few less."""
    place = np.log1p(drivers / supply.unit)
    at = np.flatnonzero(supply.least_need <= level[:, None] + TIE)
    place, target, flat = place.take(at), level[at // drivers.shape[1]], np.zeros(drivers.shape, dtype=bool)
    more, fewer = (supply.need(at, np.maximum(place + side, 0.0)) for side in (_FLAT, -_FLAT))
    flat.put(at, (more <= target + TIE) | ((fewer >= target - TIE) & (place > _FLAT)))
    return flat


def _most_riders(
    problem: Problem, routes: Routes, unpaid: Mask, room: Array, pool: float, merit: Array
) -> Array:
    """The best way to share out a pool when some tied routes have no margin, so that their riders per driver may fall.

    Drivers go where one more adds most. That is the best way if riders are concave in drivers.
    """
    if pool == 0:
        return np.zeros(len(room))
    weight = (1 - problem.alpha if routes.subsidy.any() else 1.0) or TINY

    def adds(at: Index, drivers: Array) -> Array:
        step = routes.full.take(at) * FEWEST_DRIVERS
        now, then = (
            x * routes.load(routes.route.take(at), x, routes.fare.take(at)) for x in (drivers, drivers + step)
        )
        return np.where(unpaid[at], weight * (then - now) / step, merit[at] * (drivers < room[at]))

    taken = np.minimum(Supply(routes, pool, None, adds).fill(np.array([pool]), 0.0)[0][0], room)
    return taken + best_first(room - taken, max(pool - float(taken.sum()), 0.0), unpaid.astype(float))
