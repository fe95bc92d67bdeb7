"""A subtly wrong algorithm for the planner's profit with free fares.

    jitney validate examples/highest_fare.py:allocate --control planner --fares free

It charges the most that riders accept, and fills the best-paying routes first. That is optimal on Nalasopara,
and wherever every m ≤ 1. But where riders will queue, a lower fare fills more seats and earns more.
"""

import numpy as np

import jitney


@jitney.solves(control="planner", fares="free", objective="profit", wage=False)
def allocate(problem):
    """Return the drivers and the fare of every route."""
    city = problem.city
    fare = np.maximum(city.highest_fare, city.lowest_fare)
    pay = city.margin(fare) * city.capacity * city.period_min / city.round_trip_min
    drivers, left = np.zeros(len(city)), city.drivers
    for i in np.argsort(-pay):
        if problem.open_routes[i]:
            drivers[i] = min(left, city.full_service_drivers[i])
            left -= drivers[i]
    return drivers, fare
