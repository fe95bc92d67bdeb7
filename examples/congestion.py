"""A demand curve for routes whose own vehicles slow them down.

    jitney solve nalasopara --control equilibrium --curve examples/congestion.py:served

The round trip grows with the square of the route's drivers. Each vehicle then offers fewer seats in the period, and
past some point one more driver lowers the riders carried in all.
"""

import numpy as np


def served(city, route, drivers, fare, slowing=0.15):
    """Proposition 1 with a round trip that is longer by the share `slowing` at full service."""
    supply = drivers / city.full_service_drivers[route]
    delay = slowing * supply**2
    seats = supply / (1 + delay)
    surplus = (city.highest_fare[route] - fare) / city.value_of_time
    patience = surplus * (1 / city.early_penalty + 1 / city.late_penalty) / city.period_min
    return city.demand[route] * (1 - np.maximum(1 - seats, 0) * np.maximum(1 - patience * seats, 0))
