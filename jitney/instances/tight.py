"""Two-route cities on which the bounds on the price of anarchy are all but reached.

Each has one driver. A short route needs ε of that driver to carry everyone, and a long one the other 1 − ε.
Fares are the highest that riders accept (S = 0), and the long route pays its first driver just what the short
one pays the whole fleet. So at the worst equilibrium nobody drives the long route, while a planner serves both.
"""

import numpy as np

from jitney._support.arguments import checked_number
from jitney.errors import InputError
from jitney.instances.city import City

#: Below this the short route drowns in the rounding error of the long one.
SMALLEST_EPSILON = 1e-9

_CAPACITY, _PERIOD_MIN, _VALUE_OF_TIME, _DEMAND, _MARGIN = 4.0, 60.0, 1.0, 100.0, 4.0


def tight_profit(epsilon: float = 0.005) -> City:
    """A city whose profit ratio with fixed fares is 2 − ε (Proposition 2)."""
    return _two_routes("tight-profit", epsilon, 1.0)


def tight_riders(epsilon: float = 0.005, ratio: float = 3.0) -> City:
    """A city with pmax/pmin = `ratio` whose rider ratio with fixed fares is 1 + (1 − ε)·ratio (Proposition 3)."""
    if not 1 <= checked_number("ratio", ratio) <= 1e6:
        raise InputError(f"ratio is pmax/pmin, so it must lie between 1 and 1,000,000, not {ratio:g}.")
    return _two_routes(f"tight-riders-{ratio:g}", epsilon, ratio)


def tight_free_fares(epsilon: float = 0.005) -> City:
    """A city whose profit ratio is 2 − ε even at the best fares (Theorem 5).

    Both routes have the same widest margin, and m < 1, so that no lower fare pays a first driver more.
    """
    return _two_routes("tight-free-fares", epsilon, 1.0, margin=2 * _MARGIN)


def _two_routes(name: str, epsilon: float, ratio: float, margin: float = _MARGIN) -> City:
    if not SMALLEST_EPSILON <= checked_number("epsilon", epsilon) < 1:
        raise InputError(f"epsilon must be at least {SMALLEST_EPSILON:g} and below 1, not {epsilon:g}.")
    needed = np.array([epsilon, 1 - epsilon])  # k
    margins = margin * np.array([ratio, 1.0])  # p
    demand = _DEMAND * np.array([1.0, ratio * needed[1]])  # p₁Λ₁ = p₂Λ₂/k₂
    round_trip_min = needed * _CAPACITY * _PERIOD_MIN / demand
    fare = 2 * margins
    return City(
        name=f"{name}-eps{epsilon:g}",
        route=["Short", "Long"],
        demand=demand,
        round_trip_min=round_trip_min,
        fare=fare,
        trip_cost=_CAPACITY * margins,
        outside_cost=fare + _VALUE_OF_TIME * round_trip_min / 2,
        drivers=1.0,
        capacity=_CAPACITY,
        period_min=_PERIOD_MIN,
        value_of_time=_VALUE_OF_TIME,
    )
