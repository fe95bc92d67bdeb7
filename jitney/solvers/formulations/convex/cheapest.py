"""The cheapest of the best plans under a budget.

More money buys more value until the drivers are placed as a planner would place them. So plans of the best value can
differ in cost only if that placement can be afforded. It leaves each route a range of supply, and the cheapest plan
within those ranges is found along the path of `budget`: more and more drivers at the wage, and then a rising pay.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from jitney._support.arrays import Array
from jitney.models.formulations.convex_budget import unaided
from jitney.models.formulations.pieces import at_price
from jitney.models.formulations.scaled import Scaled
from jitney.models.formulations.tastes import Tastes, logarithm
from jitney.tolerances import BOUND_SLACK, TIE

#: The places at which the cost is tried along a part of the path, before the best of them is refined.
_TRIED = 12

#: A place on the path: the pay, and the drivers who work.
Place = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Ranges:
    """Plans of one value: those whose supply is from `least` to `most`.

    Attributes:
        scarce: Whether the whole fleet must work.
        bound: A bound on the value of every plan of the problem.
        strays: The drivers who may stay on routes that should be empty. With tastes, no subsidy draws them all away.
    """

    tastes: Tastes
    least: Array
    most: Array
    scarce: bool = False
    bound: float = np.inf
    strays: float = 0.0

    @classmethod
    def planned(cls, tastes: Tastes, loss: float) -> "Ranges":
        """The plans that a planner would choose, but for strays who lose at most the share `loss` of the value.

        Routes on which a driver is worth the same can trade drivers.
        """
        routes = tastes.routes
        worthy, flat = tastes.usable & (routes.weight > 0), routes.sigma <= TIE

        def wanted(price: float) -> Array:
            return at_price(routes, price) * worthy

        if routes.k @ wanted(0.0) <= routes.fleet:
            return cls.serving(tastes, wanted(0.0))
        low, high = _edge(lambda price: routes.k @ wanted(price) <= routes.fleet, 0.0, 2 * _top_worth(routes))
        least = np.where(flat, wanted(high * (1 + 2 * TIE)), wanted(high))
        most = np.where(flat, wanted(low * (1 - 2 * TIE)), wanted(low))
        bound = routes.value(wanted(high)) + high * (routes.fleet - float(routes.k @ wanted(high)))
        return cls(tastes, least, most, True, bound, loss * bound / (2 * high) if tastes.e else 0.0)

    @classmethod
    def serving(cls, tastes: Tastes, z: Array) -> "Ranges":
        """The plans that carry at least as many riders on each route as the supply z does."""
        return cls(tastes, np.minimum(z, tastes.routes.knee), np.where(tastes.usable, np.inf, 0.0))

    def cheapest(self, top: float) -> Array | None:
        """The supply of the cheapest plan, or None if there is none at a pay of `top` or less."""
        wage, fleet = self.tastes.routes.problem.wage, self.tastes.routes.fleet
        if not self._reached((top, fleet)):
            return None
        pay, working = wage or TIE * top * bool(self.tastes.e), fleet  # tastes need some pay to work on
        if not self._reached((pay, fleet)):
            pay = _edge(lambda pay: self._reached((pay, fleet)), pay, top)[1]
        elif wage and not self.scarce:
            working = _edge(lambda working: self._reached((wage, working)), TIE * fleet, fleet)[1]
        places = [(pay, working)]
        # With tastes, a later place lets drivers move to the routes that they like, which can save more than it costs.
        if self.tastes.e and working < fleet:
            places.append(self._least_cost(lambda working: (wage, working), working, fleet))
        if self.tastes.e and self.scarce and np.sum(self.most - self.least > 0.5) > 1 and 0 < pay < top:
            places.append(self._least_cost(lambda pay: (pay, fleet), pay, top))
        return self._placed(min(places, key=self._cost))

    def _floor(self, place: Place) -> Array:
        return np.maximum(self.least, unaided(self.tastes, *place))

    def _reached(self, place: Place) -> bool:
        """Whether the routes that pay more than this unaided leave room for one of the plans."""
        k, working, floor = self.tastes.routes.k, place[1], self._floor(place)
        over, room = k * np.maximum(floor - self.most, 0.0), working * (1 + BOUND_SLACK)
        astray = over[self.most > 0].sum() + max(over[self.most == 0].sum() - self.strays, 0.0)
        return bool(astray <= TIE * working and k @ np.minimum(floor, self.most) <= room)

    def _placed(self, place: Place) -> Array:
        """The cheapest supply at one place: each further driver goes where he needs the least subsidy."""
        tastes, routes, working = self.tastes, self.tastes.routes, place[1]
        least, e, level = self._floor(place), tastes.e, tastes.level(*place)
        if self.strays and routes.k @ least > working:  # they come from where a driver is worth least
            fewest, dearest = unaided(tastes, *place), 2 * _top_worth(routes)
            return _filled(
                lambda at: np.clip(at_price(routes, -at), fewest, least), -dearest, 0.0, routes, working
            )
        most = np.maximum(np.minimum(self.most, working / routes.k), least)
        earned = np.where(least < routes.knee, routes.flat_pay, 0.0) * self.scarce
        liking = np.where(tastes.usable, tastes.liking, 0.0)

        def wanted(subsidy: float) -> Array:
            if not e:
                return np.where(subsidy + earned >= place[0], most, least)
            log_share = (logarithm(np.maximum(subsidy + earned, 0.0) / (1 + e)) - level + liking) / e
            return np.clip(np.exp(np.minimum(log_share, 0.0)) / tastes.share, least, most)

        dearest = 2 * (1 + e) * float(np.exp(min(level - liking.min(), 600.0)))
        return _filled(wanted, -1 - 2 * float(earned.max()), dearest, routes, working)

    def _cost(self, place: Place) -> float:
        tastes, routes, z = self.tastes, self.tastes.routes, self._placed(place)
        used = z > 0
        log_take_home = (
            tastes.level(*place) + tastes.e * np.log((tastes.share * z)[used]) - tastes.liking[used]
        )
        return float((routes.k * z)[used] @ (np.exp(np.minimum(log_take_home, 600.0)) - routes.pay(z)[used]))

    def _least_cost(self, place_at: Callable[[float], Place], low: float, high: float) -> Place:
        tried = np.geomspace(low, high, _TRIED)
        best = int(np.argmin([self._cost(place_at(each)) for each in tried.tolist()]))
        around = tried[max(best - 1, 0)], tried[min(best + 1, _TRIED - 1)]
        found = minimize_scalar(
            lambda at: self._cost(place_at(at)), bounds=around, options={"xatol": 1e-8 * low}
        )
        return min(place_at(float(found.x)), place_at(float(tried[best])), key=self._cost)


def _top_worth(routes: Scaled) -> float:
    return float((routes.weight * (1 + routes.sigma) / routes.k).max())


def _filled(
    wanted: Callable[[float], Array], low: float, high: float, routes: Scaled, working: float
) -> Array:
    """The supply with this many drivers, of those that `wanted` gives as its argument rises from `low` to `high`."""
    low, high = _edge(lambda at: routes.k @ wanted(at) >= working, low, high)
    z, extra = wanted(low), wanted(high) - wanted(low)
    return z + extra * min(max(working - float(routes.k @ z), 0.0) / (float(routes.k @ extra) or 1.0), 1.0)


def _edge(holds: Callable[[float], Any], low: float, high: float) -> tuple[float, float]:
    """Neighbouring numbers between `low` and `high`, of which the condition holds only at the second."""
    for _ in range(2_100):  # enough to halve the widest range of floats down to the narrowest
        if high - low <= 1e-15 * max(abs(low), abs(high)) or not low < (middle := (low + high) / 2) < high:
            break
        low, high = (low, middle) if holds(middle) else (middle, high)
    return low, high
