"""The weighted equilibrium with every driver at work: a search over the common pay ρ and the supplies.

The value is α·D·ρ + (1 − α)·riders. Over ρ in [low, high], let each route choose its own pay in that range
and add aᵢ·xᵢ·(payᵢ − ρ), which is zero at an equilibrium. The sum is linear in ρ, so one of the two ends
bounds it, and each end is separable. Any aᵢ ≥ 0 is valid; the rate at which the route loses value as ρ rises
makes the error shrink with the square of the range.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.free_fares import Routes, Value, most_supply, pay_cost
from jitney.solvers.exact.allocation.branching import Mix, look_alikes, mix, split
from jitney.solvers.exact.allocation.dual import Dual
from jitney.solvers.exact.allocation.region import Region
from jitney.solvers.exact.allocation.rounding import rounded
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.ledger import Point, Reason
from jitney.solvers.exact.search.tree import Finding, Search

#: A weight on profit is at most this many times the one on riders, to limit cancellation in the bound.
_STEEPEST = 1e3


@dataclass(frozen=True, eq=False)
class Node:
    """A band of pay, a region of supplies, and the price of a driver to start from."""

    band: Band
    region: Region
    price: float
    #: Solve at the highest pay, which is a jump, rather than inside.
    at_top: bool = False

    def holds(self, point: Point) -> bool:
        """Whether the point's pay lies in the band, and its supplies in the region."""
        return self.band.holds(point) and self.region.holds(point.supply)


class CommonPay:
    """Explores bands for a search."""

    def __init__(self, routes: Routes, alpha: float, fleet: float, search: Search) -> None:
        self.routes, self.fleet, self.search = routes, fleet, search
        self.pay_weight = alpha * fleet
        self.rider_weight = (1 - alpha) * routes.demand
        self.zeros = np.zeros_like(routes.k)
        self.jumps = np.unique(routes.top_pay)
        self.unit = float(self.rider_weight.sum() / routes.k.sum())

    def node(self, low: float, high: float, price: float) -> Node:
        """The node of these pays in which all supplies are allowed."""
        return Node(Band.all_working(self.fleet, low, high), Region(), price)

    def offer(self, pay: float, z: Array, riders: float | None = None) -> Point:
        """Offer supplies that use the fleet and can all be paid `pay`, with their riders' worth if that is known."""
        riders = float(self._riders(pay)(z).sum()) if riders is None else riders
        self.search.offer(
            point := Point(self.pay_weight * pay + riders, supply=z, pay=pay, working=self.fleet)
        )
        return point

    def explore(self, node: Node, inherited: float) -> Finding[Node]:
        """Solve at one pay inside the band, bound the whole band, and split the pay or the supplies."""
        search, band = self.search, node.band
        cut = self._inside(band)
        pay = band.high if node.at_top else cut
        halves = self._halves(node, cut)
        dual = self._dual(self._riders(pay), node.region, pay)
        # Far from the end a rough price will do, except among look-alikes, where it would blur the counts.
        doubt = min(inherited / search.value - 1, 0.1) if halves and not node.region.groups else 0.0
        # Riders are never negative, so a negative bound proves that the region cannot be paid this much.
        bracket = dual.minimise(
            node.price,
            self._step(node.price),
            may_idle=False,
            enough=-self.unit * self.fleet,
            precision=max(search.gap, doubt) / 50,
        )
        found = mix(dual.value, self.routes.k, bracket)
        at_pay = bracket.best.bound
        if found is None and at_pay < 0:
            first = self._dual(self._riders(band.low), node.region, band.low)
            bound = self._least(first, self.pay_weight * pay, node.price, search.cutoff)
            if not node.at_top:
                search.close(-math.inf, Reason.EMPTY, bracket.best.price)
            return Finding(bound, halves if node.at_top else halves[:1], (node.price,))
        if found is None:
            return Finding(inherited, halves)
        riders, z = rounded(dual, found)
        self.offer(pay, z, riders)
        node = replace(node, price=bracket.best.price)
        bound = min(inherited, self.pay_weight * band.high + at_pay if pay == band.low else math.inf)
        if halves and bound > search.cutoff:
            bound = min(bound, self._bound(node, pay, found.z))
        pay_error, parts = bound - self.pay_weight * pay - at_pay, halves
        if bound > search.cutoff and (
            not halves or self._supplies_first(node, found, at_pay - riders, pay_error)
        ):
            regions, at_top = split(self.routes, node.region, found), band.high in self.jumps
            parts = [replace(node, region=region, at_top=at_top) for region in regions] or halves
        return Finding(bound, parts, (node.price,))

    def _supplies_first(self, node: Node, found: Mix, supply_error: float, pay_error: float) -> bool:
        """Whether to split the supplies: if they are the larger error, or look-alikes need zones of their own."""
        # The rest is only a rough price, unless a load shares twins out in fractions.
        if found.loss.sum() < 0.5 * supply_error and not node.region.loads:
            return False
        if supply_error > pay_error:
            return True
        quota = look_alikes(self.routes, node.region, int(found.loss.argmax()))
        return quota is not None and not quota.cuts and len(quota.members) > 0.2 * len(self.zeros)

    def _riders(self, pay: float) -> Value:
        w = pay / self.routes.top_pay
        return Value(self.routes.m, self.zeros, self.rider_weight, w, w)

    def _dual(self, value: Value, region: Region, least_pay: float) -> Dual:
        routes = self.routes
        high = np.minimum(most_supply(routes.m, least_pay / routes.top_pay), self.fleet / routes.k)
        return Dual(value, routes.k, self.fleet, region, self.zeros, high)

    def _step(self, price: float) -> float:
        return 0.05 * max(abs(price), 0.1 * self.unit)

    def _inside(self, band: Band) -> float:
        """Where to split: at a jump in what routes can pay if there is one, since optima sit on them."""
        middle = (band.low + band.high) / 2
        if middle == band.high:
            return band.low
        inner = self.jumps[np.searchsorted(self.jumps, band.low) : np.searchsorted(self.jumps, band.high)]
        return float(inner[np.abs(inner - middle).argmin()]) if inner.size else middle

    def _halves(self, node: Node, pay: float) -> list[Node]:
        band = node.band
        halves = (replace(band, high=pay), replace(band, low=math.nextafter(pay, math.inf)))
        return [replace(node, band=half, at_top=False) for half in halves if band.low < band.high]

    def _least(self, dual: Dual, base: float, price: float, enough: float) -> float:
        """base + φ, minimised only as far as it takes to see whether that gets down to `enough`."""
        bracket = dual.minimise(
            price,
            self._step(price),
            may_idle=False,
            enough=enough - base,
            precision=self.search.gap / 50,
            slack=0.3,
        )
        return base + bracket.best.bound

    def _bound(self, node: Node, inside: float, z: Array) -> float:
        """A bound on the whole band, tightest near the supplies `z` found at the pay `inside`."""
        routes, band, price = self.routes, node.band, node.price
        first, last = (self._dual(self._riders(pay), node.region, pay) for pay in (band.low, band.high))
        z_first, gain_first = first.maximiser(price * routes.k)
        # Riders do not rise with pay, so those at the lowest pay and the profit at the highest are a bound too.
        simple = self.pay_weight * band.high + first.choose(price, z_first, gain_first).bound
        if simple <= self.search.cutoff:
            return simple
        z_last, gain_last = last.maximiser(price * routes.k)
        floor, cap = band.low / routes.top_pay, band.high / routes.top_pay
        # With a queue the rate has a closed form. At a kink or across a jump, the fall in the route's gain gives it.
        z = np.where((first.maximiser.low <= z) & (z <= first.maximiser.high), z, z_last)
        smooth = (self._riders(inside)(z) < self.rider_weight * (1 - 1e-9)) & ((floor > 1) | (cap <= 1))
        with np.errstate(divide="ignore", invalid="ignore"):  # an empty or unused zone gets no weight
            fall = (gain_first - gain_last) / ((cap - floor) * np.maximum(z_first, z_last))
        weight = np.where(smooth, self.rider_weight * pay_cost(routes.m, z, floor, cap), fall)
        weight = np.clip(np.where(np.isfinite(weight), weight, 0.0), 0.0, _STEEPEST * self.rider_weight)
        rounding = 4e-15 * float((weight * cap * first.maximiser.high).sum())
        bound = -math.inf
        for pay, w in ((band.low, floor), (band.high, cap)):
            end = self._dual(
                Value(routes.m, weight, self.rider_weight, floor, cap, weight * w), node.region, band.low
            )
            base = self.pay_weight * pay + rounding
            bound = max(bound, self._least(end, base, price, max(self.search.cutoff, bound)))
        return min(bound, simple)
