"""The weighted equilibrium's search over the common pay alone, which leaves the supplies to `common_pay`.

Pay is solved for at a few stops, and each span between two stops is bounded at a price interpolated from theirs.
Where the stops go and which price is tried affect speed only.
"""

import math
from dataclasses import dataclass

from jitney.solvers.exact.allocation.branching import mix
from jitney.solvers.exact.allocation.rounding import rounded
from jitney.solvers.exact.equilibrium.free.common_pay import CommonPay, Node
from jitney.solvers.exact.equilibrium.free.pay_dual import PayDual, Riders
from jitney.solvers.exact.search.ledger import Point, Reason
from jitney.solvers.exact.search.tree import Finding

#: The precision of a stop while the search is far from its end.
_ROUGH = 1e-3
#: Where a few routes are torn between two supplies the price must follow them exactly, and stops help only slowly.
_MOST_STOPS = 20
#: The width, as a share of its pay, of the span around a point that confirms a bound.
_NEAR = 1e-9


@dataclass(eq=False)
class Stop:
    """What is known at one pay: a bound on the value, and its price if the dual has been solved there."""

    pay: float
    bound: float
    price: float | None = None
    #: How fast the drivers left over rise with the price.
    response: float = 0.0
    #: The share of the value by which a better price might lower the bound.
    precision: float = 0.0


@dataclass(frozen=True, eq=False)
class Span:
    """The pay above one stop and up to another."""

    low: Stop
    high: Stop

    def holds(self, point: Point) -> bool:
        """Whether the point's pay lies in the span. Above the wage, every driver works."""
        return self.low.pay < point.pay <= self.high.pay


class PaySearch:
    """Explores spans for a search, up to the highest pay `top`. The routes are in the order of their `top_pay`."""

    def __init__(self, bands: CommonPay, top: float) -> None:
        self.bands, self.search, self.top = bands, bands.search, top
        self.riders = Riders(bands.routes, bands.rider_weight, bands.fleet)
        self._stops = 0
        #: The price over the pay at which the latest span was bounded.
        self._rate: float | None = None

    def root(self, wage: float, jumps_at_top: bool) -> Span:
        """The span above the wage. Unless the highest pay is at a jump, its price may be infinite."""
        low, high = Stop(wage, float(self.riders.weight.sum())), Stop(self.top, self.search.value)
        if wage > 0:
            self._solve(low, 0.0, 0.0, _ROUGH)
        if jumps_at_top or not self.riders.hard.size:
            self._solve(high, low.price or 0.0, low.response, _ROUGH)
        return Span(low, high)

    def at_top(self) -> list[Node]:
        """Solve at the highest pay alone. Return it as a node if its supplies need splitting."""
        stop = Stop(self.top, math.inf)
        # So few drivers are to spare there that their price lies far from zero.
        self._solve(stop, 0.0, 0.0, self.search.gap / 2, stride=30.0)
        if stop.bound > self.search.cutoff:
            return [self.bands.node(self.top, self.top, stop.price or 0.0)]
        self.search.close(stop.bound, Reason.BOUNDED, stop.price or 0.0)
        return []

    def confirm(self, top: Point) -> None:
        """Set the point at the highest pay against a span's bound, which no point may have met if no stop was added."""
        if self._rate is not None and not self._stops:
            bound = self.riders.most_over(top.pay * (1 - _NEAR), top.pay, self._rate, self.bands.pay_weight)[
                0
            ]
            self.search.confirm(top, top.pay, lambda *_: Finding(bound))

    def explore(self, span: Span, inherited: float) -> Finding[Span | Node]:
        """Bound a span. If that does not settle it, add a stop, or hand it on to have its supplies split."""
        search, low, high = self.search, span.low, span.high
        start = math.nextafter(low.pay, math.inf)
        bound = min(inherited, low.bound + self.bands.pay_weight * (high.pay - low.pay))
        if bound <= search.cutoff:
            return Finding(bound, prices=(low.price or 0.0,))
        lean, rate = self._aim(low, high)
        peak = high.pay
        if low.pay > 0:
            over, peak = self.riders.most_over(start, high.pay, rate, self.bands.pay_weight)
            bound, self._rate = min(bound, over), rate
        prices = (rate * peak,)
        if bound <= search.cutoff:
            return Finding(bound, prices=prices)
        for stop in (low, high):
            # More stops cannot help where most of the doubt lies at a stop itself.
            if stop.price is not None and stop.bound > max(search.cutoff, (bound + search.value) / 2):
                if stop.precision <= search.gap / 10:
                    return Finding(bound, [self.bands.node(start, high.pay, stop.price)], prices)
                self._solve(stop, stop.price, stop.response, search.gap / 10)
                return Finding(bound, [span], prices)
        cut = self._cut(low.pay, high.pay, lean, peak)
        if self._stops >= _MOST_STOPS or not start < cut < high.pay:
            return Finding(bound, [self.bands.node(start, high.pay, low.price or 0.0)], prices)
        middle = Stop(cut, math.inf)
        self._stops += 1
        precision = max(search.gap / 10, min((bound / search.value - 1) / 100, _ROUGH))
        self._solve(middle, self._guess(low, high, cut), max(low.response, high.response), precision)
        return Finding(bound, [Span(low, middle), Span(middle, high)], prices)

    def _aim(self, low: Stop, high: Stop) -> tuple[float, float]:
        """How far from one stop's price to the other's the bound should be least, and that price over the pay."""
        if low.price is None or high.price is None:
            stop = high if low.price is None else low
            return 0.5, (stop.price or 0.0) / stop.pay
        first, last = low.price / low.pay, high.price / high.pay
        cost = 0.5 * max(low.response, high.response) * ((last - first) * high.pay) ** 2
        rise = high.bound - low.bound
        lean = 0.5 + rise / (2 * cost) if abs(rise) < cost else float(rise > 0)
        return lean, first + lean * (last - first)

    def _depth(self, pay: float) -> float:
        """Riders fall like this square root towards the highest pay, so the value is about a parabola in it."""
        return math.sqrt(self.top - pay)

    def _cut(self, low: float, high: float, lean: float, peak: float) -> float:
        """Where to stop next: near the better end, or at the bound's peak, and at a jump if one is close."""
        far, near = self._depth(low), self._depth(high)
        share = min(max(lean, 0.25), 0.75)
        if math.nextafter(low, math.inf) < peak < high:
            share = min(max((far - self._depth(peak)) / (far - near), 0.15), 0.85)
        cut = self.top - (far + share * (near - far)) ** 2
        jumps = self.bands.routes.top_pay
        at = int(jumps.searchsorted(cut))
        close = [jump for jump in jumps[max(at - 1, 0) : at + 1].tolist() if low < jump < high]
        return min(close, key=lambda jump: abs(jump - cut), default=cut)

    def _guess(self, low: Stop, high: Stop, pay: float) -> float:
        """The price to start from at a pay between two stops."""
        far, here, near = (self._depth(at) for at in (low.pay, pay, high.pay))
        if low.price is None or high.price is None:
            price = low.price or high.price or 0.0
            return price * far / here if high.price is None and price < 0 else price
        if near > 0 and max(low.price, high.price) < 0:
            far, here, near = 1 / far, 1 / here, 1 / near
        return low.price + (high.price - low.price) * ((here - far) / (near - far) if near != far else 0.5)

    def _solve(
        self, stop: Stop, price: float, response: float, precision: float, stride: float = 0.3
    ) -> None:
        """Minimise the dual at the stop's pay from this price, and offer its point."""
        bands = self.bands
        dual, profit = PayDual(self.riders, stop.pay), bands.pay_weight * stop.pay
        spare = abs(dual.respond(price).slope)
        step = 1.2 * spare / response if response else stride * max(abs(price), bands.unit)
        value = self.search.value  # the dual's precision is a share of the riders' part alone
        bracket = dual.minimise(
            price,
            step,
            may_idle=False,
            enough=-bands.unit * bands.fleet,
            precision=precision * value / max(value - profit, _ROUGH * value),
        )
        stop.bound, stop.price, stop.precision = profit + bracket.best.bound, bracket.best.price, precision
        over, under = bracket.cheap, bracket.dear
        if over is not under:
            stop.response = (under.slope - over.slope) / (under.price - over.price)
        if stop.bound > self.search.value and (found := mix(dual.value, dual.k, bracket)):
            riders, z = rounded(dual, found)
            bands.offer(stop.pay, z, riders)
