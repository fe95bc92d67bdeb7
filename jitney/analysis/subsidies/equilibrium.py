"""Every equilibrium when each route's drivers receive a transfer, found by bisection on their common pay.

It knows nothing of the allocation that the transfers were made for, and it uses the model's curves where they
were derived from the checker's formula, so it tests them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney.checker import relative
from jitney.models.exact.curves import load_of
from jitney.models.exact.fixed_fares import Network
from jitney.problem import Problem
from jitney.solvers.water_filling.by_curve import held
from jitney.tolerances import FEASIBILITY, TIE, TINY


class Market:
    """The routes as drivers see them, at given fares and transfers."""

    def __init__(self, problem: Problem, fare: Array, transfer: Array) -> None:
        city = problem.city
        self.problem, self.transfer = problem, transfer
        self.losing = city.margin(fare) < 0
        self.carrying = problem.open_routes & ~self.losing & (city.surplus(fare) >= 0)
        self._route, self._fare, self._load = np.arange(len(city)), fare, load_of(problem)
        self._margin = city.margin(fare) * self.carrying
        self._curves = None if problem.has_curve else Network(city, fare, self.carrying)[:]

    def pay(self, drivers: Array) -> Array:
        """What a driver earns on each route, with the transfer."""
        return self._margin * self._load(self._route, drivers, self._fare) + self.transfer

    def value(self, drivers: Array) -> Array:
        """What each route adds to the objective."""
        weight = self.problem.alpha * self._margin + (1 - self.problem.alpha) * self.carrying
        return weight * drivers * self._load(self._route, drivers, self._fare)

    def most_drivers(self, pay: Array | float, fleet: float) -> Array:
        """The most drivers, up to the fleet, who can each earn `pay` on a route."""
        from_fares, most = pay - self.transfer, np.zeros(len(self.transfer))
        most[self.carrying] = self._held(np.maximum(from_fares[self.carrying], TINY))
        return np.where((from_fares <= 0) & ~self.losing, fleet, np.minimum(most, fleet))

    def _held(self, due: Array) -> Array:
        """The most drivers who can each earn this from fares, on the routes that carry riders."""
        if (routes := self._curves) is None:
            return held(self.problem, self._route[self.carrying], self._fare[self.carrying], due)
        top, bottom = routes.margin * routes.first, routes.margin * routes.last
        sloping = routes.knee * (top - due).clip(0.0, top - bottom) / np.maximum(top - bottom, TINY)
        return np.where(due <= bottom, routes.margin * routes.demand / due, sloping)


@dataclass(frozen=True, eq=False)
class EquilibriumSet:
    """The allocations between `fewest` and `most` whose total is between the two numbers of `working`."""

    pay: float
    fewest: Array
    most: Array
    working: tuple[float, float]

    def distance(self, drivers: Array) -> float:
        """How many drivers would have to move for this allocation to be one of the equilibria."""
        inside = drivers.clip(self.fewest, self.most)
        total = float(inside.sum())
        return float(np.abs(drivers - inside).sum()) + abs(total - float(np.clip(total, *self.working)))

    def spread(self) -> float:
        """The most by which two of the equilibria differ on one route."""
        lowest = np.maximum(self.fewest, self.working[0] - (self.most.sum() - self.most))
        highest = np.minimum(self.most, self.working[1] - (self.fewest.sum() - self.fewest))
        return max(float((highest - lowest).max()), 0.0)

    def worst_value(self, market: Market) -> float:
        """The least that one of them is worth. Where a route with no margin ties, it is a lower bound."""
        indifferent = max(self.working[0] - float(self.fewest.sum()), 0.0)
        room = np.minimum(self.most - self.fewest, indifferent)
        base = market.value(self.fewest)
        worth = (market.value(self.fewest + room) - base) / np.maximum(room, TINY)
        order = np.argsort(worth, kind="stable")
        taken = (indifferent - (np.cumsum(room[order]) - room[order])).clip(0.0, room[order])
        return float(base.sum() + worth[order] @ taken)


def solve_equilibria(market: Market, fleet: float) -> EquilibriumSet:
    """The equilibria of `fleet` drivers, who stay idle rather than earn less than the problem's wage."""
    wage = market.problem.wage
    low, high = wage, max(wage, float(market.pay(np.zeros_like(market.transfer)).max()))
    if market.most_drivers(low, fleet).sum() >= fleet:
        while low < (middle := (low + high) / 2) < high:
            low, high = (middle, high) if market.most_drivers(middle, fleet).sum() >= fleet else (low, middle)
    tie = TIE * np.maximum(low, np.abs(market.transfer)) + TINY
    fewest, most = market.most_drivers(low + tie, fleet), market.most_drivers(low - tie, fleet)
    must_work = fleet if low > wage * (1 + TIE) + TINY else float(fewest.sum())
    return EquilibriumSet(low, fewest, most, (min(must_work, fleet), fleet))


def verify_transfers(problem: Problem, drivers: Array, fare: Array, transfer: Array) -> dict[str, Any]:
    """Solve the equilibrium with any transfers, for the working drivers and then for the whole fleet."""
    market, working, fleet = Market(problem, fare, transfer), float(drivers.sum()), problem.city.drivers
    pay = market.pay(drivers)
    gap = relative(float(pay.max() - pay[drivers > 0].min()), float(pay.max())) if working else 0.0
    # A plan that the checker passed may pay a hair below the wage, which must not send everyone home.
    lowest = float(pay[drivers > 0].min(initial=problem.wage))
    if problem.wage * (1 - FEASIBILITY) <= lowest < problem.wage:
        market = Market(problem.replace(wage=lowest), fare, transfer)
    among_working = solve_equilibria(market, working)
    entering = 0.0
    if fleet - working > FEASIBILITY * fleet and pay.max() > problem.wage * (1 + FEASIBILITY):
        entering = max(solve_equilibria(market, fleet).working[0] - working, 0.0)
    return {
        "wardrop_gap": gap,
        "distance": relative(among_working.distance(drivers), working),
        "unique": among_working.spread() <= FEASIBILITY * working,
        "worst_value": min(among_working.worst_value(market), float(market.value(drivers).sum())),
        "idle_entering": entering,
    }
