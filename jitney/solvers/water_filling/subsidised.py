"""The other equilibria at a plan's fares and subsidies. Drivers may choose any of them, whatever was planned."""

import numpy as np

from jitney._support.arrays import Array, Index
from jitney.models.exact.curves import load_of
from jitney.models.exact.fixed_fares import Curves, Network
from jitney.problem import Problem
from jitney.solvers.water_filling import by_curve
from jitney.solvers.water_filling.staying_home import all_may_stay_home
from jitney.tolerances import DUST, TIE


def worst_other(problem: Problem, drivers: Array, fare: Array, subsidy: Array) -> Array | None:
    """The drivers of the worst equilibrium at these fares and subsidies, or None if `drivers` is the only one."""
    if problem.elasticity is not None:
        return np.zeros(len(fare)) if all_may_stay_home(problem, fare, drivers, subsidy) else None
    if problem.has_curve:
        found = by_curve.settle(problem, fare, subsidy)
        ends = found.drivers[0], found.worst[0]
    else:
        running = problem.open_at(fare)
        network = Network(problem.city, fare, running)
        extremes = _extremes(problem, network[:], np.maximum(drivers[running], 0.0), subsidy[running])
        ends = network.everywhere(extremes[0]), network.everywhere(extremes[1])
    return ends[1] if np.abs(ends[0] - ends[1]).max() > DUST * problem.fleet else None


def value_of(problem: Problem, drivers: Array, fare: Array) -> float:
    """The objective, with these drivers on routes that are open."""
    served = drivers * load_of(problem)(np.arange(len(fare)), drivers, fare)
    return float((problem.alpha * problem.city.margin(fare) + 1 - problem.alpha) @ served)


def _extremes(problem: Problem, routes: Curves, drivers: Array, subsidy: Array) -> tuple[Array, Array]:
    """Two equilibria of identical drivers that differ if any do. The second is the worst.

    Drivers are indifferent only between routes whose take-home pay is flat: up to the knee where riders have no
    surplus, and without end where a subsidy is all that a route pays.
    """
    pay = float((routes.margin * routes.per_driver(drivers) + subsidy).max(initial=problem.wage))
    top, bottom = (routes.margin * load + subsidy for load in (routes.first, routes.last))
    tied = np.flatnonzero((top <= pay * (1 + TIE)) & (bottom >= pay * (1 - TIE)))
    if not tied.size:
        return drivers, drivers
    weight, room = routes.weight(problem.alpha), np.where(routes.margin > 0, routes.knee, problem.fleet)
    tied = tied[np.argsort((weight * routes.first)[tied], kind="stable")]
    pool = float(drivers[tied].sum())

    def filled(order: Index, pool: float) -> Array:
        shared = drivers.copy()
        shared[tied] = 0.0
        shared[order] = np.clip(pool - (np.cumsum(room[order]) - room[order]), 0.0, room[order])
        return shared

    if pay <= problem.wage * (1 + TIE):  # staying idle is as good
        return filled(tied, pool + max(problem.fleet - float(drivers.sum()), 0.0)), filled(tied, 0.0)
    # Value is concave, so it is least at a corner: the poorest flat routes are full, and one route has the rest.
    flat, endless = tied[routes.margin[tied] > 0], tied[routes.margin[tied] == 0]
    taken, worth = (np.append(0.0, np.cumsum(each[flat])) for each in (room, weight * routes.demand))
    corners = [filled(flat, pool)] * bool(pool <= taken[-1] * (1 + TIE))
    for route in endless:
        own = Curves(*(column[route] for column in vars(routes).values()))
        values = (worth + weight[route] * own.served(pool - taken))[taken <= pool]
        corners.append(filled(np.append(flat[: values.argmin()], route), pool))
    worst = min(corners, key=lambda corner: float(weight @ routes.served(corner)))
    others = filled(tied, pool), filled(tied[::-1], pool)
    return max(others, key=lambda other: float(np.abs(other - worst).max())), worst
