"""Plans that are worth trying, near what a relaxation chooses. Nothing here bears on the bound.

Each route gets a few samples that it can really have at one level of pay, and prices pick among those.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.solvers.exact.general.judging import Judge
from jitney.solvers.exact.general.pricing import Mix, Options, Prices, sided
from jitney.solvers.exact.general.relaxation import Relaxation, levels
from jitney.solvers.exact.general.routes import Menu, Routes
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.prices import Bracket
from jitney.solvers.water_filling.by_curve import held
from jitney.tolerances import TIE, TINY

#: The shares by which samples lie above and below the drivers that a relaxation chooses.
_LADDER = np.array([1e-7, 1e-6, 1e-5, 1e-4, 4e-4, 2e-3, 8e-3, 0.03, 0.1, 0.4])
#: The fares of so many of a route's best cells are sampled.
_LEADERS = 8
#: So many torn routes in turn are made to take a side.
_SIDED = 2
#: A search for a fare tries so many at a time, and then looks between the neighbours of the best.
_TRIED = np.linspace(0.0, 1.0, 17)[:, None]


@dataclass(frozen=True, eq=False)
class Samples(Options):
    """Options that a route can really have, with their fares. A fare of NaN shuts the route."""

    fare: Array


@dataclass(frozen=True, eq=False)
class Near:
    """Looks for plans at the one point of `band`. Drivers stay within `reach`, where the node has its cells."""

    judge: Judge
    menu: Menu
    band: Band
    reach: Array

    @classmethod
    def look(cls, judge: Judge, menu: Menu, relaxed: Relaxation, found: Bracket[Mix]) -> None:
        """Offer plans near the choices of a relaxation."""
        routes, band, cells, mix = judge.routes, relaxed.band, relaxed.cells, found.best
        least, most = -cells.greatest(-cells.drivers[0]), cells.greatest(cells.drivers[1])
        reach = np.array([np.maximum(least * 0.99, routes.fewest), np.minimum(most * 1.01, routes.most)])
        low = -cells.greatest(np.fmax(-cells.fares[0], -np.inf))
        high = cells.greatest(np.fmax(cells.fares[1], -np.inf))
        near = cls(judge, menu if routes.placed else menu.narrowed(low, high), band, reach)
        picks = np.array([mix.sides.cheap.picks, mix.sides.dear.picks])
        targets = np.vstack(
            [found.mixed(found.cheap.drivers, found.dear.drivers), relaxed.options.drivers[picks]]
        )
        if (
            routes.placed or routes.step is None
        ):  # a coarse cell may tie with the best, and hold nothing of worth
            cautious = relaxed.slack(mix.prices.driver, 1.0).cautious(relaxed.options)
            sides = cautious.priced(
                band, 0.0, mix.prices, judge.search.gap * mix.bound / 20, 0.0, relaxed.options
            ).best.sides
            targets = np.vstack([targets, cautious.drivers[[sides.cheap.picks, sides.dear.picks]]])
        if routes.placed:
            near._placed(targets, mix.prices)
            return
        gains = relaxed.gains(mix.prices).max(axis=0)
        order = np.lexsort((-gains, cells.route))
        leaders = np.union1d(order[np.arange(len(order)) - cells.starts[cells.route] < _LEADERS], picks // 2)
        route, fare = np.tile(cells.route[leaders], 2), cells.fares[:, leaders].ravel()
        for side in (low, high):
            route, fare = np.append(route, np.arange(len(routes))), np.append(fare, side)
        rows = near._open(cells.fares[:, picks // 2].reshape(4, -1))
        if routes.budget:
            outer = [side.sides.best.picks for side in (found.cheap, found.dear)]
            rows = np.vstack([rows[:2], near._open(cells.fares[0, np.array(outer) // 2])])
            rows = np.vstack(
                [
                    rows,
                    near._open(cells.fares[0, np.array(sided(relaxed.options, mix.sides, band.most)) // 2]),
                ]
            )
            for row in np.unique(np.nan_to_num(rows, nan=-1.0), axis=0):
                near._subsidised(np.where(row < 0, np.nan, row), targets[0], mix.prices)
        else:
            rows = np.vstack([rows, *near._chosen(route, fare, targets, mix.prices)])
        judge.fares(menu.posted(routes, rows))

    @property
    def routes(self) -> Routes:
        """The routes."""
        return self.judge.routes

    @property
    def level(self) -> float:
        """The level t."""
        return levels(self.routes, self.band)[0]

    def _open(self, fares: Array, route: Index | slice = slice(None)) -> Array:
        """The nearest fares on the menu. A route that cannot open is shut."""
        low, high = self.menu.low[route], self.menu.high[route]
        fares = np.where(np.isnan(fares) & ~self.menu.closable[route], low, fares)
        return np.where(low <= high, np.minimum(np.maximum(fares, low), high), np.nan)

    def _samples(
        self, route: Index, drivers: Array, fare: Array, valid: Mask | bool = True
    ) -> tuple[Samples, Mask]:
        """What these choices are worth, and which of them keep their route's floor, its limits and the wage."""
        routes, shut = self.routes, np.isnan(fare)
        fares = np.where(shut, routes.cost[route], fare)
        margin, load = routes.margin(route, fares), routes.load(route, drivers, fares) * ~shut
        riders, short = drivers * load, routes.due(route, drivers, self.level) - margin * load
        keeps = valid & (riders >= routes.floor[route]) & (drivers >= routes.fewest[route])
        keeps &= (drivers <= routes.most[route]) & (
            ~shut | (self.menu.closable[route] & (drivers == routes.fewest[route]))
        )
        if routes.placed:
            keeps &= (drivers == 0) | (short <= TIE / 10 * math.exp(self.level))
        cost = np.maximum(short, 0.0) * drivers * bool(routes.budget)
        return Samples(route, drivers, routes.weight(margin) * riders, cost, fare), keeps

    def _picked(
        self, parts: list[tuple[Samples, Mask]], start: Prices, budget: float
    ) -> tuple[Samples, Bracket[Mix]] | None:
        """The samples that are valid, with their best prices. None if some route has none."""
        columns = [
            np.concatenate([getattr(part, key)[keeps] for part, keeps in parts])
            for key in Samples.__dataclass_fields__
        ]
        order = np.argsort(columns[0], kind="stable")
        samples = Samples(*(column[order] for column in columns))
        if len(samples.starts) < len(self.routes):
            return None
        precision = self.judge.search.gap / 20 * float(samples.greatest(samples.value).mean())
        return samples, samples.priced(self.band, budget, start, precision, -math.inf)

    def _around(self, targets: Array, ladder: Array = _LADDER) -> tuple[Index, Array]:
        """Routes and drivers: each row of targets, with a ladder around the first, and the ends of the reach."""
        rungs = targets[0] * (1 + np.concatenate([ladder, -ladder]))[:, None]
        drivers = np.vstack([targets, rungs, self.reach])
        if self.routes.problem.whole_drivers:
            drivers = np.vstack([np.round(drivers), np.floor(targets[0]) + np.arange(-1, 3)[:, None]])
        drivers = np.sort(np.clip(drivers, *self.reach), axis=0).T
        drivers = np.round(drivers) if self.routes.problem.whole_drivers else drivers
        route, place = np.nonzero(np.diff(drivers, prepend=-1.0))
        return route, drivers[route, place]

    def _fare_for(self, route: Index, drivers: Array) -> tuple[Array, Mask]:
        """A planner's best fare for these drivers, or else the lowest at which they earn just what is due.

        Also whether that pay was found. The lowest such fare carries the most riders, for the same profit.
        """
        routes, columns = self.routes, np.arange(len(route))
        low, high = self.menu.low[route], np.maximum(self.menu.high, self.menu.low)[route]
        due, sign, found = (
            routes.due(route, drivers, self.level),
            np.ones(len(route)),
            np.ones(len(route), dtype=bool),
        )
        fare, widest = low, float((high - low).max(initial=0.0))
        rounds = (
            math.ceil(math.log(1 + widest / routes.step, 8)) if routes.step else 7 if routes.placed else 11
        )
        for turn in range(rounds if widest else 0):
            fares = np.clip(routes.on_step(low + _TRIED * (high - low)), low, high)
            margin, load = routes.margin(route, fares), routes.load(route, drivers, fares)
            short = 1 - margin * load / np.maximum(due, TINY) - (due == 0)
            if routes.placed:
                short = np.maximum(
                    short,
                    1 - drivers * load / np.maximum(routes.floor[route], TINY) - (routes.floor[route] == 0),
                )
                merit = routes.weight(margin) * load
            else:
                sign = sign if turn else np.where(short[0] < 0, -1.0, 1.0)
                short, merit = sign * short, 2 - _TRIED
            best = np.where(short <= 0, merit, -short).argmax(axis=0)
            fare, found = fares[best, columns], short[best, columns] <= 0
            low, high = (
                fares[np.maximum(best - 1, 0), columns],
                fares[np.minimum(best + 1, len(fares) - 1), columns],
            )
        found = (found & (widest > 0)) | routes.placed
        return self._open(fare, route), found

    def _holding(self, route: Index, drivers: Array) -> tuple[Samples, Mask]:
        """Samples with these drivers. A planner shuts a route that has none."""
        fare, found = self._fare_for(route, drivers)
        return self._samples(
            route, drivers, np.where(self.routes.placed & (drivers == 0), np.nan, fare), found
        )

    def _evened(self, samples: Samples, picks: Index) -> tuple[Array, Array, float] | None:
        """The drivers, fares and value of the picks, once the best route has evened them up with the fleet."""
        drivers, fare, value = samples.drivers[picks], samples.fare[picks], samples.value[picks]
        left = self.band.most - float(drivers.sum())
        wanted = np.maximum(drivers + left, 0.0)
        moved, keeps = self._holding(np.arange(len(picks)), np.minimum(wanted, self.routes.most))
        gain = np.where(keeps & (drivers + left >= 0), moved.value - value, -np.inf)
        best = int(gain.argmax())
        if gain[best] > 0 or (gain[best] > -np.inf and (left < 0 or self.band.fewest)):
            drivers[best], fare[best], value[best] = moved.drivers[best], moved.fare[best], moved.value[best]
        elif left < -TIE * self.band.most:
            return None
        return drivers, fare, float(value.sum())

    def _mixes(self, samples: Samples, mix: Mix) -> list[Array]:
        """The drivers of a mix, and of those in which the routes that are torn between far samples take sides."""
        mixes = [mix.drivers] * mix.sides.clears
        for side in (0, 1):
            left, last = samples, mix
            for _ in range(_SIDED):
                ends = left.drivers[[last.sides.cheap.picks, last.sides.dear.picks]]
                route = int(np.abs(ends[0] - ends[1]).argmax())
                reach = abs(ends[0, route] - ends[1, route]) / 3
                if reach <= 0.01 * ends[:, route].max():
                    break
                keeps = (left.route != route) | (np.abs(left.drivers - ends[side, route]) <= reach)
                if (picked := self._picked([(left, keeps)], last.prices, 0.0)) is None:
                    break
                left, last = picked[0], picked[1].best
                mixes += [last.drivers] * last.sides.clears
        return mixes

    def _placed(self, targets: Array, start: Prices) -> None:
        """A planner's plans."""
        routes, every = self.routes, np.arange(len(self.routes))
        shut = self._samples(every, routes.fewest, np.full(len(every), np.nan))
        if (picked := self._picked([self._holding(*self._around(targets)), shut], start, 0.0)) is None:
            return
        samples, mix = picked[0], picked[1].best
        plans = [self._evened(samples, picks) for picks in sided(samples, mix.sides, self.band.most)]
        for drivers in [] if routes.problem.whole_drivers else self._mixes(samples, mix):
            mixed, keeps = self._holding(every, drivers)
            plans += [(mixed.drivers, mixed.fare, float(mixed.value.sum()))] * bool(keeps.all())
        for drivers, fare, value in filter(None, plans):
            if drivers.sum() <= self.band.most * (1 + TIE):
                self.judge.plan(drivers, self.menu.posted(routes, fare[None])[0], self.band.low, value)

    def _unaided(self, route: Index, fare: Array) -> Array:
        """The drivers that routes hold at these fares with no subsidy."""
        routes, drivers, opens = self.routes, np.zeros(len(route)), ~np.isnan(fare)
        route, share = route[opens], math.log(self.band.most) + routes.appeal[route[opens]]
        drivers[opens] = held(
            routes.problem, routes.places[route], fare[opens], math.exp(self.band.low), 0.0, share
        )
        return drivers

    def _chosen(self, route: Index, fare: Array, targets: Array, start: Prices) -> list[Array]:
        """Rows of fares at which drivers who choose should just about use the fleet."""
        pairs = np.unique(route + 1j * np.nan_to_num(self._open(fare, route), nan=-1.0))
        route, fare = pairs.real.astype(np.intp), np.where(pairs.imag < 0, np.nan, pairs.imag)
        parts = [self._samples(route, self._unaided(route, fare), fare)]
        smooth = self.routes.step is None
        if smooth:
            parts.append(self._holding(*self._around(targets, _LADDER[3:8:2])))
        if (picked := self._picked(parts, start, 0.0)) is None:
            return []
        samples, sides = picked[0], picked[1].best.sides
        rows, gains = [samples.fare[sides.cheap.picks]], samples.gains(picked[1].best.prices)
        for picks in sided(samples, sides, self.band.most):
            rows.append(samples.fare[picks])
            if smooth and (evened := self._evened(samples, picks)):
                rows.append(evened[1])
            rows += [] if smooth else self._swapped(samples, picks, gains)
        if smooth and (mixes := self._mixes(samples, picked[1].best)):
            every = np.tile(np.arange(len(self.routes)), len(mixes))
            rows += list(self._fare_for(every, np.concatenate(mixes))[0].reshape(len(mixes), -1))
        return rows

    def _swapped(self, samples: Samples, picks: Index, gains: Array) -> list[Array]:
        """The fares of the picks after the change on one route, and on two, that best fills the fleet."""
        left = self.band.most - float(samples.drivers[picks].sum())
        loss = gains[picks][samples.route] - gains
        more = samples.drivers - samples.drivers[picks][samples.route]
        some = np.argsort(np.where(more == 0, np.inf, loss))[:150]
        some = np.append(some[more[some] != 0], picks[0])  # the last changes nothing
        rest = left - more[some] - more[some, None]
        # Too many drivers raise the pay, and then a floor may be missed.
        total = (
            loss[some]
            + loss[some, None]
            + samples.worth * np.maximum(0.3 * rest * bool(self.band.fewest), -rest)
        )
        total[(samples.route[some] == samples.route[some, None]) & (more[some] * more[some, None] != 0)] = (
            np.inf
        )
        rows = []
        for place in np.argsort(total, axis=None)[:6:2]:
            row = samples.fare[picks]
            for changed in sorted(
                some[list(np.unravel_index(place, total.shape))], key=lambda at: more[at] != 0
            ):
                row[samples.route[changed]] = samples.fare[changed]
            rows.append(row)
        return rows

    def _subsidised(self, fare: Array, target: Array, start: Prices) -> None:
        """The best drivers that the budget can hold at these fares."""
        routes, every = self.routes, np.arange(len(fare))
        fewest = self._unaided(every, fare)
        near = replace(self, reach=np.array([fewest, np.maximum(self.reach[1], fewest) * ~np.isnan(fare)]))
        if not self.band.fits(*near.reach.sum(axis=1)):
            return
        budget = routes.budget
        for _ in range(2):
            route, drivers = near._around(np.clip(target, *near.reach)[None], _LADDER[2:])
            picked = self._picked([self._samples(route, drivers, fare[route])], start, budget)
            if picked is None or not all(
                each.clears for each in (picked[1], picked[1].cheap.sides, picked[1].dear.sides)
            ):
                return
            found = picked[1]
            target, start = found.mixed(found.cheap.drivers, found.dear.drivers), found.best.prices
            plan, keeps = self._samples(every, target, fare)
            excess = float(plan.cost.sum()) - routes.budget
            if keeps.all() and excess <= TIE / 10 * routes.budget:
                self.judge.plan(
                    target, self.menu.posted(routes, fare[None])[0], self.band.low, float(plan.value.sum())
                )
            if (
                plan.value.sum() < self.judge.search.value * (1 - 3 * self.judge.search.gap)
                or 2 * excess >= budget
            ):
                return
            budget -= 2 * max(excess, 0.0)  # a mix can cost more than its parts, unless riders are concave
