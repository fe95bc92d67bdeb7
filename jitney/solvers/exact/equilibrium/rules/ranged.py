"""Fares within limits and without a step: a node is a band of pay, and a range of fares on each route.

Fares are held as margins u, in shares of the widest one. A route may post from `low` to `high`, and u = 0 as well
if it is `closable`. Its best fare is always one of a few candidates, which have closed forms.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.models.exact import fare_ranges
from jitney.models.exact.posted_fares import Offers
from jitney.solvers.exact.equilibrium.rules.best import Best
from jitney.solvers.exact.equilibrium.rules.bound import Lagrangian, Responses, Start, Trial
from jitney.solvers.exact.equilibrium.rules.postings import Postings
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.ledger import Point
from jitney.solvers.exact.search.prices import Bracket
from jitney.solvers.exact.search.tree import Finding


@dataclass(frozen=True, eq=False)
class Node:
    """A band, and the margins that each route may still post."""

    band: Band
    low: Array
    high: Array
    closable: Mask
    start: Start

    def allowed(self, margins: list[Array], shape: tuple[int, ...] = ()) -> Array:
        """The range's ends, the closing margin, and these margins moved into the range, along a new first axis."""
        stacked = np.empty((len(margins) + 3, *shape, len(self.low)))
        stacked[0], stacked[1], stacked[2] = self.low, self.high, self.low * ~self.closable
        for row, margin in zip(stacked[3:], margins, strict=True):
            np.fmin(np.fmax(margin, self.low), self.high, out=row)
        return stacked


@dataclass(frozen=True, eq=False)
class _Choice:
    """Each route's best margin at a price, its gain and its drivers."""

    margin: Array
    gain: Array
    drivers: Array

    def at(self, end: int) -> "_Choice":
        return _Choice(self.margin[end], self.gain[end], self.drivers[end])


class Ranges:
    """Explores bands of pay for a city with limits and no step."""

    def __init__(self, postings: Postings) -> None:
        self.postings, city = postings, postings.city
        self.widest = city.highest_fare - city.lowest_fare
        self.k = city.full_service_drivers
        self.seats = city.demand / self.k
        patience = (1 / city.early_penalty + 1 / city.late_penalty) / (city.period_min * city.value_of_time)
        self.m, self.top_pay = self.widest * patience, self.widest * self.seats
        self.low, self.high = self._margins(postings.low), self._margins(postings.high)
        # Identical routes get the same number. It costs nothing to let their margins rise in the order of the routes.
        figures = np.stack([self.k, self.seats, self.m, self.widest, self.low, self.high, postings.closable])
        self.twin = np.unique(figures, axis=1, return_inverse=True)[1].ravel()

    def root(self, band: Band) -> Node:
        """The node of a band in which every fare is allowed."""
        return Node(band, self.low, self.high, self.postings.closable, Start())

    def holds(self, node: Node, point: Point) -> bool:
        """Whether the point's pay lies in the band, and its margins in their ranges."""
        if not node.band.holds(point):
            return False
        margins = self._margins(point.fare)
        return bool(
            (((node.low <= margins) & (margins <= node.high)) | (node.closable & (margins == 0))).all()
        )

    def fullest(self, pay: float) -> tuple[Array, Array]:
        """The most drivers that each route can hold at this pay, and a fare at which it does."""
        margins = self._extremes(self.root(Band.at_wage(pay, 0.0, math.inf)), pay)
        drivers = self._offers(margins).held(pay)[1]
        return drivers.max(axis=0), self._fares(_picked(margins, drivers.argmax(axis=0)))

    def pays(self, fleet: float) -> tuple[float, float]:
        """The least and the most that an equilibrium can pay. The least is zero if margins may vanish."""
        crowded = self._offers(np.stack([self.low, self.high])).pay_with(fleet).min(axis=0)
        least = max(crowded.min(), (crowded * ~self.postings.closable).max())
        return float(least), float(self._offers(np.clip(0.5 + 0.5 / self.m, self.low, self.high)).top.max())

    def explore(self, best: Best, node: Node) -> Finding[Node]:
        """Bound a node, try the fares that its price suggests, and split its pay or one route's fares."""
        search, band, dual = best.search, node.band, Lagrangian(node.band, best)
        if not self._fits(node):
            return Finding(-math.inf)
        prices, chosen = self._priced(best, node)
        price = prices.best.price
        bound = self._bound(dual, node, price, at_ends := chosen(price))
        if bound <= search.cutoff:
            return Finding(bound, prices=(price,))
        child = replace(node, start=node.start.moved(price, dual.worth))
        parts = [replace(child, band=part) for part in band.halves(self.top_pay[node.high == 1])]
        lean = abs(float(np.diff(dual.base(0.0) + at_ends.gain.sum(axis=1))[0]))
        first, second = (float(dual.probes[trial.end, 0]) for trial in (prices.cheap, prices.dear))
        pay = second + prices.share * (first - second)
        pay_error = bound + lean / 2
        if first != second:  # the best pay is inside the band, and has a price of its own
            inside = replace(child, band=replace(child.band, low=pay, high=pay))
            if self._fits(inside):
                prices, chosen = self._priced(best, inside)
            else:
                pay_error = math.inf
        cheap, dear = (chosen(trial.price).at(trial.end) for trial in (prices.cheap, prices.dear))
        mixed, loss = self._mixed(best, node, prices, pay, cheap, dear)
        route = int(loss.argmax())
        pay_error -= prices.best.bound
        if loss[route] == 0 or (parts and loss.sum() <= max(pay_error, 0.1 * (bound - search.cutoff))):
            return Finding(bound, parts, (price,))
        sides = float(cheap.margin[route]), float(dear.margin[route])
        share = prices.share if sides[0] < sides[1] else 1 - prices.share
        parts = self._divided(child, route, min(sides), float(mixed[route]), max(sides), share) or parts
        return Finding(bound, parts, (price,))

    def _fits(self, node: Node) -> bool:
        """Whether the routes can hold as many drivers as they must, and as few."""
        band = node.band
        most = self._offers(self._extremes(node, band.low)).held(band.low)[1].max(axis=0)
        fewest = self._offers(node.allowed([])).held(band.high)[0].min(axis=0)
        return band.fits(fewest.sum(), most.sum())

    def _priced(self, best: Best, node: Node) -> tuple[Bracket[Trial], Callable[[float], _Choice]]:
        """The node's best prices, and the routes' choices at any price."""
        dual = Lagrangian(node.band, best)
        chosen = cache(lambda price: self._chosen(dual, node, price))
        return dual.prices(node.start, lambda price: (chosen(price).gain, chosen(price).drivers)), chosen

    def _mixed(
        self, best: Best, node: Node, prices: Bracket[Trial], pay: float, cheap: _Choice, dear: _Choice
    ) -> tuple[Array, Array]:
        """Offer fares that use the fleet at this pay. Return a mix of the two choices, and each route's loss by it."""
        target = dear.drivers + prices.share * (cheap.drivers - dear.drivers)
        rows = [cheap.margin, dear.margin]
        mixed, gain = self._holding(best, node, prices, pay, target, rows)
        ideal = (cheap if prices.best is prices.cheap else dear).gain
        loss = np.maximum(ideal - gain, 0.0) * (cheap.margin != dear.margin)
        torn = np.flatnonzero(loss > 0.01 * loss.max())
        if len(torn) > 1:  # all but one of the torn routes can take a side
            target = _sided(target, cheap.drivers, dear.drivers, torn)
            rows.append(self._holding(best, node, prices, pay, target, rows)[0])
        best.offer(self._fares(np.stack([mixed, *rows])))
        return mixed, loss

    def _margins(self, fare: Array) -> Array:
        surplus = self.postings.city.surplus(fare)
        return np.where(
            surplus > 0, np.maximum(self.postings.city.margin(fare), 0.0) / self.widest, surplus == 0
        )

    def _offers(self, margins: Array) -> Offers:
        return Offers.of(self.postings.city.demand, self.seats, margins * self.widest, self.m * (1 - margins))

    def _fares(self, margins: Array) -> Array:
        postings = self.postings
        fares = np.clip(postings.city.lowest_fare + margins * self.widest, postings.low, postings.high)
        fares = np.where(
            margins <= self.low, postings.low, np.where(margins >= self.high, postings.high, fares)
        )
        return np.where((margins == 0) & postings.closable, postings.closing, fares)

    def _extremes(self, node: Node, pay: float) -> Array:
        """The margins among which each route holds the most drivers at this pay."""
        w = pay / self.top_pay
        return node.allowed([*fare_ranges.at_knee(self.m, w), fare_ranges.fullest(w)])

    def _on_pay(self, pay: Array | float, price: Array | float) -> list[Array]:
        """The margins inside a range at which riders − price·drivers may peak, at this pay."""
        w = pay / self.top_pay
        return [*fare_ranges.at_knee(self.m, w), fare_ranges.in_queue(self.m, w, price / self.seats)]

    def _chosen(self, dual: Lagrangian, node: Node, price: float) -> _Choice:
        best, pays = dual.best, dual.probes
        margins = node.allowed(self._on_pay(pays, price / (1 - best.alpha)), (len(pays),))
        gains, drivers = Responses(self._offers(margins), pays, best.alpha)(price)
        index = gains.argmax(axis=0)
        return _Choice(*(_picked(figure, index) for figure in (margins, gains, drivers)))

    def _bound(self, dual: Lagrangian, node: Node, price: float, at_ends: _Choice) -> float:
        """L over the whole band, where each route picks its own pay in it: with no tilt, or tilted at each end."""
        band, weight = node.band, 1 - dual.best.alpha
        tilt = dual.tilt(at_ends.gain, at_ends.drivers)
        tilts = np.stack([0 * tilt, tilt, tilt])
        cost = price + tilts * np.array([[0.0], [band.low], [band.high]])
        margins = fare_ranges.between_pays(self.m, tilts * self.widest, weight, cost / self.seats)
        for pay in (band.low, band.high):
            margins += self._on_pay(pay, (cost - tilts * pay) / weight)
        offers = self._offers(node.allowed(margins, (3,)))
        fewest, most = offers.held(band.high)[0], offers.held(band.low)[1]
        level, *tilted = offers.peak(weight + tilts * offers.margin, cost, fewest, most).max(axis=0)
        better = tilted[0] + tilted[1] < 2 * level
        return min(
            dual.bound(price, np.where(better, tilted, level), tilt * better),
            dual.bound(price, level[None], 0 * tilt),
        )

    def _holding(
        self, best: Best, node: Node, prices: Bracket[Trial], pay: float, target: Array, sides: list[Array]
    ) -> tuple[Array, Array]:
        """The margins that come nearest to holding the target drivers, and their gains less a charge for missing."""
        price = prices.best.price
        margins = node.allowed([*sides, *fare_ranges.holding(self.m, target / self.k, pay / self.top_pay)])
        offers = self._offers(margins)
        drivers = np.clip(target, *offers.held(pay))
        charge = (Lagrangian(node.band, best).worth + abs(price)) * np.abs(drivers - target)
        gains = (1 - best.alpha) * offers.served(drivers) - price * drivers - charge
        return _picked(margins, gains.argmax(axis=0)), gains.max(axis=0)

    def _divided(
        self, node: Node, route: int, lower: float, cut: float, upper: float, share: float
    ) -> list[Node]:
        """Two nodes that part a route's margins `lower` and `upper`. The mix has `share` of its twins at `lower`."""
        alike = (node.low == node.low[route]) & (node.high == node.high[route])
        twins = self.twin == self.twin[route]
        members = np.flatnonzero(twins & alike & (node.closable == node.closable[route]))
        route = int(members[min(int(share * len(members)), len(members) - 1)])
        place = np.arange(len(twins))
        before, after = twins & (place <= route), twins & (place >= route)
        closable = node.closable & ~after
        if lower < node.low[route]:
            shut = replace(node, low=node.low * ~before, high=node.high * ~before)
            return [shut, replace(node, closable=closable)]
        if not lower + 0.01 * (upper - lower) < cut < upper - 0.01 * (upper - lower):
            cut = (lower + upper) / 2
        if not lower < cut < upper:
            return []
        return [
            replace(node, high=np.where(before, np.minimum(node.high, cut), node.high)),
            replace(node, low=np.where(after, np.maximum(node.low, cut), node.low), closable=closable),
        ]


def _picked(figures: Array, index: Index) -> Array:
    return np.take_along_axis(figures, index[None], axis=0)[0]


def _sided(target: Array, cheap: Array, dear: Array, torn: Index) -> Array:
    """The same drivers in all, with each torn route but a small one at `cheap` or `dear`. Large ones choose first."""
    target = target.copy()
    torn = torn[np.argsort(-np.abs(cheap - dear)[torn])]
    low, high = np.minimum(cheap, dear)[torn], np.maximum(cheap, dear)[torn]
    left, added, waiting = float((target[torn] - low).sum()), np.zeros(len(torn)), np.arange(len(torn))
    sizes = high - low
    while (waiting := waiting[(sizes[waiting] <= left) & (added[waiting] < sizes[waiting])]).size:
        taken = waiting[np.cumsum(sizes[waiting]) <= left]
        added[taken], left = sizes[taken], left - float(sizes[taken].sum())
    added[np.flatnonzero(added < sizes)[-1:]] += left
    target[torn] = low + added
    return target
