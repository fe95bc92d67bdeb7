"""ρ* of Theorem 6: the highest pay that fares can give every driver of the fleet."""

import math

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.free_fares import Routes, most_supply


def highest_pay(routes: Routes, fleet: float) -> tuple[float, float, Array]:
    """A pay that the whole fleet can earn, a hair higher one that it cannot, and supplies for the first.

    The drivers that the routes can pay ρ fall with ρ, and jump only where ρ passes a route's `top_pay`.
    The search tries only jumps while any is left between its ends, since the answer often sits on one.
    """
    k, m, top = routes.k, routes.m, routes.top_pay

    def supply(pay: float) -> Array:
        return most_supply(m, pay / top)

    jumps = np.sort(top)
    low = min(float(jumps[0]), float((k * top).sum()) / fleet) * (1 - 1e-15)
    high = 2 * float((top * (1 + m)).max())
    plenty, scarce = supply(low), np.zeros_like(k)
    many, few, last_width = float((k * plenty).sum()), 0.0, math.inf
    while high > low * (1 + 1e-14):
        # Aim a little past the interpolated pay, so that the far end moves. Halve whenever that fails.
        width, pad = high - low, min(10 * (high / low - 1), 0.02)
        trusted = width < min(0.6 * last_width, 0.5 * low)
        aim = pad + (1 - 2 * pad) * (many - fleet) / (many - few)
        pay, last_width = (low + aim * width if trusted else math.sqrt(low) * math.sqrt(high)), width
        first, last = np.searchsorted(jumps, low, side="right"), np.searchsorted(jumps, high, side="left")
        if first < last:
            pay = float(jumps[min(max(np.searchsorted(jumps, pay), first), last - 1)])
        elif first and jumps[first - 1] == low:
            pay = low
        pay = min(max(pay, math.nextafter(low, math.inf)), math.nextafter(high, 0.0))
        z = supply(pay)
        if (held := float((k * z).sum())) >= fleet:
            low, plenty, many = pay, z, held
        else:
            high, scarce, few = pay, z, held
    return low, high, np.minimum(scarce + (fleet - few) / (many - few) * (plenty - scarce), plenty)
