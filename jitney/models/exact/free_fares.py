"""A route's value with its fare chosen well, and the closed-form maximum of that value less a price.

    z = x/k      supply                      u in [0, 1]   margin, as a share of the widest one M
    m            hardness                    c = m·(1 − z)₊
    y = min(1, z·(1 + c·(1 − u)))            share served (Proposition 1)
    u·y/z        pay, in units of P = ΛM/k   w             a level of pay in the same units

The value is G(z) = max over u of (A·u + B)·y − C·z, with pay between a floor and a cap. docs/exact.md derives
every formula here. Divisions by zero give infinities that the following min or clip absorbs.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jitney._support.arrays import Array, Mask, Part
from jitney.instances.city import City

quiet = np.errstate(divide="ignore", invalid="ignore", over="ignore")

#: Stands for a widest margin of zero, by which the formulas would divide.
_NO_MARGIN = 1e-40


@dataclass(frozen=True, eq=False)
class Routes:
    """The constants of the open routes. `top_pay` is P, the pay at the highest fare while seats are short."""

    demand: Array
    k: Array
    m: Array
    top_pay: Array

    def __getitem__(self, chosen: Part) -> "Routes":
        return Routes(self.demand[chosen], self.k[chosen], self.m[chosen], self.top_pay[chosen])

    @property
    def best_pay(self) -> Array:
        """The most that any fare pays a route's first driver."""
        m = np.maximum(self.m, 1.0)
        return self.top_pay * ((1 + m) ** 2 / (4 * m))


def widest_margin(city: City) -> Array:
    """M for routes that can open. One with no margin at all gets one that is lost in rounding."""
    return np.maximum(city.highest_fare - city.lowest_fare, _NO_MARGIN)


def routes_of(city: City, keep: Mask) -> Routes:
    """The routes in `keep`, which must be able to open."""
    part = slice(None) if keep.all() else keep
    widest, demand = widest_margin(city)[part], city.demand[part]
    seats = (city.capacity * city.period_min / city.round_trip_min)[part]
    patience = (1 / city.early_penalty + 1 / city.late_penalty) / (city.period_min * city.value_of_time)
    return Routes(demand, demand / seats, widest * patience, widest * seats)


@quiet
def full_service(m: Array, w: Array) -> tuple[Array, Array]:
    """The supplies between which everyone can be served at pay w with a queue: roots of w·m·z² − m·z + 1.

    Both are NaN where there are none.
    """
    half = 0.5 + np.sqrt(0.25 - w / m)
    return 1 / (m * half), half / w


@quiet
def most_supply(m: Array, w: Array) -> Array:
    """Z(w): the largest supply that some fare pays w (uᵢ(ρ)/k in Theorem 6)."""
    v = w + np.sqrt(w * np.maximum(w - 1, 0.0))  # riders per unit of supply at the best-paying fare
    queueing = np.maximum(1 - (2 * v - 1) / m, 0.0)
    everyone = (0.5 + np.sqrt(np.maximum(0.25 - w / m, 0.0))) / w
    return np.where(w <= 1, 1 / w, np.where(queueing * v > 1, everyone, queueing))


def _root(c: Array, w: Array) -> Array:
    """√((1 + c)² − 4cw), written so as not to cancel near w = 1."""
    return np.sqrt(np.maximum((1 - c) ** 2 + c * (4 * (1 - w)), 0.0))


def lowest_markup(c: Array, z: Array, w: Array) -> Array:
    """The least u that pays w, for z ≤ Z(w)."""
    return np.maximum(w * z, 2 * w / (1 + c + _root(c, w)))


@quiet
def pay_cost(m: Array, z: Array, low: Array, high: Array) -> Array:
    """The riders per unit of supply that a route with a queue loses per unit of pay, from `low` to `high`."""
    c = m * np.maximum(1 - z, 0.0)
    return 2 * c / (_root(c, low) + _root(c, high))


@dataclass(frozen=True, eq=False)
class Value:
    """G for many routes at once. With `cap` the same object as `floor`, pay is exactly that.

    A floor or cap of None never binds. The arrays broadcast against each other and against z.
    """

    m: Array
    A: Array
    B: Array
    floor: Array | None
    cap: Array | None = None
    C: Array | None = None

    def __getitem__(self, part: Part) -> "Value":
        floor, cap, C = (None if each is None else each[part] for each in (self.floor, self.cap, self.C))
        return Value(self.m[part], self.A[part], self.B[part], floor, floor if self._fixed_pay else cap, C)

    @cached_property
    def _fixed_pay(self) -> bool:
        return self.floor is not None and self.cap is self.floor

    @cached_property
    def _stretch(self) -> Array:
        """1 + B/A, kept finite: a weight on riders acts as hardness m·(1 + B/A)."""
        return 1 + self.B / np.maximum(self.A, 1e-30 * self.B)

    @cached_property
    def _levels(self) -> tuple[Array, ...]:
        levels = (self.floor,) if self._fixed_pay else (self.floor, self.cap)
        return tuple(level for level in levels if level is not None)

    def _discount(self, z: Array, c: Array) -> Array:
        """1 − u at the best fare."""
        if self.floor is not None and self._fixed_pay:
            return np.maximum(1 - lowest_markup(c, z, self.floor), 0.0)
        discount = np.minimum(1 / (self.m * z), 0.5 * (self._stretch - 1 / c))
        if self.cap is not None:
            discount = np.maximum(discount, 1 - lowest_markup(c, z, self.cap))
        if self.floor is not None:
            discount = np.minimum(discount, 1 - lowest_markup(c, z, self.floor))
        return np.maximum(discount, 0.0)

    @quiet
    def discount(self, z: Array) -> Array:
        """1 − u at the best fare for supply z."""
        return self._discount(z, self.m * np.maximum(1 - z, 0.0))

    @quiet
    def __call__(self, z: Array) -> Array:
        """G(z), for z ≤ Z(floor)."""
        c = self.m * np.maximum(1 - z, 0.0)
        discount = self._discount(z, c)
        value = (self.A * (1 - discount) + self.B) * np.minimum(z * (1 + c * discount), 1.0)
        return value if self.C is None else value - self.C * z

    def steepest(self) -> Array:
        """No supply is worth more than this for each unit. C must be None."""
        hardness = np.maximum(self.m * self._stretch, 1.0)
        return (self.A + self.B) * np.minimum((1 + hardness) ** 2 / (4 * hardness), 1 + self.m)

    def flattest(self) -> Array:
        """Each unit of supply below 1 loses at least this of A + B. C must be None. With no A it is 0."""
        hardness = self.m * self._stretch
        s = np.clip(0.25 * np.sqrt(1 + 8 * hardness) - 0.75, 0.0, 1.0)
        return (self.A + self.B) * (1 - s * s + (s * (1 + s)) ** 2 / hardness) * (self.A > 0)

    @quiet
    def corners(self) -> list[Array | float]:
        """Every supply at which G can have a concave kink. NaN stands for none."""
        corners: list[Array | float] = [1.0]
        for w in self._levels:
            corners += full_service(self.m, w)
        if self.cap is not None and not self._fixed_pay:
            corners.append(1 / self.cap)
        return corners

    @quiet
    def peaks(self, price: Array) -> list[Array]:
        """For each curved piece of G, the supply at which it is concave with slope `price`. NaN stands for none."""
        slope = price if self.C is None else price + self.C
        peaks = []
        if not self._fixed_pay:
            hardness = self.m * self._stretch
            c = largest_root(hardness - 2 + 4 * slope / (self.A + self.B), hardness)
            peaks += [1 - c / hardness, np.sqrt(self.A / (self.m * slope))]
        for w in self._levels:
            riders = (slope - self.A * w) / self.B
            t = largest_root(riders + self.m + 1 - 3 * w, w * (1 - w) * (w - riders))
            peaks.append(1 - (t + w) * (t + w - 1) / (t * self.m))
        return peaks


def largest_root(a: Array, d: Array) -> Array:
    """The largest root of 2t³ − a·t² + d where one is positive, by Viète's formulas, free of cancellation."""
    size = np.maximum(np.abs(a), 1e-60)
    ratio = 27 * d / (size * size * size)
    if a.min() >= 0:
        return size / 6 * (1 + 2 * _trisect(1 - 2 * ratio))
    negative = a < 0  # the cubic in 1/t has no square term, and its root does not cancel
    third = _trisect(np.where(negative, np.sqrt(-ratio), 1 - 2 * ratio))
    return np.where(negative, np.sqrt(-0.75 * d / size) / third, size / 6 * (1 + 2 * third))


def _trisect(x: Array) -> Array:
    """cos(arccos(x)/3), continued beyond 1."""
    beyond = x > 1
    count = np.count_nonzero(beyond)
    if count == 0:
        return np.cos(np.arccos(np.maximum(x, -1.0)) / 3)
    if count == x.size:
        return np.cosh(np.arccosh(x) / 3)
    third, inside = np.empty_like(x), ~beyond
    third[beyond] = np.cosh(np.arccosh(x[beyond]) / 3)
    third[inside] = np.cos(np.arccos(np.maximum(x[inside], -1.0)) / 3)
    return third


class Maximiser:
    """The maximum of G(z) − price·z over low ≤ z ≤ high: the best of the ends, the corners and the peaks."""

    def __init__(self, value: Value, low: Array, high: Array) -> None:
        self.value, self.low = value, low
        self.empty = low > high
        self.high = np.maximum(low, high)
        self._corners = self._inside([low, high, *value.corners()])
        self._corner_values = value(self._corners)

    def _inside(self, supplies: list[Array] | list[Array | float]) -> Array:
        stack = np.empty((len(supplies), *self.high.shape))
        for row, z in zip(stack, supplies, strict=True):
            np.fmin(z, self.high, out=row)
        return np.maximum(stack, self.low, out=stack)

    def __call__(self, price: Array) -> tuple[Array, Array]:
        """The least maximiser and the maximum, which is −∞ on an empty interval."""
        peaks = self._inside(self.value.peaks(price))
        z = np.concatenate([self._corners, peaks])
        gain = np.concatenate([self._corner_values, self.value(peaks)])
        gain -= price * z
        best = gain.max(axis=0)
        z[gain < best] = np.inf
        best[self.empty] = -np.inf
        return z.min(axis=0), best
