"""A good point where many routes are torn between two supplies at the same price.

Routes that differ only in size make that choice a subset-sum problem. The bound is then already tight, and what
the search lacks is a subset that fits the fleet, which branching would find only by luck.
"""

import numpy as np

from jitney._support.arrays import Array
from jitney.solvers.exact.allocation.branching import Mix
from jitney.solvers.exact.allocation.dual import BALANCE, Dual
from jitney.solvers.exact.allocation.subset_sums import close_subset


def rounded(dual: Dual, found: Mix) -> tuple[float, Array]:
    """The value and supplies of the mix, or of a rounding of it if that is better."""
    z = _off_the_chords(dual, found)
    if z is not None and (value := float(dual.value(z).sum())) > found.value:
        return value, z
    return found.value, found.z


def _off_the_chords(dual: Dual, found: Mix) -> Array | None:
    """Supplies that use the fleet exactly with no route inside a chord, if some are found."""
    torn = found.torn
    if len(torn) < 2:
        return None
    over, under, k = found.over.z[torn], found.under.z[torn], dual.k[torn]
    low, high = np.minimum(over, under), np.maximum(over, under)
    target = float((k * (found.z[torn] - low)).sum())
    raised = close_subset(k * (high - low), target, float(((found.z[torn] - low) / (high - low)).sum()))
    if raised.all():
        return None
    # The routes left low sit on concave arcs, where sharing out the remainder costs little.
    shift = (target - float((k * (high - low))[raised].sum())) / float(k[~raised].sum())
    z = found.z.copy()
    z[torn] = np.clip(np.where(raised, high, low + shift), dual.low[torn], dual.high[torn])
    return z if abs(float((dual.k * (z - found.z)).sum())) <= BALANCE * dual.fleet else None
