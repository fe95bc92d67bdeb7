"""The equilibrium at given fares under any demand curve, for many rows of routes at once.

Only riders per driver are known, and that they do not rise with the drivers x. Let P(x) be what a driver takes home.
Every route takes drivers until its *need* reaches a level that is common to the row:

    identical drivers     need = −log P(x)                       level = −log ρ
    drivers who differ    need = −log P(x) + log(x/A)/ε          level = −log ρ + log(N)/ε

Need rises with x. So one search finds each route's drivers at a level, and another the highest level at which N ≤ D
and ρ ≥ W. Both are secant searches within a bracket, and each search for drivers starts from the last.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.models.exact.curves import Load, drawn_city, load_of, log_appeal
from jitney.problem import Problem
from jitney.problem.options import VARIED
from jitney.solvers.water_filling.breakpoints import best_first
from jitney.tolerances import FEWEST_DRIVERS, TIE, TINY, WAGE_TIE

#: Rows are solved in blocks of about this many entries, which fit the processor's cache.
_BLOCK = 12_000
#: A search ends when pay, or with tastes the drivers, are within this share of their target.
_PRECISION = 1e-12
#: A few roundings of a logarithm, as a share of it.
_BLUR = 2e-15
#: A route is searched up to this many times the fleet, so that the fleet lies inside every bracket.
_BEYOND = 1.25
#: With tastes, log x is sought this far below the fleet's. Pay this far below the best, in logarithms, is none.
_DEPTH = 100.0
#: A route ties if its pay stays at the level over this share of its drivers.
_FLAT = 1e-6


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
        blocks.append(_settled(problem, _Routes.of(problem, route, fare, aid, liking, figures)))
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
    supply = _Supply(
        _Routes.of(problem, at, fare, subsidy, log_share, drawn), problem.fleet, problem.elasticity
    )
    with np.errstate(divide="ignore"):
        level = -np.log(pay.ravel())
    return np.minimum(supply.afresh(np.arange(route.size), level), problem.fleet).reshape(route.shape)


@dataclass(frozen=True, eq=False)
class _Routes:
    """Rows of routes at their fares. `full` is k, or 0 on a closed route, which has no margin and no subsidy."""

    load: Load
    route: Index
    fare: Array
    margin: Array
    subsidy: Array
    appeal: Array
    full: Array

    @classmethod
    def of(
        cls, problem: Problem, route: Index, fare: Array, subsidy: Array, appeal: Array, drawn: Any
    ) -> "_Routes":
        city = drawn_city(problem, drawn).view(slice(None))
        shape = np.broadcast_shapes(city.fare.shape, *(np.shape(each) for each in (drawn or {}).values()))
        route, fare = np.broadcast_to(route, fare.shape).copy(), np.array(fare, dtype=float)
        for key in ("capacity", *VARIED):
            vars(city)[key] = np.broadcast_to(getattr(city, key), shape).ravel()[route]
        margin = city.margin(fare)
        running = (city.demand > 0) & (margin >= 0) & (city.surplus(fare) >= 0)
        columns = (margin * running, subsidy * running, np.array(appeal), city.full_service_drivers * running)
        return cls(load_of(problem, drawn), route, fare, *columns)

    def __getitem__(self, rows: Any) -> "_Routes":
        columns = (self.route, self.fare, self.margin, self.subsidy, self.appeal, self.full)
        return _Routes(self.load, *(each[rows] for each in columns))

    def pay(self, at: Index, drivers: Array) -> Array:
        """What a driver takes home, at these flat positions."""
        load = self.load(self.route.take(at), drivers, self.fare.take(at))
        return self.margin.take(at) * load + self.subsidy.take(at)


class _Supply:
    """The drivers that rows of routes take at a level. It remembers where each search ended, and the slope there.

    Drivers are measured by a `place` in which need is nearly a straight line: log x with tastes, and otherwise
    log(1 + x/unit), since a route can be empty.
    """

    def __init__(
        self,
        routes: _Routes,
        fleet: float,
        elasticity: float | None,
        pay: Callable[[Index, Array], Array] | None = None,
    ) -> None:
        self.routes, self.fleet, self.pay = routes, fleet, pay or routes.pay
        self.spread = 1 / elasticity if elasticity else 0.0
        self.unit = np.where(routes.full > 0, np.minimum(routes.full, fleet), fleet) / 2
        total = np.maximum(routes.full.sum(axis=1, keepdims=True), TINY)
        self.weights = routes.full / total
        guess, most = np.maximum(fleet * self.weights, self.unit * 1e-3), _BEYOND * fleet
        if self.spread:
            self.first, self.last = (np.full(guess.shape, math.log(most) - depth) for depth in (_DEPTH, 0.0))
            self.place = np.clip(np.log(guess), self.first, self.last)
        else:
            self.first, self.last = np.zeros(guess.shape), np.log1p(most / self.unit)
            self.place = np.log1p(guess / self.unit)
        self.slope = np.full(guess.shape, 0.7 + self.spread)
        running = np.flatnonzero(routes.full)
        self.least_need, self.most_need, self.needs = np.full((3, *guess.shape), np.inf)
        for needs, place in (
            (self.least_need, self.first),
            (self.most_need, self.last),
            (self.needs, self.place),
        ):
            needs.put(running, self.need(running, place.take(running)))

    def drivers(self, rows: Index, place: Array) -> Array:
        """The drivers at these places, for whole rows."""
        return (
            np.exp(place) * (place > self.first[rows]) if self.spread else self.unit[rows] * np.expm1(place)
        )

    def need(self, at: Index, place: Array) -> Array:
        """The need at these flat positions and places. It is infinite where a driver takes nothing home."""
        drivers = np.exp(place) if self.spread else self.unit.take(at) * np.expm1(place)
        within = np.minimum(
            drivers, self.fleet
        )  # beyond the fleet the curve is not asked, and the pay is shared
        pay = self.pay(at, within) * (self.fleet / np.maximum(drivers, self.fleet))
        with np.errstate(divide="ignore"):
            need = -np.log(np.maximum(pay, 0.0))
        return need + (place - self.routes.appeal.take(at)) * self.spread if self.spread else need

    def tolerance(self, level: Array) -> Array:
        """How near to the level a need must come."""
        return _PRECISION * min(self.spread or 1.0, 1.0) + _BLUR * (1 + np.abs(level))

    def places(self, rows: Index, level: Array, low: Array, high: Array) -> Array:
        """Where each route of these rows stands at the row's level, which is known to be from `low` to `high`."""
        count, column = self.place.shape[1], level[:, None]
        empty = (self.least_need[rows] > column) | (self.least_need[rows] == np.inf)
        found = np.where(empty, self.first[rows], self.last[rows])
        sought = np.flatnonzero(~empty & (self.most_need[rows] > column))
        row = sought // count
        at, target = sought + (rows[row] - row) * count, level[row]
        start, value = self.place.take(at), self.needs.take(at) - target
        low, high = low.take(sought), high.take(sought)
        if self.spread:  # need rises at least at that rate, which bounds the step
            reach = start - 1.001 * value / self.spread
            low, high = (
                np.where(value > 0, np.maximum(low, reach), low),
                np.where(value < 0, np.minimum(high, reach), high),
            )
        place, value, slope = _root(
            lambda some, place: self.need(at[some], place) - target[some],
            (start, value, self.slope.take(at)),
            low,
            high,
            self.tolerance(target),
        )
        for known, news in ((self.place, place), (self.needs, value + target), (self.slope, slope)):
            known.put(at, news)
        found.put(sought, place)
        return found

    def afresh(self, rows: Index, level: Array) -> Array:
        """The drivers on each route of these rows, at any level."""
        return self.drivers(rows, self.places(rows, level, self.first[rows], self.last[rows]))

    def fill(self, pool: Array, wage: float) -> tuple[Array, Array]:
        """Each row's drivers and log ρ. If the routes stop paying before the `pool` is used, ρ is 0."""
        floor = math.log(wage) - WAGE_TIE * bool(self.spread) if wage else -math.inf
        drivers, log_pay = np.zeros(self.place.shape), np.full(len(pool), floor)
        lowest = self.least_need.min(axis=1)
        rows = np.flatnonzero((lowest < np.inf) & (pool > 0))
        if not rows.size:
            return drivers, log_pay
        lowest, highest, pool = lowest[rows], self.most_need[rows].min(axis=1), pool[rows]
        deepest = lowest + _DEPTH * (1 + self.spread)
        under, over = self.first[rows], self.last[rows]

        def excess(some: Index, level: Array) -> Array:
            place = self.places(rows[some], level, under[some], over[some])
            drivers[rows[some]] = taken = self.drivers(rows[some], place)
            log_working = np.log(np.maximum(taken.sum(axis=1), TINY))
            log_pay[rows[some]] = paid = self.spread * log_working - level
            value = (log_working - np.log(pool[some])) * (1 + self.spread)
            if wage:
                value = np.maximum(value, np.where(log_working > math.log(TINY), floor - paid, -np.inf))
            under[some[value <= 0]], over[some[value > 0]] = place[value <= 0], place[value > 0]
            return value

        weights = self.weights[rows] * (self.needs[rows] < np.inf) + TINY
        start = (weights * np.minimum(self.needs[rows], deepest[:, None])).sum(axis=1) / weights.sum(axis=1)
        low, high = lowest - TIE, np.minimum(highest, deepest)
        start, every = np.clip(start, low, high), np.arange(len(rows))
        tolerance = 4 * self.tolerance(start) + 4 * _PRECISION * self.spread
        level, value, _ = _root(
            excess, (start, excess(every, start), np.full(len(rows), 1.5)), low, high, tolerance
        )
        # The search may end at a jump, where routes with flat pay share what is left.
        jump = np.flatnonzero(np.abs(value) > tolerance)
        fewer, more = (self.drivers(rows[jump], each[jump]) for each in (under, over))
        barren = level[jump] > deepest[jump] - 1
        share = (pool[jump] - fewer.sum(axis=1)) / np.maximum((more - fewer).sum(axis=1), TINY)
        paying = ~barren & (log_pay[rows[jump]] >= floor - TIE)
        drivers[rows[jump]] = fewer + (more - fewer) * (np.clip(share, 0.0, 1.0) * paying)[:, None]
        drivers[rows[jump[barren]]] *= 1 + TIE  # past the last driver who is paid anything
        log_pay[rows[jump[barren]]] = -np.inf
        return drivers, np.maximum(log_pay, floor)


def _root(
    rising: Callable[[Index, Array], Array],
    known: tuple[Array, Array, Array],
    low: Array,
    high: Array,
    tolerance: Array,
) -> tuple[Array, Array, Array]:
    """Where each of many rising functions is within `tolerance` of 0, or jumps across it.

    `known` is a point of each, its value there and a guess at its slope. The same come back for the roots. A secant
    step is taken if it stays in the bracket and is at most half of the step before last, and otherwise a bisection.
    """
    found = tuple(np.array(each) for each in known)
    point, value, slope = known
    some: Any = np.arange(len(low))
    last: Any = np.full(len(low), np.inf)
    before = last
    while True:
        above = value > 0
        low, high = (
            np.where(above, low, np.maximum(low, point)),
            np.where(above, np.minimum(high, point), high),
        )
        done = (np.abs(value) <= tolerance) | (high - low <= _BLUR * (1 + np.abs(point))) & (low <= point) & (
            point <= high
        )
        if done.all():
            for each, news in zip(found, (point, value, slope), strict=True):
                each[some] = news
            return found[0], found[1], found[2]
        if done.any():
            ended, going = np.flatnonzero(done), np.flatnonzero(~done)
            for each, news in zip(found, (point, value, slope), strict=True):
                each[some[ended]] = news[ended]
            some, point, value, slope, low, high, tolerance, last, before = (
                each[going] for each in (some, point, value, slope, low, high, tolerance, last, before)
            )
        with np.errstate(
            all="ignore"
        ):  # an infinite value or a flat stretch gives no step, and so a bisection
            trial = point - value / slope
            trusted = (trial > low) & (trial < high) & (np.abs(trial - point) <= before / 2)
            trial = np.where(trusted, trial, (low + high) / 2)
        high = np.maximum(high, trial)
        low = np.minimum(low, trial)
        reached, step = rising(some, trial), trial - point
        with np.errstate(all="ignore"):
            secant = (reached - value) / step
        slope = np.where((secant >= 0) & (secant < np.inf), secant, slope)
        point, value, last, before = trial, reached, np.abs(step), last


def _settled(problem: Problem, routes: _Routes) -> tuple[Array, ...]:
    """The fields of `Settled`, for one block of rows."""
    fleet, wage, every = problem.fleet, problem.wage, np.arange(routes.fare.size)
    if fleet:
        supply = _Supply(routes, fleet, problem.elasticity)
        drivers, log_pay = supply.fill(np.full(len(routes.fare), fleet), wage)
        pay = np.maximum(np.exp(log_pay), wage)
        drivers, worst = (
            (drivers, drivers) if problem.elasticity else _break_ties(problem, supply, drivers, pay)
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


def _break_ties(problem: Problem, supply: _Supply, drivers: Array, pay: Array) -> tuple[Array, Array]:
    """From one equilibrium of identical drivers to the best and the worst, in the rows where some are indifferent."""
    routes, fleet, every = supply.routes, supply.fleet, np.arange(len(pay))
    level = -np.log(np.maximum(pay, TINY))
    tied = _flat(supply, drivers, level) | ((pay == 0)[:, None] & (routes.full > 0) & (routes.subsidy >= 0))
    if problem.wage:  # a route whose first driver would earn the wage and no more is empty, not all but empty
        drivers = drivers * (tied | (supply.least_need < -math.log(problem.wage) - 10 * _PRECISION))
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


def _flat(supply: _Supply, drivers: Array, level: Array) -> Mask:
    """The routes whose pay stays at the row's level with a few drivers more, or a few less."""
    place = np.log1p(drivers / supply.unit)
    at = np.flatnonzero(supply.least_need <= level[:, None] + TIE)
    place, target, flat = place.take(at), level[at // drivers.shape[1]], np.zeros(drivers.shape, dtype=bool)
    more, fewer = (supply.need(at, np.maximum(place + side, 0.0)) for side in (_FLAT, -_FLAT))
    flat.put(at, (more <= target + TIE) | ((fewer >= target - TIE) & (place > _FLAT)))
    return flat


def _most_riders(
    problem: Problem, routes: _Routes, unpaid: Mask, room: Array, pool: float, merit: Array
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

    taken = np.minimum(_Supply(routes, pool, None, adds).fill(np.array([pool]), 0.0)[0][0], room)
    return taken + best_first(room - taken, max(pool - float(taken.sum()), 0.0), unpaid.astype(float))
