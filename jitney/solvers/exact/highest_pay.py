"""ρ* of Theorem 6: the highest pay that fares can give every driver of the fleet."""

import math

import numpy as np

from jitney.instances.city import Array
from jitney.models.free_curves import Routes, most_supply


def highest_pay(routes: Routes, fleet: float) -> tuple[float, float, Array]:
    """A pay that the whole fleet can earn, a hair higher one that it cannot, and supplies for the first.

    The drivers that the routes can pay ρ fall with ρ, and jump only where ρ passes a route's `top_pay`.
    The search halves the sorted jumps first, and then the smooth stretch that is left.
    """
    k, m, top = routes.k, routes.m, routes.top_pay

    def supply(pay: float) -> Array:
        return most_supply(m, pay / top)

    jumps = np.sort(top)
    low = min(float(jumps[0]), float((k * top).sum()) / fleet) * (1 - 1e-15)
    high = 2 * float((top * (1 + m)).max())
    plenty, scarce = supply(low), np.zeros_like(k)
    while high > low * (1 + 1e-14):
        first, last = np.searchsorted(jumps, low, side="right"), np.searchsorted(jumps, high, side="left")
        if first < last:
            pay = float(jumps[(first + last) // 2])
        elif first and jumps[first - 1] == low:
            pay = math.nextafter(low, math.inf)
        else:
            pay = math.sqrt(low) * math.sqrt(high)
        z = supply(pay)
        if (k * z).sum() >= fleet:
            low, plenty = pay, z
        else:
            high, scarce = pay, z
    step = float((k * (plenty - scarce)).sum())
    share = min((fleet - float((k * scarce).sum())) / step, 1.0)
    return low, high, np.minimum(scarce + share * (plenty - scarce), plenty)
