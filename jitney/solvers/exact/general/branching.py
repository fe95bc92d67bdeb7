"""A node of the general search: how it is bounded, and whether to split its cells, band, tariffs or a route."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from jitney._support.arrays import Array, Index, Mask, every_pick
from jitney.problem.fare_rules import multiples
from jitney.solvers.exact.general.cells import Cells
from jitney.solvers.exact.general.plans.candidates import look
from jitney.solvers.exact.general.plans.judging import Judge
from jitney.solvers.exact.general.pricing import Mix
from jitney.solvers.exact.general.relaxation import Relaxation
from jitney.solvers.exact.general.routes import Menu, Routes
from jitney.solvers.exact.planner.tariff_boxes import Boxes
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.ledger import Point, Reason
from jitney.solvers.exact.search.prices import Bracket, Prices
from jitney.solvers.exact.search.tree import Finding
from jitney.tolerances import TINY

#: A node has at most so many cells, and cuts them at most so many times before it is looked at again.
_MOST_CELLS, _MOST_ROUNDS = 500_000, 40
#: A source of slack matters if it makes up this share of the bound's excess over the best value.
_SHARE = 0.25
#: Rows of fares are tried one by one if there are no more than so many fares in them all.
_FEW_FARES = 6_000
#: A node that nothing else can split is given up at this much doubt. In halving a band, doubt grows only to the second.
_MOST_DOUBT, _MOST_DOUBT_ON_BANDS = 1e6, 64.0


@dataclass(frozen=True, eq=False)
class Node:
    """A band whose pay is log ρ, the cells that may still win on it, and under a tariff a box of the grid.

    `prices` are where the search for prices starts. `doubt` grows while no split explains the bound.
    """

    band: Band
    cells: Cells
    menu: Menu
    box: Index | None = None
    prices: Prices = Prices()  # noqa: RUF009
    doubt: float = 1.0


@dataclass(eq=False)
class Tree:
    """Explores nodes for the search of `judge`, to the end or, if there is a `goal`, until a point is worth that."""

    judge: Judge
    boxes: Boxes | None
    goal: float | None = None
    #: How many nodes in a row have been worth a look for plans, with no better plan found.
    _barren: int = 0
    #: For each row of fares that a box has come down to, the bands on which some node already stands for it.
    _claimed: dict[bytes, list[Band]] = field(default_factory=dict)

    @property
    def routes(self) -> Routes:
        """The routes."""
        return self.judge.routes

    @property
    def cutoff(self) -> float:
        """A region with a bound up to this needs no more search. No plan is worth less than nothing."""
        return max(self.judge.search.cutoff, (self.goal or 0.0) - TINY)

    def holds(self, node: Node, point: Point) -> bool:
        """Whether the point lies in the band and the cells. A few tariffs are bounded alone, without their cells."""
        if point.value <= 0 or not node.band.holds(point) or self._few_tariffs(node) is not None:
            return False
        return node.cells.hold(point.drivers, point.fare[self.routes.places])

    def explore(self, node: Node, inherited: float) -> Finding[Node]:
        """Cut the cells until they are not what keeps the bound high, try plans, and split what is."""
        judge, search = self.judge, self.judge.search
        if self.goal is not None and search.value >= self.goal:
            return Finding(inherited, reason=Reason.UNFINISHED)
        if (rows := self._few_tariffs(node)) is not None:
            return Finding(judge.fares(rows), reason=Reason.ENUMERATED)
        cells, dropped = node.cells, -math.inf
        for turn in range(_MOST_ROUNDS, 0, -1):
            relaxed = Relaxation.of(self.routes, node.band, cells)
            if relaxed.is_empty:
                return Finding(dropped)
            found = self._priced(relaxed, node.prices, inherited)
            bound, prices = found.best.bound, found.best.prices
            node, both = replace(node, prices=prices), (prices.driver, prices.money)
            if bound <= self.cutoff:
                return Finding(max(bound if bound >= 0 else -math.inf, dropped), prices=both)
            gains = relaxed.gains(prices).max(axis=0)
            own = bound - (relaxed.cells.greatest(gains)[relaxed.cells.route] - gains)
            keep = own > self.cutoff
            if (lost := float(own.max(where=~keep, initial=-math.inf))) > max(dropped, 0.0):
                search.close(dropped := lost, Reason.DROPPED, *both)
            inherited = min(inherited, bound)
            chosen, by_fare, slack = self._cuts(relaxed, found.best, node.doubt)
            if not chosen[keep].any() or keep.sum() > _MOST_CELLS or search.stopped or turn == 1:
                break
            cells = relaxed.halved(keep, chosen, by_fare, prices.driver)
        node = replace(node, cells=relaxed.cells[keep])
        if (rows := self._few_rows(node)) is not None:
            return Finding(max(min(judge.fares(rows), bound), dropped), prices=both, reason=Reason.ENUMERATED)
        return Finding(bound, self._parts(node, relaxed, found, slack), both)

    def _excess(self, bound: float) -> float:
        """How far a bound is above the best value. A poor value must not excuse coarse cells."""
        return min(bound - self.judge.search.value, 0.1 * bound)

    def _priced(self, relaxed: Relaxation, start: Prices, inherited: float) -> Bracket[Mix]:
        search, options = self.judge.search, relaxed.options
        ceiling = min(inherited, float(options.greatest(options.value).sum()))
        precision = max(self._excess(ceiling), search.gap * ceiling) / 50
        return options.priced(relaxed.band, self.routes.budget, start, precision, self.cutoff)

    def _cuts(self, relaxed: Relaxation, mix: Mix, doubt: float) -> tuple[Mask, Mask, float]:
        """The cells to cut, whether across their fares, and how much of the bound may be due to coarse cells.

        Less its slack, a cell is worth about what it can really attain. The price that suits those cautious figures
        is the one that finer cells would lead to, so it says which cells are in the way.
        """
        cells, options, excess = relaxed.cells, relaxed.options, self._excess(mix.bound) / math.sqrt(doubt)
        slack = relaxed.slack(mix.prices.driver, doubt)
        cautious = slack.cautious(options)
        found = cautious.priced(relaxed.band, self.routes.budget, mix.prices, excess / 20, 0.0, options).best
        weight = slack.scale[found.sides.best.picks // 2]
        # If the cautious bound is below the cutoff, cells need only be so fine as to close the node.
        room = max(_SHARE * excess, 0.98 * (self.cutoff - found.bound) if found.bound > 0 else 0.0)
        allowed = room * (weight + weight.mean()) / max(2 * float(weight.sum()), TINY)
        over = (
            relaxed.gains(found.prices)
            - (cautious.greatest(cautious.gains(found.prices)) + allowed)[cells.route]
        )
        total = mix.bound - found.bound
        return (over > 0).any(axis=0) & (total > room), slack.by_fare(found.price, over), total

    def _parts(self, node: Node, relaxed: Relaxation, found: Bracket[Mix], slack: float) -> list[Node]:
        """Try plans. Then split whichever explains the bound: the band, the tariffs, a route, or else the cells."""
        search, bound, before = self.judge.search, found.best.bound, self.judge.search.value
        halves, point = _halves(self.routes, node.band, float(found.best.drivers.sum()))
        by_band = bound - self._look(node, point, relaxed, found, slack)
        excess = bound - search.value
        if search.value > before and slack > 2 * _SHARE * excess:
            return [node]  # the cells are too coarse for the better value
        if node.menu.room:
            return self._by_tariff(node, halves)
        if by_band > _SHARE * excess:
            return [replace(node, band=half, doubt=max(node.doubt / 2, 1.0)) for half in halves]
        # Splits of routes multiply and those of the band only add up, so a route must show that it is the cause.
        torn, loss = _torn(relaxed, found)
        guilty = loss > max(_SHARE * self._excess(bound) / (1 if halves else node.doubt), 2 * by_band)
        if guilty and (parts := self._by_route(node, relaxed, found, torn)):
            return parts
        if halves and node.doubt > 1:
            return [
                replace(node, band=half, doubt=min(1.5 * node.doubt, _MOST_DOUBT_ON_BANDS)) for half in halves
            ]
        return [replace(node, doubt=4 * node.doubt)] * (
            node.doubt < _MOST_DOUBT and len(node.cells) <= _MOST_CELLS
        )

    def _look(self, node: Node, point: Band, relaxed: Relaxation, found: Bracket[Mix], slack: float) -> float:
        """Return the bound at one point of the band, and try plans there if they may be better than the best."""
        search = self.judge.search
        if point is not node.band:
            relaxed = Relaxation.of(self.routes, point, node.cells)
            if relaxed.is_empty:
                return -math.inf
            bound = relaxed.options.bound(point, self.routes.budget, node.prices)
            if bound - slack / 2 <= search.value:
                return bound
            found = self._priced(relaxed, node.prices, bound)
        if found.best.bound > self.cutoff:
            self._barren, before = self._barren + 1, search.value
            if point is node.band or self._barren % (1 + min(self._barren // 8, 4)) == 0:
                middle = None if node.box is None else np.tile((node.box[:2] + node.box[2:]) // 2, 2)
                look(self.judge, node.menu if middle is None else self._menu(middle), relaxed, found)
            self._barren *= search.value == before
        return found.best.bound

    def _by_route(self, node: Node, relaxed: Relaxation, found: Bracket[Mix], route: int) -> list[Node]:
        """Two nodes that part a route's choices: by their fares if these are on a step, and else by their drivers."""
        routes, cells = self.routes, node.cells
        sides = [
            side.picks[route]
            for mix in (found.cheap, found.dear)
            for side in (mix.sides.cheap, mix.sides.dear)
        ]
        fares, drivers = relaxed.cells.fares[0, np.array(sides) // 2], relaxed.options.drivers[sides]
        by_fare = routes.step is not None and bool(np.ptp(fares) > 0)
        low, high = (fares.min(), fares.max()) if by_fare else (drivers.min(), drivers.max())
        if high <= low * (1 + 1e-12):
            return []
        mixed = found.mixed(found.cheap.drivers, found.dear.drivers)[route]
        cut = (
            (low + high) / 2
            if by_fare
            else float(np.clip(mixed, 0.8 * low + 0.2 * high, 0.2 * low + 0.8 * high))
        )
        ends = cells.fares if by_fare else cells.drivers
        crossed = (cells.route == route) & (ends[0] <= cut) & (cut < ends[1])
        cells = cells.halved(routes, crossed, np.full(len(cells), by_fare), cut)
        above, others = (cells.fares if by_fare else cells.drivers)[1] > cut, cells.route != route
        return [replace(node, cells=cells[others | side]) for side in (above, ~above)]

    def _menu(self, box: Index) -> Menu:
        assert self.boxes is not None
        return Menu.between(self.routes, *self.boxes.fares(box.reshape(2, 2)))

    def _by_tariff(self, node: Node, halves: list[Band]) -> list[Node]:
        """Halve the box of tariffs, or the band if it leaves pay more room than the fares do."""
        assert self.boxes is not None
        assert node.box is not None
        band = node.band
        width = -math.expm1(band.low - band.high) if band.high > band.low else 1 - band.fewest / band.most
        if halves and width > 2 * node.menu.room:
            return [replace(node, band=half) for half in halves]
        parts = []
        for box in self.boxes.halved(node.box[None])[0]:
            menu = self._menu(box)
            cells = node.cells.within(self.routes, menu)
            if not menu.room:  # many tariffs post the same fares, and one node will do for them all
                claimed = self._claimed.setdefault(
                    np.array([menu.low, menu.high, menu.closable]).tobytes(), []
                )
                cells = cells[np.full(len(cells), not any(_within(band, other) for other in claimed))]
                claimed.append(band)
            parts.append(replace(node, box=box, menu=menu, cells=cells))
        return parts

    def _few_tariffs(self, node: Node) -> Array | None:
        """Every row of fares in the node's box, if drivers choose unaided and the rows are few."""
        if self.boxes is None or node.box is None or self.routes.placed or self.routes.budget:
            return None
        first, last = self.boxes.fares(node.box.reshape(2, 2))
        if (first == last).all():
            return first[None]
        sides = node.box[2:] - node.box[:2] + 1
        if int(sides[0]) * int(sides[1]) * len(first) > _FEW_FARES:
            return None
        return self.boxes.fares(node.box[:2] + np.indices(tuple(sides)).reshape(2, -1).T)

    def _few_rows(self, node: Node) -> Array | None:
        """Every row of fares that the cells hold, if drivers choose unaided and the rows are few."""
        routes, cells, step = self.routes, node.cells, self.routes.step
        if routes.placed or routes.budget or step is None or node.box is not None:
            return None
        first, last = np.nan_to_num(np.round(cells.fares / step), nan=-1.0)
        if (last - first).max() * len(routes) > _FEW_FARES:
            return None
        counts = (last - first + 1).astype(np.intp)
        steps = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        pairs = np.unique(np.repeat(cells.route, counts) + 1j * steps)
        counts = np.bincount(pairs.real.astype(np.intp))
        if np.log(counts).sum() > math.log(_FEW_FARES / 10 / len(routes)):
            return None
        steps = pairs.imag[every_pick(counts)]
        return node.menu.posted(routes, np.where(steps < 0, np.nan, multiples(steps, step)))


def _within(band: Band, other: Band) -> bool:
    return (
        other.low <= band.low
        and band.high <= other.high
        and other.fewest <= band.fewest
        and band.most <= other.most
    )


def _halves(routes: Routes, band: Band, wanted: float) -> tuple[list[Band], Band]:
    """Two bands that cover this one, or none if it is a single point, and the point at which to try plans."""
    if routes.spread and band.idle:
        cut = math.sqrt(band.fewest * band.most) or band.most / 4
        working = min(max(wanted, band.fewest, cut / 4), band.most)
        halves = (
            [replace(band, most=cut), replace(band, fewest=cut)]
            if band.most > band.fewest * (1 + 1e-12)
            else []
        )
        return halves, Band.at_wage(band.low, working, working)
    if not band.high > band.low + 1e-13:
        return [], band
    cut = max((band.low + band.high) / 2, band.high - 2.0)
    return [replace(band, high=cut), replace(band, low=cut)], replace(band, low=cut, high=cut)


def _torn(relaxed: Relaxation, found: Bracket[Mix]) -> tuple[int, float]:
    """The route that loses most by a mix of its choices, since no cell holds that mix, and what it loses."""
    cells, prices, route = relaxed.cells, found.best.prices, relaxed.cells.route
    drivers, cost = (
        found.mixed(getattr(found.cheap, key), getattr(found.dear, key))[route] for key in ("drivers", "cost")
    )
    (first, last), gains = relaxed.ends, relaxed.gains(prices)
    nearest = np.clip(drivers, first, last)
    share = (nearest - first) / np.maximum(last - first, TINY)
    gain = (
        gains[0]
        + share * (gains[1] - gains[0])
        - (relaxed.options.worth + abs(prices.driver)) * np.abs(nearest - drivers)
    )
    gain -= prices.money * np.abs(relaxed.cost[0] + share * (relaxed.cost[1] - relaxed.cost[0]) - cost)
    loss = cells.greatest(gains.max(axis=0)) - cells.greatest(gain)
    return int(loss.argmax()), float(loss.max())
