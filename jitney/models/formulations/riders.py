"""Riders who mind the fare, for the formulations. The other symbols are those of `scaled`.

With the elasticity e and today's fare f₀, the share of Λ who would ride despite a delay of c periods is h − g·c,
up to c = σ:

    h = 1 − e·(fare/f₀ − 1)        those who ride if there is no delay
    g = e·M/(f₀·m)                 those whom each period of delay puts off

The first and last riders bear the delay c at which z·c = ∫ (h − g·c′ − z)₊ dc′, from c to min(c + 1, σ). That
integral is the most that it reaches over any length t. So for z ≤ h, c is the largest number with

    z·c ≤ t·(h − z − g·(c + t/2))        for some t with 0 ≤ t ≤ 1 and c + t ≤ σ

and the share served is z·(1 + c). From z = h on it is h. Proposition 1 is the case h = 1 and g = 0.
"""

import numpy as np

from jitney._support.arrays import Array

#: An empty route is the limit of one with this supply.
_FIRST = 1e-100


def queue(z: Array, h: Array, g: Array, sigma: Array) -> tuple[Array, Array]:
    """The delay c and the length t. t is where c peaks, or 1, or where c + t reaches σ, whichever comes first."""
    z = np.maximum(np.minimum(z, h), _FIRST)
    spare, b = np.maximum(h - z, 0.0), h - g * sigma
    peak = 2 * z * spare / (g * (z + np.sqrt(z * (z + 2 * spare))))
    root = np.maximum(np.sqrt(b**2 + 2 * g * sigma * z) + np.abs(b), _FIRST)
    t = np.minimum(np.minimum(peak, 1.0), np.where(b > 0, 2 * sigma * z / root, root / g))
    return t * (spare - g * t / 2) / (z + g * t), t


def carried(z: Array, h: Array, g: Array, sigma: Array) -> Array:
    """v, the riders per unit of supply."""
    return np.minimum(1 + queue(z, h, g, sigma)[0], h / np.maximum(z, _FIRST))


def supply(v: Array, h: Array, g: Array, sigma: Array) -> Array:
    """The largest z of which each unit carries at least v, or 0. The same inequality, solved for z at c = v − 1."""
    c = np.clip(v - 1, _FIRST, 1 / _FIRST)
    left = np.maximum(h - g * c, 0.0)
    t = np.minimum(2 * left / (g * (1 + np.sqrt(1 + 2 * left / (g * c)))), np.clip(sigma - c, 0.0, 1.0))
    return np.where(v <= 1, h / v, t * (left - g * t / 2) / (c + t))
