"""ρ* of Theorem 6: the highest pay that fares can give every driver of the fleet."""

import math

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.free_fares import Routes, most_supply
from jitney.solvers.exact.planner.screening import DOUBT, LARGE, sample_of
from jitney.solvers.water_filling.breakpoints import blocks
from jitney.tolerances import TIE


def highest_pay(routes: Routes, fleet: float) -> tuple[float, float, Array]:
    """A pay that the whole fleet can earn, a hair higher one that it cannot, and supplies for the first.

    In a very large city a sample tells roughly where they lie. Only routes whose pay may jump or bend there are
    searched, and all of them if the sample misled.
    """
    k, top = routes.k, routes.top_pay
    if len(k) >= LARGE:
        some, share = sample_of(k, fleet)
        low, high = (
            highest_pay(routes[some], share * (1 + off))[0] * (1 - off / 5) for off in (DOUBT, -DOUBT)
        )
        ample = top * (
            top > high
        )  # these hold top/ρ of their k throughout, and those that cannot pay hold nobody
        able = np.concatenate([routes[part].best_pay >= low * (1 - TIE) for part in blocks(len(k))])
        live = np.flatnonzero(able & (ample == 0))
        if found := _between(routes[live], float(k @ ample), fleet, low, high):
            z = ample / found[0]
            z[live] = found[2]
            return found[0], found[1], z
    low = min(float(top.min()), float(k @ top) / fleet) * (1 - 1e-15)
    found = _between(routes, 0.0, fleet, low, 2 * float((top * (1 + routes.m)).max()), sure=True)
    assert found is not None
    return found


def _between(
    routes: Routes, takings: float, fleet: float, low: float, high: float, sure: bool = False
) -> tuple[float, float, Array] | None:
    """The same between two pays, if other routes hold `takings`/ρ drivers. None if it lies elsewhere.

    The drivers that the routes can pay ρ fall with ρ, and jump only where ρ passes a route's `top_pay`.
    The search tries only jumps while any is left between its ends, since the answer often sits on one.
    """
    k, m, top = routes.k, routes.m, routes.top_pay

    def supply(pay: float) -> tuple[Array, float]:
        z = np.empty(len(k))
        for part in blocks(len(k)):
            z[part] = most_supply(m[part], pay / top[part])
        return z, float((k * z).sum()) + takings / pay

    jumps, last_width = np.sort(top[top >= low]), math.inf
    (plenty, many), (scarce, few) = supply(low), (np.zeros_like(k), 0.0) if sure else supply(high)
    if not (sure or many >= fleet > few):
        return None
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
        z, held = supply(pay)
        if held >= fleet:
            low, plenty, many = pay, z, held
        else:
            high, scarce, few = pay, z, held
    return low, high, np.minimum(scarce + (fleet - few) / (many - few) * (plenty - scarce), plenty)
