"""Between the search's margins and the fares that may be posted, and what posted fares are worth."""

from hashlib import blake2b

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney.fare_rules import multiples, steps_above, steps_below
from jitney.models.exact.tastes import appeal, log
from jitney.problem import Problem
from jitney.solvers.exact.branch_and_bound import Search
from jitney.solvers.exact.tastes.routes import Routes
from jitney.solvers.exact.tastes.strips import Strips
from jitney.solvers.water_filling.batched import outcomes
from jitney.tolerances import ROUNDING, TINY

#: With a step, strips are replaced by the fares in them once one strip, or all together, hold no more than these.
_MENU, _MENUS = 32, 20_000


class Posting:
    """The routes that can draw drivers, the fares that they may post, and the best fares so far."""

    def __init__(self, problem: Problem, search: Search) -> None:
        self.problem, self.search, self.step = problem, search, problem.fare_step
        city, rules, tastes = problem.city, problem.fare_rules, appeal(problem)
        low, high = problem.open_fares
        # A smaller margin counts as zero, as everywhere, and so draws nobody.
        thinnest = np.maximum(ROUNDING * city.lowest_fare, TINY)
        if self.step:
            low = rules.nearest(low + self.step * (city.margin(low) <= 0))
        keep = self.keep = problem.open_routes & np.isfinite(tastes) & (city.margin(high) > 0)
        self.routes, self.cost = Routes.of(problem, tastes, keep), city.lowest_fare[keep]
        self.low, self.high = np.maximum(low, city.lowest_fare + 1.1 * thinnest)[keep], high[keep]
        self.limits = np.log([np.maximum(city.margin(low), thinnest)[keep], city.margin(high)[keep]])
        too_high = rules.nearest(high + (self.step or 0.01 * high))
        closing = np.where(city.surplus(too_high) < 0, too_high, rules.lowest)
        self.may_shut = ((city.surplus(closing) < 0) | (city.margin(closing) <= 0))[keep]
        self.closing, self.others = closing[keep], rules.nearest(city.fare)
        if not problem.has_fare_rules:
            self.others = city.lowest_fare
        figures = (city.demand[keep], self.routes.seats, self.routes.widest, tastes[keep], self.cost)
        #: Routes of one kind are the same in every figure.
        self.kinds = np.unique(figures, axis=1, return_inverse=True)[1].ravel()
        self._tried: set[bytes] = set()

    def strips(self) -> Strips:
        """Every fare that may be posted."""
        route = np.repeat(np.arange(len(self.cost)), 1 + self.may_shut)
        shut = np.diff(route, append=-1) == 0
        tracks = np.where(shut, self.limits[0, route], self.limits[:, route])
        return self.listed(Strips(route, np.repeat(tracks[:, None], 2, axis=1), shut))

    def listed(self, strips: Strips) -> Strips:
        """With a step, the strips that hold few fares are replaced by those fares."""
        if not self.step or not strips.wide.any():
            return strips
        cost = self.cost[strips.route]
        first = steps_above(cost + np.exp(strips.tracks.min(axis=(0, 1))), self.step)
        count = (steps_below(cost + np.exp(strips.tracks.max(axis=(0, 1))), self.step) - first + 1).astype(
            int
        )
        few = strips.wide & ((count <= _MENU) | (count.sum() <= _MENUS))
        count = np.where(few, np.maximum(count, 0), 1)
        index = np.repeat(np.arange(len(strips)), count)
        steps = first[index] + np.arange(len(index)) - np.repeat(np.cumsum(count) - count, count)
        items, new = strips[index], few[index]
        exact = log(multiples(steps, self.step) - cost[index])
        items.tracks[..., new] = np.clip(exact, *self.limits[:, items.route])[new]
        rows = np.vstack([items.route, ~items.shut, items.tracks.reshape(4, -1)])
        return items[np.unique(rows, axis=1, return_index=True)[1]]

    def fares(self, log_margins: Array, shut: Mask | bool = False) -> Array:
        """Rows of allowed fares for the whole city, from rows of log p for the routes of the search."""
        fares = np.tile(self.others, (len(log_margins), 1))
        opened = np.clip(self.cost + np.exp(np.minimum(log_margins, self.limits[1] + 1)), self.low, self.high)
        opened = np.where(log_margins >= self.limits[1], self.high, opened)
        fares[:, self.keep] = np.where(shut, self.closing, opened)
        return self.problem.fare_rules.nearest(fares) if self.step else fares

    def offer(self, fares: Array, leeway: float = 0.0) -> None:
        """Let the drivers choose at each row of fares, and offer the first that is within `leeway` of the best."""
        keys = {blake2b(row.tobytes(), digest_size=16).digest(): place for place, row in enumerate(fares)}
        fares = fares[[place for key, place in keys.items() if key not in self._tried]]
        if not len(fares):
            return
        self._tried.update(keys)
        found = outcomes(self.problem, fares)
        row = int(np.argmax(found.value >= found.value.max() * (1 - leeway)))
        self.search.offer(float(found.value[row]), fares[row], float(found.pay[row]))
        self.search.settled = max(self.search.settled, float(found.value.max()))
