"""The Lagrangian bound on riders when every driver works and earns the same: at one pay, and over a range of it.

With no limits on single routes each route has a single candidate, which makes these several times as quick as
the general `Dual`. Routes come in the order of their `top_pay`.
"""

import math

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.models.exact.equal_pay import best_supply, end_gains
from jitney.models.exact.free_fares import Routes, Value, full_service, most_supply
from jitney.solvers.exact.allocation.dual import Dual, Response

#: Routes are taken this many at a time, so that the work stays in the processor's cache.
_BLOCK = 4_000
_ABOVE_ONE = math.nextafter(1.0, 2.0)


class Riders:
    """The routes of a city with `weight`, the value of serving all their riders, and the fleet."""

    def __init__(self, routes: Routes, weight: Array, fleet: float) -> None:
        self.routes, self.weight, self.fleet = routes, weight, fleet
        self.per_price = routes.k / weight
        self.zeros = np.zeros_like(weight)
        #: Only a hard route can pay more than its `top_pay`.
        self.hard = np.flatnonzero(routes.m > 1)

    def sides(self, low: float, high: float) -> list[tuple[slice | Index, bool]]:
        """Blocks of routes with w ≤ 1 at the pay `low`, marked True, and of hard ones with w > 1 at `high`."""
        first, last = self.routes.top_pay.searchsorted([low, high])
        hard = self.hard[: self.hard.searchsorted(last)]
        return [
            *((slice(start, start + _BLOCK), True) for start in range(first, len(self.zeros), _BLOCK)),
            *((hard[start : start + _BLOCK], False) for start in range(0, len(hard), _BLOCK)),
        ]

    def most_over(self, low: float, high: float, rate: float, pay_weight: float) -> tuple[float, float]:
        """A bound on pay_weight·ρ + riders for 0 < low ≤ ρ ≤ high at the price rate·ρ, and the ρ that attains it.

        A route's gain/ρ lies below one line up to its `top_pay`, and below another after it.
        """
        m, top = self.routes.m, self.routes.top_pay
        first, last = top.searchsorted([low, high])
        # Each line is held as its height at the end of the range that it touches, and its slope.
        lines = np.zeros((2, 2, len(top)))
        for part, short in self.sides(low, high):
            pay = np.empty((2, len(own := top[part])))
            pay[0], pay[1] = (low, np.minimum(own, high)) if short else (np.maximum(own, low), high)
            w = pay / own if short else np.maximum(pay / own, _ABOVE_ONE)
            gains = end_gains(m[part], w, rate * own * self.per_price[part], short, rate > 0)
            start, end = gains * (self.weight[part] / pay)
            side = lines[0 if short else 1]
            side[0, part] = start if short else end
            side[1, part] = (end - start) / np.maximum(pay[1] - pay[0], math.ulp(low))
        # Between two jumps the same lines apply, so the bound is a quadratic there.
        before, after = np.empty((2, 2, last - first + 1))
        before[:, 0], before[:, 1:] = lines[0, :, last:].sum(axis=1), lines[0, :, first:last][:, ::-1]
        after[:, 0], after[:, 1:] = lines[1, :, :first].sum(axis=1), lines[1, :, first:last]
        before, after = before.cumsum(axis=1)[:, ::-1], after.cumsum(axis=1)
        base = pay_weight + rate * self.fleet
        height, slope = base + before[0] + after[0], before[1] + after[1]
        jumps = np.concatenate([[low], top[first:last], [high]])
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # a line has no vertex
            vertex = (before[1] * low + after[1] * high - height) / (2 * slope)
        pay = np.array([jumps[:-1], jumps[1:], np.fmax(np.fmin(vertex, jumps[1:]), jumps[:-1])])
        bounds = pay * (height + before[1] * (pay - low) + after[1] * (pay - high))
        bounds[:, 1:][:, jumps[1:-1] == jumps[2:]] = -np.inf  # routes that share a jump take it together
        best = bounds.argmax()
        if math.isnan(bounds.flat[best]):
            raise FloatingPointError(f"the bound on pay from {low!r} to {high!r} is not a number")
        rounding = 1e-14 * abs(rate) * high * self.fleet
        return float(bounds.flat[best]) + rounding, float(pay.flat[best])


class PayDual(Dual):
    """φ for the riders at one pay above zero."""

    def __init__(self, riders: Riders, pay: float) -> None:
        routes, self._riders = riders.routes, riders
        self._w, self._sides = pay / routes.top_pay, riders.sides(pay, pay)
        self.value = Value(routes.m, riders.zeros, riders.weight, self._w, self._w)
        self.k, self.fleet, self.low = routes.k, riders.fleet, riders.zeros
        self._zone = np.zeros(len(routes.k), dtype=np.intp)
        self.responses: dict[float, Response] = {}

    @property
    def high(self) -> Array:  # type: ignore[override]
        """The most supply that can be paid."""
        return most_supply(self.value.m, self._w)

    def respond(self, price: float) -> Response:
        """φ at this price."""
        if price in self.responses:
            return self.responses[price]
        riders, m, w = self._riders, self.value.m, self._w
        z, y = np.zeros((2, len(m)))
        for part, short in self._sides:
            z[part], y[part] = best_supply(m[part], w[part], price * riders.per_price[part], short, price > 0)
        spare, worth = self.fleet - float((self.k * z).sum()), riders.weight * y
        if price == 0 and spare < 0:
            z = self._thinned(z, y >= 1, -spare)
            spare = self.fleet - float((self.k * z).sum())
        self.responses[price] = Response(
            price, price * spare + float(worth.sum()), spare, z, self._zone, worth
        )
        return self.responses[price]

    def _thinned(self, z: Array, served: Mask, excess: float) -> Array:
        """Take up to `excess` drivers off routes that serve everyone without them."""
        first, last = full_service(self.value.m, self._w)
        queues = served & (first < np.minimum(z, 1.0))
        least = np.where(queues, first, np.minimum(z, 1.0))
        # Where some supplies below 1 serve everyone and larger ones do not, a route is on one side of that dip.
        dips = np.flatnonzero(queues & (last < 1) & (z >= 1))
        least[dips] = 1.0
        missing = excess - float(self.k @ (z - least))
        if missing > 0:
            crossing = dips[: np.cumsum(self.k[dips] * (1 - first[dips])).searchsorted(missing) + 1]
            excess -= float(self.k[crossing] @ (z - last)[crossing])
            z[crossing], least[crossing] = last[crossing], first[crossing]
        room = float(self.k @ (z - least))
        return z - (z - least) * (min(max(excess, 0.0) / room, 1.0) if room > 0 else 0.0)
