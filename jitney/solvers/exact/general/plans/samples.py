"""Samples: drivers and fares that a route can really have at one level of pay, evaluated on the curve itself."""

import math
from dataclasses import dataclass, fields

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.solvers.exact.general.pricing import Mix, Options
from jitney.solvers.exact.general.relaxation import levels
from jitney.solvers.exact.general.routes import Menu, Routes
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.prices import Bracket, Prices
from jitney.solvers.water_filling.by_curve import held
from jitney.tolerances import TIE, TINY

#: The shares by which samples lie above and below the drivers that a relaxation chooses.
LADDER = np.array([1e-7, 1e-6, 1e-5, 1e-4, 4e-4, 2e-3, 8e-3, 0.03, 0.1, 0.4])
#: A search for a fare tries so many at a time, and then looks between the neighbours of the best.
_TRIED = np.linspace(0.0, 1.0, 17)[:, None]
#: How often it does so without a step. Drivers who choose respond to the last digits of a fare.
_ROUNDS_IF_PLACED, _ROUNDS = 7, 11


@dataclass(frozen=True, eq=False)
class Samples(Options):
    """Options with their fares, and whether each keeps its route's constraints. A fare of NaN shuts the route."""

    fare: Array
    valid: Mask


@dataclass(frozen=True, eq=False)
class Sampler:
    """Makes samples at the one point of `band`, with drivers between the two rows of `reach`."""

    routes: Routes
    menu: Menu
    band: Band
    reach: Array
    gap: float

    @property
    def every(self) -> Index:
        """The position of every route."""
        return np.arange(len(self.routes))

    def _due(self, route: Index, drivers: Array) -> Array:
        return self.routes.due(route, drivers, levels(self.routes, self.band)[0])

    def allowed(self, fares: Array, route: Index | slice = slice(None)) -> Array:
        """The nearest fares on the menu. A route that cannot open is shut."""
        low, high = self.menu.low[route], self.menu.high[route]
        fares = np.where(np.isnan(fares) & ~self.menu.closable[route], low, fares)
        return np.where(low <= high, np.minimum(np.maximum(fares, low), high), np.nan)

    def around(self, targets: Array, ladder: Array = LADDER) -> tuple[Index, Array]:
        """Routes and drivers: each row of targets, with a ladder around the first, and the ends of the reach."""
        rungs = targets[0] * (1 + np.concatenate([ladder, -ladder]))[:, None]
        drivers = np.clip(np.vstack([targets, rungs, self.reach]), *self.reach)
        if self.routes.problem.whole_drivers:
            beside = np.floor(targets[0]) + np.arange(-1, 3)[:, None]
            drivers = np.round(np.vstack([drivers, np.clip(beside, *self.reach)]))
        drivers = np.sort(drivers, axis=0).T
        route, place = np.nonzero(np.diff(drivers, prepend=-1.0))
        return route, drivers[route, place]

    def at(self, route: Index, drivers: Array, fare: Array, valid: Mask | bool = True) -> Samples:
        """The samples with these drivers and fares."""
        routes, shut = self.routes, np.isnan(fare)
        posted, fewest = np.where(shut, routes.cost[route], fare), routes.fewest[route]
        margin, load = routes.margin(route, posted), routes.load(route, drivers, posted) * ~shut
        riders, due = drivers * load, self._due(route, drivers)
        valid = (
            valid & (riders >= routes.floor[route]) & (fewest <= drivers) & (drivers <= routes.most[route])
        )
        valid &= ~shut | (self.menu.closable[route] & (drivers == fewest))
        if routes.placed:
            valid &= (drivers == 0) | (margin * load >= due * (1 - TIE / 10))
        cost = np.maximum(due - margin * load, 0.0) * drivers * bool(routes.budget)
        return Samples(route, drivers, routes.weight(margin) * riders, cost, fare, valid)

    def unaided(self, route: Index, fare: Array) -> Array:
        """The drivers that routes hold at these fares with no subsidy."""
        routes, drivers, opens = self.routes, np.zeros(len(route)), ~np.isnan(fare)
        places, share = routes.places[route[opens]], math.log(self.band.most) + routes.appeal[route[opens]]
        drivers[opens] = held(routes.problem, places, fare[opens], math.exp(self.band.low), 0.0, share)
        return drivers

    def holding(self, route: Index, drivers: Array) -> Samples:
        """The samples with these drivers, each at a planner's best fare, or at the lowest that pays just what is due.

        The lowest such fare carries the most riders, for the same profit. A planner shuts a route that has no drivers.
        """
        routes, columns = self.routes, np.arange(len(route))
        low, high = self.menu.low[route], np.maximum(self.menu.high, self.menu.low)[route]
        widest = float((high - low).max(initial=0.0))
        rounds = _ROUNDS_IF_PLACED if routes.placed else _ROUNDS
        if routes.step or not widest:
            rounds = math.ceil(math.log(1 + widest / (routes.step or 1.0), 8))
        due = self._due(route, drivers)
        fare, found, sign = low, np.zeros(len(route), dtype=bool), None
        for _ in range(rounds):
            fares = np.clip(routes.on_step(low + _TRIED * (high - low)), low, high)
            margin, load = routes.margin(route, fares), routes.load(route, drivers, fares)
            short = _shortfall(margin * load, due)
            if routes.placed:
                short = np.maximum(short, _shortfall(drivers * load, routes.floor[route]))
                merit = routes.weight(margin) * load
            else:  # where even the lowest fare pays too much, pay must come down to what is due
                sign = np.where(short[0] < 0, -1.0, 1.0) if sign is None else sign
                short, merit = sign * short, 2 - _TRIED
            best = np.where(short <= 0, merit, -short).argmax(axis=0)
            fare, found = fares[best, columns], short[best, columns] <= 0
            low, high = fares[np.clip([best - 1, best + 1], 0, len(fares) - 1), columns]
        fare = np.where(routes.placed & (drivers == 0), np.nan, self.allowed(fare, route))
        return self.at(route, drivers, fare, found | routes.placed)

    def priced(
        self, parts: list[Samples], start: Prices, budget: float = 0.0
    ) -> tuple[Samples, Bracket[Mix]] | None:
        """The valid samples among these, with their best prices. None if some route has none."""
        columns = [
            np.concatenate([getattr(part, key.name)[part.valid] for part in parts]) for key in fields(Samples)
        ]
        order = np.argsort(columns[0], kind="stable")
        samples = Samples(*(column[order] for column in columns))
        if len(samples.starts) < len(self.routes):
            return None
        precision = self.gap / 20 * float(samples.greatest(samples.value).mean())
        return samples, samples.priced(self.band, budget, start, precision, -math.inf)


def _shortfall(have: Array, wanted: Array) -> Array:
    """By what share a figure is below what is wanted. It is negative if it is above."""
    return (wanted - have) / np.maximum(wanted, TINY)
