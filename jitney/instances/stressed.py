"""Degenerate and badly scaled cities. Only +, −, × and ÷ are used, which every platform rounds alike."""

import numpy as np
from numpy.typing import ArrayLike

from jitney.instances.city import City


def round_city(demand: ArrayLike, fare: ArrayLike, outside_cost: ArrayLike, drivers: float) -> City:
    """A city in which floating point is exact, so that its ties and zeros are real.

    Every route has the lowest fare 10 and the highest `outside_cost` − 10, m = (`outside_cost` − 20)/8,
    and needs one driver for each 8 riders.
    """
    return City(
        demand=demand,
        round_trip_min=20,
        fare=fare,
        trip_cost=40,
        outside_cost=outside_cost,
        drivers=drivers,
        capacity=4,
        period_min=40,
        value_of_time=1,
        early_penalty=0.25,
        late_penalty=1,
    )


def identical_routes(routes: int, spread: float = 0.0) -> City:
    """Copies of a route with m = 8, their demand and outside cost differing by up to the share `spread`."""
    step = np.arange(routes)
    demand = 800 * (1 + spread * step / routes)
    outside_cost = 84 * (1 + spread * (7 * step % routes) / routes)
    return round_city(demand, 40, outside_cost, drivers=37 * routes)


def tied_routes(routes: int) -> City:
    """Routes with S = 0 that all pay the same, though every other one carries half the riders per driver."""
    slow = 1.0 + np.arange(routes) % 2
    fare = 10 + 16 * slow
    city = round_city(400 * (1 + np.arange(routes)), fare, fare + 10 * slow, drivers=0)
    city = city.replace(round_trip_min=20 * slow)
    return city.replace(drivers=city.full_service_drivers.sum() / 2)


def closed_routes(city: City) -> City:
    """`city` with its first four routes spoilt: no demand, a fare below cost, one too high, and no margin."""
    demand, fare, outside_cost = city.demand.copy(), city.fare.copy(), city.outside_cost.copy()
    demand[0] = 0
    fare[1] = city.lowest_fare[1] / 2
    fare[2] = 2 * city.highest_fare[2]
    outside_cost[3] = city.lowest_fare[3] / 2
    return city.replace(demand=demand, fare=fare, outside_cost=outside_cost)


def spread_demand(city: City) -> City:
    """`city` with its demands multiplied by 0.001 to 1,000 in turn, and half the drivers that it needs."""
    factors = np.resize([1e-3, 1e-2, 1e-1, 1.0, 1e1, 1e2, 1e3], len(city))
    city = city.replace(demand=city.demand * factors)
    return city.replace(drivers=float(f"{city.full_service_drivers.sum() / 2:.6g}"))
