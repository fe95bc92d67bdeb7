"""A route whose fare may be anywhere in a range: the few fares among which its best one must lie.

The symbols are those of free_fares.py, and docs/exact-rules.md derives the formulas. Each function lists margins u, as
shares of the widest one. One that does not exist is NaN or out of range, and the caller moves it into the range:
a needless candidate does no harm, since it is still a fare that may be posted.
"""

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.free_fares import largest_root, lowest_markup, quiet


@quiet
def at_knee(m: Array, w: Array) -> list[Array]:
    """The margins that pay w just as everyone is served: at z = 1, and the two roots of m·u(1 − u) = w."""
    half = 0.5 + np.sqrt(0.25 - w / m)
    return [w, w / (m * half), half]


@quiet
def fullest(w: Array) -> Array:
    """The margin at which a route with a queue holds the most drivers at a pay w > 1."""
    return w / (w + np.sqrt(w * (w - 1)))


@quiet
def in_queue(m: Array, w: Array, price: Array) -> Array:
    """The margin at which y − price·z peaks along the part of the curve pay = w that has a queue."""
    return w / (w + largest_root(price + m + 1 - 3 * w, w * (1 - w) * (w - price)))


@quiet
def between_pays(m: Array, A: Array, B: float, price: Array) -> list[Array]:
    """The margins at which (A·u + B)·y − price·z peaks if pay is free: with a queue, and with everyone served."""
    stretch = 1 + B / A
    c = largest_root(m * stretch - 2 + 4 * price / (A + B), m * stretch)
    return [1 - stretch / 2 * (1 - 1 / c), 1 - np.sqrt(price / (A * m))]


@quiet
def holding(m: Array, z: Array, w: Array) -> list[Array]:
    """The least and the greatest margin that pay w at the supply z."""
    c = m * np.maximum(1 - z, 0.0)
    return [lowest_markup(c, z, w), w / (c * lowest_markup(c, 0 * z, w))]
