"""Riders when pay is given: each route's best supply at one pay, and a bound over a range of pay.

The symbols are those of free_fares.py, with v = y/z the riders per unit of supply and μ the price of a unit of
supply in units of a route's demand. A route's gain is the most of y − μ·z. Its pay jumps at w = 1, so each
function takes routes on one side of that: `short` says that w ≤ 1, where even the top fare pays enough while
seats are short. docs/exact.md derives every formula here.
"""

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney.models.exact.free_fares import largest_root, quiet
from jitney.tolerances import TINY

#: Keeps a price finite where the slope of y is not. Any value gives a true bound.
_STEEPEST = 1e4


def _peak(m: Array, w: Array, price: Array, short: bool, least: Mask | None = None) -> tuple[Array, Array]:
    """The z ≤ 1 and v that maximise z·(v − price) as if demand had no limit, or minimise it where `least` is set."""
    spare = 1 - w
    d = w * spare * (w - price)
    t = largest_root(price + (m + 1 - 3 * w), d)
    if least is not None:  # the cubic's middle root, from the sum and the product of the lower two
        half = d / (4 * t * t)
        t = np.where(least, half + np.sqrt(half * (half + 2 * t)), t)
    t = np.fmax(t, spare if short else TINY)
    v = t + w
    z = np.fmax(1 - v * (t - spare) / (t * m), 0.0)
    if short:
        full = z * (v - price) < 1 - price
        z[full] = v[full] = 1.0
    return z, v


@quiet
def best_supply(m: Array, w: Array, price: Array, short: bool, dear: bool) -> tuple[Array, Array]:
    """The supply of the greatest gain, and the share that it serves. `dear` says that the prices are positive."""
    if short and not dear:
        return 1 / w, np.ones_like(w)
    z, v = _peak(m, w, price, short)
    y = z * v
    half = 0.5 + np.sqrt(np.maximum(0.25 - w / m, 0.0))
    return np.where(y > 1, 1 / (m * half) if dear else half / w, z), np.minimum(y, 1.0)


@quiet
def end_gains(m: Array, w: Array, unit: Array, short: bool, dear: bool) -> Array:
    """Gains at the pays w[0] and w[1] such that gain/w lies below their chord, where the price is μ = unit·w."""
    if short and not dear:
        return np.broadcast_to(1 - unit, w.shape)
    # As y ≤ 1, y ≤ 1 − weight + weight·y for any weight ≤ 1. This one is tight where the middle pay just serves all.
    middle = 0.5 * (w[0] + w[1])
    half = 0.5 + np.sqrt(0.25 - middle / m)
    v = m * half if dear else middle / half
    slope = v - (m / v) * (v - middle) / (2 * v - 1 - m + m / v)
    weight = unit * middle / np.minimum(np.maximum(slope, -_STEEPEST), _STEEPEST)
    weight = np.where((v > 1) & (weight < 1) & (weight > (0 if dear else -np.inf)), weight, 1.0)
    price = (unit / weight if unit[0] else unit) * w
    z, v = _peak(m, w, price, short, None if dear or weight.min() >= 0 else weight < 0)
    gain = np.maximum(weight * z * (v - price), 0.0)
    if short:  # a fare above w[0] leaves no queue at the lowest pay, and is bounded by the fare w[0]
        sigma = m * (1 - w[0])
        fewest = np.fmax(1 - (w[1] - w[0]) / (w[0] * sigma), 0.0)
        z = np.minimum(np.fmax((1 + sigma - price[1]) / (2 * sigma), fewest), 1.0)
        np.maximum(gain[1], weight * z * (1 + sigma * (1 - z) - price[1]), out=gain[1])
    return gain + (1 - weight)
