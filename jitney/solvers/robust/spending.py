"""Which of several tied equilibria a budget pays for, when the subsidy of each driver is held.

Ties need flat pay. Drivers who differ then keep their shares of the routes, and only the number at work is open.
Identical drivers can be shared out among the tied routes in any way, which is a linear program with two rows: the
drivers who are indifferent, and the money.
"""

from collections.abc import Mapping

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney.models.exact.curves import load_of
from jitney.problem import Problem
from jitney.solvers.water_filling.batched import Outcomes, rows_of
from jitney.solvers.water_filling.by_curve import held
from jitney.tolerances import FEASIBILITY, TIE, TINY


def within_budget(
    problem: Problem, found: Outcomes, fare: Array, subsidy: Array, drawn: Mapping[str, Array]
) -> Outcomes:
    """Where the best equilibrium overspends, take the best that does not, or else the cheapest."""
    budget = np.inf if problem.budget is None else problem.budget
    rows = np.flatnonzero(found.spent > budget * (1 + TIE))
    if not rows.size:
        return found
    drawn = {field: column[rows] for field, column in drawn.items()}
    drivers, pay = found.drivers[rows], found.pay[rows, None]
    route = np.arange(drivers.size).reshape(drivers.shape)
    load, margin = load_of(problem, drawn), rows_of(problem.city, drawn).margin(fare)
    may_idle = pay <= problem.wage * (1 + TIE)
    if problem.elasticity is not None:
        fewer = drivers * (budget / found.spent[rows, None])
        flat = np.abs(margin * (load(route, fewer, fare) - load(route, drivers, fare))) <= FEASIBILITY * pay
        drivers = np.where(may_idle & (flat | (drivers == 0)).all(axis=1, keepdims=True), fewer, drivers)
    else:
        least, most = (
            held(problem, route, fare, pay * (1 + side), subsidy, drawn=drawn) for side in (TIE, -TIE)
        )
        tied = most - least > FEASIBILITY * most
        least, most = np.where(tied, least, drivers), np.where(tied, most, drivers)
        pool = np.where(may_idle, problem.fleet, drivers.sum(axis=1, keepdims=True)) - least.sum(
            axis=1, keepdims=True
        )
        added = most * load(route, most, fare) - least * load(route, least, fare)
        worth = (problem.alpha * margin + 1 - problem.alpha) * added / np.maximum(most - least, TINY)
        drivers = least + _shared(worth, subsidy, most - least, pool, may_idle, budget - least @ subsidy)
    everywhere, served = found.drivers.copy(), found.served.copy()
    everywhere[rows], served[rows] = drivers, drivers * load(route, drivers, fare)
    profit = found.profit.copy()
    profit[rows] = (margin * served[rows]).sum(axis=1)
    return Outcomes.of(problem, profit, found.pay, everywhere, served, subsidy)


def _shared(worth: Array, cost: Array, room: Array, pool: Array, may_idle: Mask, money: Array) -> Array:
    """Fill the routes in the order of worth less a price times cost, and bisect for the price that spends the money."""
    worth, unit = worth / (worth.max(axis=1, keepdims=True) + TINY), cost / cost.max()

    def taken(price: Array) -> Array:
        merit = (1 - price[:, None]) * worth - price[:, None] * unit
        order = np.argsort(-merit, axis=1, kind="stable")
        space = np.take_along_axis(room * ((merit >= 0) | ~may_idle), order, axis=1)
        drivers = np.empty(room.shape)
        np.put_along_axis(drivers, order, np.clip(pool - (space.cumsum(axis=1) - space), 0.0, space), axis=1)
        return drivers

    low, high = np.zeros(len(money)), np.ones(len(money))
    for _ in range(50):
        middle = (low + high) / 2
        over = taken(middle) @ cost > money
        low, high = np.where(over, middle, low), np.where(over, high, middle)
    dear, cheap = taken(low), taken(high)
    share = np.clip((money - cheap @ cost) / np.maximum((dear - cheap) @ cost, TINY), 0.0, 1.0)
    return cheap + share[:, None] * (dear - cheap)
