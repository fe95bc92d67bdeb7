"""The best fares for drivers who differ: branch and bound over bands of (ρ, N) and strips of fares."""

import math
from dataclasses import dataclass, replace

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.equilibrium.widening import widened
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.ledger import Point, Reason
from jitney.solvers.exact.search.tree import Finding, Search
from jitney.solvers.exact.tastes import candidates
from jitney.solvers.exact.tastes.enclosure import Enclosure
from jitney.solvers.exact.tastes.levels import above, around, between, is_point, levels, part
from jitney.solvers.exact.tastes.posting import Posting
from jitney.solvers.exact.tastes.relaxation import Relaxation, possible
from jitney.solvers.exact.tastes.strips import Strips
from jitney.solvers.water_filling.by_taste import log_sum, log_wage
from jitney.solvers.water_filling.equilibrium import equilibria
from jitney.tolerances import BOUND_SLACK, ON_STEP

#: Menus that leave no more combinations than this are tried one by one.
_FEW = 100
#: A source of slack is worth a split if it makes up this share of the bound's excess over the best value.
_SHARE = 0.2
#: After this many cuts of the strips that do not help, it is the band that is too wide.
_PATIENCE = 4

#: A part of a band, from one share of the way along it to another.
Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class _Node:
    band: Band
    strips: Strips
    price: float
    #: If the strips have just been cut: their slack before that, and how many cuts in a row have not helped.
    across: float = math.inf
    stalls: int = 0


def choose_fares(problem: Problem, search: Search) -> Answer:
    """The best fares within any limits and step."""
    search.gap *= 1.9  # it is given half of the gap, but its points are fares already and need no room
    posting = Posting(problem, search)
    candidates.first(posting)
    # The fares that pay empty routes the most were tried, so if they are worth nothing then nobody ever works.
    if search.value > 0:
        strips, price = posting.strips(), search.value / problem.fleet / 2
        roots = [_Node(band, strips, price) for band in _bands(posting)]
        tree = _Tree(posting)
        search.run(roots, tree.explore, tree.holds)
        if near := around(search.best):
            search.confirm(search.best, near, tree.at_best_fares)
    else:
        search.close(0.0, Reason.CLOSED_FORM)
    fare = widened(problem, search.best.fare, search.bound / (1 + 1.04 * search.gap))
    ties = equilibria(problem, fare)
    return Answer((ties.best, fare), ties=ties)


def _bands(posting: Posting) -> list[Band]:
    """Bands that hold every equilibrium which is better than the best so far. The rest are closed."""
    routes, problem, fleet = posting.routes, posting.problem, posting.problem.fleet
    floor, (thinnest, widest) = log_wage(problem.wage), posting.limits
    first = routes.curves(np.exp(thinnest)).first
    lowest = (routes.appeal + thinnest + np.log(np.minimum(routes.seats, routes.demand / fleet))).min()
    heights = routes.elasticity * (routes.appeal + widest + np.log(first))
    highest = float(log_sum(heights)) / routes.elasticity + BOUND_SLACK
    bands = [Band.all_working(fleet, max(lowest, floor), highest)]
    if problem.wage:
        each = float((routes.curves(np.exp(widest)).weight(routes.alpha) * first).max())
        fewest = posting.search.value / each / 2
        posting.search.close(each * fewest, Reason.BOUNDED, each)
        bands.append(Band.at_wage(floor, fewest, fleet))
    return [band for band in bands if band.low <= band.high and band.fewest <= band.most]


@dataclass(frozen=True, eq=False)
class _Tree:
    posting: Posting

    def holds(self, node: _Node, point: Point) -> bool:
        """Whether the point lies in the band, and each of its fares in a strip at that place along the band."""
        band, strips = node.band, node.strips
        if not band.holds(point):
            return False
        length = band.high - band.low + math.log(band.most / band.fewest)
        share = (point.pay - band.low + math.log(band.most / point.working)) / length if length else 0.0
        margins, shut = self.posting.log_margins(point.fare)
        under, over = (between(track, share) - margins[strips.route] for track in strips.tracks)
        inside = (strips.shut == shut[strips.route]) & (
            strips.shut | ((under <= ON_STEP) & (over >= -ON_STEP))
        )
        return len(np.unique(strips.route[inside])) == len(margins)

    def at_best_fares(self, band: Band, _inherited: float) -> Finding[Band]:
        """The bound on a band, if every route posts its fare of the best point."""
        posting, search = self.posting, self.posting.search
        margins, shut = posting.log_margins(search.best.fare)
        tracks = np.tile(np.where(shut, posting.limits[0], margins), (2, 2, 1))
        strips = Strips(np.arange(len(shut)), tracks, shut)
        boxes = Enclosure.of(strips, posting.routes, levels(band, posting.routes.elasticity))
        return Finding(float(Relaxation.of(band, strips, boxes, 0.0, search).bounds.max()))

    def explore(self, node: _Node, _inherited: float) -> Finding[_Node]:
        """Bound a node, try its best fares, drop what cannot win, and split the rest."""
        posting, search, band, strips = self.posting, self.posting.search, node.band, node.strips
        if len(strips.starts) < len(posting.cost):
            return Finding(-math.inf)
        if not strips.wide.any() and np.log(strips.counts).sum() < math.log(_FEW):
            return Finding(candidates.every(posting, strips), reason=Reason.ENUMERATED)
        boxes = Enclosure.of(strips, posting.routes, levels(band, posting.routes.elasticity))
        keep = possible(band, strips, boxes)
        if not strips.greatest(keep).all():
            return Finding(-math.inf)
        relaxed = Relaxation.of(band, strips, boxes, node.price, search)
        bound = float(relaxed.bounds.max())
        if bound > search.cutoff and relaxed.prices.best.bound > search.value:
            candidates.near(posting, band, strips, relaxed)
        price = relaxed.prices.best.price
        if bound <= search.cutoff:
            return Finding(bound, prices=(price,))
        beaten = relaxed.own <= search.cutoff
        start, end = above(relaxed.bounds, search.cutoff)
        dropped = (
            search.cutoff if end - start < 1 else float(relaxed.own.max(where=beaten, initial=-math.inf))
        )
        if not strips.greatest(keep := keep & ~beaten).all():
            return Finding(dropped, prices=(price,))
        if dropped > -math.inf:
            search.close(dropped, Reason.DROPPED, price)
        if relaxed.prices.cheap is not relaxed.prices.dear:  # otherwise the price may have run away
            node = replace(node, price=price)
        parts = [
            replace(child, band=part(band, *shares), strips=posting.listed(child.strips.part(*shares)))
            for child, shares in self._split(node, relaxed, keep, (start, end))
        ]
        return Finding(bound, parts, (price,))

    def _split(self, node: _Node, relaxed: Relaxation, keep: Mask, span: Span) -> list[tuple[_Node, Span]]:
        """Cut strips, halve the band or divide one route's fares, whichever removes the most slack."""
        routes, strips, drivers = self.posting.routes, node.strips[keep], relaxed.boxes.drivers[..., keep]
        ends, fresh = levels(node.band, routes.elasticity), _Node(node.band, strips, node.price)
        matters = _SHARE * (float(relaxed.bounds.max()) - self.posting.search.cutoff)
        across = float(np.maximum(node.strips.greatest(relaxed.across), 0.0).sum())
        stalls = node.stalls + 1 if across > 0.8 * node.across else 0
        loose = strips.wide & (relaxed.across[keep] > across / (4 * len(routes.demand)))
        helps = stalls < _PATIENCE or is_point(node.band)
        if across > max(relaxed.along / 2, matters) and helps and (loose.any() or not keep.all()):
            cut = strips.cut(loose, routes, ends, drivers)
            return [(_Node(node.band, cut, node.price, across, stalls), span)]
        tight = max(relaxed.along, across, relaxed.rounding(self.posting.step or 0.0)) <= matters
        if (tight or is_point(node.band)) and (undecided := relaxed.undecided()) is not None:
            place, within = undecided
            if not keep[place]:
                return [(fresh, span)]
            if halves := self._halves(strips, int(keep[:place].sum()), within, ends, drivers):
                return [(replace(fresh, strips=half), span) for half in halves]
        if keep.mean() < 0.5:
            return [(fresh, span)]
        if is_point(node.band):
            return []
        search = self.posting.search
        if not stalls and across > max(relaxed.along / 8, _SHARE * search.gap * search.value):
            # Both halves would need these cuts in the end.
            fresh = replace(fresh, strips=strips.cut(loose, routes, ends, drivers))
        return [(fresh, (span[0], sum(span) / 2)), (fresh, (sum(span) / 2, span[1]))]

    def _halves(self, strips: Strips, place: int, within: bool, ends: Array, drivers: Array) -> list[Strips]:
        """One route's fares divided in two: within the strip at this place, or after it.

        Routes that are the same can swap fares. So either this one has a high fare, or none of them does.
        """
        route = int(strips.route[place])
        if within and self.posting.step and strips.thin[place]:
            return []
        alike = strips.alike(route, self.posting.kinds == self.posting.kinds[route])
        rank = place - strips.starts[route]
        if within:
            strips = strips.cut(
                alike[strips.route] & (strips.ranks == rank), self.posting.routes, ends, drivers
            )
        if rank + 1 == strips.counts[route]:
            return []
        high = strips.ranks > rank
        return [strips[~(alike[strips.route] & high)], strips[(strips.route != route) | high]]
