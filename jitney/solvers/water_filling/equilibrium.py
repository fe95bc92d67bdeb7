"""Every equilibrium at given fares.

The common pay ρ is the level at which the routes hold the fleet, or the wage if they hold less. Only routes
with flat pay (S = 0) that pay exactly ρ leave a choice, and then the equilibria tie.
`batched` finds the equilibrium of drivers whose tastes differ, and any equilibria that are wanted in bulk.
Under another curve than Proposition 1, `by_curve` finds them all.
"""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from jitney._support.arrays import Array, Index
from jitney.models.exact.curves import load_of
from jitney.models.exact.fixed_fares import Curves, Network
from jitney.problem import Problem
from jitney.solvers.water_filling import by_curve
from jitney.solvers.water_filling.batched import outcomes
from jitney.solvers.water_filling.breakpoints import Ramps, blocks, clearing
from jitney.solvers.water_filling.planner import place
from jitney.solvers.water_filling.staying_home import all_may_stay_home
from jitney.tolerances import DUST, TIE

_riders_today: WeakKeyDictionary[Problem, Array] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Equilibria:
    """The best and the worst equilibrium for the objective, as drivers on every route of the city."""

    pay: float
    best: Array
    best_value: float
    worst: Array
    worst_value: float
    unique: bool


def equilibria(problem: Problem, fare: Array) -> Equilibria:
    """The equilibria of the problem's city, curve, wage, tastes and objective at these fares. Floors play no part."""
    city, alpha = problem.city, problem.alpha
    if problem.whole_drivers:
        raise ValueError("water-filling finds the equilibria of a continuous fleet only")
    keep = problem.open_routes
    if problem.fares == "fixed":
        fare = city.fare
    elif problem.has_fare_rules:
        keep = problem.open_at(fare)
    else:
        fare = np.clip(fare, city.lowest_fare, city.highest_fare)
    if problem.has_curve:
        posted = np.where(keep, fare, np.abs(city.highest_fare) + city.outside_cost + 1)
        return _or_nobody(problem, fare, _by_curve(problem, posted))
    if problem.elasticity is not None:
        found = outcomes(problem, np.where(keep, fare, city.lowest_fare))  # no margin draws no driver
        drivers, value = found.drivers[0], float(found.value[0])
        return _or_nobody(
            problem, fare, Equilibria(float(found.pay[0]), drivers, value, drivers, value, True)
        )
    network = Network(city, fare, keep)
    pay = clearing(lambda part: _ramps(network[part]), len(network), problem.wage, city.drivers)
    drivers = np.zeros(len(network))
    if pay.value == 0:  # nothing pays, so every allocation is an equilibrium
        placed = place(network, alpha, 0.0, city.drivers, drivers, drivers + np.inf)
        best, worst = network.everywhere(placed.drivers), network.everywhere(drivers)
        return Equilibria(0.0, best, placed.bound, worst, 0.0, not best.any())
    value, indifferent = 0.0, np.zeros(len(network), dtype=bool)
    for part in blocks(len(network)):
        routes = network[part]
        ramps = _ramps(routes)
        drivers[part] = ramps.drivers(pay)
        value += _value(routes, alpha, drivers[part])
        indifferent[part] = (ramps.top <= pay.value * (1 + TIE)) & (ramps.bottom >= pay.value * (1 - TIE))
    return _break_ties(problem, network, pay.value, drivers, value, np.flatnonzero(indifferent))


def service_floors(problem: Problem) -> Array:
    """The fewest riders that each route must carry: the greater of `min_riders` and `min_service` times today's."""
    if not problem.min_service:
        return problem.city.min_riders
    today = problem.today
    if today not in _riders_today:
        found = by_curve.settle(today, today.city.fare)
        used = found.drivers[0] > DUST * np.minimum(today.city.full_service_drivers, today.fleet)
        _riders_today[today] = found.served[0] * used
    return np.maximum(problem.city.min_riders, problem.min_service * _riders_today[today])


def _or_nobody(problem: Problem, fare: Array, found: Equilibria) -> Equilibria:
    """With tastes, the only other equilibria are those in which fewer work, at pay that is flat at the wage."""
    at_wage = problem.elasticity is not None and found.pay <= problem.wage * (1 + TIE)
    if at_wage and all_may_stay_home(problem, fare, found.best):
        return replace(found, worst=np.zeros(len(fare)), worst_value=0.0, unique=False)
    return found


def _by_curve(problem: Problem, fare: Array) -> Equilibria:
    found = by_curve.settle(problem, fare)
    best, worst, weight = (
        found.drivers[0],
        found.worst[0],
        problem.alpha * found.margin[0] + 1 - problem.alpha,
    )
    pay, value = float(found.pay[0]), float(weight @ found.served[0])
    if np.abs(best - worst).max() <= TIE * problem.fleet:
        return Equilibria(pay, best, value, best, value, True)
    served = worst * load_of(problem)(np.arange(len(fare)), worst, fare)
    return Equilibria(pay, best, value, worst, float(weight @ served), False)


def _ramps(routes: Curves) -> Ramps:
    margin = routes.margin
    return Ramps(margin * routes.first, margin * routes.last, routes.knee, margin * routes.demand)


def _value(routes: Curves, alpha: float, drivers: Array) -> float:
    return float((routes.weight(alpha) * routes.served(drivers)).sum())


def _break_ties(
    problem: Problem, network: Network, pay: float, drivers: Array, value: float, tied: Index
) -> Equilibria:
    """From one equilibrium to the best and the worst way to share out the drivers who are indifferent."""
    if not tied.size:
        drivers = network.everywhere(drivers)
        return Equilibria(pay, drivers, value, drivers, value, True)
    routes, held, fleet = network[tied], drivers[tied], problem.city.drivers
    order = np.argsort(-routes.last, kind="stable")  # they pay the same, so only their riders differ
    most = least = float(held.sum())
    if pay <= problem.wage * (1 + TIE):  # staying idle is as good
        most, least = most + max(fleet - float(drivers.sum()), 0.0), 0.0

    def filled(order: Index, pool: float) -> tuple[Array, float]:
        room = np.maximum(routes.knee, held)[order]
        shared = drivers.copy()
        shared[tied[order]] = np.clip(pool - (np.cumsum(room) - room), 0.0, room)
        change = _value(routes, problem.alpha, shared[tied]) - _value(routes, problem.alpha, held)
        return network.everywhere(shared), max(value + change, 0.0)

    best, worst = filled(order, most), filled(order[::-1], least)
    unique = bool(np.abs(best[0] - worst[0]).max() <= TIE * fleet)
    return Equilibria(pay, *best, *(best if unique else worst), unique)
