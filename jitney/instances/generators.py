"""Seeded random cities.

A route's hardness is m = M·(1/ηE + 1/ηL)/(Δ·ηT), with M its widest margin. Where every m ≤ 1 the free-fare
profit problem is concave in the drivers; above 1 it has local optima.
"""

import numpy as np

from jitney._support.arguments import checked_number, whole_number
from jitney._support.text import quoted, suggestion
from jitney.errors import InputError
from jitney.instances.city import City
from jitney.instances.fields import EARLY_PENALTY, LATE_PENALTY

#: The range from which each family draws m, log-uniformly.
FAMILIES = {"easy": (0.01, 1.0), "hard": (1.0, 30.0), "mixed": (0.03, 30.0)}

MOST_ROUTES = 10_000_000

_CAPACITY, _PERIOD_MIN, _VALUE_OF_TIME = 4.0, 30.0, 0.5


def generate(routes: int = 12, family: str = "hard", seed: int = 0, fleet: float = 0.5) -> City:
    """Make a random city. The same arguments always give the same one.

    Args:
        routes: How many routes it has.
        family: "easy" has no local optima in profit, "hard" has many, and "mixed" has routes of both kinds.
        seed: Chooses the city.
        fleet: The drivers, as a share of those that would carry everyone with no queue.

    Returns:
        The city.

    Raises:
        InputError: If the family is unknown, or a number is out of range.

    Examples:
        >>> generate(3, "easy", seed=1).name
        'easy-3-seed1'
    """
    if str(family) not in FAMILIES:
        raise InputError(f"unknown family {quoted(family)}. {suggestion(str(family), FAMILIES)}")
    routes, seed = whole_number("routes", routes, 1, MOST_ROUTES), whole_number("seed", seed, 0)
    # A bit generator's raw stream is the one thing that numpy promises never to change.
    bits = np.random.PCG64(seed).random_raw(5 * routes).reshape(routes, 5).T
    hardness, size, length, cost, markup = (bits >> np.uint64(11)) / 2.0**53
    low, high = FAMILIES[family]
    m = low * (high / low) ** hardness
    widest_margin = m * _PERIOD_MIN * _VALUE_OF_TIME / (1 / EARLY_PENALTY + 1 / LATE_PENALTY)
    round_trip_min = np.round(10 + 50 * length, 4)
    trip_cost = np.round(round_trip_min * (1 + 2 * cost), 4)
    lowest_fare = trip_cost / _CAPACITY
    city = City(
        name=f"{family}-{routes}-seed{seed}",
        demand=np.round(100 * 20**size, 3),
        round_trip_min=round_trip_min,
        fare=np.round(lowest_fare + (0.2 + 0.7 * markup) * widest_margin, 6),
        trip_cost=trip_cost,
        outside_cost=np.round(lowest_fare + widest_margin + _VALUE_OF_TIME * round_trip_min / 2, 6),
        drivers=0,
        capacity=_CAPACITY,
        period_min=_PERIOD_MIN,
        value_of_time=_VALUE_OF_TIME,
    )
    drivers = checked_number("fleet", fleet) * city.full_service_drivers.sum()
    return city.replace(drivers=float(f"{drivers:.9g}"))
