"""From a Lagrangian bracket to a feasible allocation, and to a split that cuts its shortfall."""

import math
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Index
from jitney.models.exact.free_fares import Routes, Value
from jitney.solvers.exact.allocation.dual import Response
from jitney.solvers.exact.allocation.quotas import Quota
from jitney.solvers.exact.allocation.region import Region
from jitney.solvers.exact.allocation.subset_sums import neighbours
from jitney.solvers.exact.allocation.twins import Load
from jitney.solvers.exact.search.prices import Bracket

#: Routes look alike when their size, hardness and pay are all within this in logarithm, or the last two
#: much closer still. It affects speed only.
_ALIKE = 0.22
#: Routes are twins when their hardness and pay are within this share. It affects speed only.
_TWINS = 1e-7
#: Twins get a load only if their sizes differ by this factor. Otherwise a count does the same with fewer splits.
_UNEVEN = 1.05
#: Up to this many twins, a split may have a part for each of them. More have sums so dense that none is needed.
_FEW_TWINS = 64
#: A split stays this share of a chord away from its ends, so that both halves shrink.
_MARGIN = 0.1


@dataclass(frozen=True, eq=False)
class Mix:
    """A feasible allocation between two responses. `loss` is how far each route's G lies below its chord."""

    z: Array
    value: float
    loss: Array
    #: The routes whose two responses are the ends of a chord.
    torn: Index
    over: Response
    under: Response
    share: float


def mix(value: Value, k: Array, bracket: Bracket[Response]) -> Mix | None:
    """Use the fleet exactly, leaving at most one route inside a chord where that is possible."""
    if not bracket.clears:
        return None
    over, under, share = bracket.cheap, bracket.dear, bracket.share
    reach = over.z - under.z

    def at(shares: Array | float) -> tuple[Array, float, Array]:
        z = np.minimum(under.z + shares * reach, np.maximum(over.z, under.z))
        worth = value(z)
        return z, float(worth.sum()), under.worth + shares * (over.worth - under.worth) - worth

    best = at(share)
    torn = np.flatnonzero((best[2] > 1e-13 * np.abs(over.worth)) & (reach != 0))
    rising = torn[reach[torn] > 0]
    if len(rising) > 1:
        drivers, shares = (k * reach)[rising], np.full(len(k), share)
        shares[rising] = np.clip((share * drivers.sum() - (np.cumsum(drivers) - drivers)) / drivers, 0.0, 1.0)
        best = max(at(shares), best, key=lambda candidate: candidate[1])
    return Mix(*best, torn, over, under, share)


def split(routes: Routes, region: Region, found: Mix) -> list[Region]:
    """Regions that cover this one, neither of which holds both responses. Empty if there is nothing to gain."""
    suspects = [
        int(i)
        for i in np.argsort(-found.loss)[:8]
        if found.loss[i] > 0 and found.over.z[i] != found.under.z[i]
    ]
    if not suspects:
        return [region.without(region.loads[-1])] if region.loads else []
    if regions := _split_load(routes, region, found, suspects[0]):
        return regions
    for route in suspects:
        quota = look_alikes(routes, region, route)
        if found.loss[route] < 0.01 * found.loss[suspects[0]] or quota is None:
            break
        if regions := _split_count(region, quota, found, route):
            return regions
    return region.split_route(suspects[0], _cut(found, suspects[0]))


def look_alikes(routes: Routes, region: Region, route: int) -> Quota | None:
    """The quota that the route belongs to, a new one if it has look-alikes, or None."""
    free = np.ones(len(routes.k), dtype=bool)
    for quota in region.quotas:
        free[quota.members] = False
        if not free[route]:
            return quota
    for load in region.loads:
        free[load.members] = False
    if not free[route]:
        return None
    size, hardness, pay = (np.abs(np.log(of / of[route])) for of in (routes.k, routes.m, routes.top_pay))
    unlike = np.maximum(hardness, pay)
    free &= (np.maximum(unlike, size) < _ALIKE) | (unlike < _ALIKE / 10)
    return Quota(np.flatnonzero(free)) if np.count_nonzero(free) >= 3 else None


def _split_load(routes: Routes, region: Region, found: Mix, route: int) -> list[Region]:
    """Split on the total size above a cut, if the route has twins. A load that no split can help is dropped."""
    held = next((load for load in region.loads if route in load.members), None)
    load = held or _twins(routes, region, found, route)
    if load is None:
        return []
    under, over = (
        float(load.sizes @ (side.z[load.members] > load.cut)) for side in (found.under, found.over)
    )
    total, margin = under + found.share * (over - under), _TWINS * float(load.sizes.sum())
    least, most = (
        max(load.least, float(load.sizes @ load.fewest)),
        min(load.most, float(load.sizes @ load.fullest)),
    )
    if over != under and least + margin < total < most - margin:
        return region.split_load(load, neighbours(load.sizes, total))
    if not held:
        return []
    low, high = sorted((float(found.under.z[route]), float(found.over.z[route])))
    on_edge = math.isclose(high, load.edges[0]) or math.isclose(low, load.edges[1])
    if on_edge and 3 <= len(load.members) <= _FEW_TWINS:  # the dual blurs the total by sitting at the cut
        return region.split_edge(load, (low + high) / 2)
    return [region.without(load)]


def _twins(routes: Routes, region: Region, found: Mix, route: int) -> Load | None:
    """A load with no limits yet on the routes that differ from this one only in size, if there are enough."""
    low, high = np.minimum(found.under.z, found.over.z), np.maximum(found.under.z, found.over.z)
    cut = float(low[route] + high[route]) / 2
    free = (low < cut) & (cut < high)
    if np.count_nonzero(free) < 3:
        return None
    for of in (routes.m, routes.top_pay):
        free &= np.abs(of / of[route] - 1) < _TWINS
    for group in region.groups:
        free[group.members] = False
    free[list(region.unloaded)] = False
    members = np.flatnonzero(free)
    sizes = routes.k[members]
    if not free[route] or len(members) < 3 or sizes.max() < sizes.min() * _UNEVEN:
        return None
    none = np.zeros(len(members), dtype=bool)
    return Load(members, sizes, cut, 0.0, math.inf, none, ~none)


def _cut(found: Mix, route: int) -> float:
    low, high = sorted((float(found.under.z[route]), float(found.over.z[route])))
    return min(max(float(found.z[route]), low + _MARGIN * (high - low)), high - _MARGIN * (high - low))


def _split_count(region: Region, quota: Quota, found: Mix, route: int) -> list[Region]:
    """Split on a count that the two responses disagree on: at a cut that the route crosses, or at a new one."""
    members, over, under = quota.members, found.over, found.under
    first, last = sorted((int(under.zone[route]), int(over.zone[route])))
    for j in range(first, last):
        old = np.array([quota.above(response.zone[members])[j] for response in (under, over)])
        if old[0] != old[1]:
            return region.split_count(quota, quota.cuts[j], _between(old, found.share))
    cut = _cut(found, route)
    new = np.array([np.count_nonzero(response.z[members] > cut) for response in (under, over)])
    if first == last and new[0] != new[1]:
        return region.split_count(quota, cut, _between(new, found.share))
    # The routes may only have changed places. Their supplies in order then show where the counts differ.
    ranked = np.sort([under.z[members], over.z[members]], axis=1)
    low, high = sorted(ranked[:, np.abs(ranked[1] - ranked[0]).argmax()].tolist())
    if high - low < _MARGIN * abs(over.z[route] - under.z[route]) or any(
        low < at < high for at in quota.cuts
    ):
        return []
    cut = (low + high) / 2
    return region.split_count(quota, cut, _between((ranked > cut).sum(axis=1), found.share))


def _between(counts: Index, share: float) -> int:
    return min(
        max(math.floor(counts[0] + share * (counts[1] - counts[0])), int(counts.min())), int(counts.max()) - 1
    )
