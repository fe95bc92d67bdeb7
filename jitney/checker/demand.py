"""Proposition 1 as printed, in the paper's own units: the riders served and the drivers' pay."""

import numpy as np

from jitney._support.arrays import Array
from jitney.instances.city import City
from jitney.problem import Problem


def served_and_pay(city: City, drivers: Array, fare: Array) -> tuple[Array, Array]:
    """Riders served (Proposition 1) and pay per driver. An empty route pays what its first driver would get."""
    surplus = city.surplus(fare)
    rate = city.capacity / city.round_trip_min  # F/2l
    stretch = surplus * ((city.early_penalty + city.late_penalty) / (city.early_penalty * city.late_penalty))
    threshold = city.demand / (rate * np.maximum(stretch, city.period_min))  # k̃*
    with np.errstate(divide="ignore", invalid="ignore"):  # a route with no demand; it is zeroed below
        queueing = (
            rate * (city.period_min + stretch) - rate**2 * stretch * city.period_min / city.demand * drivers
        )
        per_driver = np.where(drivers < threshold, queueing, city.demand / drivers)
    per_driver[(surplus < 0) | (city.demand == 0)] = 0.0
    return per_driver * drivers, per_driver * city.margin(fare)


def outcome(problem: Problem, drivers: Array, fare: Array) -> tuple[Array, Array]:
    """Riders served and pay per driver in a problem, where a route that no fare can open carries nobody."""
    served, pay = served_and_pay(problem.city, drivers, fare)
    if problem.fares != "fixed":
        closed = ~problem.open_routes
        served[closed] = 0.0
        pay[closed] = np.minimum(pay[closed], 0.0) if problem.has_fare_rules else 0.0
    return served, pay


def worth(problem: Problem, drivers: Array, served: Array, pay: Array) -> Array:
    """What each route adds to the problem's value."""
    return problem.alpha * pay * drivers + (1 - problem.alpha) * served
