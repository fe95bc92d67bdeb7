"""The planner under a tariff: branch and bound over boxes of its grid, a batch at a time."""

import math
from dataclasses import dataclass, field

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney._support.text import listed
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.planner.posted_fares import Posted, best_at
from jitney.solvers.exact.planner.tariff_boxes import Boxes
from jitney.solvers.exact.search.ledger import Point, Reason
from jitney.solvers.exact.search.prices import Quotes
from jitney.solvers.exact.search.tree import Finding, Search
from jitney.solvers.exact.ties import rider_bonus
from jitney.solvers.feasibility import Infeasible
from jitney.tolerances import AGREEMENT, ROUNDING, TIE

#: The boxes bounded in one round, and the most routes that they may have in all.
_BATCH, _BATCH_ROUTES = 128, 32_000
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
    sieve.run(list(boxes.whole_grid()))
    if search.value == -math.inf:
        if search.bound > -math.inf:
            return Answer(None)
        city = problem.city
        raise Infeasible(
            f"no {problem.fares} tariff lets route {listed(city.route[city.min_drivers > 0])} all pay their "
            f"min_drivers the wage of {problem.wage:,.9g} (tried: {problem.tariff.describe()}). "
            "Lower min_drivers or the wage, or use free fares."
        )
    best = search.best
    proved = search.bound <= best.value * (1 + AGREEMENT) and not problem.whole_drivers
    price = best.price if proved else None
    # Of the tariffs that tie on profit, take the one with the most riders.
    if problem.alpha == 1 and not search.stopped:
        again = _Sieve(boxes, search.aside(search.gap), rider_bonus(problem, best.value) or 1.0)
        again.solve(best.fare)
        again.run([box for box, bound in sieve.close_calls if bound >= best.value * (1 - TIE)])
        best = again.search.best
    return Answer((best.drivers, best.fare), price)


@dataclass(eq=False)
class _Sieve:
    """One search of the grid, in which each rider adds `bonus` more."""

    boxes: Boxes
    search: Search
    bonus: float = 0.0
    #: The boxes that were not divided, and whose bounds were too close to the best value to rule out a tie.
    close_calls: list[tuple[Index, float]] = field(default_factory=list)
    _work: int = 0
    _solved: dict[bytes, Posted] = field(default_factory=dict)

    def run(self, boxes: list[Index]) -> None:
        """Search these boxes."""
        self.search.run_in_batches(boxes, self._explore, self.boxes.holds, self._batch)

    @property
    def _batch(self) -> int:
        return max(min(_BATCH, _BATCH_ROUTES // len(self.boxes.tariff.basis)), 8)

    def solve(self, fare: Array) -> Posted:
        """Place the drivers at feasible fares, and offer them."""
        if (key := fare.tobytes()) not in self._solved:
            found = self._solved[key] = best_at(self.boxes.problem, fare, self.bonus)
            self._work += len(fare) + 1_000
            self.search.offer(Point(found.value, drivers=found.drivers, fare=fare, price=found.price))
        return self._solved[key]

    @property
    def _enough(self) -> float:
        """A box with a bound up to this is not divided. A tie needs no division until riders decide it."""
        return max(self.search.cutoff, self.search.value * (1 + 10 * ROUNDING))

    def _bound(self, boxes: Index) -> tuple[Quotes, Mask]:
        self._work += len(boxes) * len(self.boxes.tariff.basis)
        return self.boxes.bound(boxes, self.bonus, self.search.best.price, self._enough)

    def _explore(self, nodes: list[Index], inherited: list[float]) -> list[Finding[Index]]:
        """Bound the boxes, try the best of their middles, solve those with one set of fares, and divide the rest."""
        self.search.thorough = self._work < _THOROUGH
        boxes = np.array(nodes)
        quotes, single = self._bound(boxes)
        bounds, prices = np.minimum(quotes.bound, inherited), quotes.price.copy()
        if (wide := ~single & (bounds > self._enough)).any():
            middles = (boxes[wide, :2] + boxes[wide, 2:]) // 2
            promise = self._bound(np.tile(middles, 2))[0].bound
            if promise.max() > self._enough:
                self.solve(self.boxes.tried(middles[promise.argmax()]))
        reasons = [Reason.BOUNDED] * len(boxes)
        for i in sorted(np.flatnonzero(single), key=lambda i: -bounds[i]):
            if bounds[i] > self._enough:
                found = self.solve(self.boxes.tried(boxes[i, :2]))
                bounds[i], prices[i], reasons[i] = min(bounds[i], found.bound), found.price, Reason.ENUMERATED
        wide &= bounds > self._enough
        close = ~wide & (bounds >= self.search.value * (1 - TIE)) & (bounds > -np.inf)
        self.close_calls += zip(boxes[close], bounds[close].tolist(), strict=True)
        # A round costs much the same however few its boxes are, so a few are cut into more parts.
        parts = self.boxes.divided(
            boxes, wide, max((self._batch // max(int(wide.sum()), 1)).bit_length() - 1, 2)
        )
        figures = zip(bounds.tolist(), parts, prices.tolist(), reasons, strict=True)
        return [Finding(bound, own, (price,), reason) for bound, own, price, reason in figures]
