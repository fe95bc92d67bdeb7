"""Bands for drivers who differ, whose pay is log ρ. Along a band, log ρ and log N move in a straight line.

Routes draw the most drivers at its first end, where the pay is lowest and the most drivers work.
"""

import math

import numpy as np

from jitney._support.arrays import Array
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.ledger import Point

#: A band this wide holds a point whatever the rounding error of its pay.
_NEAR = 1e-9


def between(ends: Array, share: float | Array) -> Array:
    """The point that lies this share of the way between two ends, which are on the first axis."""
    return ends[0] + share * (ends[1] - ends[0])


def working(band: Band) -> Array:
    """N at the two ends. Between them it lies below its chord."""
    return np.array([band.most, band.fewest])


def levels(band: Band, elasticity: float) -> Array:
    """t = log ρ − log(N)/ε at the two ends. A route's drivers depend on ρ and N through t alone."""
    return band.ends[:, 0] - np.log(working(band)) / elasticity


def is_point(band: Band) -> bool:
    """Whether rounding error leaves nothing to split."""
    ends = ((band.low, band.high), (math.log(band.fewest), math.log(band.most)))
    return all(last - first <= 4 * math.ulp(abs(first) + 1) for first, last in ends)


def fleet_worth(band: Band, price: float) -> Array:
    """The two ends of a line that lies above price·N."""
    sag = (band.most - band.fewest) * min(math.log(band.most / band.fewest) / 4, 1.0)
    return price * working(band) + max(-price, 0.0) * sag


def part(band: Band, start: float, end: float) -> Band:
    """The band from one share of the way along this one to another."""
    low, high = (band.low + share * (band.high - band.low) for share in (start, end))
    most, fewest = (band.most * (band.fewest / band.most) ** share for share in (start, end))
    return Band(low, high, fewest, most)


def around(point: Point) -> Band | None:
    """A band that holds an equilibrium and little else. None if nobody works, or its pay is too small for a float."""
    if not (point.working > 0 and math.isfinite(point.pay)):
        return None
    return Band(point.pay - _NEAR, point.pay + _NEAR, point.working, point.working)


def above(bounds: Array, cutoff: float) -> tuple[float, float]:
    """The shares of a band between which a bound may exceed the cutoff, if it is convex and has these ends."""
    if bounds.min() >= cutoff:
        return 0.0, 1.0
    crossing = float((cutoff - bounds[0]) / (bounds[1] - bounds[0]))
    return (0.0, crossing) if bounds[0] > cutoff else (crossing, 1.0)


def bulge(chord: Array, least: Array, most: Array) -> Array:
    """How far a function on [0, 1] can rise above its chord, given the chord's slope and bounds on its own."""
    rise, fall = np.maximum(most - chord, 0.0), np.maximum(chord - least, 0.0)
    return rise * (fall / np.maximum(rise + fall, 1e-300))
