"""The best use of a budget at one common pay ρ: a convex program, solved by pricing the budget.

    maximise Σ weight·served    subject to    x ≥ fewest,    Σx = D,    ρ·Σx − Σ margin·served ≤ B

With a price μ on the budget this is the planner's problem with the weights weight + μ·margin, which is water-filling.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.fixed_fares import Curves
from jitney.solvers.exact.search.prices import Bracket, Quote, descend
from jitney.solvers.water_filling.breakpoints import Level, Ramps, clearing
from jitney.tolerances import ROUNDING, TIE

#: The budget's price stays within this multiple of its first guess, which limits cancellation in the bound.
_DEAREST = 1e8


@dataclass(frozen=True, eq=False)
class Spending(Quote):
    """What the routes choose at one price μ of the budget. The bound's slope is the money left over.

    Attributes:
        drivers: The drivers on each open route.
        value: Their value.
        burden: For each route, what the bound would gain from one driver less in `fewest`.
    """

    drivers: Array
    value: float
    burden: Array


@dataclass(frozen=True, eq=False)
class Subsidised:
    """The open routes, what a rider of each is worth, the fleet and the budget."""

    routes: Curves
    weight: Array
    fleet: float
    budget: float

    @cached_property
    def _pays(self) -> tuple[Array, Array, Array]:
        routes = self.routes
        return routes.margin * routes.first, routes.margin * routes.last, routes.margin * routes.demand

    @cached_property
    def empty_from(self) -> Array:
        """The pay from which each route may be empty. Flat pay that ties with it counts as equal."""
        top, bottom, _ = self._pays
        return np.where(top <= bottom * (1 + TIE), top / (1 + TIE), top)

    def fewest(self, pay: float | Array) -> Array:
        """The fewest drivers with which each route pays no more than `pay` > 0 unaided."""
        top, bottom, takings = self._pays
        with np.errstate(divide="ignore", invalid="ignore"):  # flat pay has no sloping part
            held = np.where(pay > bottom, self.routes.knee * (top - pay) / (top - bottom), takings / pay)
        return np.where(pay >= self.empty_from, 0.0, held)

    def sag(self, low: float, high: float) -> Array:
        """How far each route's `fewest` dips below its chord between two pays."""
        last = self.fewest(high)
        slope = (self.fewest(low) - last) / (high - low)
        with np.errstate(divide="ignore", invalid="ignore"):  # a route that is empty throughout
            parallel = np.sqrt(self._pays[2] / slope)
        pays = np.fmax(np.fmin([self.empty_from, parallel], high), low)
        return np.maximum((last + slope * (high - pays) - self.fewest(pays)).max(axis=0), 0.0)

    def value(self, drivers: Array) -> float:
        """The objective."""
        return float(self.weight @ self.routes.served(drivers))

    def respond(self, fewest: Array, pay: float, price: float, may_idle: bool = False) -> Spending:
        """The best allocation when the budget has this price. At an infinite one, the cheapest allocation."""
        routes, cheapest = self.routes, math.isinf(price)
        weight, price = (routes.margin, 1.0) if cheapest else (self.weight + price * routes.margin, price)
        start = np.minimum(fewest, routes.knee)
        bottom = weight * (2 * routes.last - routes.first)
        top = bottom + 2 * weight * (routes.first - routes.last) * (1 - start / routes.knee)
        ramps = Ramps(top, bottom, routes.knee - start, np.zeros(len(top)))
        spare, floor = max(self.fleet - float(fewest.sum()), 0.0), price * pay * may_idle
        level = clearing(
            lambda part: Ramps(top[part], bottom[part], ramps.width[part], ramps.takings[part]),
            len(top),
            floor,
            spare,
        )
        drivers = fewest + ramps.drivers(level)
        if not may_idle and level.value == 0:  # everyone works, and the last drivers add nothing anywhere
            drivers += routes.knee * (max(self.fleet - float(drivers.sum()), 0.0) / float(routes.knee.sum()))
        served, allowed = routes.served(drivers), self.budget + 10 * ROUNDING * pay * self.fleet
        excess = pay * float(drivers.sum()) - float(routes.margin @ served) - allowed
        wanted = ramps.drivers(Level(level.value, level.value))
        bound = float(weight @ routes.served(fewest + wanted)) + level.value * (spare - float(wanted.sum()))
        bound += price * (allowed - pay * self.fleet)
        burden = np.maximum(level.value - np.where(fewest < routes.knee, top, 0.0), 0.0)
        return Spending(
            price, math.inf if cheapest else bound, -excess, drivers, float(self.weight @ served), burden
        )

    def best(
        self, fewest: Array, pay: float, precision: float, may_idle: bool = False
    ) -> tuple[Spending, Array] | None:
        """The response with the least bound, and drivers within the budget. None if there are none."""
        free = self.respond(fewest, pay, 0.0, may_idle)
        if free.slope >= 0:
            return free, free.drivers
        cheapest = self.respond(fewest, pay, math.inf, may_idle)
        if cheapest.slope < 0:
            return None
        guess = max(free.value - cheapest.value, 0.0) / (cheapest.slope - free.slope)
        found = descend(
            lambda price: self.respond(fewest, pay, price, may_idle) if price else free,
            guess,
            guess,
            lambda bound: precision * bound,
            least=0.0,
            most=_DEAREST * guess,
        )
        # Value is concave and cost is convex, so a mix is worth no less and costs no more than its parts.
        mix = found if found.clears else Bracket(found.cheap, cheapest, True)
        return found.best, mix.mixed(mix.cheap.drivers, mix.dear.drivers)
