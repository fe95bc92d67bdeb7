"""The planner under a tariff: branch and bound over boxes of its grid, a batch at a time."""

import copy
import math
from dataclasses import dataclass, field

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney._support.text import listed
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.planner.posted_fares import Posted, best_at
from jitney.solvers.exact.planner.tariff_boxes import Boxes
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.exact.ties import rider_bonus
from jitney.solvers.feasibility import Infeasible
from jitney.tolerances import AGREEMENT, ROUNDING, TIE

#: The boxes split in one round, and the most routes that they may have in all.
_BATCH, _BATCH_ROUTES = 32, 8_000
#: Until it has bounded this many routes the search ignores the gap, so that it finds the very best of a small grid.
_THOROUGH = 500_000


def choose_tariff(problem: Problem, search: Search) -> Answer:
    """The best tariff on the grid, with its drivers.

    Raises:
        Infeasible: If no tariff lets every route pay its `min_drivers`.
    """
    assert problem.tariff is not None
    boxes = Boxes(problem, problem.tariff)
    sieve = _Sieve(boxes, search)
    tied = sieve.run(boxes.whole_grid())
    if sieve.best is None:
        if search.bound > -math.inf:
            return Answer(None, search.bound)
        city = problem.city
        raise Infeasible(
            f"no {problem.fares} tariff lets route {listed(city.route[city.min_drivers > 0])} all pay their "
            f"min_drivers the wage of {problem.wage:,.9g} (tried: {problem.tariff.describe()}). "
            "Lower min_drivers or the wage, or use free fares."
        )
    fare, found = sieve.best
    proved = search.bound <= found.value * (1 + AGREEMENT) and not problem.whole_drivers
    price = found.price if proved else None
    if (
        problem.alpha == 1 and not search.stopped
    ):  # of the tariffs that tie on profit, the one with most riders
        again = _Sieve(boxes, copy.deepcopy(search), rider_bonus(problem, found.value) or 1.0)
        again.solve(fare)
        again.run(tied)
        fare, found = again.best or sieve.best
    return Answer((found.drivers, fare), search.bound, price)


@dataclass(eq=False)
class _Sieve:
    """One search of the grid, in which each rider adds `bonus` more."""

    boxes: Boxes
    search: Search
    bonus: float = 0.0
    best: tuple[Array, Posted] | None = None
    _work: int = 0
    _solved: dict[bytes, float] = field(default_factory=dict)

    @property
    def cutoff(self) -> float:
        """A box with a bound up to this needs no more search."""
        return self.search.value * (1 + 10 * ROUNDING) if self._work < _THOROUGH else self.search.cutoff

    def solve(self, fare: Array) -> float:
        """Place the drivers at feasible fares, keep them if they are the best so far, and return their bound."""
        if (key := fare.tobytes()) not in self._solved:
            found = best_at(self.boxes.problem, fare, self.bonus)
            self._work += len(fare) + 1_000
            self._solved[key] = found.bound
            if self.best is None or found.value > self.search.value:
                self.best = fare, found
                self.search.replace(found.value, found.drivers, found.price)
        return self._solved[key]

    def _bound(self, boxes: Index) -> tuple[Array, Mask]:
        self._work += len(boxes) * len(self.boxes.tariff.basis)
        return self.boxes.bound(boxes, self.bonus, self.best[1].price if self.best else 0.0, self.cutoff)

    def _split(self, boxes: Index, bounds: Array) -> tuple[Index, Array, Mask]:
        """Try the best of the boxes' middles, and quarter them. Returns the parts, their bounds, and which are done."""
        middles = (boxes[:, :2] + boxes[:, 2:]) // 2
        promise = self._bound(np.tile(middles, 2))[0]
        if promise.max() > self.cutoff:
            self.solve(self.boxes.fares(middles[promise.argmax()]))
        for _ in range(2):
            boxes, parent = self.boxes.halved(boxes)
            bounds = bounds[parent]
        own, single = self._bound(boxes)
        bounds, done = np.minimum(bounds, own), np.zeros(len(boxes), dtype=bool)
        for i in sorted(np.flatnonzero(single), key=lambda i: -bounds[i]):
            if bounds[i] > self.cutoff:
                bounds[i], done[i] = min(bounds[i], self.solve(self.boxes.fares(boxes[i, :2]))), True
        return boxes, bounds, done

    def run(self, boxes: Index) -> Index:
        """Search these boxes, and return the parts of them that may tie with the best tariff."""
        search, bounds, done = self.search, np.full(len(boxes), np.inf), np.zeros(len(boxes), dtype=bool)
        batch = max(min(_BATCH, _BATCH_ROUTES // len(self.boxes.tariff.basis)), 2)
        while (waiting := np.flatnonzero(~done & (bounds > self.cutoff))).size:
            if search.stopped and (self.bonus or np.isfinite(bounds[waiting]).all()):
                break
            # Of equal bounds the newest goes first, which dives.
            chosen = waiting[np.argsort(bounds[waiting], kind="stable")[-batch:]]
            search.nodes += len(chosen)
            parts = self._split(boxes[chosen], bounds[chosen])
            kept = bounds >= search.value * (1 - TIE)
            kept[chosen] = False
            boxes, bounds, done = (
                np.concatenate([old[kept], new])
                for old, new in zip((boxes, bounds, done), parts, strict=True)
            )
            if self.best is not None:
                search.record(max(float(bounds.max()), search.value))
        # The boxes that were dropped lie below the incumbent.
        search.settled = float(bounds.max(initial=search.value * (1 - TIE)))
        return boxes[(bounds >= search.value * (1 - TIE)) & (bounds > -np.inf)]
