"""Cells: boxes of one route's drivers and fares. The loads at a box's corners enclose all the loads within it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.problem.fare_rules import multiples
from jitney.solvers.exact.general.routes import Menu, Routes

#: A side that is narrower than this share of its far end is not cut.
_NARROWEST = 1e-12
#: A side that starts at zero is cut at this share of its length, so that any scale is soon reached.
_NEAR_ZERO = 1 / 8


class ByRoute:
    """Entries in the order of their routes, at least one for each."""

    route: Index

    @cached_property
    def starts(self) -> Index:
        """The position of each route's first entry."""
        return np.flatnonzero(np.diff(self.route, prepend=-1))

    def greatest(self, figures: Any) -> Any:
        """Each route's greatest figure."""
        return np.maximum.reduceat(figures, self.starts)

    def best(self, figures: Array) -> Index:
        """The position of each route's greatest figure."""
        return self.greatest(np.arange(len(figures)) * (figures == self.greatest(figures)[self.route]))

    def span(self, sides: Array) -> tuple[Array, Array]:
        """Each route's least figure in the first row, and its greatest in the second. NaN is passed over."""
        return -self.greatest(np.fmax(-sides[0], -np.inf)), self.greatest(np.fmax(sides[1], -np.inf))


@dataclass(frozen=True, eq=False)
class Cells(ByRoute):
    """Cells that hold whatever the routes may still do.

    Attributes:
        route: Each cell's route.
        drivers: The fewest and the most drivers, as two rows.
        fares: The lowest and the highest fare. They are NaN in a cell whose route is shut and carries nobody.
        loads: Three rows that fall: the load with the fewest drivers and the lowest fare, with the most drivers at
            that fare, and with the most drivers and the highest fare.
        slope: The most riders that one more driver adds.
        ceiling: Three rows, for a cell that has been bounded on a grid: the height and the slope of a line in the
            drivers that lies above its value, and the width of the band at that time. Otherwise they are NaN.
    """

    route: Index
    drivers: Array
    fares: Array
    loads: Array
    slope: Array
    ceiling: Array

    @classmethod
    def of(cls, routes: Routes, menu: Menu) -> "Cells":
        """For each route, a cell for being shut, one for being open and empty, and one for the rest."""
        unused = (routes.fewest == 0) & ~routes.placed & (not routes.spread)
        first = np.maximum(routes.fewest, float(routes.problem.whole_drivers))
        opens, nowhere = menu.low <= menu.high, np.full(len(routes), np.nan)
        kinds = [
            (menu.closable, routes.fewest, routes.fewest, nowhere, nowhere),
            (opens & unused, routes.fewest, routes.fewest, menu.low, menu.high),
            (opens & (first <= routes.most) & (routes.most > 0), first, routes.most, menu.low, menu.high),
        ]
        exists, *sides = np.array(kinds, dtype=float).transpose(1, 2, 0).reshape(5, -1)
        kept = np.flatnonzero(exists)
        return cls.boxed(routes, kept // len(kinds), np.array(sides)[:2, kept], np.array(sides)[2:, kept])

    @classmethod
    def boxed(cls, routes: Routes, route: Index, drivers: Array, fares: Array) -> "Cells":
        """The cells with these sides."""
        loads, slope = np.zeros((3, len(route))), np.zeros(len(route))
        live: Any = np.flatnonzero(~np.isnan(fares[0])) if np.isnan(fares[0]).any() else slice(None)
        at, (few, many), (cheap, dear) = route[live], drivers[:, live], fares[:, live]
        top, middle, bottom = routes.load(at, np.array([few, many, many]), np.array([cheap, cheap, dear]))
        if (curve := routes.problem.curve) is not None:
            curve.falls(
                routes.problem.curve_city, routes.places[at], (few, cheap, top), (many, cheap, middle)
            )
            curve.falls(
                routes.problem.curve_city, routes.places[at], (many, cheap, middle), (many, dear, bottom)
            )
        middle = np.maximum(middle, bottom)
        loads[:, live] = (top := np.maximum(top, middle)), middle, bottom
        slope[live] = top if curve is not None else _known_slope(routes, at, few, many, cheap, top, middle)
        return cls(route, drivers, fares, loads, slope, np.full((3, len(route)), np.nan))

    def __len__(self) -> int:
        return len(self.route)

    def __getitem__(self, kept: Index | Mask) -> "Cells":
        kept = np.flatnonzero(kept) if kept.dtype == bool else kept
        return Cells(*(each.take(kept, axis=-1) for each in self._columns))

    @property
    def _columns(self) -> tuple[Any, ...]:
        return self.route, self.drivers, self.fares, self.loads, self.slope, self.ceiling

    @cached_property
    def shut(self) -> Mask:
        """The cells whose route carries nobody."""
        return np.isnan(self.fares[0])

    def margins(self, routes: Routes) -> Array:
        """The lowest and the highest margin."""
        return np.fmax(routes.margin(self.route, self.fares), 0.0)

    def divisible(self) -> Mask:
        """Whether the drivers can be cut, and whether the fares can."""
        return np.array([high > low * (1 + _NARROWEST) for low, high in (self.drivers, self.fares)])

    def halved(self, routes: Routes, chosen: Mask, by_fare: Mask, cut: float | None = None) -> "Cells":
        """The same region with the chosen cells cut in two: across their fares, or else across their drivers.

        The cut is in the middle unless one is given. With whole drivers or a step, the lower half keeps it.
        """
        at = np.flatnonzero(chosen)
        route, across = self.route[at], by_fare[at]
        drivers, fares, cost = self.drivers[:, at], self.fares[:, at], routes.cost[route]
        count, fare = _middle(*drivers), cost + _middle(*np.maximum(fares - cost, 0.0))
        if cut is not None:
            count = fare = np.full(len(at), cut)
        counts = _either_side(count, drivers, 1.0 if routes.problem.whole_drivers else None)
        edges = _either_side(fare, fares, routes.step)
        drivers, fares = np.repeat(drivers, 2, axis=1), np.repeat(fares, 2, axis=1)
        for sides, (below, above), used in ((drivers, counts, ~across), (fares, edges, across)):
            sides[1, ::2], sides[0, 1::2] = (
                np.where(used, below, sides[1, ::2]),
                np.where(used, above, sides[0, 1::2]),
            )
        source = np.repeat(np.arange(len(self)), 1 + chosen)
        return self[source]._with(chosen[source], Cells.boxed(routes, np.repeat(route, 2), drivers, fares))

    def within(self, routes: Routes, menu: Menu) -> "Cells":
        """The part of the cells that a narrower menu allows."""
        fares = np.array(
            [
                np.maximum(self.fares[0], menu.low[self.route]),
                np.minimum(self.fares[1], menu.high[self.route]),
            ]
        )
        kept = np.where(self.shut, menu.closable[self.route], fares[0] <= fares[1])
        cells, fares = self[kept], fares[:, kept]
        moved = (fares != cells.fares).any(axis=0) & ~cells.shut
        return cells._with(
            moved, Cells.boxed(routes, cells.route[moved], cells.drivers[:, moved], fares[:, moved])
        )

    def _with(self, places: Mask, new: "Cells") -> "Cells":
        """Overwrite some cells of a copy that nothing else holds."""
        at = np.flatnonzero(places)
        for column, figures in zip(self._columns, new._columns, strict=True):
            column[..., at] = figures
        return Cells(*self._columns)

    def hold(self, drivers: Array, fare: Array) -> bool:
        """Whether every route's drivers and fare lie in one of its cells."""
        x, f = drivers[self.route], fare[self.route]
        inside = (self.drivers[0] <= x) & (x <= self.drivers[1]) & ((x > 0) | (self.drivers[1] == 0))
        inside &= np.where(self.shut, x == 0, (self.fares[0] <= f) & (f <= self.fares[1]))
        return len(np.unique(self.route[inside])) == len(drivers)


def _known_slope(
    routes: Routes, route: Index, few: Array, many: Array, fare: Array, top: Array, middle: Array
) -> Array:
    """A better slope than the load, for our own formulas.

    Proposition 1's riders are concave in drivers, so a chord that ends at the cell is steep enough. With a rider
    elasticity they are not, but they never fall, so they are level wherever they are equal at both ends.
    """
    if routes.problem.rider_elasticity:
        return np.where(many * middle <= few * top * (1 + 1e-15), 0.0, top)
    before = np.maximum(few - np.maximum(many - few, 1e-4 * few), 0.0)
    rise = few * top - before * routes.load(route, before, fare)
    return np.where(
        few > 0, np.clip(rise / np.where(few > 0, few - before, 1.0) + 1e-11 * top, 0.0, top), top
    )


def _middle(low: Array, high: Array) -> Array:
    """The middle of a short side. A long one is cut so that both halves span the same ratio."""
    return np.where(4 * low > high, (low + high) / 2, np.maximum(np.sqrt(low * high), _NEAR_ZERO * high))


def _either_side(cut: Array, ends: Array, step: float | None) -> tuple[Array, Array]:
    """Where the lower half of a side ends, and where the upper half starts."""
    if step is None:
        return (np.clip(cut, *ends),) * 2
    first, last = np.round(ends / step)
    below = np.clip(np.floor(cut / step + 1e-6), first, last - 1)
    return multiples(np.maximum(below, first), step), multiples(below + 1, step)
