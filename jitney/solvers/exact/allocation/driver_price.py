"""The price of a driver at the best point: the slope of the optimal value in the fleet.

The search's own price is the slope of a bound, which differs wherever the dual has a gap or a split binds. Close to
the best point G is nearly linear, so there the dual has next to no gap, and its price is the fleet's multiplier.
"""

from dataclasses import replace

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.free_fares import Value
from jitney.solvers.exact.allocation.branching import mix
from jitney.solvers.exact.allocation.dual import BALANCE, Dual
from jitney.solvers.exact.allocation.region import Region
from jitney.solvers.exact.search.ledger import Point

#: How far a route may move in the first pass, as a share of its full supply or of the fleet.
_RADIUS = 1e-3
_MOST_PASSES = 30
#: The supply over which a route's first slope is measured.
_NUDGE = 1e-7


def polished(value: Value, k: Array, fleet: float, low: Array, high: Array, best: Point) -> Point:
    """A point near `best` and no worse, with its price. `high` must not be limited by the fleet."""
    scale, radius = np.minimum(1.0, fleet / k), _RADIUS
    if (
        best.price < 0.99 * (first := entry_price(value, k, best.supply, high))
        or (k * best.supply).max() > 0.99 * fleet
    ):
        best = replace(best, price=first)  # a better start
    for _ in range(_MOST_PASSES):
        reach = radius * scale
        near = np.clip(best.supply - reach, low, high), np.clip(best.supply + reach, low, high)
        step = radius * (best.price or best.value / fleet or 1.0)
        dual = Dual(value, k, fleet, Region(), *near)
        bracket = dual.minimise(best.price, step, may_idle=True, enough=-np.inf, precision=1e-14)
        found = mix(value, k, bracket)
        if found is None:
            break
        better = found.value >= best.value * (1 - BALANCE)
        moved = float((np.abs(found.z - best.supply) / reach).max())
        gained = found.value > best.value * (1 + BALANCE)
        best = replace(Point(found.value, supply=found.z) if better else best, price=bracket.best.price)
        if gained and moved > 0.99:  # the optimum lies further on
            radius *= 2
        elif not better and radius > 1e-2 * _RADIUS:  # a chord is still too long
            radius /= 4
        elif not (gained and found.torn.size and moved > 0.01):
            break
    return best


def entry_price(value: Value, k: Array, low: Array, high: Array) -> float:
    """The most that a driver adds on a route that has the supply `low` and may grow to `high`, or else 0."""
    nudged = np.minimum(low + _NUDGE, high)
    waiting = nudged > low * (1 + _NUDGE / 100)
    if not waiting.any():
        return 0.0
    before, after = value(np.array([low, nudged]))
    return max(float(((after - before)[waiting] / (k * (nudged - low))[waiting]).max()), 0.0)
