"""The best fares for drivers who differ: branch and bound over bands of (ρ, N) and strips of fares."""

import math
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Index
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.branch_and_bound import Search
from jitney.solvers.exact.tastes import candidates
from jitney.solvers.exact.tastes.bands import Band, above
from jitney.solvers.exact.tastes.enclosure import Enclosure
from jitney.solvers.exact.tastes.posting import Posting
from jitney.solvers.exact.tastes.prices import Bracket, Quote, descend
from jitney.solvers.exact.tastes.strips import Strips
from jitney.solvers.water_filling.by_taste import log_sum, log_wage
from jitney.solvers.water_filling.equilibrium import equilibria
from jitney.tolerances import BOUND_SLACK, FEASIBILITY

#: Menus that leave no more combinations than this are tried one by one.
_FEW = 100
#: A source of slack is worth a split if it makes up this share of the bound's excess over the best value.
_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class _Node:
    band: Band
    strips: Strips
    price: float


def choose_fares(problem: Problem, search: Search) -> Answer:
    """The best fares within any limits and step."""
    posting = Posting(problem, search)
    candidates.first(posting)
    if (
        search.value > 0
    ):  # the fares that pay empty routes the most were tried, so otherwise nobody ever works
        strips, price = posting.strips(), search.value / problem.fleet / 2
        roots = [_Node(band, strips, price) for band in _bands(posting)]
        search.run(roots, _Tree(posting).explore)
    fare = search.best.z
    ties = equilibria(problem, fare)
    return Answer((ties.best, fare), search.bound, ties=ties)


def _bands(posting: Posting) -> list[Band]:
    """Bands that hold every equilibrium which is better than the best so far."""
    routes, problem, fleet = posting.routes, posting.problem, posting.problem.fleet
    floor, (thinnest, widest) = log_wage(problem.wage), posting.limits
    first = routes.curves(np.exp(thinnest)).first
    lowest = (routes.appeal + thinnest + np.log(np.minimum(routes.seats, routes.demand / fleet))).min()
    heights = routes.elasticity * (routes.appeal + widest + np.log(first))
    bands = Band.all_working(fleet, max(lowest, floor), log_sum(heights) / routes.elasticity + BOUND_SLACK)
    if problem.wage:
        each = (routes.curves(np.exp(widest)).weight(routes.alpha) * first).max()
        bands += Band.at_wage(floor, posting.search.value / each, fleet)
    return bands


@dataclass(frozen=True, eq=False)
class _Tree:
    posting: Posting

    def explore(self, node: _Node, _inherited: float) -> tuple[float, list[_Node]]:
        """Bound a node, try its best fares, drop what cannot win, and split where that gains the most."""
        posting, search, band, strips = self.posting, self.posting.search, node.band, node.strips
        if len(strips.starts) < len(posting.cost):
            return -math.inf, []
        if not strips.wide.any() and np.log(np.diff(strips.starts, append=len(strips))).sum() < math.log(
            _FEW
        ):
            candidates.every(posting, strips)
            return -math.inf, []
        levels, working = band.levels(posting.routes.elasticity), band.working
        boxes = Enclosure.of(strips, posting.routes, levels)
        fewest, most = -strips.greatest(-boxes.held[0][-1]), strips.greatest(boxes.held[1][-1])
        if fewest.sum() > working[0] * (1 + FEASIBILITY) or most.sum() < working[1] * (1 - FEASIBILITY):
            return -math.inf, []
        prices = self._prices(node, boxes)
        price = prices.best.price
        leading = strips.greatest((boxes.values - price * boxes.drivers).max(axis=0))
        lines, tracks = boxes.lines(price, working[0], leading[:, strips.route])
        rest = band.worth(price)
        best, on_tracks = strips.greatest(lines), strips.greatest(tracks)
        bounds = rest + best.sum(axis=1)
        bound = float(bounds.max())
        if bound > search.cutoff and prices.best.bound > search.value:
            candidates.near(posting, band, strips, boxes, prices)
        if bound <= search.cutoff:
            return bound, []

        own = (bounds[:, None] - best[:, strips.route] + lines).max(axis=0)
        keep = own > search.cutoff
        start, end = above(bounds, search.cutoff)
        dropped = search.cutoff if end - start < 1 else own.max(where=~keep, initial=-math.inf)
        search.settled = max(search.settled, float(dropped))

        def children(strips: Strips, *shares: float) -> list[_Node]:
            parts = zip((start, *shares), (*shares, end), strict=True)
            return [_Node(band.part(*part), posting.listed(strips.part(*part)), price) for part in parts]

        tracked = float((rest + on_tracks.sum(axis=1)).max())
        across, along, excess = bound - tracked, tracked - prices.best.bound, bound - search.cutoff
        drivers = boxes.drivers[..., keep]
        if across > max(along / 2, _SHARE * excess):
            over = (lines - on_tracks[:, strips.route])[int(bounds.argmax())]
            chosen = (strips.wide & (over > across / (4 * len(fewest))))[keep]
            return bound, children(strips[keep].cut(chosen, posting.routes, levels, drivers))
        split = None if along > _SHARE * excess else _undecided(boxes, prices)
        if split is not None and keep[split]:
            place = int(keep[:split].sum())
            halves = self._halves(strips[keep], place, levels, drivers)
            if halves:
                return bound, [child for half in halves for child in children(half)]
        if not keep.all() and keep.mean() < 0.5:
            return bound, children(strips[keep])
        if band.is_point:
            return bound, []
        return bound, children(strips[keep], (start + end) / 2)

    def _prices(self, node: _Node, boxes: Enclosure) -> Bracket[tuple[int, Index]]:
        """The price of a driver that is best if only the corners count. A choice is an end and a corner per route."""
        search, sides, working = self.posting.search, len(boxes.tracks), node.band.working
        drivers, values = (each.transpose(1, 2, 0).reshape(2, -1) for each in (boxes.drivers, boxes.values))
        starts, route = node.strips.starts * sides, np.repeat(node.strips.route, sides)
        places = np.arange(len(route))

        def quote(price: float) -> Quote[tuple[int, Index]]:
            gains = values - price * drivers
            best = np.maximum.reduceat(gains, starts, axis=1)
            bounds = best.sum(axis=1) + price * working
            end = int(bounds.argmax())
            picks = np.maximum.reduceat(places * (gains[end] == best[end, route]), starts)
            return Quote(
                price, float(bounds[end]), float(working[end] - drivers[end, picks].sum()), (end, picks)
            )

        step = (search.value / working[0] + abs(node.price)) / 30
        return descend(quote, node.price, step, search.value * search.gap / 50, search.value * 0.9)

    def _halves(self, strips: Strips, place: int, levels: Array, drivers: Array) -> list[Strips]:
        """One route's fares divided in two: within the strip at this place if it is wide, or else after it."""
        if strips.wide[place]:
            strips = strips.cut(np.arange(len(strips)) == place, self.posting.routes, levels, drivers)
        own, later = strips.route == strips.route[place], np.arange(len(strips)) > place
        return [strips[~(own & later)], strips[~own | later]] if (own & later).any() else []


def _undecided(boxes: Enclosure, prices: Bracket[tuple[int, Index]]) -> int | None:
    """A strip between the two choices of the route that wavers most, or None if it is the level that wavers."""
    (end, cheap), (other, dear), sides = prices.cheap.choice, prices.dear.choice, len(boxes.tracks)
    drivers = boxes.drivers[:, end].T.ravel()
    moved = np.abs(drivers[cheap] - drivers[dear])
    route = int(moved.argmax())
    if not moved[route] > (end != other) * moved.sum() / 3:
        return None
    first, last = sorted((int(cheap[route]), int(dear[route])))
    return (first + last - 1) // 2 // sides
