"""The roots of many rising functions at once, in few evaluations."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jitney._support.arrays import Array, Index

#: A few roundings of a logarithm, as a share of it. A bracket is not split below this.
BLUR = 2e-15


def roots(
    rising: Callable[[Index, Array], Array],
    known: tuple[Array, Array, Array],
    low: Array,
    high: Array,
    tolerance: Array,
) -> tuple[Array, Array, Array]:
    """Where each function is within `tolerance` of 0, or jumps across it, from `low` to `high`.

    A secant step is taken if it stays in the bracket and is at most half of the step before last. Otherwise the
    bracket is halved, as it is wherever a value is infinite or a stretch is flat.

    Args:
        rising: From the positions of some of the functions and a point for each, to their values.
        known: A point of each function, its value there, and a guess at its slope.
        low: No root lies below it.
        high: No root lies above it.
        tolerance: For each function.

    Returns:
        The same three as `known`, at the roots.
    """
    found, (point, value, slope) = np.array(known), known
    some: Any = np.arange(len(low))
    last: Any = np.full(len(low), np.inf)
    before = last
    while True:
        low = np.where(value > 0, low, np.maximum(low, point))
        high = np.where(value > 0, np.minimum(high, point), high)
        narrow = (high - low <= BLUR * (1 + np.abs(point))) & (low <= point) & (point <= high)
        done = narrow | (np.abs(value) <= tolerance)
        if (ended := np.flatnonzero(done)).size:
            found[:, some[ended]] = point[ended], value[ended], slope[ended]
            going = np.flatnonzero(~done)
            some, point, value, slope, low, high, tolerance, last, before = (
                each[going] for each in (some, point, value, slope, low, high, tolerance, last, before)
            )
        if not some.size:
            return found[0], found[1], found[2]
        with np.errstate(all="ignore"):
            trial = point - value / slope
        trusted = (trial > low) & (trial < high) & (np.abs(trial - point) <= before / 2)
        trial = np.where(trusted, trial, (low + high) / 2)
        low, high = np.minimum(low, trial), np.maximum(high, trial)
        reached, step = rising(some, trial), trial - point
        with np.errstate(all="ignore"):
            secant = (reached - value) / step
        slope = np.where((secant >= 0) & (secant < np.inf), secant, slope)
        point, value, last, before = trial, reached, np.abs(step), last
