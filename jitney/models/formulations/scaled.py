"""The routes of a problem in the scaled symbols that the cvxpy and Pyomo formulations use.

    k = 2l·Λ/(FΔ)                  drivers that carry everyone with no queue;  supply z = x/k
    M = cO − ηT·l − c/F            the widest margin;  the margin is p = u·M with u in [0, 1]
    m = M·(1/ηE + 1/ηL)/(Δ·ηT)     hardness;  σ = m·(1 − u) is the riders' surplus in periods
    w = W·k/(Λ·M)                  the wage

The share served is y = 1 − (1 − z)₊·(1 − σz)₊ (Proposition 1). It reaches 1 at the knee z = min(1, 1/σ).
One unit of supply carries v = y/z, and a driver's pay is p·v·Λ/k.
Riders who mind the fare have another y, which is in `riders`.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jitney._support.arrays import Array, Mask
from jitney.models.formulations import riders
from jitney.problem import Problem
from jitney.tolerances import ROUNDING, TIE

_SECANTS = 25


@dataclass(frozen=True, eq=False)
class Scaled:
    """One entry per modelled route; `index` is its place in the city.

    `margin` and `sigma` are at `fare`: the city's own if fares are fixed, else the lowest until `at` sets another.
    """

    problem: Problem
    index: NDArray[np.intp]
    demand: Array
    k: Array
    M: Array
    m: Array
    fare: Array
    margin: Array
    sigma: Array
    z_min: Array
    z_max: Array

    def __len__(self) -> int:
        return len(self.k)

    @property
    def fleet(self) -> float:
        """D, less the drivers that closed routes must have."""
        return self.problem.open_fleet

    @property
    def free(self) -> bool:
        """Whether each route's fare is chosen on its own."""
        return self.problem.fares == "free"

    @property
    def lowest_fare(self) -> Array:
        """c/F, the fare that just covers the cost."""
        return self.problem.city.lowest_fare[self.index]

    @property
    def u(self) -> Array:
        """The margin, as a share of the widest."""
        return np.divide(self.margin, self.M, out=np.zeros(len(self)), where=self.M > 0)

    @property
    def limited(self) -> bool:
        """Whether limits narrow fares that are otherwise free."""
        return self.free and self.problem.has_fare_rules and self.problem.fare_step is None

    @cached_property
    def u_limits(self) -> tuple[Array, Array]:
        """The least and the most u that a route may post and stay open."""
        return self._u_limits()

    def _u_limits(self) -> tuple[Array, Array]:
        if not self.limited:
            return np.zeros(len(self)), np.ones(len(self))
        low, high = (
            np.clip((fare[self.index] - self.lowest_fare) / self.M, 0.0, 1.0)
            for fare in self.problem.open_fares
        )
        return low, high

    @property
    def _closing_fare(self) -> Array:
        """For every route of the city, a fare that no rider accepts, or the highest allowed if that is lower."""
        return np.minimum(self.problem.fare_limits[1], 2 * self.problem.city.outside_cost)

    @property
    def closable(self) -> Mask:
        """The routes that may not lower their fare to cost, but may post one that no rider accepts."""
        return (self.u_limits[0] > 0) & self._refused(self._closing_fare)

    def _refused(self, fare: Array) -> Mask:
        """The routes on which nobody rides at these fares, which are given for the whole city."""
        return self.problem.city.surplus(fare)[self.index] < 0

    @property
    def knee(self) -> Array:
        """The supply from which everyone is served."""
        return 1 / np.maximum(self.sigma, 1.0)

    @property
    def fullest(self) -> Array:
        """The highest knee at any fare."""
        return np.ones(len(self))

    @property
    def reach(self) -> Array:
        """The size of z: full service, or as much as the whole fleet could give."""
        return np.minimum(self.fleet / self.k, 1.0)

    @property
    def weight(self) -> Array:
        """Λ·(α·p + 1 − α): what serving everyone is worth."""
        return self.demand * (self.problem.alpha * self.margin + 1 - self.problem.alpha)

    @property
    def flat_pay(self) -> Array:
        """p·Λ/k: the pay at v = 1."""
        return self.margin * self.demand / self.k

    def best_paying(self) -> "Scaled":
        """The routes at the allowed fares that pay their first drivers most."""
        return self.at((1 + self.m) / np.maximum(2 * self.m, 1 + self.m))

    @cached_property
    def top_pay(self) -> Array:
        """The most that a route's first driver can earn, at any fare allowed."""
        best = self.best_paying()
        return best.pay(np.zeros(len(self)))

    @cached_property
    def pay_unit(self) -> float:
        """A typical pay: all that the routes could take, over the drivers that they could use."""
        takings = float(self.demand @ (self.M if self.free else self.margin))
        return max(takings / max(self.fleet, float(self.k.sum())), self.problem.wage) or 1.0

    @property
    def driver_unit(self) -> float:
        """A typical route's part of the fleet."""
        return self.fleet / len(self)

    @cached_property
    def value_unit(self) -> float:
        """A typical route's part of the objective. Dividing by it makes the models blind to the currency."""
        middle = self.at(np.full(len(self), 0.5))
        z = np.minimum(self.reach, self.z_max) * (self.top_pay >= self.problem.wage * (1 - TIE))
        if (wanted := float(self.k @ z)) > self.fleet:
            z *= self.fleet / wanted
        return middle.value(z) / len(self) or 1.0

    def carried(self, z: Array) -> Array:
        """v, the riders per unit of supply."""
        queueing = 1 + self.sigma * np.maximum(1 - z, 0.0)
        return queueing / np.maximum(queueing * z, 1.0)

    def pay(self, z: Array) -> Array:
        """What a driver earns on each route at the supply z."""
        return self.flat_pay * self.carried(z)

    def value(self, z: Array) -> float:
        """The objective at the supply z."""
        return float(self.weight @ (z * self.carried(z)))

    def supply(self, pay: float) -> Array:
        """The largest z at which each route pays at least `pay`, or 0 if it never does."""
        if pay == 0:
            return np.full(len(self), np.inf)
        with np.errstate(divide="ignore", invalid="ignore"):  # no margin, or flat pay: the other branch holds
            v = pay / self.flat_pay
            return np.where(v * self.knee <= 1, 1 / v, np.fmax(1 - (v - 1) / self.sigma, 0.0))

    def margin_paying(self, z: Array, pay: Array | float) -> Array:
        """The lowest u at which the supply z is paid `pay`, if there is one.

        With c = m·(1 − z)₊ and w = pay·k/(Λ·M), it solves u·min(1 + c·(1 − u), 1/z) = w.
        """
        w, c = pay * self.k / (self.demand * self.M), self.m * np.maximum(1 - z, 0.0)
        return np.maximum(2 * w / (1 + c + np.sqrt(np.maximum((1 + c) ** 2 - 4 * c * w, 0.0))), w * z)

    def limits(self) -> tuple[Array, Array]:
        """The least and most z for a planner at these fares. Pay that is a rounding error short meets the wage."""
        return self.z_min, np.clip(
            self.supply(self.problem.wage * (1 - 10 * ROUNDING)), self.z_min, self.z_max
        )

    def at(self, u: Array) -> "Scaled":
        """The routes at the margins u·M, as floating point rounds their fares. Fixed fares stay."""
        if not self.free:
            return self
        fare = self.problem.city.lowest_fare
        fare[self.index] += np.clip(u, 0.0, 1.0) * self.M
        if self.limited:
            fare[self.index] = np.clip(fare, *self.problem.open_fares)[self.index]
        return replace(self, **_priced(self.problem, fare, self.index))

    def trying(self, u: Array) -> "Scaled":
        """The routes at many margins at once, one row of u for each. Unlike `at`, it is blind to rounding."""
        margin = u * self.M
        return replace(self, fare=self.lowest_fare + margin, margin=margin, sigma=self.m * (1 - u))

    def deterring(self, z: Array) -> "Scaled":
        """The routes with a fare on each empty one that tempts no driver, as far as the limits allow."""
        empty, floored = z <= 0, self.u_limits[0] > 0
        routes = self.at(np.where(empty & ~floored, 0.0, self.u))
        if not (self.limited and (shut := empty & self.closable).any()):
            return routes
        beyond = self._closing_fare[self.index]
        margin, sigma = routes.margin * ~shut, routes.sigma * ~shut
        return replace(routes, fare=np.where(shut, beyond, routes.fare), margin=margin, sigma=sigma)

    def point(self, z: Array) -> tuple[Array, Array]:
        """Drivers and fares for every route of the city."""
        city = self.problem.city
        drivers = self.problem.driver_limits[0].copy()
        drivers[self.index] = z * self.k
        if not self.free:
            return drivers, city.fare
        fare = city.lowest_fare
        if self.limited:
            keep = self.problem.open_routes
            fare = self.problem.expand(drivers[keep], self.problem.open_fares[0][keep])[1]
        fare[self.index] = self.fare
        return drivers, fare

    def select(self, chosen: NDArray[Any]) -> "Scaled":
        """Some of the entries, by position or by a mask."""
        arrays = (field.name for field in fields(self) if field.name != "problem")
        return replace(self, **{name: getattr(self, name)[chosen] for name in arrays})


class Elastic(Scaled):
    """The routes of a problem with a `rider_elasticity`. h and g are those of `riders`."""

    @property
    def per_money(self) -> Array:
        """e/f₀, the share of Λ that one more unit of money puts off."""
        return (self.problem.rider_elasticity or 0.0) / self.problem.curve_city.fare[self.index]

    def willing(self, fare: Array) -> Array:
        """h at these fares, or less than 0 where nobody rides."""
        return 1 + (self.problem.rider_elasticity or 0.0) - self.per_money * fare

    @property
    def g(self) -> Array:
        """The share of Λ that one period of delay puts off."""
        return self.per_money * self.M / self.m

    @property
    def knee(self) -> Array:
        """h, the supply from which all who are willing are served."""
        return np.maximum(self.willing(self.fare), 0.0)

    @property
    def fullest(self) -> Array:
        """The highest knee at any fare."""
        return self.trying(self.u_limits[0]).knee if self.free else self.knee

    @property
    def _last_u(self) -> Array:
        """The u at which the last rider is about to leave."""
        return np.minimum(self.willing(self.lowest_fare) / (self.per_money * self.M) * (1 - 10 * TIE), 1.0)

    def _u_limits(self) -> tuple[Array, Array]:
        low, high = super()._u_limits()
        return low, np.clip(self._last_u, low, high)

    def _refused(self, fare: Array) -> Mask:
        return super()._refused(fare) | (self.willing(fare[self.index]) < 0)

    def best_paying(self) -> Scaled:
        """The routes at the allowed fares that pay their first drivers most."""
        return self.at(np.clip((1 + self.m * self._last_u) / (2 * self.m), *self.u_limits))

    def carried(self, z: Array) -> Array:
        """v, the riders per unit of supply."""
        return riders.carried(z, self.knee, self.g, self.sigma)

    def supply(self, pay: float) -> Array:
        """The largest z at which each route pays at least `pay`, or 0 if it never does."""
        if pay == 0:
            return np.full(len(self), np.inf)
        with np.errstate(divide="ignore"):  # with no margin, no v is enough
            return riders.supply(pay / self.flat_pay, self.knee, self.g, self.sigma)

    def margin_paying(self, z: Array, pay: Array | float) -> Array:
        """The lowest u at which the supply z is paid `pay`, if there is one. Secants climb to it from u = 0."""
        w, h, g = pay * self.k / (self.demand * self.M), self.willing(self.lowest_fare), self.g

        def carried(u: Array) -> Array:
            return riders.carried(z, np.maximum(h - g * self.m * u, 0.0), g, self.m * (1 - u))

        u = np.zeros(np.broadcast(z, w).shape)
        short, slope = w + u, carried(u)
        for _ in range(_SECANTS):
            step = np.divide(
                short, slope, out=np.zeros_like(u), where=(slope > 0) & (np.abs(short) > ROUNDING * w)
            )
            step = np.clip(u + step, 0.0, 1.0) - u
            if not step.any():
                break
            u, before = u + step, short
            short = w - u * carried(u)
            slope = np.divide(before - short, step, out=np.zeros_like(u), where=step != 0)
        return u


def scale(problem: Problem, *, prune: bool = True) -> Scaled:
    """Scale the open routes, and sort them so that a local solver cannot tell how they were listed.

    `prune` leaves out the routes that can have no drivers, which would leave a model with no interior.
    """
    city, index = problem.city, np.flatnonzero(problem.open_routes)
    routes = offered(problem, index, (city.fare if problem.fares == "fixed" else city.lowest_fare)[index])
    order = np.lexsort((routes.z_max, routes.z_min, routes.margin, routes.M, routes.demand, routes.k))
    return routes.select(order[_usable(routes)[order]] if prune else order)


def offered(problem: Problem, index: NDArray[np.intp], fare: Array) -> Scaled:
    """The routes at `index` in the city, each at its entry of `fare`. A route may come several times."""
    city = problem.city.view(index)
    k = city.full_service_drivers
    widest = np.maximum(
        city.highest_fare - city.lowest_fare, ROUNDING * city.outside_cost
    )  # models divide by it
    fewest, most = problem.driver_limits
    return (Elastic if problem.rider_elasticity else Scaled)(
        problem=problem,
        index=index,
        demand=city.demand,
        k=k,
        M=widest,
        m=widest * _per_minute(problem) / city.value_of_time,
        fare=fare,
        margin=city.margin(fare),
        sigma=np.maximum(city.surplus(fare), 0.0) * _per_minute(problem),
        z_min=fewest[index] / k,
        z_max=most[index] / k,
    )


def _usable(routes: Scaled) -> NDArray[np.bool_]:
    problem, top = routes.problem, routes.top_pay
    usable = (top >= problem.wage * (1 - TIE)) & (routes.z_max > 0) & (routes.fleet > 0)
    return usable & (top > 0) if problem.control == "equilibrium" and top.any() else usable


def _per_minute(problem: Problem) -> float:
    city = problem.city
    return (1 / city.early_penalty + 1 / city.late_penalty) / city.period_min


def _priced(problem: Problem, fare: Array, index: NDArray[np.intp]) -> dict[str, Any]:
    city = problem.city
    sigma = np.maximum(city.surplus(fare)[index], 0.0) * _per_minute(problem)
    return {"fare": fare[index], "margin": city.margin(fare)[index], "sigma": sigma}
