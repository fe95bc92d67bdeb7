"""A band of the common pay. Every search for the best equilibrium branches on these."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jitney._support.arrays import Array
from jitney.solvers.exact.search.ledger import Point
from jitney.tolerances import TIE

#: A band that is narrower than this share of its pay is not split.
_NARROWEST = 1e-13


@dataclass(frozen=True, eq=False)
class Band:
    """A stretch of the path on which every equilibrium lies: at the wage with some drivers idle, or above with none.

    Attributes:
        low: The least pay. With tastes it is measured by its logarithm, since it can be too small for a float.
        high: The greatest pay.
        fewest: The fewest drivers who work.
        most: The most who work.
        tie: Whether the band is only the pays that tie with a flat route's.
    """

    low: float
    high: float
    fewest: float
    most: float
    tie: bool = False

    @classmethod
    def all_working(cls, fleet: float, low: float, high: float) -> "Band":
        """The whole fleet works, at a pay from `low` to `high`."""
        return cls(low, high, fleet, fleet)

    @classmethod
    def at_wage(cls, wage: float, fewest: float, most: float) -> "Band":
        """The pay is the wage, and from `fewest` to `most` drivers work."""
        return cls(wage, wage, fewest, most)

    @property
    def idle(self) -> bool:
        """Whether the number of working drivers can vary."""
        return self.fewest < self.most

    @cached_property
    def ends(self) -> Array:
        """The two ends of the pay, as a column."""
        return np.array([[self.low], [self.high]])

    def holds(self, point: Point) -> bool:
        """Whether an equilibrium lies in the band."""
        return self.low <= point.pay <= self.high and self.fewest * (
            1 - TIE
        ) <= point.working <= self.most * (1 + TIE)

    def fits(self, fewest: float, most: float) -> bool:
        """Whether routes that take from `fewest` to `most` drivers can be in equilibrium here."""
        return fewest <= self.most * (1 + TIE) and most >= self.fewest * (1 - TIE)

    def halves(self, jumps: Array | None = None) -> list["Band"]:
        """Bands that cover this one, or none if it is too narrow. A flat route's pay, a jump, gets one of its own."""
        if self.tie or self.high <= self.low * (1 + _NARROWEST):
            return []
        cut = math.sqrt(self.low) * math.sqrt(self.high)
        inner = (
            () if jumps is None else jumps[(jumps >= self.low * (1 - TIE)) & (jumps <= self.high * (1 + TIE))]
        )
        if not len(inner):
            return [replace(self, high=cut), replace(self, low=cut)]
        cut = float(inner[np.abs(np.subtract(inner, cut)).argmin()])
        below, above = cut * (1 - 2 * TIE), cut * (1 + 2 * TIE)
        parts = (
            replace(self, high=below),
            replace(self, low=above),
            replace(self, low=below, high=above, tie=True),
        )
        return [part for part in parts if part.low <= part.high]
