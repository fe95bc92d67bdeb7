"""`exact` for the equilibrium under a tariff: every point of its grid is worked out, or shown to be no better."""

import math
from dataclasses import dataclass, field

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.errors import Refused
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.equilibrium.rules.postings import CLOSED
from jitney.solvers.exact.planner.tariff_boxes import Boxes
from jitney.solvers.exact.search.ledger import Point, Reason
from jitney.solvers.exact.search.tree import Contradiction, Finding, Search
from jitney.solvers.water_filling.batched import outcomes
from jitney.solvers.water_filling.equilibrium import equilibria
from jitney.tolerances import AGREEMENT, BOUND_SLACK

#: The most points on a grid, and the most points times routes.
MOST_POINTS, MOST_FARES = 5_000_000, 2_000_000_000
#: A box is listed point by point once it has no more fares than the first figure, or points than the second.
_LISTED_FARES, _LISTED_POINTS = 4_000, 32
#: The boxes of one round, and the fares whose equilibria are worked out at once.
_BATCH, _BLOCK = 32, 6_000


def choose_tariff(problem: Problem, search: Search) -> Answer:
    """The best point of the grid, whether drivers are identical or differ in taste.

    Of points that tie it is the one with the most riders, and then the one nearest to today's fares.

    Raises:
        Refused: If the grid is too large.
    """
    city, tariff = problem.city, problem.tariff
    assert tariff is not None
    if tariff.size > (limit := min(MOST_POINTS, MOST_FARES // len(city))):
        raise Refused(
            f"the grid of this {tariff.kind} tariff has {tariff.size:,} points, and the limit of the method exact "
            f"for a city of this size is {limit:,}. Use a larger fare_step."
        )
    # A planner could copy any equilibrium. With tastes, though, a route may pay less than the wage.
    boxes = Boxes(problem, tariff, 0.0 if problem.elasticity else problem.wage)
    sieve = _Sieve(boxes, search)
    search.thorough = True
    search.run_in_batches(list(boxes.whole_grid()), sieve.explore, boxes.holds, _BATCH)
    if search.value == -math.inf:  # the time ran out before any point that pays was tried
        sieve.judge(tariff.fares(*(tariff.paying_point(city) or (0.0, 0.0)))[None])
    ties = equilibria(problem, sieve.fare)
    return Answer((ties.best, sieve.fare), ties=ties)


@dataclass(eq=False)
class _Sieve:
    """Divides boxes of the grid until they are small, and then works out the equilibria of their points."""

    boxes: Boxes
    search: Search
    #: The best fares so far, and their value, riders and distance from today's fares.
    fare: Array = field(default_factory=lambda: np.empty(0))
    _merits: Array = field(default_factory=lambda: np.full(3, -math.inf))
    _price: float = 0.0

    def judge(self, fares: Array, points: Index | None = None) -> Array:
        """The value of each row of fares, or −∞ if it is no answer. The best is kept. `points` are their places."""
        problem = self.boxes.problem
        found = outcomes(problem, np.where(problem.open_routes, fares, CLOSED))
        values = np.where(found.pay > 0, found.value, -math.inf) if problem.must_pay else found.value
        moved = np.abs(fares - problem.city.fare).sum(axis=1)
        merits = np.vstack([np.column_stack([values, found.riders, moved]), self._merits])
        rows = np.arange(len(merits))
        for column in (0, 1):
            rows = rows[merits[rows, column] >= merits[rows, column].max() * (1 - BOUND_SLACK)]
        if (row := int(rows[merits[rows, 2].argmin()])) < len(fares):
            self.fare, self._merits = fares[row], merits[row]
        best = int(values.argmax())
        if values[best] > self.search.value:
            fare = fares[best] if points is None else self.boxes.tried(points[best])
            self.search.offer(Point(float(values[best]), fare=fare))
        return values

    def explore(self, nodes: list[Index], inherited: list[float]) -> list[Finding[Index]]:
        """Bound the boxes by what a planner could do with their fares. List the small ones, and divide the rest."""
        problem, search, boxes = self.boxes.problem, self.search, np.array(nodes)
        sizes = (boxes[:, 2:] - boxes[:, :2] + 1).prod(axis=1)
        listed = sizes <= max(_LISTED_FARES // len(problem.city), _LISTED_POINTS)
        bounds, prices = np.array(inherited), np.zeros(len(boxes))
        if not listed.all() or len(boxes) > 2:
            quotes, single = self.boxes.bound(boxes, 0.0, self._price, search.cutoff)
            bounds, prices = np.minimum(quotes.bound, bounds), quotes.price
            self._price = float(prices[bounds.argmax()])
            boxes[single, 2:], listed = boxes[single, :2], listed | single
        wide = ~listed & (bounds > search.cutoff)
        listed &= bounds > search.cutoff
        if listed.any():
            bounds[listed] = self._listed(boxes[listed], bounds[listed])
        if wide.any():
            middles = (boxes[wide, :2] + boxes[wide, 2:]) // 2
            self.judge(self.boxes.fares(middles), middles)
        return [
            Finding(bound, own, (price,), Reason.ENUMERATED if done else Reason.BOUNDED)
            for bound, own, price, done in zip(
                bounds.tolist(), self.boxes.divided(boxes, wide, 4), prices.tolist(), listed, strict=True
            )
        ]

    def _listed(self, boxes: Index, bounds: Array) -> Array:
        """The most that any point of each box is worth. Those that cannot be the best get only a bound."""
        problem, search = self.boxes.problem, self.search
        sides = boxes[:, 2:] - boxes[:, :2] + 1
        counts = sides.prod(axis=1)
        box, starts = np.repeat(np.arange(len(boxes)), counts), np.cumsum(counts) - counts
        places = np.column_stack(np.divmod(np.arange(len(box)) - starts[box], sides[box, 1]))
        fares = self.boxes.fares(grid := boxes[box, :2] + places)
        worth = np.minimum(_ceiling(problem, fares, problem.open_at(fares)), bounds[box])
        # Limits and the step give many points the same fares as the one at the last base, or at the last slope.
        for side, back in ((1, 1), (0, sides[box, 1])):
            before = np.maximum(np.arange(len(box)) - back, 0)
            worth[(places[:, side] > 0) & (fares == fares[before]).all(axis=1)] = -math.inf
        order, size = np.argsort(-worth, kind="stable"), max(_BLOCK // fares.shape[1], 8)
        while (points := order[:size][worth[order[:size]] > search.cutoff]).size:
            values = self.judge(fares[points], grid[points])
            if (values * (1 - AGREEMENT) > worth[points]).any():
                raise Contradiction("a tariff is worth more than a planner could make of it")
            worth[points], order, size = values, order[size:], min(2 * size, 4 * _BLOCK // fares.shape[1] + 8)
        return np.maximum.reduceat(worth, starts)


def _ceiling(problem: Problem, fares: Array, is_open: Mask) -> Array:
    """The value if every open route served all its riders."""
    weight = problem.alpha * problem.city.margin(fares) + (1 - problem.alpha)
    return np.where(is_open, weight * problem.city.demand, 0.0).sum(axis=-1)
