"""Best-first branch and bound: the bookkeeping, with no knowledge of routes."""

import heapq
import itertools
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from jitney._support.arrays import Array
from jitney.solution import Step
from jitney.tolerances import ROOT_ROUNDING, SMALLEST_GAP

Node = TypeVar("Node")

#: With no time limit, the search gives up here rather than fill the memory.
MOST_NODES = 200_000


@dataclass(frozen=True, eq=False)
class Incumbent:
    """The best point so far: supplies, and the price of a driver or the common pay that goes with them."""

    value: float
    z: Array
    level: float


class Search:
    """The incumbent, the proved bound and the clock, shared by the searches that make up one solve."""

    def __init__(self, gap: float, time_limit: float | None, started: float) -> None:
        self.gap = max(gap, SMALLEST_GAP)
        self.started = started
        self.deadline = math.inf if time_limit is None else started + time_limit
        self.best: Incumbent
        self.value = -math.inf
        #: The largest bound of the regions that are no longer open.
        self.settled = -math.inf
        self.nodes = 0
        self.history: list[Step] = []

    @property
    def cutoff(self) -> float:
        """A region with a bound up to this needs no more search."""
        return self.value * (1 + self.gap)

    @property
    def stopped(self) -> str | None:
        """Why the search must stop, if it must."""
        if time.perf_counter() > self.deadline:
            return "the time limit"
        return (
            f"the limit of {MOST_NODES:,} nodes"
            if self.nodes >= MOST_NODES and math.isinf(self.deadline)
            else None
        )

    @property
    def bound(self) -> float:
        """The proved bound, once no search is running.

        It is raised to the value across rounding error only, so that a false bound stays in plain sight.
        """
        return self.value if self.value * (1 - ROOT_ROUNDING) < self.settled < self.value else self.settled

    def offer(self, value: float, z: Array, level: float) -> None:
        """Keep a feasible point if it is the best so far."""
        if value > self.value:
            self.replace(value, z, level)

    def replace(self, value: float, z: Array, level: float) -> None:
        """Make a feasible point the incumbent."""
        self.value, self.best = value, Incumbent(value, z, level)

    def record(self, bound: float) -> None:
        """Add the present value and this bound to the history, if either has moved."""
        bound = max(bound, self.bound)
        if not self.history or (self.history[-1].value, self.history[-1].bound) != (self.value, bound):
            self.history.append(Step(time.perf_counter() - self.started, self.value, bound))

    def run(
        self, roots: Sequence[Node], explore: Callable[[Node, float], tuple[float, Sequence[Node]]]
    ) -> None:
        """Search until every region is within the gap. Each root is explored whatever the clock says.

        `explore(node, bound)` may offer points. It returns a bound on the node and nodes that cover it.
        """
        order = itertools.count(0, -1)  # of equal bounds the newest goes first, which dives
        heap = [(-math.inf, next(order), root) for root in reversed(roots)]
        heapq.heapify(heap)
        while heap and -heap[0][0] > self.cutoff and (math.isinf(heap[0][0]) or not self.stopped):
            negated, _, node = heapq.heappop(heap)
            bound, children = explore(node, -negated)
            bound = min(bound, -negated)
            self.nodes += 1
            if bound <= self.cutoff or not children:
                self.settled = max(self.settled, bound)
            else:
                for child in children:
                    heapq.heappush(heap, (-bound, next(order), child))
            if not (heap and math.isinf(heap[0][0])):
                self.record(-heap[0][0] if heap else -math.inf)
        if heap:
            self.settled = max(self.settled, -heap[0][0])
