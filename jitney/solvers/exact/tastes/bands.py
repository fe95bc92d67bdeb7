"""Bands of the path on which (ρ, N) lies: first N grows to D at ρ = W, and then ρ grows at N = D."""

import math
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array


def between(ends: Array, share: float | Array) -> Array:
    """The point that lies this share of the way between two ends, which are on the first axis."""
    return ends[0] + share * (ends[1] - ends[0])


@dataclass(frozen=True, eq=False)
class Band:
    """A straight piece of the path. Routes draw the most drivers at its first end.

    Attributes:
        log_pay: log ρ at the two ends.
        log_working: log N at the two ends.
    """

    log_pay: Array
    log_working: Array

    @classmethod
    def all_working(cls, fleet: float, low: float, high: float) -> list["Band"]:
        """The band in which everyone works and log ρ goes from `low` to `high`, unless it is empty."""
        return [cls(np.array([low, high]), np.full(2, math.log(fleet)))] if low <= high else []

    @classmethod
    def at_wage(cls, log_wage: float, fewest: float, most: float) -> list["Band"]:
        """The band in which ρ is the wage and from `most` down to `fewest` drivers work, unless it is empty."""
        return [cls(np.full(2, log_wage), np.log([most, fewest]))] if fewest <= most else []

    @property
    def working(self) -> Array:
        """N at the two ends. Between them it lies below its chord."""
        return np.exp(self.log_working)

    @property
    def is_point(self) -> bool:
        """Whether rounding error leaves nothing to split."""
        ends = np.array([self.log_pay, self.log_working])
        return bool((np.abs(ends[:, 1] - ends[:, 0]) <= 4 * np.spacing(np.abs(ends[:, 0]) + 1)).all())

    def worth(self, price: float) -> Array:
        """The two ends of a line that lies above price·N."""
        working = self.working
        sag = (working[0] - working[1]) * min((self.log_working[0] - self.log_working[1]) / 4, 1.0)
        return price * working + max(-price, 0.0) * sag

    def levels(self, elasticity: float) -> Array:
        """t = log ρ − log(N)/ε at the two ends. A route's drivers depend on ρ and N through t alone."""
        return self.log_pay - self.log_working / elasticity

    def part(self, start: float, end: float) -> "Band":
        """The band from one share of the way along this one to another."""
        shares = np.array([start, end])
        return Band(between(self.log_pay, shares), between(self.log_working, shares))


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
