"""Best-first branch and bound: the one loop over a tree, with no knowledge of routes."""

import heapq
import itertools
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from jitney._support import progress
from jitney.solution import Step
from jitney.solvers.exact.search.ledger import Ledger, Point, Reason
from jitney.tolerances import SMALLEST_GAP, TIE

Node = TypeVar("Node")
Part = TypeVar("Part", covariant=True)

#: With no time limit, the search gives up here rather than fill the memory.
MOST_NODES = 200_000


@dataclass(frozen=True, eq=False)
class Finding(Generic[Part]):
    """What exploring a node shows.

    Attributes:
        bound: No plan in the whole node is worth more. It is −∞ if the node holds none.
        parts: Nodes that cover what is left of it, once anything that it dropped has been closed in the ledger.
        prices: The prices behind the bound.
        reason: How the bound was found.
    """

    bound: float
    parts: Sequence[Part] = ()
    prices: tuple[float, ...] = ()
    reason: Reason = Reason.BOUNDED


class Contradiction(ArithmeticError):
    """A point is worth more than the bound of its own region, so a proof is wrong."""


class Search:
    """The best point, the ledger and the clock of one proof."""

    def __init__(self, gap: float, time_limit: float | None, started: float) -> None:
        self.gap = max(gap, SMALLEST_GAP)
        self.started = started
        self.deadline = math.inf if time_limit is None else started + time_limit
        self.best = Point(-math.inf)
        self.nodes = 0
        self.history: list[Step] = []
        #: While this is set the gap is ignored, and a region stays open even if it can only tie with the best point.
        self.thorough = False
        self._ledger = Ledger()
        self._offered: list[Point] = []
        self._most_nodes = MOST_NODES if time_limit is None else math.inf
        self._is_main = True

    def aside(self, gap: float, nodes: float = math.inf) -> "Search":
        """A second search on the same clock, with a best point and a ledger of its own, and at most so many nodes."""
        second = Search(gap, None, self.started)
        second.deadline, second._most_nodes = self.deadline, min(nodes, self._most_nodes)
        second._is_main = False
        return second

    def adopt(self, second: "Search") -> None:
        """Take the best point of a second search of the whole problem, and its ledger if that proves more."""
        self.offer(second.best)
        self._ledger = min(self._ledger, second._ledger, key=lambda ledger: ledger.bound)

    @property
    def value(self) -> float:
        """The value of the best point."""
        return self.best.value

    @property
    def ledger(self) -> Ledger:
        """The regions that have been closed."""
        return self._ledger

    @property
    def bound(self) -> float:
        """The proved bound, once every region is closed."""
        return self._ledger.bound

    @property
    def cutoff(self) -> float:
        """A region with a bound up to this needs no more search."""
        return self.best.value * (1 - TIE if self.thorough else 1 + self.gap)

    @property
    def stopped(self) -> str | None:
        """Why the search must stop, if it must."""
        if time.perf_counter() > self.deadline:
            return "the time limit"
        return f"the limit of {self._most_nodes:,} nodes" if self.nodes >= self._most_nodes else None

    def offer(self, point: Point, margin: float = 0.0) -> None:
        """Keep a feasible point if it gains more than the share `margin` on the best so far."""
        self._offered.append(point)
        if point.value > self.best.value * (1 + margin):
            self.best = point

    def close(self, bound: float, reason: Reason, *prices: float) -> None:
        """Close a region that is no node of a tree: one that has a closed form, or a piece that a node drops."""
        self._ledger.close(bound, reason, prices)

    def run(
        self,
        roots: Sequence[Node],
        explore: Callable[[Node, float], Finding[Node]],
        holds: Callable[[Node, Point], bool],
    ) -> None:
        """Search until every region is closed. Each root is explored whatever the clock says.

        Args:
            roots: Nodes that cover the problem, with whatever has been closed already.
            explore: From a node and the bound that it inherits, a finding. It may offer points.
            holds: Whether a point lies in a node. Where that is hard to tell, it says no.

        Raises:
            Contradiction: If a point beats the bound of a node that holds it.
        """
        self.run_in_batches(roots, lambda nodes, bounds: [explore(nodes[0], bounds[0])], holds, 1)

    def run_in_batches(
        self,
        roots: Sequence[Node],
        explore: Callable[[list[Node], list[float]], Sequence[Finding[Node]]],
        holds: Callable[[Node, Point], bool],
        size: int,
    ) -> None:
        """As `run`, but hand `explore` up to `size` of the most promising nodes at a time."""
        order = itertools.count(0, -1)  # of equal bounds the newest goes first, which dives
        heap: list[tuple[float, int, Node, tuple[float, ...]]] = [
            (-math.inf, next(order), root, ()) for root in reversed(roots)
        ]
        heapq.heapify(heap)
        while heap and -heap[0][0] > self.cutoff and (math.isinf(heap[0][0]) or not self.stopped):
            batch = [heapq.heappop(heap)]
            while heap and len(batch) < size and -heap[0][0] > self.cutoff:
                batch.append(heapq.heappop(heap))
            self._offered = [self.best]
            findings = explore([entry[2] for entry in batch], [-entry[0] for entry in batch])
            self.nodes += len(batch)
            for (negated, _, node, prices), finding in zip(batch, findings, strict=True):
                bound, prices = (
                    (-negated, prices) if finding.bound > -negated else (finding.bound, finding.prices)
                )
                _refute(node, bound, self._offered, holds)
                if bound > self.cutoff and finding.parts:
                    for part in finding.parts:
                        heapq.heappush(heap, (-bound, next(order), part, prices))
                else:
                    self.close(bound, self._reason(bound, finding.reason, Reason.INDIVISIBLE), *prices)
            if not (heap and math.isinf(heap[0][0])):
                self._record(max(-heap[0][0] if heap else -math.inf, self.bound))
        for negated, _, node, prices in heap:
            _refute(node, -negated, [self.best], holds)
            self.close(-negated, self._reason(-negated, Reason.BOUNDED, Reason.UNFINISHED), *prices)

    def confirm(self, point: Point, node: Node, explore: Callable[[Node, float], Finding[Node]]) -> None:
        """Bound a small node around a feasible point afresh, and close nothing.

        A search that drops pieces of its nodes may never set a false bound against a point. This does.
        A node that is found empty shows nothing, since rounding error can put the point outside so small a one.

        Raises:
            Contradiction: If the point beats that bound.
        """
        ledger, self._ledger = self._ledger, Ledger()
        bound, self._ledger = explore(node, math.inf).bound, ledger
        _refute(node, bound, [point], lambda *_: bound > -math.inf)

    def _reason(self, bound: float, found: Reason, still_open: Reason) -> Reason:
        if found is not Reason.BOUNDED:
            return found
        if bound == -math.inf:
            return Reason.EMPTY
        return found if bound <= self.value * (1 + self.gap) else still_open

    def _record(self, bound: float) -> None:
        """Add the present value and this bound to the history, if either has moved."""
        if not self.history or (self.history[-1].value, self.history[-1].bound) != (self.value, bound):
            self.history.append(Step(time.perf_counter() - self.started, self.value, bound))
            if self._is_main:
                progress.tell(progress.Searching(self.value, bound))


def _refute(node: Node, bound: float, points: Sequence[Point], holds: Callable[[Node, Point], bool]) -> None:
    for point in points:
        if point.beats(bound) and holds(node, point):
            raise Contradiction(f"a plan worth {point.value:.9g} lies in a region whose bound is {bound:.9g}")
