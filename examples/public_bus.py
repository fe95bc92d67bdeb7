"""A demand curve for routes on which some riders can take a public bus instead.

    jitney solve nalasopara --fares free --curve examples/public_bus.py:served

Half of the riders live near a stop. They compare the fare with the cost of the bus, and the dearer the ride, the more
of them take the bus. Those who are left queue as in Proposition 1.
"""

import numpy as np


def served(city, route, drivers, fare, near_a_stop=0.5, bus_cost=1.0):
    """`bus_cost` is the bus's fare and its extra time, in money, as a multiple of the route's fare today."""
    by_bus = near_a_stop / (1 + np.exp(8 * (bus_cost - fare / city.fare[route])))
    left = 1 - by_bus
    supply = drivers / (city.full_service_drivers[route] * left)
    surplus = (city.highest_fare[route] - fare) / city.value_of_time
    patience = surplus * (1 / city.early_penalty + 1 / city.late_penalty) / city.period_min
    return city.demand[route] * left * (1 - np.maximum(1 - supply, 0) * np.maximum(1 - patience * supply, 0))
