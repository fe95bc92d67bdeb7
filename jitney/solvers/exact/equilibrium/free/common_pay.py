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
from jitney.solvers.exact.search.tree import Search

#: A weight on profit is at most this many times the one on riders, to limit cancellation in the bound.
_STEEPEST = 1e3


@dataclass(frozen=True, eq=False)
class Band:
    """A range of pay, a region of supplies, and the price of a driver to start from."""

    low: float
    high: float
    region: Region
    price: float
    #: Solve at the highest pay, which is a jump, rather than inside.
    at_top: bool = False


class CommonPay:
    """Explores bands for a search."""

    def __init__(self, routes: Routes, alpha: float, fleet: float, search: Search) -> None:
        self.routes, self.fleet, self.search = routes, fleet, search
        self.pay_weight = alpha * fleet
        self.rider_weight = (1 - alpha) * routes.demand
        self.zeros = np.zeros_like(routes.k)
        self.jumps = np.unique(routes.top_pay)
        self.unit = float(self.rider_weight.sum() / routes.k.sum())

    def offer(self, pay: float, z: Array) -> None:
        """Offer supplies that use the fleet and can all be paid `pay`."""
        self.search.offer(self.pay_weight * pay + float(self._riders(pay)(z).sum()), z, pay)

    def explore(self, band: Band, inherited: float) -> tuple[float, list[Band]]:
        """Solve at one pay inside the band, bound the whole band, and split the pay or the supplies."""
        search = self.search
        cut = self._inside(band)
        halves = self._halves(band, cut)
        pay = band.high if band.at_top else cut
        dual = self._dual(self._riders(pay), band.region, pay)
        # Far from the end a rough price will do, except among look-alikes, where it would blur the counts.
        doubt = min(inherited / search.value - 1, 0.1) if halves and not band.region.groups else 0.0
        # Riders are never negative, so a negative bound proves that the region cannot be paid this much.
        bracket = dual.minimise(
            band.price,
            self._step(band.price),
            may_idle=False,
            enough=-self.unit * self.fleet,
            precision=max(search.gap, doubt) / 50,
        )
        found = mix(dual.value, self.routes.k, bracket)
        if found is None and bracket.bound < 0:
            first = self._dual(self._riders(band.low), band.region, band.low)
            below = halves if band.at_top else halves[:1]
            return self._least(first, self.pay_weight * pay, band.price, search.cutoff), below
        if found is None:
            return inherited, halves
        riders, z = rounded(dual, found)
        search.offer(self.pay_weight * pay + riders, z, pay)
        band = replace(band, price=bracket.price)
        bound = min(inherited, self.pay_weight * band.high + bracket.bound if pay == band.low else math.inf)
        if halves and bound > search.cutoff:
            bound = min(bound, self._bound(band, pay, found.z))
        if bound <= search.cutoff:
            return bound, []
        pay_error = bound - self.pay_weight * pay - bracket.bound
        if not halves or self._supplies_first(band, found, bracket.bound - riders, pay_error):
            regions = split(self.routes, band.region, found)
            if regions:
                at_top = band.high in self.jumps
                return bound, [replace(band, region=region, at_top=at_top) for region in regions]
        return bound, halves

    def _supplies_first(self, band: Band, found: Mix, supply_error: float, pay_error: float) -> bool:
        """Whether to split the supplies: if they are the larger error, or look-alikes need zones of their own."""
        # The rest is only a rough price, unless a load shares twins out in fractions.
        if found.loss.sum() < 0.5 * supply_error and not band.region.loads:
            return False
        if supply_error > pay_error:
            return True
        quota = look_alikes(self.routes, band.region, int(found.loss.argmax()))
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

    def _halves(self, band: Band, pay: float) -> list[Band]:
        if band.low == band.high:
            return []
        band = replace(band, at_top=False)
        return [replace(band, high=pay), replace(band, low=math.nextafter(pay, math.inf))]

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
        return base + bracket.bound

    def _bound(self, band: Band, inside: float, z: Array) -> float:
        """A bound on the whole band, tightest near the supplies `z` found at the pay `inside`."""
        routes, price = self.routes, band.price
        first, last = (self._dual(self._riders(pay), band.region, pay) for pay in (band.low, band.high))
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
                Value(routes.m, weight, self.rider_weight, floor, cap, weight * w), band.region, band.low
            )
            base = self.pay_weight * pay + rounding
            bound = max(bound, self._least(end, base, price, max(self.search.cutoff, bound)))
        return min(bound, simple)
