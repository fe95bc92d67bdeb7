"""A good point where many routes are torn between two supplies at the same price.

Routes that differ only in size make that choice a subset-sum problem. The bound is then already tight, and what
the search lacks is a subset that fits the fleet, which branching would find only by luck.
"""

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney.solvers.exact.branching import Mix
from jitney.solvers.exact.dual import BALANCE, Dual

#: Up to this many routes, every subset is tried.
_ENUMERATED = 12
_SWAPS = 3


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
    raised = _subset(k * (high - low), target, float(((found.z[torn] - low) / (high - low)).sum()))
    if raised.all():
        return None
    # The routes left low sit on concave arcs, where sharing out the remainder costs little.
    shift = (target - float((k * (high - low))[raised].sum())) / float(k[~raised].sum())
    z = found.z.copy()
    z[torn] = np.clip(np.where(raised, high, low + shift), dual.low[torn], dual.high[torn])
    return z if abs(float((dual.k * (z - found.z)).sum())) <= BALANCE * dual.fleet else None


def _subset(sizes: Array, target: float, count: float) -> Mask:
    """A subset whose sizes sum close to the target, of about `count` members if that can be had."""
    if len(sizes) <= _ENUMERATED:
        every = (np.arange(2 ** len(sizes))[:, None] >> np.arange(len(sizes)) & 1).astype(bool)
        return every[np.abs((every * sizes).sum(axis=1) - target).argmin()]
    order = np.argsort(sizes)
    sizes = sizes[order]
    sums = np.concatenate([[0.0], np.cumsum(sizes)])
    # The c smallest and the c largest bracket what c members can sum to; a run of c neighbours comes close.
    miss = np.maximum(np.maximum(sums - target, target - (sums[-1] - sums[::-1])), 0.0)
    members = int(np.lexsort((np.abs(np.arange(len(sums)) - count), miss))[0])
    start = int(np.abs(sums[members:] - sums[: len(sums) - members] - target).argmin())
    chosen = np.zeros(len(sizes), dtype=bool)
    chosen[start : start + members] = True
    for _ in range(_SWAPS if 0 < members < len(sizes) else 0):
        inside, outside = np.flatnonzero(chosen), np.flatnonzero(~chosen)
        missing = target - float(sizes[inside].sum())
        above = np.searchsorted(sizes[outside], sizes[inside] + missing)
        partners = outside[np.clip([above - 1, above], 0, len(outside) - 1)]
        errors = np.abs(sizes[partners] - sizes[inside] - missing)
        side, best = np.unravel_index(errors.argmin(), errors.shape)
        if errors[side, best] >= abs(missing):
            break
        chosen[inside[best]], chosen[partners[side, best]] = False, True
    return chosen[np.argsort(order)]
