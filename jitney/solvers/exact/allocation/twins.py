"""Loads: limits on the total size of those routes of a group that lie above a supply.

Routes that differ only in size are torn between the same two supplies at the same price, and the dual then puts
whatever total size it likes on the upper one. Only the sums of subsets can really be there, so the search
splits between the two nearest. Within a load each route may take a share of each zone, a fractional knapsack.
"""

from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Index, Mask


@dataclass(frozen=True, eq=False)
class Load:
    """The members above `cut` have sizes that add up to between `least` and `most`.

    `fewest` and `fullest` are subsets with about those totals. They serve to find points, and not the bound.
    No member lies within `clear` of the cut: the first figure is the distance below it, and the second above.
    """

    members: Index
    sizes: Array
    cut: float
    least: float
    most: float
    fewest: Mask
    fullest: Mask
    clear: tuple[float, float] = (0.0, 0.0)

    @property
    def cuts(self) -> tuple[float]:
        """The supply between the two zones."""
        return (self.cut,)

    @property
    def edges(self) -> tuple[float, float]:
        """The most supply in the lower zone, and the least in the upper."""
        return self.cut - self.clear[0], self.cut + self.clear[1]

    def assign(self, gain: Array) -> tuple[Index, float]:
        """Each member's zone, and what the best shares of the zones would gain beyond that."""
        lead = gain[1] - gain[0]
        if not np.isfinite(lead).all():  # some zone is empty, and leaving the limits out still gives a bound
            return gain.argmax(axis=0), 0.0
        wanted = float(self.sizes @ (lead > 0))
        if self.least <= wanted <= self.most:
            return gain.argmax(axis=0), 0.0
        total, subset = (self.least, self.fewest) if wanted < self.least else (self.most, self.fullest)
        order = np.argsort(-lead / self.sizes)
        sizes = self.sizes[order]
        shares = np.clip((total - (np.cumsum(sizes) - sizes)) / sizes, 0.0, 1.0)
        return subset.astype(np.intp), float(lead[order] @ (shares - subset[order]))
