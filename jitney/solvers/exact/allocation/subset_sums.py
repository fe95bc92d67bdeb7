"""The subsets of some sizes whose sums lie closest to a target, on either side of it."""

from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Index, Mask

#: Sums this close, as a share of the total, are one sum.
_SAME = 1e-14
#: Each attempt's most sums in a list, and how many members of a first guess it may drop.
_ATTEMPTS = ((2**11, 10), (2**16, None), (2**16, 16))
#: Subsets this close, as a share of the target, leave nothing to prove.
_CLOSE = 1e-7
#: Up to this many sizes, a first guess tries every subset.
_ENUMERATED = 12
_SWAPS = 3


@dataclass(frozen=True, eq=False)
class Neighbours:
    """A subset on each side of the target. No subset has a sum strictly between `most` and `least`."""

    below: Mask
    above: Mask
    most: float
    least: float


def neighbours(sizes: Array, target: float) -> Neighbours:
    """The nearest subsets found, for a target between 0 and the total. `most` < `least` if they are proved nearest."""
    total = float(sizes.sum())
    if target > total / 2:
        rest = neighbours(sizes, total - target)
        return Neighbours(~rest.above, ~rest.below, total - rest.least, total - rest.most)
    guess = close_subset(sizes, target, target * len(sizes) / total)
    below, above = np.zeros_like(guess), np.ones_like(guess)
    slack = 2 * len(sizes) * _SAME * total
    for longest, dropped in _ATTEMPTS:
        kept = np.zeros_like(guess)
        if dropped is not None:
            kept[_scattered(np.flatnonzero(guess))[dropped:]] = True
        free = np.concatenate([np.flatnonzero(guess & ~kept), _scattered(np.flatnonzero(~guess))])
        *found, complete = _meet(sizes, free, kept, target, longest)
        for subset in found:
            if sizes @ below < sizes @ subset <= target:
                below = subset
            elif target < sizes @ subset < sizes @ above:
                above = subset
        most, least = float(sizes @ below), float(sizes @ above)
        # If every size is a multiple of the distance between the two sums, so is every sum.
        off = float(np.abs(sizes - np.round(sizes / (least - most)) * (least - most)).sum())
        if least - most < _CLOSE * target or min(least - target, target - most) <= slack:
            break  # or rounding could hide the nearest sum on the other side
        if complete and not kept.any():
            return Neighbours(below, above, most + slack, least - slack)
        if off < 1e-3 * (least - most):
            return Neighbours(below, above, most + 2 * off + slack, least - 2 * off - slack)
    return Neighbours(below, above, target, target)


def _scattered(members: Index) -> Index:
    """The members in an order of which every start is spread evenly."""
    return members[np.argsort(np.arange(len(members)) * 0.6180339887 % 1)]


def _meet(sizes: Array, free: Index, kept: Mask, target: float, longest: int) -> tuple[Mask, Mask, bool]:
    """Meet in the middle: `kept` with the free members that sum nearest on each side, and whether all were tried."""
    missing = target - float(sizes @ kept)
    reach, same = max(missing, 0.0) + float(sizes.max()), _SAME * float(sizes.sum())
    sums = [np.zeros(1), np.zeros(1)]
    steps: list[list[tuple[int, int, Index]]] = [[], []]
    for member in free:
        half = int(len(sums[1]) < len(sums[0]))
        if len(sums[half]) >= longest:
            break
        grown = sums[half] + sizes[member]
        merged = np.concatenate([sums[half], grown[: grown.searchsorted(reach + same, side="right")]])
        order = merged.argsort(kind="stable")
        order = order[np.diff(merged[order], prepend=-np.inf) > same]
        steps[half].append((member, len(sums[half]), order))
        sums[half] = merged[order]
    partner = sums[1].searchsorted(missing - sums[0], side="right")
    subsets = []
    for side, other in ((-1, np.maximum(partner - 1, 0)), (1, np.minimum(partner, len(sums[1]) - 1))):
        beyond = side * (sums[0] + sums[1][other] - missing)
        best = int(np.where((other < partner) == (side < 0), beyond, np.inf).argmin())
        subset = kept.copy()
        for at, taken in zip((best, int(other[best])), steps, strict=True):
            for member, before, order in reversed(taken):
                subset[member], at = divmod(int(order[at]), before)
        subsets.append(subset)
    return subsets[0], subsets[1], len(steps[0]) + len(steps[1]) == len(free)


def close_subset(sizes: Array, target: float, count: float) -> Mask:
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
