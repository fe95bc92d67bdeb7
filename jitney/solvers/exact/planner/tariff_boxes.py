"""Boxes of a tariff's grid, and a bound on the planner's value over each, for many boxes at once.

A box is a row of four grid positions: its first slope, first base, last slope and last base. Every fare rises with
both, so the box's two corners hold each route's fare between them.
"""

import itertools
from dataclasses import replace

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.models.exact.fixed_fares import curves_at
from jitney.models.exact.pieces import Pieces
from jitney.problem import Problem
from jitney.problem.fare_rules import multiples
from jitney.problem.tariffs import Tariff
from jitney.solvers.exact.search.ledger import Point
from jitney.solvers.exact.search.prices import Quotes, descend_rows


class Boxes:
    """The boxes of one problem's grid. Their bounds hold where every route pays `wage`, by default the problem's."""

    def __init__(self, problem: Problem, tariff: Tariff, wage: float | None = None) -> None:
        self.problem, self.tariff, self._wage = problem, tariff, problem.wage if wage is None else wage
        self._open = np.flatnonzero(problem.open_routes)
        self._city = problem.city.view(self._open)
        self._forced = np.flatnonzero((problem.driver_limits[0] > 0) & (problem.city.demand > 0))
        self._spacings = tariff.base_spacing(0.0), tariff.base_spacing(tariff.slopes[-1])
        self._tried: dict[bytes, list[int]] = {}

    def whole_grid(self) -> Index:
        """Boxes that cover the grid. The slope 0 stands apart, as its bases may be closer together."""
        tariff, last = self.tariff, len(self.tariff.slopes) - 1
        flat = [0, 0, 0, tariff.base_count(0.0) - 1]
        return np.array([flat, [1, 0, last, tariff.base_count(tariff.slopes[last]) - 1]][: 1 + (last > 0)])

    def _parameters(self, points: Index) -> tuple[Array, Array]:
        (slope, base), (flat, sloped) = points.T, self._spacings
        bases = multiples(base, sloped)
        if flat != sloped:
            bases = np.where(slope == 0, multiples(base, flat), bases)
        return bases, self.tariff.slopes[slope]

    def fares(self, points: Index) -> Array:
        """Every route's fare, for each row of a slope's position and a base's."""
        return self.tariff.fares(*self._parameters(points))

    def halved(self, boxes: Index) -> tuple[Index, Index]:
        """Each box cut across the side that moves fares more, and which box each part came from. Points stay whole."""
        (base, slope), (last_base, last_slope) = (
            self._parameters(boxes[:, :2]),
            self._parameters(boxes[:, 2:]),
        )
        by_slope = (last_slope - slope) * self.tariff.basis.mean() > last_base - base
        side = np.where(by_slope | (last_base == base), 0, 1)
        rows, lower, upper = np.arange(len(boxes)), boxes.copy(), boxes.copy()
        middle = (boxes[rows, side] + boxes[rows, side + 2]) // 2
        lower[rows, side + 2], upper[rows, side] = middle, middle + 1
        wide = middle < boxes[rows, side + 2]
        return np.concatenate([lower, upper[wide]]), np.concatenate([rows, rows[wide]])

    def divided(self, boxes: Index, chosen: Mask, times: int) -> list[list[Index]]:
        """For each box, its parts once it has been halved so many times. It has none unless it is chosen."""
        parts, parents = boxes[chosen], np.flatnonzero(chosen)
        for _ in range(times if parents.size else 0):
            parts, parent = self.halved(parts)
            parents = parents[parent]
        rows, ends = (
            list(parts[np.argsort(parents, kind="stable")]),
            np.bincount(parents, minlength=len(boxes)),
        )
        return [rows[start:end] for start, end in itertools.pairwise([0, *ends.cumsum().tolist()])]

    def bound(self, boxes: Index, bonus: float, price: float, enough: float) -> tuple[Quotes, Mask]:
        """A bound on each box with its price, and whether its tariffs all post the same fares.

        The bound is −∞ if no tariff in the box lets every route pay its `min_drivers`. None is refined past `enough`.
        """
        problem, city = self.problem, self._city
        low, high = self.fares(boxes[:, :2]), self.fares(boxes[:, 2:])
        settled = (low == high).all(axis=1)
        forced, best = problem.city.view(self._forced), high[:, self._forced]
        losing = ((forced.margin(best) < 0) & (forced.surplus(best) >= 0)).any(axis=1)

        # Each route has the riders of its lowest fare and the margin of its highest.
        low, high = low[:, self._open], high[:, self._open]
        may_open = (city.margin(high) >= 0) & (city.surplus(low) >= 0)
        first, last = (limit[self._open] for limit in problem.open_fares)
        margin = city.margin(np.clip(high, first, last)) * may_open
        curves = replace(curves_at(city, np.clip(low, first, last)), margin=margin)
        fewest, most = (limit[self._open] for limit in problem.driver_limits)
        weight = (curves.weight(problem.alpha) + bonus) * may_open
        pieces = Pieces(curves, weight, self._wage, fewest, most, problem.whole_drivers)
        fleet = max(problem.open_fleet, float(fewest.sum()))

        def quote(price: Array) -> Quotes:
            drivers, gain = pieces(price[:, None])
            bound = np.where(losing, -np.inf, price * fleet + gain.sum(axis=1))
            return Quotes(price, bound, fleet - drivers.sum(axis=1))

        def allowed(bound: Array) -> Array:
            return 0.1 * np.minimum(bound - enough, 1e-3 * bound)

        return descend_rows(quote, price, pieces.top.max(axis=1, initial=0.0), allowed, enough), settled

    def tried(self, point: Index) -> Array:
        """The fares of one point, which `holds` will know again."""
        fare = self.fares(point)
        self._tried[fare.tobytes()] = point.tolist()
        return fare

    def holds(self, box: Index, point: Point) -> bool:
        """Whether the point's fares were `tried` at a place in the box."""
        slope, base = self._tried.get(point.fare.tobytes(), (-1, -1))
        first_slope, first_base, last_slope, last_base = box.tolist()
        return first_slope <= slope <= last_slope and first_base <= base <= last_base
