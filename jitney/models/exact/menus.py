"""A route's value with the best fare that the rules allow, and the maximum of that value less a price.

The best allowed fare is at a limit, or next to a fare that is locally best without the rules. So a few candidates
stand for a menu of any length; docs/exact-rules.md has the proof. The symbols are those of free_fares.py.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jitney._support.arrays import Array, Index
from jitney.instances.city import City
from jitney.models.exact.fixed_fares import curves_at
from jitney.models.exact.free_fares import Routes, Value, most_supply, routes_of, widest_margin
from jitney.models.exact.pieces import Pieces, pays
from jitney.problem.fare_rules import multiples, steps_above, steps_below
from jitney.tolerances import TIE

#: From a price for each driver to the best drivers, their value less price, and their fare, for each zone and route.
Chooser = Callable[[float], tuple[Array, Array, Array]]

#: Menus with no more fares than the first, or than the second on all routes, are quicker to list than to search.
_SHORT, _FEW = 20, 6_000


@dataclass(frozen=True, eq=False)
class Menu:
    """Open routes, each of which may post fares from `lowest` to `highest`, on multiples of `step` if there is one.

    `bonus` is added to the weight of each rider, to break ties.
    """

    city: City
    lowest: Array
    highest: Array
    step: float | None
    alpha: float
    wage: float
    bonus: float = 0.0

    def select(self, index: Index) -> "Menu":
        """Some of the routes, with repeats if wanted."""
        return replace(
            self, city=self.city.view(index), lowest=self.lowest[index], highest=self.highest[index]
        )

    @cached_property
    def routes(self) -> Routes:
        """The routes' scaled constants."""
        return routes_of(self.city, np.ones(len(self.city), dtype=bool))

    @cached_property
    def _w(self) -> Array:
        """The wage in units of P. A route that pays it but for rounding does pay it."""
        w = self.wage / self.routes.top_pay
        return np.where(w <= 1 + TIE, np.minimum(w, 1.0), w)

    @cached_property
    def _free(self) -> Value:
        """G without the rules."""
        routes, alpha, w = self.routes, self.alpha, self._w
        A, B = alpha * routes.top_pay * routes.k, (1 - alpha) * routes.demand
        return Value(routes.m, A, B, None if alpha == 1 else w, w if alpha == 0 else None)

    @property
    def typical_price(self) -> float:
        """The scale of what a driver adds."""
        return float((self._free.A + self._free.B).sum() / self.routes.k.sum())

    @cached_property
    def reach(self) -> Array:
        """The drivers beyond which no fare, allowed or not, gains a rider or pays the wage."""
        routes = self.routes
        if self.wage == 0:
            return routes.k
        return routes.k * np.minimum(most_supply(routes.m, self._w), 1.0)

    @cached_property
    def _span(self) -> tuple[Array, Array, Array]:
        top = self.city.highest_fare
        # With a wage, round up, or a margin in the last digits of its fare could miss it.
        return self.city.lowest_fare, widest_margin(self.city), 4 * np.spacing(top) * (self.wage > 0)

    def _allowed(self, fares: Array) -> Array:
        return np.minimum(np.maximum(fares, self.lowest), self.highest)

    def _near_best(self, z: Array) -> Array:
        """The allowed fares on either side of the best one at supply z, along a new first axis."""
        cost, widest, nudge = self._span
        fare = cost + (1 - self._free.discount(z)) * widest + nudge
        if self.step is None:
            fares = fare[None]
        else:
            below = np.floor(fare / self.step)
            fares = multiples(np.stack([below, below + 1]), self.step)
        return self._allowed(fares)

    def _options(self, drivers: Array) -> tuple[Array, Array]:
        """Fares among which is the best for these drivers, and the value per driver of each: −∞ below the wage."""
        fares = self._near_best(drivers / self.routes.k)
        curves = curves_at(self.city, fares)
        each = (curves.weight(self.alpha) + self.bonus) * curves.per_driver(drivers)
        return fares, np.where(pays(curves, drivers, self.wage), each, -np.inf) if self.wage else each

    def fare(self, drivers: Array) -> Array:
        """The best allowed fare for these drivers. On an empty route it is the best for the first."""
        fares, each = self._options(drivers)
        return np.where(each[0] >= each[-1], fares[0], fares[-1])

    def value(self, drivers: Array) -> Array:
        """G: the value at the best allowed fare, or −∞ if none pays the wage."""
        return np.where(drivers > 0, self._options(drivers)[1].max(axis=0), 0.0) * drivers

    def markup(self, fare: Array) -> Array:
        """1 + u: a fare's place in its route's range, from 1 at cost to 2 at the most that riders accept."""
        cost, widest, _ = self._span
        return 1 + (fare - cost) / widest

    def between(self, least: Array, most: Array) -> "Menu":
        """The fares on the step whose `markup` lies between these two, which have a row for each zone."""
        assert self.step is not None
        cost, widest, _ = self._span
        first = multiples(steps_above(cost + (least - 1) * widest, self.step), self.step)
        last = multiples(steps_below(cost + (most - 1) * widest, self.step), self.step)
        return replace(self, lowest=np.maximum(self.lowest, first), highest=np.minimum(self.highest, last))

    def _listed(self) -> Array | None:
        """Every allowed fare, along a new first axis, if there are few."""
        if self.step is None:
            return None
        first = np.round(self.lowest / self.step)
        count = max((np.round(self.highest / self.step) - first).max() + 1, 1)
        if count > max(_SHORT, _FEW / first.size):
            return None
        return self._allowed(multiples(first + np.arange(count)[:, None, None], self.step))

    def chooser(self, low: Array, high: Array) -> Chooser:
        """The maximum of G(x) − price·x over low ≤ x ≤ high. These, or the limits, may have a row for each zone."""
        high = np.where(self.lowest <= self.highest, high, -1.0)

        def pieces(fares: Array) -> Chooser:
            curves = curves_at(self.city, fares)
            best = Pieces(curves, curves.weight(self.alpha) + self.bonus, self.wage, low, high)
            return lambda price: (*best(price), fares)

        if (fares := self._listed()) is not None:
            listed = pieces(fares)
            return lambda price: _best(*listed(price))
        k = self.routes.k
        first = np.broadcast_to(low / k, high.shape)
        last = np.maximum(np.minimum(high, self.reach) / k, first)

        def fares_at(supplies: list[Array] | list[Array | float]) -> Array:
            z = np.stack([np.maximum(np.fmin(each, last), first) for each in supplies])
            return self._near_best(z).reshape(-1, *high.shape)

        limits = self._allowed(np.stack([np.zeros(high.shape), np.full(high.shape, np.inf)]))
        steady = pieces(np.concatenate([limits, fares_at([first, last, *self._free.corners()])]))

        def choose(price: float) -> tuple[Array, Array, Array]:
            moving = pieces(fares_at(self._free.peaks(price * k)))
            return _best(*map(np.concatenate, zip(steady(price), moving(price), strict=True)))

        return choose


def _best(drivers: Array, gain: Array, fares: Array) -> tuple[Array, Array, Array]:
    """Of the candidates with the most gain, the one with the fewest drivers."""
    most = gain.max(axis=0)
    drivers = np.where(gain < most, np.inf, drivers)
    fewest = drivers.min(axis=0)
    return fewest, most, np.where(drivers > fewest, np.inf, fares).min(axis=0)
