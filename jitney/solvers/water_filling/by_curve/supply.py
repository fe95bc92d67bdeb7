"""The drivers that routes take at a level, and the level that clears. Each search for drivers starts from the last."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from jitney._support.arrays import Array, Index
from jitney.models.exact.curves import Load, drawn_city, load_of
from jitney.problem import Problem
from jitney.problem.options import VARIED
from jitney.solvers.water_filling.by_curve.secant import BLUR, roots
from jitney.tolerances import TIE, TINY, WAGE_TIE

#: A search ends when pay, or with tastes the drivers, are within this share of their target.
PRECISION = 1e-12
#: A route is searched up to this many times the fleet, so that the fleet lies inside every bracket.
_BEYOND = 1.25
#: With tastes, log x is sought this far below the fleet's. Pay this far below the best, in logarithms, is none.
_DEPTH = 100.0


@dataclass(frozen=True, eq=False)
class Routes:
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
    ) -> "Routes":
        """The routes at these positions, which are as for `load_of`. The arrays broadcast to the shape of `fare`."""
        city = drawn_city(problem, drawn).view(slice(None))
        shape = np.broadcast_shapes(city.fare.shape, *(np.shape(each) for each in (drawn or {}).values()))
        route, fare = np.broadcast_to(route, fare.shape).copy(), np.array(fare, dtype=float)
        for key in ("capacity", *VARIED):
            vars(city)[key] = np.broadcast_to(getattr(city, key), shape).ravel()[route]
        margin = city.margin(fare)
        running = (city.demand > 0) & (margin >= 0) & (city.surplus(fare) >= 0)
        columns = (margin * running, subsidy * running, np.array(appeal), city.full_service_drivers * running)
        return cls(load_of(problem, drawn), route, fare, *columns)

    def __getitem__(self, rows: Any) -> "Routes":
        columns = (self.route, self.fare, self.margin, self.subsidy, self.appeal, self.full)
        return Routes(self.load, *(each[rows] for each in columns))

    def pay(self, at: Index, drivers: Array) -> Array:
        """What a driver takes home, at these flat positions."""
        load = self.load(self.route.take(at), drivers, self.fare.take(at))
        return self.margin.take(at) * load + self.subsidy.take(at)


class Supply:
    """The drivers that rows of routes take at a level. It remembers where each search ended, and the slope there.

    Drivers are measured by a `place` in which need is nearly a straight line: log x with tastes, and otherwise
    log(1 + x/unit), since a route can be empty.
    """

    def __init__(
        self,
        routes: Routes,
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
        # The curve is not asked about more drivers than the fleet. Any more share the same pay.
        within = np.minimum(drivers, self.fleet)
        pay = self.pay(at, within) * (self.fleet / np.maximum(drivers, self.fleet))
        with np.errstate(divide="ignore"):
            need = -np.log(np.maximum(pay, 0.0))
        return need + (place - self.routes.appeal.take(at)) * self.spread if self.spread else need

    def tolerance(self, level: Array) -> Array:
        """How near to the level a need must come."""
        return PRECISION * min(self.spread or 1.0, 1.0) + BLUR * (1 + np.abs(level))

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
            low = np.where(value > 0, np.maximum(low, reach), low)
            high = np.where(value < 0, np.minimum(high, reach), high)
        place, value, slope = roots(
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
        tolerance = 4 * self.tolerance(start) + 4 * PRECISION * self.spread
        level, value, _ = roots(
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
