"""The equilibrium at given fares under any demand curve, for many rows of routes at once.

Only riders per driver are known, and that they do not rise with the drivers x. Let P(x) be what a driver takes home.
Every route takes drivers until its *need* reaches a level that is common to the row:

    identical drivers     need = −log P(x)                       level = −log ρ
    drivers who differ    need = −log P(x) + log(x/A)/ε          level = −log ρ + log(N)/ε

Need rises with x. So one search finds each route's drivers at a level, and another the highest level at which N ≤ D
and ρ ≥ W. `supply` holds both searches, and `ties` shares out the drivers who are indifferent.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.curves import log_appeal
from jitney.problem import Problem
from jitney.solvers.water_filling.by_curve.supply import Routes, Supply
from jitney.solvers.water_filling.by_curve.ties import break_ties

#: Rows are solved in blocks of about this many entries, which fit the processor's cache.
_BLOCK = 12_000


@dataclass(frozen=True, eq=False)
class Settled:
    """One equilibrium for each row. Every array but `pay` has a column for each route of the city.

    Attributes:
        pay: What a driver takes home, or with tastes the index ρ. It is at least the wage.
        drivers: The equilibrium that is best for the objective.
        served: The riders that those drivers carry.
        margin: What a driver keeps from each rider, or 0 on a closed route.
        worst: The drivers in the equilibrium that is worst for the objective. It differs only where pay ties.
    """

    pay: Array
    drivers: Array
    served: Array
    margin: Array
    worst: Array


def settle(
    problem: Problem,
    fares: Array,
    subsidy: Array | None = None,
    drawn: Mapping[str, Array] | None = None,
    appeal: Array | None = None,
) -> Settled:
    """Let the drivers choose, once for each row. Every array has a column for each route, and one row or many.

    The problem gives the city, the curve, the fleet, the wage, α and any elasticity. Its rules for fares, its floors
    and its budget play no part. A route is closed in a row where it has no demand, or its fare is below cost or above
    what riders accept.

    Args:
        problem: Any problem without whole drivers.
        fares: The posted fares.
        subsidy: Money for each driver on an open route. A negative amount is a tax.
        drawn: Figures that replace the city's demand, round_trip_min, trip_cost or outside_cost.
        appeal: With tastes, log A in place of `log_appeal(problem)`. It is taken as it is, whatever its sum.
    """
    count, drawn = len(problem.city), dict(drawn or {})
    tastes = (log_appeal(problem) if appeal is None else appeal) if problem.elasticity else 0.0
    given: list[Any] = [fares, 0.0 if subsidy is None else subsidy, tastes, *drawn.values()]
    shape = np.broadcast_shapes((1, count), *map(np.shape, given))
    given = [np.broadcast_to(np.asarray(each, dtype=float), shape) for each in given]
    size, blocks = max(_BLOCK // count, 1), []
    for start in range(0, max(shape[0], 1), size):
        fare, aid, liking, *columns = (each[start : start + size] for each in given)
        figures = dict(zip(drawn, columns, strict=True))
        route = np.arange(fare.size).reshape(fare.shape) if drawn else np.arange(count)
        blocks.append(_settled(problem, Routes.of(problem, route, fare, aid, liking, figures)))
    return Settled(*map(np.concatenate, zip(*blocks, strict=True)))


def held(
    problem: Problem,
    route: Any,
    fare: Any,
    pay: Any,
    subsidy: Any = 0.0,
    log_share: Any = 0.0,
    drawn: Mapping[str, Array] | None = None,
) -> Array:
    """The drivers that routes hold at a common pay, up to the fleet. The arguments broadcast together.

    Identical drivers join while they earn at least `pay`. With tastes, x = exp(`log_share`)·(P(x)/`pay`)^ε, so that
    `log_share` is log(N·A) and `pay` is ρ. `route` and `drawn` are as for `load_of`.
    """
    route, fare, pay, subsidy, log_share = np.broadcast_arrays(route, fare, pay, subsidy, log_share)
    if not problem.fleet:
        return np.zeros(route.shape)
    at, fare, subsidy, log_share = (each.reshape(-1, 1) for each in (route, fare, subsidy, log_share))
    supply = Supply(
        Routes.of(problem, at, fare, subsidy, log_share, drawn), problem.fleet, problem.elasticity
    )
    with np.errstate(divide="ignore"):
        level = -np.log(pay.ravel())
    return np.minimum(supply.afresh(np.arange(route.size), level), problem.fleet).reshape(route.shape)


def _settled(problem: Problem, routes: Routes) -> tuple[Array, ...]:
    """The fields of `Settled`, for one block of rows."""
    fleet, wage, every = problem.fleet, problem.wage, np.arange(routes.fare.size)
    if fleet:
        supply = Supply(routes, fleet, problem.elasticity)
        drivers, log_pay = supply.fill(np.full(len(routes.fare), fleet), wage)
        pay = np.maximum(np.exp(log_pay), wage)
        drivers, worst = (
            (drivers, drivers) if problem.elasticity else break_ties(problem, supply, drivers, pay)
        )
    else:
        drivers = worst = np.zeros(routes.fare.shape)
        first = np.maximum(routes.pay(every, drivers.ravel()), 0.0).reshape(drivers.shape)
        if elasticity := problem.elasticity:
            with np.errstate(divide="ignore"):
                pull = routes.appeal + elasticity * np.log(first)
            first = np.exp(np.logaddexp.reduce(pull, axis=1, keepdims=True) / elasticity)
        pay = first.max(axis=1, initial=wage)
    served, used = np.zeros(drivers.shape), np.flatnonzero(drivers)
    served.put(
        used,
        drivers.take(used) * routes.load(routes.route.take(used), drivers.take(used), routes.fare.take(used)),
    )
    return pay, drivers, served, routes.margin, worst
