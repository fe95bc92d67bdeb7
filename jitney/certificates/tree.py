"""The upper side: a tree of splits whose leaves are all bounded, written as the checker reads it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import ROUND_CEILING, Decimal
from functools import cached_property
from typing import Any

import numpy as np

from jitney.certificates.leaves import Bounds, Leaf, Region
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.tree import Finding, Search

#: About the seconds that the checker takes for one route in one leaf, and for a route that repeats another.
_CHECKING, _REPEATED = 0.002, 0.00005
#: The tree stops growing at this many gains, which make a file of about 25 MB.
_MOST_GAINS = 2_000_000
#: A split of drivers stays this share of a chord away from its ends, so that both halves shrink.
_MARGIN = 0.1


@dataclass(eq=False)
class Node:
    """A region, the price to start its search from, and its split if it has one."""

    tree: "Tree"
    region: Region
    price: float
    split: dict[str, Any] = field(default_factory=dict)
    parts: list["Node"] = field(default_factory=list)

    @cached_property
    def leaf(self) -> Leaf:
        """The bound on the whole region."""
        return self.tree.bounds.leaf(self.region, self.price, self.tree.search.cutoff)


class Tree:
    """Grows until every leaf is within the search's gap, or there is only time left to check it."""

    def __init__(self, bounds: Bounds, search: Search, pay: float) -> None:
        self.bounds, self.search = bounds, search
        # Cuts close around the best plan's pay settle most problems at once.
        near = (1 + 0.6 * search.gap,) if bounds.problem.free else (1 + search.gap / 10, 1 - search.gap / 10)
        self._marks = [pay * factor for factor in near]
        self._seconds = len(set(bounds.routes)) * _CHECKING + len(bounds.open) * _REPEATED
        self._gains = 0
        self._root = Node(self, bounds.root, 0.0)
        search.run([self._root], self._explore, lambda _node, _point: False)  # the checker is the guard
        self._nodes = self._pruned()
        #: The bound on the problem, and the number of times that the checker must bound each route.
        self.bound = max(node.leaf.bound for node in self._nodes if not node.parts)
        self.ends = sum(len(node.leaf.ends) for node in self._nodes if not node.parts)
        self.leaves = sum(not node.parts for node in self._nodes)

    def _explore(self, node: Node, _: float) -> Finding[Node]:
        leaf = node.leaf
        if leaf.bound > self.search.cutoff and self._gains < _MOST_GAINS:
            regions = self._split_drivers(node) or self._split_pay(node)
            node.parts = [Node(self, region, leaf.worst.best.price) for region in regions]
            added = len(leaf.ends) if regions else 0
            self.search.deadline -= added * self._seconds
            self._gains += added * len(self.bounds.open)
        return Finding(leaf.bound, node.parts, (leaf.worst.best.price,))

    def _pay_matters(self) -> bool:
        problem = self.bounds.problem
        return not problem.planner and (problem.alpha > 0 or not problem.free)

    def _split_drivers(self, node: Node) -> list[Region]:
        """Cut the chord of the route that falls furthest short, unless the band is the greater error."""
        region, leaf, problem = node.region, node.leaf, self.bounds.problem
        if not problem.free or not self.bounds.routes or (not problem.planner and problem.alpha == 1):
            return []
        drivers, loss = leaf.mix()
        i, excess = int(loss.argmax()), leaf.bound - self.search.cutoff
        low, high = sorted(float(side.drivers[i]) for side in (leaf.worst.cheap, leaf.worst.dear))
        if self._pay_matters() and (loss[i] < 0.5 * excess or region.high == math.inf):
            return []
        cut = min(max(float(drivers[i]), low + _MARGIN * (high - low)), high - _MARGIN * (high - low))
        if not (loss[i] > 1e-13 * leaf.bound and low < cut < high):
            return []
        node.split = {"route": int(np.flatnonzero(self.bounds.open)[i]) + 1, "drivers": repr(cut)}
        chosen = np.arange(len(drivers)) == i
        return [
            replace(region, most=np.where(chosen, cut, region.most)),
            replace(region, fewest=np.where(chosen, cut, region.fewest)),
        ]

    def _split_pay(self, node: Node) -> list[Region]:
        region, bounds = node.region, self.bounds
        best = float((bounds.top_pay * (1 + bounds.sigma)).max(initial=0.0))
        if not self._pay_matters() or region.low > best:
            return []
        cuts = [mark for mark in self._marks if region.low < mark < region.high]
        if not cuts and region.high == math.inf:
            cuts = [1.25 * region.low or 1e-3 * best]
        elif not cuts:
            band = Band.all_working(bounds.fleet, region.low or region.high / 4, region.high)
            cuts = [half.high for half in band.halves()]
        if not cuts or not region.low < cuts[0] < region.high:
            return []
        node.split = {"pay": repr(cuts[0])}
        return [replace(region, high=cuts[0]), replace(region, low=cuts[0])]

    def _pruned(self) -> list[Node]:
        """The nodes in the checker's order, without the splits that the final bound can do without."""
        nodes, proved = list(self._walk()), dict[Node, float]()
        for node in reversed(nodes):
            proved[node] = min(node.leaf.bound, max((proved[part] for part in node.parts), default=math.inf))
        for node in nodes:
            if node.leaf.bound <= proved[self._root]:
                node.parts = []
        return list(self._walk())

    def _walk(self) -> Iterator[Node]:
        waiting = [self._root]
        while waiting:
            yield (node := waiting.pop())
            waiting += reversed(node.parts)

    def written(self, upper: float) -> list[dict[str, Any]]:
        """The tree as JSON. Each leaf shares what it has to spare below `upper` among its routes."""
        return [node.split if node.parts else self._written(node.leaf, upper) for node in self._nodes]

    def _written(self, leaf: Leaf, upper: float) -> dict[str, Any]:
        bounds = self.bounds
        written: dict[str, Any] = {"prices": [repr(end.best.price) for end in leaf.ends], "gains": []}
        for end in leaf.ends:
            gains = 0.0 - end.best.price * bounds.limits[0]  # a closed route keeps its minimum
            gains[bounds.open] = end.best.gains
            spare = (upper - end.best.bound) / len(gains)
            written["gains"].append([_above(gain, spare) for gain in gains.tolist()])
        if leaf.weights is not None:
            weights = np.full(len(bounds.open), bounds.alpha)
            weights[bounds.open] = leaf.weights
            written["weights"] = list(map(repr, weights.tolist()))
        return written


def _above(figure: float, spare: float) -> str:
    """A short decimal that is above the figure by a half to three quarters of `spare`."""
    if spare <= 0:
        return repr(figure)
    unit = math.floor(math.log10(spare / 4))
    return f"{(Decimal(figure + spare / 2).scaleb(-unit)).to_integral_value(ROUND_CEILING):f}e{unit}"
