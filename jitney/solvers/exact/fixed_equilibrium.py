"""Every equilibrium at given fares.

The drivers that the routes hold at pay ρ are A − Bρ + C/ρ between two breakpoints, so ρ solves one quadratic.
Only routes with flat pay (S = 0) that pay exactly ρ leave a choice, and then the equilibria tie.
"""

import math
from dataclasses import dataclass

import numpy as np

from jitney.instances.city import Array
from jitney.models.fixed_curves import Curves, curves
from jitney.problem import Problem
from jitney.solvers.exact.breakpoints import bracket, ramp
from jitney.solvers.exact.fixed_planner import place
from jitney.tolerances import TIE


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
    """The equilibria of the problem's city, wage and objective at these fares."""
    city, wage = problem.city, problem.wage
    keep = problem.open_routes
    if fare is not city.fare:
        fare = (
            city.fare
            if problem.fares == "fixed"
            else np.minimum(np.maximum(fare, city.lowest_fare), city.highest_fare)
        )
    routes = curves(city, fare, keep)
    if wage == 0 and not routes.margin.any():  # nothing pays, so every allocation is an equilibrium
        worst = np.zeros_like(routes.knee)
        best = place(routes, problem.alpha, 0.0, city.drivers, worst, worst + np.inf).drivers
        pay, unique = 0.0, not best.any()
    else:
        pay, drivers = _level(routes, wage, city.drivers)
        best, worst, unique = _break_ties(routes, problem, pay, drivers)

    def everywhere(drivers: Array) -> tuple[Array, float]:
        full = np.zeros(len(city))
        full[keep] = drivers
        return full, float((routes.weight(problem.alpha) * routes.served(drivers)).sum())

    first = everywhere(best)
    return Equilibria(pay, *first, *(first if worst is best else everywhere(worst)), unique)


def _level(routes: Curves, wage: float, fleet: float) -> tuple[float, Array]:
    """The common pay, and one equilibrium."""
    top, bottom = routes.margin * routes.first, routes.margin * routes.last
    takings = routes.margin * routes.demand
    rate = ramp(top, bottom, routes.knee)

    def fewest(pay: float) -> Array:
        """Drivers at this pay, with the flat routes that pay exactly this empty."""
        sloping = np.minimum(np.maximum(top - pay, 0.0) * rate, routes.knee)
        return np.where(pay < bottom, takings / pay, sloping)

    if wage > 0 and (drivers := fewest(wage)).sum() <= fleet:
        return wage, drivers
    low, high = bracket(top, bottom, wage, lambda pay: float(fewest(pay).sum()), fleet)
    above = fewest(high)
    saturated = bottom >= high
    at = np.where(saturated, takings / high, above)
    missing = fleet - float(at.sum())
    if missing <= 0:  # the fleet runs out on flat routes that pay exactly `high`
        step = float((at - above).sum())
        return high, above + (at - above) * ((fleet - float(above.sum())) / step if step > 0 else 0.0)
    rate[saturated | (top <= low)] = 0.0
    slope, held = float(rate.sum()), float(at[saturated].sum())
    if slope == 0:
        pay = high * held / (held + missing)
        return pay, np.where(saturated, takings / pay, at)
    # With pay = high·(1 − t):  b·t + held·t/(1 − t) = missing. Solving for t keeps steep routes accurate.
    b = slope * high
    t = 2 * missing / (b + held + missing + math.sqrt((b - missing) ** 2 + held * (held + 2 * (b + missing))))
    return high * (1 - t), np.where(saturated, at / (1 - t), at + rate * (high * t))


def _break_ties(routes: Curves, problem: Problem, pay: float, drivers: Array) -> tuple[Array, Array, bool]:
    """The best and the worst way to share out the drivers who are indifferent, and whether there is only one."""
    tied = np.flatnonzero(np.abs(routes.margin * routes.first - pay) <= TIE * pay)
    tied = tied[routes.last[tied] >= routes.first[tied] * (1 - TIE)]
    if not tied.size:
        return drivers, drivers, True
    worth = routes.weight(problem.alpha)[tied] * routes.last[tied]
    tied = tied[np.argsort(-worth, kind="stable")]
    room = np.maximum(routes.knee[tied], drivers[tied])
    most = least = float(drivers[tied].sum())
    if pay <= problem.wage * (1 + TIE):  # staying idle is as good
        most, least = most + max(problem.city.drivers - float(drivers.sum()), 0.0), 0.0
    best, worst = drivers.copy(), drivers.copy()
    best[tied] = np.clip(most - (np.cumsum(room) - room), 0.0, room)
    worst[tied[::-1]] = np.clip(least - (np.cumsum(room[::-1]) - room[::-1]), 0.0, room[::-1])
    unique = bool(np.abs(best - worst).max() <= TIE * max(float(room.sum()), problem.city.drivers))
    return best, (best if unique else worst), unique
