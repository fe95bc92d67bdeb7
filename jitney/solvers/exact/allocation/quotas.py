"""Quotas: limits on how many routes of a group of look-alikes lie above each of a few supplies.

Branching on one of many look-alike routes gains nothing, since another takes its place. Branching on how many
lie above a supply does. The supplies cut each route's range into zones, and giving each route its best zone
within the quotas is a minimum-cost flow on those few zones. It is solved here by cancelling cycles in bulk,
because a general assignment solver takes time cubic in the routes, at every price tried.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from jitney._support.arrays import Array, Index

#: A cycle that gains less than this share of the largest value is rounding error.
_NOISE = 1e-14


@dataclass(frozen=True, eq=False)
class Quota:
    """Between least[j] and most[j] of the members have a supply above cuts[j], which rise with j."""

    members: Index
    cuts: tuple[float, ...] = ()
    least: tuple[int, ...] = ()
    most: tuple[int, ...] = ()

    def limited(self, cut: float, least: int, most: int) -> "Quota | None":
        """With one more limit, or None if no count can meet them all."""
        limits = {at: (low, high) for at, low, high in zip(self.cuts, self.least, self.most, strict=True)}
        low, high = limits.get(cut, (least, most))
        limits[cut] = (max(low, least), min(high, most))
        cuts = sorted(limits)
        lows = np.maximum.accumulate([limits[at][0] for at in reversed(cuts)])[::-1]
        highs = np.minimum.accumulate([limits[at][1] for at in cuts])
        if (lows > highs).any():
            return None
        return replace(self, cuts=tuple(cuts), least=tuple(lows.tolist()), most=tuple(highs.tolist()))

    def above(self, zone: Index) -> Index:
        """How many members lie above each cut, given each member's zone."""
        return len(zone) - np.cumsum(np.bincount(zone, minlength=len(self.cuts) + 1))[:-1]

    def assign(self, gain: Array, start: Index | None) -> Index:
        """Each member's zone, to maximise Σ gain[zone, member] within the quotas.

        `start` is an earlier result. A gain of −∞ is chosen only if the quotas leave no other way.
        """
        zone = gain.argmax(axis=0)
        counts = self.above(zone)
        allowed = np.clip(counts, self.least, self.most)
        if (counts == allowed).all():
            return zone
        finite = np.isfinite(gain)
        largest = float(np.abs(gain[finite]).max()) or 1.0
        if not finite.all():
            gain = np.where(finite, gain, -4.0 * len(zone) * largest)
        if start is None:
            rank = np.argsort(np.argsort(gain[0] - gain[-1], kind="stable"))
            start = (rank < allowed[:, None]).sum(axis=0)
        zone = start.copy()
        columns = np.arange(len(zone))
        while self._improve(gain, zone, _NOISE * max(largest, -float(gain[zone, columns].min()))):
            pass
        return zone

    def _improve(self, gain: Array, zone: Index, noise: float) -> bool:
        """Move members round one cycle of zones while that gains. A quota's slack is an arc that gains 0."""
        size = len(gain)
        counts = self.above(zone)
        slack = np.diag(counts - self.least, 1) + np.diag(self.most - counts, -1)
        moves = gain - gain[zone, np.arange(len(zone))]
        arcs = np.where(slack > 0, 0.0, -np.inf)
        inside = [np.flatnonzero(zone == source) for source in range(size)]
        for source, members in enumerate(inside):
            if members.size:
                arcs[source] = np.maximum(arcs[source], moves[:, members].max(axis=1))
        np.fill_diagonal(arcs, -np.inf)
        cycle = _gaining_cycle(arcs, noise)
        if cycle is None:
            return False
        offers = []
        for source, target in pairwise(cycle):
            gains = np.concatenate([moves[target, inside[source]], np.zeros(slack[source, target])])
            order = np.argsort(-gains, kind="stable")
            offers.append((inside[source], target, order, gains[order]))
        depth = min(len(order) for _, _, order, _ in offers)
        rounds = int(np.count_nonzero(sum(gains[:depth] for *_, gains in offers) > noise))
        for members, target, order, _ in offers:
            chosen = order[:rounds]
            zone[members[chosen[chosen < len(members)]]] = target
        return rounds > 0


def _gaining_cycle(arcs: Array, noise: float) -> list[int] | None:
    """A shortest closed walk that gains more than `noise` an arc. Being shortest, it repeats no zone."""
    arcs = arcs - noise
    walks, previous = arcs, []
    for _ in range(len(arcs) - 1):
        longer = walks[:, :, None] + arcs
        previous.append(longer.argmax(axis=1))
        walks = longer.max(axis=1)
        first = int(walks.diagonal().argmax())
        if walks[first, first] > 0:
            cycle = [first]
            for step in reversed(previous):
                cycle.append(int(step[first, cycle[-1]]))
            return [first, *reversed(cycle)]
    return None
