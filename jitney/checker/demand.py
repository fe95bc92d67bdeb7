"""The riders served and the drivers' pay, in minutes and money: by Proposition 1 as printed, or another curve."""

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


def elastic_load(city: City, lost: Array, drivers: Array, fare: Array) -> Array:
    """Riders per driver, where each unit of money on `city.fare` loses `lost` of a route's riders.

    A delay of t minutes loses `thinning`·t of the `willing`, and all of them once it is above the surplus. The delay
    rises by `span` from the first rider to the worst placed one, or until no more are willing than there are
    `seats`. Those whom the seats cannot take in that `rise` have come early or late, which sets the `first` delay.
    """
    span = city.period_min * city.early_penalty * city.late_penalty / (city.early_penalty + city.late_penalty)
    each = city.capacity * city.period_min / city.round_trip_min
    willing, thinning = city.demand - lost * (fare - city.fare), lost * city.value_of_time
    seats = each * drivers
    with np.errstate(divide="ignore", invalid="ignore"):  # no thinning or no seats; each is chosen around
        longest = np.fmin(city.surplus(fare), (willing - seats) / thinning)
        left = np.maximum(willing - thinning * longest, seats)
        # seats·first = ∫ (willing − thinning·t − seats) dt, from first to first + rise
        rise = 2 * seats * longest / (left + np.sqrt(left**2 + 2 * thinning * seats * longest))
        whole = span * (willing - seats - thinning * span / 2) / (seats + thinning * span)
        first = np.where(rise > span, whole, longest - np.where(seats > 0, rise, 0.0))
        per_driver = np.where(
            seats < willing, np.fmin(each * (1 + first / span), willing / drivers), willing / drivers
        )
    return np.where((city.surplus(fare) < 0) | (willing <= 0), 0.0, per_driver)


def under_curve(problem: Problem, drivers: Array, fare: Array) -> tuple[Array, Array]:
    """As `served_and_pay`, but by the problem's `curve` or `rider_elasticity` if it has one."""
    if not problem.has_curve:
        return served_and_pay(problem.city, drivers, fare)
    city = problem.curve_city
    if problem.curve is not None:
        per_driver = problem.curve.load(city, np.arange(len(city)), drivers, fare)
    else:
        lost = (problem.rider_elasticity or 0.0) * city.demand / np.where(city.fare > 0, city.fare, 1.0)
        per_driver = elastic_load(city, lost, drivers, fare)
    return per_driver * drivers, per_driver * city.margin(fare)


def outcome(problem: Problem, drivers: Array, fare: Array) -> tuple[Array, Array]:
    """Riders served and pay per driver in a problem, where a route that no fare can open carries nobody."""
    served, pay = under_curve(problem, drivers, fare)
    if problem.fares != "fixed":
        closed = ~problem.open_routes
        served[closed] = 0.0
        pay[closed] = np.minimum(pay[closed], 0.0) if problem.has_fare_rules else 0.0
    return served, pay


def worth(problem: Problem, drivers: Array, served: Array, pay: Array) -> Array:
    """What each route adds to the problem's value."""
    return problem.alpha * pay * drivers + (1 - problem.alpha) * served
