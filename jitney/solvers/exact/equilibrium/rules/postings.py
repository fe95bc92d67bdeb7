"""What the routes that can open may post: a range of open fares, its multiples of the step, and a fare that closes.

Nothing here depends on how drivers choose.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.errors import Refused
from jitney.instances.city import City
from jitney.problem import Problem
from jitney.problem.fare_rules import multiples

#: Stands for any fare that closes a route.
CLOSED = -1.0
#: The most fares on all the routes' menus together.
MOST_FARES = 2_000_000
#: Without a step, a route is closed from above by a fare this share beyond what riders accept.
_BEYOND = 0.01


@dataclass(frozen=True, eq=False)
class Postings:
    """One entry for each of the problem's `open_routes`.

    Attributes:
        problem: The problem.
        city: Those routes alone.
        low: The least fare that keeps the route open.
        high: The greatest.
        today: The allowed fare that is nearest to today's.
        closing: An allowed fare near today's at which the route pays nothing, or NaN if there is none.
    """

    problem: Problem
    city: City
    low: Array
    high: Array
    today: Array
    closing: Array

    @classmethod
    def of(cls, problem: Problem) -> "Postings":
        """What a problem's rules allow."""
        city, rules, keep = problem.city, problem.fare_rules, problem.open_routes
        low, high = problem.open_fares
        today = rules.nearest(city.fare)
        above = high + rules.step if rules.step else city.highest_fare * (1 + _BEYOND)
        tried = rules.nearest(np.stack([today, low, low - (rules.step or 0.0), above]))
        closes = (city.margin(tried) <= 0) | (city.surplus(tried) < 0)
        nearest = np.where(closes, np.abs(tried - city.fare), np.inf).argmin(axis=0)
        closing = np.where(closes.any(axis=0), tried[nearest, np.arange(len(city))], np.nan)
        return cls(problem, city.view(np.flatnonzero(keep)), *(a[keep] for a in (low, high, today, closing)))

    @cached_property
    def closable(self) -> Mask:
        """The routes that may post a fare at which they pay nothing."""
        return ~np.isnan(self.closing)

    def everywhere(self, fare: Array) -> Array:
        """The fares of the whole city, from those of the routes that can open."""
        return self.problem.expand(np.zeros(len(fare)), fare)[1]

    def menus(self) -> tuple[Index, Array]:
        """With a step: the route and the fare of every option. A route's closing fare is first, and the rest rise.

        Raises:
            Refused: If there are more than `MOST_FARES`.
        """
        step = self.problem.fare_step or 0.0
        first = np.round(self.low / step) + (self.city.margin(self.low) <= 0) - self.closable
        counts = (np.round(self.high / step) - first + 1).astype(int)
        if (total := int(counts.sum())) > MOST_FARES:
            raise Refused(
                f"fare_step {step:g} gives the routes {total:,} fares to choose from, and the limit of the method "
                f"exact is {MOST_FARES:,}. Use a larger step or narrower limits, or leave the step out."
            )
        route, starts = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - counts
        fare = multiples(np.arange(total) + (first - starts)[route], step)
        fare[starts[self.closable]] = self.closing[self.closable]
        return route, fare
