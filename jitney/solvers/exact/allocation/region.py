"""A part of the allocations that the search has yet to rule out."""

from dataclasses import dataclass, replace

import numpy as np

from jitney._support.arrays import Array
from jitney.solvers.exact.allocation.quotas import Quota
from jitney.solvers.exact.allocation.subset_sums import Neighbours
from jitney.solvers.exact.allocation.twins import Load


@dataclass(frozen=True, eq=False)
class Region:
    """Limits on single routes' supplies as (route, low, high), and quotas and loads on disjoint groups.

    The routes in `unloaded` are those on which a load was tried in vain.
    """

    limits: tuple[tuple[int, float, float], ...] = ()
    quotas: tuple[Quota, ...] = ()
    loads: tuple[Load, ...] = ()
    unloaded: frozenset[int] = frozenset()

    @property
    def groups(self) -> tuple[Quota | Load, ...]:
        """The quotas and the loads."""
        return (*self.quotas, *self.loads)

    def holds(self, z: Array) -> bool:
        """Whether these supplies surely lie in the region. Counts and loads are not worked out."""
        return not self.groups and all(z.size and low <= z[route] <= high for route, low, high in self.limits)

    def zones(self, low: Array, high: Array) -> tuple[Array, Array]:
        """The ends of each zone of each route, within `low` and `high`. An empty zone has low > high."""
        count = 1 + max((len(quota.cuts) for quota in self.groups), default=0)
        lows, highs = np.tile(low, (count, 1)), np.tile(high, (count, 1))
        for route, least, most in self.limits:
            lows[:, route] = max(lows[0, route], least)
            highs[:, route] = min(highs[0, route], most)
        used = np.zeros(lows.shape, dtype=bool)
        used[0] = True
        for quota in self.groups:
            for j, cut in enumerate(quota.cuts):
                highs[j, quota.members] = np.minimum(highs[j, quota.members], cut)
                lows[j + 1, quota.members] = np.maximum(lows[j + 1, quota.members], cut)
                used[j + 1, quota.members] = True
        for load in self.loads:
            highs[0, load.members] = np.minimum(highs[0, load.members], load.edges[0])
            lows[1, load.members] = np.maximum(lows[1, load.members], load.edges[1])
        highs[~used] = -1.0
        return lows, highs

    def split_route(self, route: int, cut: float) -> list["Region"]:
        """The route lies below the cut, or above it."""
        sides = ((route, 0.0, cut), (route, cut, np.inf))
        return [replace(self, limits=(*self.limits, side)) for side in sides]

    def split_count(self, quota: Quota, cut: float, count: int) -> list["Region"]:
        """At most `count` of the quota's members lie above the cut, or more do."""
        others = tuple(other for other in self.quotas if other is not quota)
        sides = (quota.limited(cut, 0, count), quota.limited(cut, count + 1, len(quota.members)))
        return [replace(self, quotas=(*others, side)) for side in sides if side is not None]

    def split_load(self, load: Load, near: Neighbours) -> list["Region"]:
        """The load is at most the sum below, or at least the one above."""
        others = tuple(other for other in self.loads if other is not load)
        sides = (
            replace(load, most=min(near.most, load.most), fullest=near.below),
            replace(load, least=max(near.least, load.least), fewest=near.above),
        )
        return [replace(self, loads=(*others, side)) for side in sides if side.least <= side.most]

    def split_edge(self, load: Load, edge: float) -> list["Region"]:
        """No member of the load lies between its cut and this new edge of one zone, or one of them does."""
        others, above = tuple(other for other in self.loads if other is not load), edge > load.cut
        clear = (load.clear[0], edge - load.cut) if above else (load.cut - edge, load.clear[1])
        narrowed = replace(load, clear=clear)
        low, high = sorted((load.edges[above], narrowed.edges[above]))
        # Such a route costs so much that its part needs no load.
        between = (
            replace(self, limits=(*self.limits, (i, low, high)), loads=others) for i in load.members.tolist()
        )
        return [replace(self, loads=(*others, narrowed)), *between]

    def without(self, load: Load) -> "Region":
        """A larger region, in which the load's members can be split in other ways."""
        others = tuple(other for other in self.loads if other is not load)
        return replace(self, loads=others, unloaded=self.unloaded.union(load.members.tolist()))
