"""What cells can be worth on a band of pay, and how much of that is only the coarseness of the cells."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.problem.fare_rules import multiples, steps_above, steps_below
from jitney.solvers.exact.general.cells import Cells
from jitney.solvers.exact.general.pricing import Options
from jitney.solvers.exact.general.routes import Routes
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.prices import Prices
from jitney.tolerances import ROUNDING, TIE, TINY

#: Once there are so many cells in all, and for each route, new ones are also bounded on a grid of so many parts a side.
_MANY, _MANY_EACH, _PARTS = 4_000, 300, 16


def levels(routes: Routes, band: Band) -> tuple[float, float]:
    """The lowest and the highest level t = log ρ − log(N)/ε of a band, whose pay is log ρ."""
    if not routes.spread:
        return band.low, band.high
    highest = band.high - routes.spread * math.log(band.fewest) if band.fewest else math.inf
    return band.low - routes.spread * math.log(band.most), highest


@dataclass(frozen=True, eq=False)
class Slack:
    """How far a relaxation may flatter its cells. It is an estimate that steers the cuts, and not part of the bound.

    Attributes:
        value: By drivers and by fares, then by end and by cell: how far the value may be too high.
        risk: In the same shape, what may be lost if the cell's best corner breaks a constraint.
        cost: In the same shape, how far the cost may be too low.
        scale: The size of each cell's gain.
    """

    value: Array
    risk: Array
    cost: Array
    scale: Array

    def cautious(self, options: Options) -> Options:
        """The options, with about what they can really attain."""
        value = options.value - (self.value + self.risk).sum(axis=0).T.ravel()
        return replace(
            options,
            value=value,
            cost=options.cost + np.broadcast_to(self.cost.sum(axis=0), self.value.shape[1:]).T.ravel(),
        )

    def by_fare(self, money: float, over: Array) -> Mask:
        """The cells to cut across their fares, if their gains are `over` what is wanted by so much.

        Fares are left alone where finer drivers would do, or a plateau would be cut up in both directions.
        """
        plain = self.value + money * self.cost
        along, across = (plain + self.risk).max(axis=1)
        return (across > along) & (over > plain[0]).any(axis=0)


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The cells that are possible on a band. In each, value and cost are bounded by lines in the drivers.

    Attributes:
        routes: The routes.
        band: The band.
        cells: The cells.
        ends: The fewest and most drivers that each cell can have, as two rows.
        riders: A bound on the riders at those ends.
        value: A bound on the value.
        cost: A lower bound on the subsidies.
        unsure: The cells of which only a part may pay what is due.
    """

    routes: Routes
    band: Band
    cells: Cells
    ends: Array
    riders: Array
    value: Array
    cost: Array
    unsure: Mask

    @classmethod
    def of(cls, routes: Routes, band: Band, cells: Cells) -> "Relaxation":
        """The relaxation, without the cells that cannot pay what is due, or cannot carry their floor."""
        route, (few, many), (top, _, bottom) = cells.route, cells.drivers, cells.loads
        thin, wide = cells.margins(routes)
        least_pay, most_pay = thin * bottom, wide * top
        low, high = _blurred(routes, band)
        first, last, possible = few, np.minimum(many, band.most * (1 + TIE)), np.ones(len(route), dtype=bool)
        # A subsidy makes up for pay that is too low, and a planner does not mind pay that is too high.
        needs, limited = not routes.budget, not routes.placed
        if routes.spread:
            first = np.maximum(first, _drawn(routes, route, least_pay, high))
            if needs:
                last = np.minimum(last, _drawn(routes, route, most_pay, low))
        else:
            if needs:
                possible = (many == 0) | ((most_pay >= math.exp(low)) & ((most_pay > 0) | routes.placed))
            if limited:
                possible &= least_pay <= math.exp(high)
        most_due = routes.due(route, last, high) if limited else math.inf
        # Pay is the margin times the load, so a limit on pay is one on the load.
        load = np.divide(most_due, thin, out=top.copy(), where=thin * top > most_due)
        floor = routes.floor[route]
        if floor.any():
            short = np.maximum(floor - few * top, 0.0)
            first = np.maximum(first, few + short / np.maximum(cells.slope, TINY))
            first = np.maximum(first, floor / np.maximum(load, TINY))
            if routes.problem.whole_drivers:
                first = np.ceil(first * (1 - TIE))
        kept = np.flatnonzero(possible & (first <= last) & (cells.ceiling[0] != -np.inf))
        cells, ends = cells[kept], np.array([first.take(kept), last.take(kept)])
        route, load, thin, wide = (each.take(kept) for each in (route, load, thin, wide))
        least_pay, most_pay = least_pay.take(kept), most_pay.take(kept)

        few = cells.drivers[0]
        riders = _lower(few * cells.loads[0] + cells.slope * (ends - few), load * ends)
        profit, cost, unsure = wide * riders, np.zeros_like(ends), np.zeros(len(kept), dtype=bool)
        if limited:
            due = routes.due(route, ends, high) * np.ones_like(ends)
            profit = _lower(profit, due * ends)  # a chord, which lies above the convex payroll
            unsure = most_pay > due[0]
            # An empty route needs only one of its fares to pay little enough.
            unsure &= (ends[1] > 0) | (np.minimum(thin * cells.loads[0], wide * cells.loads[2]) > due[0])
        if needs:
            unsure |= (least_pay < routes.due(route, ends[1], low)) & (ends[1] > 0)
        else:
            tangent = routes.due(route, ends[0], low) * (ends + routes.spread * (ends - ends[0]))
            cost = tangent - wide * riders
            cost *= cost.sum(axis=0) > 0
        value = routes.problem.alpha * profit + (1 - routes.problem.alpha) * riders
        if not np.isnan(cells.ceiling[0]).all():
            value = _lower(cells.ceiling[0] + cells.ceiling[1] * ends, value)
        return cls(routes, band, cells, ends, riders, value, cost, unsure)

    @property
    def is_empty(self) -> bool:
        """Whether some route has no cell left, or the routes cannot have the band's drivers."""
        if len(self.cells.starts) < len(self.routes):
            return True
        fewest, most = self.cells.span(self.ends)
        return not self.band.fits(fewest.sum(), most.sum())

    @cached_property
    def options(self) -> Options:
        """The two ends of every cell, since a line is highest at one of them. Option i belongs to cell i // 2."""
        return Options(
            np.repeat(self.cells.route, 2), *(each.T.ravel() for each in (self.ends, self.value, self.cost))
        )

    def gains(self, prices: Prices) -> Array:
        """What each cell is worth at its two ends, less the price of what it uses."""
        return self.value - prices.driver * self.ends - prices.money * self.cost

    def halved(self, keep: Mask, chosen: Mask, by_fare: Mask, price: float) -> Cells:
        """The cells to keep, with the chosen ones cut in two. These first lose the drivers and fares that cannot be."""
        routes, cells, at = self.routes, self.cells[keep], np.flatnonzero(chosen[keep])
        route, ends = cells.route[at], self.ends[:, keep][:, at]
        (top, _, bottom), (cheap, dear) = cells.loads[:, at], cells.fares[:, at]
        low, high = _blurred(routes, self.band)
        if not routes.budget:
            least = routes.due(route, ends[0], low) * (ends[1] > 0) / np.maximum(top, TINY)
            cheap = np.clip(routes.cost[route] + least - 4 * np.spacing(dear), cheap, dear)
        if not routes.placed:
            most = np.minimum(routes.due(route, ends[1], high), dear * bottom) / np.maximum(bottom, TINY)
            dear = np.where(
                bottom > 0, np.clip(routes.cost[route] + most + 2 * ROUNDING * dear, cheap, dear), dear
            )
        if (step := routes.step) is not None:
            dear = multiples(steps_below(dear, step), step)
            cheap = np.minimum(multiples(steps_above(cheap, step), step), dear)
        cells.drivers[:, at], cells.fares[:, at] = ends, (cheap, dear)
        halves = cells.halved(routes, chosen[keep], by_fare[keep] & cells.divisible()[1])
        if len(cells) > max(_MANY, _MANY_EACH * len(routes)) and not routes.budget:
            new = np.flatnonzero(np.repeat(chosen[keep], 1 + chosen[keep]) & (halves.drivers[1] > 0))
            for part in np.array_split(new, 1 + len(new) // 100) if new.size else ():
                halves.ceiling[0, part] = self._peak(halves[part], price)
            halves.ceiling[1:, new] = [[price], [_width(self.band)]]
        return halves

    def _peak(self, cells: Cells, price: float) -> Array:
        """A bound on each cell's value less the price of its drivers, from a grid of smaller cells within it.

        Where that gain is nearly level, only small cells can show it. A grid does the work of many, and is not kept.
        """
        routes, route, (low, high) = self.routes, cells.route, _blurred(self.routes, self.band)
        x = np.linspace(cells.drivers[0], cells.drivers[1], 1 + _PARTS)[:, None]
        fare = np.linspace(cells.fares[0], cells.fares[1], 1 + _PARTS if cells.divisible()[1].any() else 2)
        load, margin = routes.load(route, x, fare), routes.margin(route, fare)
        top, pay = load[:-1, :-1], margin[1:] * load[:-1, :-1]
        possible = (pay >= routes.due(route, x[:-1], low)) & (top * x[1:] >= routes.floor[route])
        if not routes.placed:
            due = routes.due(route, x[1:], high)
            possible &= margin[:-1] * load[1:, 1:] <= due
            pay = np.minimum(pay, due)
        each = routes.problem.alpha * pay + (1 - routes.problem.alpha) * top - price
        each = each.max(axis=1, where=possible, initial=-np.inf)
        with np.errstate(invalid="ignore"):  # an impossible part that starts with no drivers
            return np.fmax(each * x[:-1, 0], each * x[1:, 0]).max(axis=0)

    def slack(self, price: float, doubt: float) -> Slack:
        """The slack at about this price of a driver. `doubt` weighs the risks."""
        routes, cells, (top, middle, bottom) = self.routes, self.cells, self.cells.loads
        (few, many), (thin, wide), ends = cells.drivers, cells.margins(routes), self.ends
        chord = few * top + (ends - few) / np.maximum(many - few, TINY) * (many * middle - few * top)
        by_drivers, by_load = (
            (top - middle) / np.maximum(top, TINY),
            (middle - bottom) / np.maximum(top, TINY),
        )
        along, alpha = np.maximum(self.riders - chord, 0.0), routes.problem.alpha
        # The lowest fare has the riders of the bound, and the highest has its margin.
        low, high = self.riders * (wide - thin), self.riders * np.array([by_load + by_drivers, by_load])
        value = np.array([routes.weight(wide) * along, np.minimum(alpha * low, routes.weight(wide) * high)])
        scale = np.maximum(ends[1], routes.size[cells.route]) * (routes.weight(wide) * middle + abs(price))
        risk = self.unsure * np.array([by_drivers, by_load + (wide - thin) / np.maximum(wide, TINY)])
        if routes.floor.any():
            blur = np.array([along[0] / np.maximum(self.riders[0], TINY), by_load])
            risk += blur * (ends[0] * bottom < routes.floor[cells.route])
        # A grid divides the errors, unless it let in pay that a narrower band has since ruled out.
        height, slope, width = cells.ceiling
        fresh = (width == _width(self.band)) | ~self.unsure
        if (at := np.flatnonzero(fresh & (self.value[0] == height + slope * ends[0]))).size:
            fine = routes.weight(wide[at]) * (top - middle)[at] * many[at] / _PARTS
            value[0][:, at] = fine + np.abs(price - slope[at]) * (many - few)[at]
            value[1][:, at] = value[1][:, at].max(axis=0) / _PARTS
            risk[:, at] /= _PARTS
        cost = np.zeros((2, 1, 1))
        if routes.budget:
            payroll = routes.due(cells.route, ends, levels(routes, self.band)[0]) * ends
            cost = np.array([wide * along, low + wide * high])
            cost[0] += np.maximum(
                np.minimum(payroll, 1e3 * routes.budget + wide * self.riders)
                - wide * self.riders
                - self.cost,
                0.0,
            )
        divisible = cells.divisible()[:, None]
        return Slack(value * divisible, (doubt * scale * risk)[:, None] * divisible, cost * divisible, scale)


def _blurred(routes: Routes, band: Band) -> tuple[float, float]:
    """The band's levels, widened to take in pays that tie with them."""
    low, high = levels(routes, band)
    blur = min(4 * TIE, routes.spread * 100 * TIE + 1e-13) if routes.spread else 4 * TIE
    return low - blur, high + blur


def _width(band: Band) -> float:
    """A figure that changes whenever a band is halved."""
    return math.exp(band.high) - math.exp(band.low) + band.most - band.fewest


def _drawn(routes: Routes, route: Index, pay: Array, level: float) -> Array:
    """The drivers whom this pay draws at a level, if they differ."""
    with np.errstate(divide="ignore", invalid="ignore"):  # no pay draws nobody, even at an infinite level
        logs = routes.appeal[route] + (np.log(pay) - level) / routes.spread
    return np.exp(np.fmin(logs, 300.0)) * (pay > 0)


def _lower(one: Array, other: Array) -> Array:
    """Of two lines, each given by its two ends, the one that is lower on average."""
    return np.where(one[0] + one[1] <= other[0] + other[1], one, other)
