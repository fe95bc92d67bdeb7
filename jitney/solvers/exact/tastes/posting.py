"""Between the search's margins and the fares that may be posted, and what posted fares are worth."""

from dataclasses import replace
from hashlib import blake2b

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.instances.city import City
from jitney.models.exact.tastes import appeal, log
from jitney.problem import Problem
from jitney.problem.fare_rules import multiples, steps_above, steps_below
from jitney.solvers.exact.search.ledger import Point
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.exact.tastes.routes import Routes
from jitney.solvers.exact.tastes.strips import Strips
from jitney.solvers.water_filling.batched import outcomes
from jitney.tolerances import ROUNDING, TINY

#: With a step, strips are replaced by the fares in them once one strip, or all together, hold no more than these.
_MENU, _MENUS = 4, 1_500


def _least_paying(city: City) -> Array:
    """The very lowest fare that draws any driver. A margin that is only a rounding error counts as zero.

    With a small elasticity the best fare can be this one, so the bound must start at it too.
    """
    fare = np.maximum(city.lowest_fare * (1 + 0.9 * ROUNDING), TINY)
    while (unpaid := city.margin(fare) <= 0).any():
        fare = np.where(unpaid, np.nextafter(fare, np.inf), fare)
    return fare


class Posting:
    """The routes that can draw drivers, the fares that they may post, and the best fares so far."""

    def __init__(self, problem: Problem, search: Search) -> None:
        self.problem, self.search, self.step = problem, search, problem.fare_step
        city, rules, tastes = problem.city, problem.fare_rules, appeal(problem)
        low, high = problem.open_fares
        if self.step:
            low = rules.nearest(low + self.step * (city.margin(low) <= 0))
        else:
            low = np.minimum(np.maximum(low, _least_paying(city)), high)
        keep = self.keep = problem.open_routes & np.isfinite(tastes) & (city.margin(high) > 0)
        self.routes, self.cost = Routes.of(problem, tastes, keep), city.lowest_fare[keep]
        self.low, self.high = low[keep], high[keep]
        self.limits = np.log([city.margin(low)[keep], city.margin(high)[keep]])
        too_high = rules.nearest(high + (self.step or 0.01 * high))
        closing = np.where(city.surplus(too_high) < 0, too_high, rules.lowest)
        self.may_shut = ((city.surplus(closing) < 0) | (city.margin(closing) <= 0))[keep]
        self.closing, self.others = closing[keep], rules.nearest(city.fare)
        if not problem.has_fare_rules:
            self.others = city.lowest_fare
        figures = (city.demand[keep], self.routes.seats, self.routes.widest, tastes[keep], self.cost)
        #: Routes of one kind are the same in every figure.
        self.kinds = np.unique(figures, axis=1, return_inverse=True)[1].ravel()
        self._values: dict[bytes, float] = {}

    def strips(self) -> Strips:
        """Every fare that may be posted."""
        route = np.repeat(np.arange(len(self.cost)), 1 + self.may_shut)
        shut = np.diff(route, append=-1) == 0
        tracks = np.where(shut, self.limits[0, route], self.limits[:, route])
        return self.listed(Strips(route, np.repeat(tracks[:, None], 2, axis=1), shut))

    def listed(self, strips: Strips) -> Strips:
        """With a step, the same fares in strips that leave out what lies between them, where that is cheap.

        A strip that holds few fares is replaced by those. Otherwise a track that moves by less than a step gives way
        to the fare that it crosses, if any, and to a level track on the next fare inside the strip.
        """
        if not self.step or not strips.wide.any():
            return strips
        fares = self.cost[strips.route] + np.exp(strips.tracks)
        first, last = steps_above(fares.min(axis=1), self.step), steps_below(fares.max(axis=1), self.step)
        count, inner = last[1] - first[0] + 1, np.array([last[0] + 1, first[1] - 1])
        inner = np.where(strips.level & (first == last), first, inner)
        few = strips.wide & ((count <= _MENU) | (count.sum() <= _MENUS))
        slow = strips.wide & ~few & (np.ptp(fares, axis=1) <= self.step)
        few |= slow.all(axis=0) & (inner[0] >= inner[1])
        edges = self._on_step(strips.route, inner)
        slow &= ~few & (
            slow[::-1] | [edges[0] < strips.tracks[1].min(axis=0), edges[1] > strips.tracks[0].max(axis=0)]
        )
        rest = replace(strips, tracks=np.where(slow[:, None], edges[:, None], strips.tracks))[~few]
        below = np.where(few, count, (inner[0] - first[0]) * slow[0])
        items = (
            self._items(strips.route, first[0], below),
            self._items(strips.route, inner[1] + 1, (last[1] - inner[1]) * slow[1]),
        )
        return Strips.joined(rest, *items)

    def _items(self, route: Index, first: Array, count: Array) -> Strips:
        """For each entry, `count` strips of one fare each, from `first` steps up."""
        counts = np.maximum(count, 0).astype(int)
        index = np.repeat(np.arange(len(route)), counts)
        steps = first[index] + np.arange(len(index)) - np.repeat(np.cumsum(counts) - counts, counts)
        tracks = np.tile(self._on_step(route[index], steps), (2, 2, 1))
        return Strips(route[index], tracks, np.zeros(len(index), dtype=bool))

    def _on_step(self, route: Index, steps: Array) -> Array:
        """log p where these routes post so many steps."""
        return np.clip(log(multiples(steps, self.step or 0.0) - self.cost[route]), *self.limits[:, route])

    def fares(self, log_margins: Array, shut: Mask | bool = False) -> Array:
        """Rows of allowed fares for the whole city, from rows of log p for the routes of the search."""
        fares = np.tile(self.others, (len(log_margins), 1))
        opened = np.clip(self.cost + np.exp(np.minimum(log_margins, self.limits[1] + 1)), self.low, self.high)
        opened = np.where(log_margins >= self.limits[1], self.high, opened)
        fares[:, self.keep] = np.where(shut, self.closing, opened)
        return self.problem.fare_rules.nearest(fares) if self.step else fares

    def log_margins(self, fare: Array) -> tuple[Array, Mask]:
        """The opposite of `fares`, for one row."""
        city = self.problem.city
        margin = city.margin(fare)[self.keep]
        return log(np.maximum(margin, 0.0)), (margin <= 0) | (city.surplus(fare)[self.keep] < 0)

    def offer(self, fares: Array, leeway: float = 0.0) -> float:
        """Let the drivers choose at each row of fares, and offer the first that is within `leeway` of the best.

        Returns the most that any row is worth.
        """
        keys = {blake2b(row.tobytes(), digest_size=16).digest(): place for place, row in enumerate(fares)}
        if fresh := {key: place for key, place in keys.items() if key not in self._values}:
            fares = fares[list(fresh.values())]
            found = outcomes(self.problem, fares)
            self._values.update(zip(fresh, found.value.tolist(), strict=True))
            row = int(np.argmax(found.value >= found.value.max() * (1 - leeway)))
            pay, working = float(log(found.pay[row])), float(found.drivers[row].sum())
            self.search.offer(Point(float(found.value[row]), fare=fares[row], pay=pay, working=working))
        return max(self._values[key] for key in keys)
