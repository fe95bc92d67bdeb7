"""The bound on one region, in floats: prices, and what each route can gain at them.

These are only proposals. They come from the closed forms of `exact`, and the checker proves each one afresh.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array
from jitney.certificates.check import ZERO, Problem
from jitney.certificates.plan import exactly, held
from jitney.models.exact.fixed_fares import Curves
from jitney.models.exact.free_fares import Maximiser, Value, most_supply, pay_cost, quiet
from jitney.solvers.exact.search.prices import Bracket, Quote, descend

#: A band is widened by this share, so that rounding never takes a plan out of it.
_WIDER = 1e-14
#: A weight on profit is at most this many times the one on riders, to limit cancellation.
_STEEPEST = 1e3
_TINY = 1e-100

#: From each route's cost of a driver, its best number of drivers and its gain, which is −∞ if none is allowed.
Best = Callable[[Array], tuple[Array, Array]]
#: From each route's drivers, their worth at the best fare.
Worth = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Region:
    """The fewest and most drivers on each open route, and the least and most pay."""

    fewest: Array
    most: Array
    low: float
    high: float = math.inf


@dataclass(frozen=True, eq=False)
class Response(Quote):
    """What the open routes choose at one price, what that is worth to each, and what each gains."""

    drivers: Array
    worth: Array
    gains: Array


@dataclass(frozen=True, eq=False)
class Leaf:
    """A search for the price at each end of the band that needs one. Without weights one end is enough."""

    ends: list[Bracket[Response]]
    worth: Worth
    weights: Array | None = None

    @property
    def worst(self) -> Bracket[Response]:
        """The end that sets the bound."""
        return max(self.ends, key=lambda end: end.best.bound)

    @property
    def bound(self) -> float:
        """No plan in the region is worth more."""
        return self.worst.best.bound

    def mix(self) -> tuple[Array, Array]:
        """The drivers that clear the price, and how far each route then falls short of what the bound counts."""
        end = self.worst
        drivers = end.mixed(end.cheap.drivers, end.dear.drivers)
        return drivers, end.mixed(end.cheap.worth, end.dear.worth) - self.worth(drivers)


class Bounds:
    """Bounds regions of one problem, whose best plan is worth about `value`, to within the share `precision`."""

    def __init__(self, problem: Problem, value: float, precision: float) -> None:
        self.problem, self.value, self.precision = problem, value, precision
        self.open = np.array([route.demand > 0 for route in problem.routes])
        self.routes = [route for route in problem.routes if route.demand]
        figures = [(route.demand, route.k, route.p[1], route.sigma[0]) for route in self.routes]
        self.demand, self.k, self.margin, self.sigma = np.array(figures, dtype=float).reshape(-1, 4).T
        if problem.free:  # the closed forms divide by these, which are zero on a route that runs at cost
            self.margin, self.sigma = np.maximum(self.margin, _TINY), np.maximum(self.sigma, _TINY)
        self.top_pay = self.margin * self.demand / self.k
        self.limits = np.array(problem.limits, dtype=float).T
        self.alpha, self.wage = float(problem.alpha), float(problem.wage)
        self.fleet = float(problem.fleet) - float(self.limits[0][~self.open].sum())
        self.root = Region(self.limits[0][self.open], self.limits[1][self.open], self.wage)
        worths = (self.alpha * self.margin + 1 - self.alpha) * self.demand
        self._unit = float(worths.sum() / self.k.sum()) if worths.any() else 1.0

    def leaf(self, region: Region, start: float, cutoff: float) -> Leaf:
        """The better of two bounds, searched from the price `start`. The second is tried only above `cutoff`."""
        weights = np.full(len(self.k), self.alpha)
        best, worth = (self._free if self.problem.free else self._fixed)(region, weights)
        plain = Leaf([self._end(region, best, 0.0, start)], worth)
        if plain.bound <= cutoff or not (self.problem.free and 0 < self.alpha < 1 and region.high < math.inf):
            return plain
        start = plain.worst.best.price
        weights = self._rates(region, start)
        best, worth = self._free(region, weights)
        ends = [
            self._end(region, best, (weights - self.alpha) * pay, start) for pay in (region.low, region.high)
        ]
        return min(plain, Leaf(ends, worth, weights), key=lambda leaf: leaf.bound)

    def _end(self, region: Region, best: Best, extra: Array | float, start: float) -> Bracket[Response]:
        def quote(price: float) -> Response:
            cost = price + extra + np.zeros_like(self.k)
            drivers, gains = best(cost) if len(cost) else (cost, cost)
            empty = np.isinf(gains)
            if empty.any():  # a route with no choice at all may be given any gain
                gains[empty] = -2 * (np.abs(gains[~empty]).sum() + abs(price) * self.fleet + self.value)
            bound = price * self.fleet + float(gains.sum())
            spare = 0.0 if empty.any() else self.fleet - float(drivers.sum())
            return Response(price, bound, spare, drivers, gains + cost * drivers, gains)

        return descend(
            quote,
            start,
            0.05 * max(abs(start), 0.1 * self._unit),
            lambda _: self.precision * self.value,
            enough=0.99 * self.value,
            least=-math.inf if region.low > self.wage else 0.0,
            balanced=1e-14 * self.fleet,
        )

    def _fixed(self, region: Region, weights: Array) -> tuple[Best, Worth]:
        """At a fixed fare the band allows a range of drivers, on which the worth is concave."""
        problem, least, most = self.problem, region.fewest, region.most
        if region.low > 0:
            low = [held(route, ZERO, exactly(region.low), (ZERO, problem.fleet))[1] for route in self.routes]
            most = np.minimum(most, np.array(low, dtype=float))
        if region.high < math.inf:
            high = [
                held(route, ZERO, exactly(region.high), (ZERO, 2 * problem.fleet))[0] for route in self.routes
            ]
            least = np.maximum(least, np.array(high, dtype=float))
        curves = Curves.of(self.demand, self.demand / self.k, self.margin, self.sigma)
        weight = weights * self.margin + (1 - self.alpha)

        def worth(drivers: Array) -> Array:
            return weight * curves.served(drivers)

        @quiet
        def best(cost: Array) -> tuple[Array, Array]:
            peak = (curves.first - cost / weight) * curves.knee / (2 * (curves.first - curves.last))
            drivers = np.array([np.fmax(np.fmin(x, most), least) for x in (least, peak, curves.knee, most)])
            gains = worth(drivers) - cost * drivers
            chosen = (gains.argmax(axis=0), np.arange(len(cost)))
            return drivers[chosen], np.where(least > most, -np.inf, gains[chosen])

        return best, worth

    @quiet
    def _free(self, region: Region, weights: Array) -> tuple[Best, Worth]:
        floor = region.low * (1 - _WIDER) / self.top_pay
        cap = region.high * (1 + _WIDER) / self.top_pay if region.high < math.inf else None
        earnings, riders = weights * self.margin * self.demand, (1 - self.alpha) * self.demand
        value = Value(self.sigma, earnings, riders, floor, cap)
        least, most = region.fewest / self.k, np.minimum(region.most / self.k, most_supply(self.sigma, floor))
        maximiser = Maximiser(value, least, most)
        # With no weight on riders there is one more corner: the most supply that can be paid the cap.
        corner = least if cap is None else np.maximum(np.minimum(most_supply(self.sigma, cap), most), least)
        at_corner = np.where(least > most, -np.inf, value(corner))

        def best(cost: Array) -> tuple[Array, Array]:
            z, gains = maximiser(cost * self.k)
            rival = at_corner - cost * self.k * corner
            return np.where(rival > gains, corner, z) * self.k, np.maximum(rival, gains)

        return best, lambda drivers: value(drivers / self.k)

    @quiet
    def _rates(self, region: Region, price: float) -> Array:
        """How fast each route loses riders' worth as pay rises. As weights, they make the error of second order."""
        none, middle = np.zeros_like(self.k), (region.low + region.high) / 2
        (first, _), (inside, worth), (last, _) = (
            self._free(Region(region.fewest, region.most, pay, pay), none)
            for pay in (region.low, middle, region.high)
        )
        end = self._end(region, inside, -self.alpha * middle, price)
        drivers, cost = (
            end.mixed(end.cheap.drivers, end.dear.drivers),
            none + end.best.price - self.alpha * middle,
        )
        (x_first, gain_first), (x_last, gain_last) = first(cost), last(cost)
        floor, cap = region.low / self.top_pay, region.high / self.top_pay
        riders = (1 - self.alpha) * self.demand
        # With a queue the rate has a closed form. At a kink or across a jump, the fall in the route's gain gives it.
        smooth = (worth(drivers) < riders * (1 - 1e-9)) & ((floor > 1) | (cap <= 1))
        fall = (gain_first - gain_last) / ((region.high - region.low) * np.maximum(x_first, x_last))
        queueing = (1 - self.alpha) / self.margin * pay_cost(self.sigma, drivers / self.k, floor, cap)
        rates = np.where(smooth, queueing, fall)
        return np.clip(
            np.where(np.isfinite(rates), rates, 0.0), 0.0, _STEEPEST * (1 - self.alpha) / self.margin
        )
