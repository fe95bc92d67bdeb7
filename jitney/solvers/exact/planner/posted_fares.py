"""The planner's best drivers once the fares have been posted."""

from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.fixed_fares import Network
from jitney.problem import Problem
from jitney.solvers.exact.planner.whole_drivers import place_whole
from jitney.solvers.water_filling.planner import place


@dataclass(frozen=True, eq=False)
class Posted:
    """The drivers on every route, their value, a bound at these fares, and the price of a driver."""

    drivers: Array
    value: float
    bound: float
    price: float


def best_at(problem: Problem, fare: Array, bonus: float = 0.0) -> Posted:
    """Solve at these fares, which must let every route pay its `min_drivers`. Each rider adds `bonus` more."""
    keep, (fewest, most) = problem.open_at(fare), problem.driver_limits
    fleet = max(problem.fleet - float(fewest[~keep].sum()), 0.0)
    network, drivers = Network(problem.city, fare, keep), fewest.copy()
    routes = network[slice(None)]
    limits = (problem.wage, fleet, fewest[keep], most[keep])
    weight = routes.weight(problem.alpha) + bonus
    if problem.whole_drivers:
        drivers[keep], bound, price = place_whole(routes, weight, *limits)
    else:
        # Up to a factor, the bonus is a slightly smaller α.
        found = place(network, problem.alpha / (1 + bonus), *limits)
        drivers[keep], bound, price = found.drivers, found.bound * (1 + bonus), found.price * (1 + bonus)
    return Posted(np.clip(drivers, fewest, most), float(weight @ routes.served(drivers[keep])), bound, price)
