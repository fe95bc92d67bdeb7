"""Fares on a step: each route has a menu, and a band of pay is a multiple-choice knapsack."""

import math
from dataclasses import dataclass, replace

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.models.exact.posted_fares import Offers
from jitney.solvers.exact.equilibrium.rules.best import Best
from jitney.solvers.exact.equilibrium.rules.bound import Lagrangian, Responses, Start
from jitney.solvers.exact.equilibrium.rules.knapsack import Combinations, Knapsack, combinations
from jitney.solvers.exact.equilibrium.rules.postings import Postings
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.ledger import Point, Reason
from jitney.solvers.exact.search.tree import Finding

#: The states that a knapsack keeps at first, and at most.
_FEW_STATES, _MOST_STATES = 512, 32_768
#: The most states times fares of one knapsack, and the most fares.
_MOST_WORK, _MOST_OPTIONS = 20_000_000, 20_000
#: A band is narrow if it moves no more than this share of the drivers that one change of fare does.
_NARROW = 0.05
#: The most routes times combinations whose equilibria one band works out, and how many are tried of merged states.
_MOST_JUDGED, _SAMPLE = 40_000, 16


@dataclass(frozen=True, eq=False)
class Node:
    """A band, the fares that may still win in it, and the states that its knapsack may keep."""

    band: Band
    options: Index
    start: Start
    states: int = _FEW_STATES


class _Menu:
    """Some of the fares, at least one for each route, in the order of the routes."""

    def __init__(self, route: Index) -> None:
        self.route = route
        self.starts = np.flatnonzero(np.concatenate([[True], route[1:] != route[:-1]]))

    def most(self, figures: Array | Index) -> Array:
        return np.maximum.reduceat(figures, self.starts, axis=-1)

    def least(self, figures: Array | Index) -> Array:
        return np.minimum.reduceat(figures, self.starts, axis=-1)

    def first(self, among: Mask) -> Index:
        """Each route's first fare among these. Where it has none, the number of fares."""
        return np.minimum.reduceat(np.where(among, np.arange(len(among)), len(among)), self.starts)

    def best(self, figures: Array) -> Index:
        return self.first(figures == self.most(figures)[self.route])


class Menus:
    """Explores bands of pay for a city with a fare step."""

    def __init__(self, postings: Postings) -> None:
        self.route, self.fare = postings.menus()
        self.offers = Offers.at(postings.city.view(self.route), self.fare)
        self._whole = _Menu(self.route)

    def root(self, band: Band) -> Node:
        """The node of a band in which every fare is allowed."""
        return Node(band, np.arange(len(self.fare)), Start())

    def holds(self, node: Node, point: Point) -> bool:
        """Whether the point's pay lies in the band, and each of its fares is still on the menu."""
        if not node.band.holds(point):
            return False
        return (self.fare[node.options] == point.fare[self.route[node.options]]).sum() == len(point.fare)

    def fullest(self, pay: float) -> tuple[Array, Array]:
        """The most drivers that each route can hold at this pay, and the lowest fare at which it does."""
        drivers = self.offers.held(pay)[1]
        chosen = self._whole.best(drivers)
        return drivers[chosen], self.fare[chosen]

    def pays(self, fleet: float) -> tuple[float, float]:
        """The least and the most that an equilibrium can pay, if it pays anything."""
        crowded = self.offers.pay_with(fleet)
        least = max(self._whole.least(crowded).max(), crowded[crowded > 0].min(initial=math.inf))
        return float(least), float(self.offers.top.max())

    def explore(self, best: Best, node: Node) -> Finding[Node]:
        """Bound a node, drop the fares that cannot win, try what is left, and split it if that is not enough."""
        search, band, dual = best.search, node.band, Lagrangian(node.band, best)
        offers, menu = self.offers[node.options], _Menu(self.route[node.options])
        fewest, most = offers.held(band.high)[0], offers.held(band.low)[1]
        if not band.fits(menu.least(fewest).sum(), menu.most(most).sum()):
            return Finding(-math.inf)
        # With drivers free of charge, no price need be sought. Where the wage leaves some idle, that is often enough.
        riders = float(menu.most(offers.served(most)).sum())
        if (bound := best.alpha * band.high * best.fleet + (1 - best.alpha) * riders) <= search.cutoff:
            return Finding(bound)
        responses = Responses(offers, dual.probes, best.alpha)

        def respond(price: float) -> tuple[Array, Array]:
            gains, drivers = responses(price)
            top = menu.most(gains)
            return top, menu.most(drivers * (gains == top[:, menu.route]))

        prices = dual.prices(node.start, respond)
        price = prices.best.price
        gains, drivers = responses(price)
        ceilings, tilt = _ceilings(dual, offers, price, dual.tilt(gains, drivers), fewest, most)
        tops = menu.most(ceilings)
        bound = dual.bound(price, tops, tilt)
        if bound <= search.cutoff:
            return Finding(bound, prices=(price,))
        sides = np.stack([menu.best(responses(t.price)[0][t.end]) for t in (prices.cheap, prices.dear)])
        best.offer(self.fare[node.options[sides]])
        if bound <= search.cutoff:
            return Finding(bound, prices=(price,))
        totals = dual.base(price) + tops.sum(axis=1)
        losses, lower = tops[:, menu.route] - ceilings, (totals.max() - totals)[:, None]
        loss = (losses + lower).min(axis=0)
        keep = loss < bound - search.cutoff
        dropped = bound - float(loss.min(where=~keep, initial=math.inf))
        # Fares that leave a route empty throughout the band are all alike.
        keep &= (most > 0) | (np.arange(len(keep)) == menu.first(keep & (most == 0))[menu.route])
        child = Node(band, node.options[keep], node.start.moved(price, dual.worth), node.states)
        offers, left = offers[keep], _Menu(menu.route[keep])
        # The knapsack can tell combinations apart once the band moves fewer drivers than a change of fare does.
        leaps = np.abs(most[sides[0]] - most[sides[1]])
        blur = float((responses.most[0] - responses.most[1])[sides[0]].sum())
        narrow = blur <= _NARROW * max(leaps.max(), 0.1 * best.fleet / len(leaps))
        idle_loss = price + best.alpha * band.low if band.idle else math.inf
        figures = (
            _additive(losses[:, keep], lower, left),
            fewest[keep],
            most[keep],
            drivers.mean(axis=0)[keep],
        )
        sack = Knapsack(*figures, left.starts, best.fleet, idle_loss, dual.worth)
        before, found = search.cutoff, None
        if len(child.options) <= min(_MOST_OPTIONS, _MOST_WORK // node.states):
            if band.tie or band.idle:
                whole, sack = sack, _trimmed(dual, sack, offers, price, bound)
                dropped = dropped if sack is whole else search.cutoff
            found = combinations(sack, bound - search.cutoff, node.states, merge=narrow)
        if dropped > -math.inf:
            search.close(dropped, Reason.DROPPED, price)
        if found is not None:
            bound = max(self._judged(best, found, child.options, bound), dropped)
        parts = [replace(child, band=part) for part in band.halves(offers.top[offers.tied(offers.top)])]
        if not parts or (narrow and (found is None or found.blur > blur)):
            if search.value > before:  # a better answer leaves fewer combinations
                parts = [child]
            elif found is not None and found.blur and node.states < _MOST_STATES:
                parts = [replace(child, states=4 * node.states)]
            else:
                parts = self._divided(child, left, node.options[sides], leaps) or parts
        counted = found is not None and not found.blur and bound <= search.cutoff
        return Finding(bound, parts, (price,), Reason.ENUMERATED if counted else Reason.BOUNDED)

    def _judged(self, best: Best, found: Combinations, options: Index, bound: float) -> float:
        """Work out the equilibria of the most promising combinations, and bound them all."""
        ceilings, size = bound - found.loss, _SAMPLE
        spare = _SAMPLE if found.blur else max(_MOST_JUDGED // len(best.fare), _SAMPLE)
        while (states := np.flatnonzero(ceilings > best.search.cutoff)[: min(size, spare)]).size:
            values = best.offer(self.fare[options[found.options(states)]])
            if not found.blur:
                ceilings[states] = values
            spare, size = spare - len(states), 8 * size
        return float(ceilings.max(initial=bound - found.dropped))

    def _divided(self, node: Node, menu: _Menu, sides: Index, leaps: Array) -> list[Node]:
        """Two nodes that share out one route's menu: that of the route which is most torn between two fares."""
        options = node.options
        lowest, highest = menu.least(options), menu.most(options)
        if (lowest == highest).all():
            return []
        sides = np.clip(sides, lowest, highest)
        torn = leaps * (sides[0] != sides[1])
        if torn.any():
            route = torn.argmax()
            cut = sides[:, route].sum() // 2
        else:
            route = (highest - lowest).argmax()
            cut = (lowest[route] + highest[route]) // 2
        others = menu.route != route
        return [replace(node, options=options[others | side]) for side in (options <= cut, options > cut)]


def _ceilings(
    dual: Lagrangian, offers: Offers, price: float, tilt: Array, fewest: Array, most: Array
) -> tuple[Array, Array]:
    """For each fare, the two ends of a line in ρ that lies above its gain throughout the band, and its tilt."""
    weight = 1 - dual.best.alpha
    level = offers.peak(weight, price, fewest, most)
    tilted = offers.peak(weight + tilt * offers.margin, price + tilt * dual.band.ends, fewest, most)
    better = tilted.sum(axis=0) < 2 * level
    return np.where(better, tilted, level), tilt * better


def _additive(losses: Array, lower: Array, menu: _Menu) -> Array:
    """One loss for each fare, such that a combination loses at least their sum, at whichever end of the band.

    The bound is `lower` at one end. A combination gives that up once and not on every route, so the routes share it.
    """
    claims = np.maximum(menu.most(np.subtract(*losses[lower[:, 0].argsort()])), 0.0)
    return (losses + lower * (claims / (float(claims.sum()) or 1.0))[menu.route]).min(axis=0)


def _trimmed(dual: Lagrangian, sack: Knapsack, offers: Offers, price: float, bound: float) -> Knapsack:
    """The knapsack of a single pay, less the drivers that a flat route cannot hold without losing too much."""
    best, search = dual.best, dual.best.search
    slope = (
        ((1 - best.alpha) * offers.first - price)
        * offers.tied(dual.probes[0])
        * (offers.first == offers.last)
    )
    with np.errstate(divide="ignore", over="ignore"):  # a route with no slope loses nothing
        reach = (bound - search.cutoff - sack.loss) / np.abs(slope)
    trim = reach < offers.knee
    if not trim.any():
        return sack
    fewest = np.where(trim & (slope > 0), np.maximum(offers.knee - reach, sack.fewest), sack.fewest)
    return replace(sack, fewest=fewest, most=np.where(trim & (slope < 0), reach, sack.most))
