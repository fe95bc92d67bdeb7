"""Which fares may be posted: the limits on each route, and the smallest coin.

Rules never change what riders accept. A posted fare below cost, or above what riders accept, closes its route.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney._support.text import counted, quoted
from jitney.errors import InputError
from jitney.instances.city import City
from jitney.tolerances import ON_STEP, ROUNDING

#: The most steps that may lie below a city's highest fare. With more, rounding error blurs them.
MOST_STEPS = 1e9


def multiples(count: Any, step: float) -> Any:
    """`count` steps, as a person would write the amount: 3 × 0.1 is 0.3, not 0.30000000000000004."""
    numerator, denominator = _as_written(float(step))
    return count * numerator / denominator


@lru_cache
def _as_written(step: float) -> tuple[float, float]:
    exact = Fraction(repr(step))
    if max(exact.numerator, exact.denominator) > 1e15:
        return step, 1.0
    return float(exact.numerator), float(exact.denominator)


def steps_below(amount: Any, step: float | Array) -> Any:
    """The most whole steps that are not above `amount`. A rounding error does not lose one."""
    return np.floor(amount / step * (1 + np.sign(amount) * ON_STEP))


def steps_above(amount: Any, step: float | Array) -> Any:
    """The fewest whole steps that are not below `amount`. A rounding error does not add one."""
    return 0.0 - steps_below(-amount, step)


@dataclass(frozen=True, eq=False)
class FareRules:
    """The fares that each route may post: from `lowest` to `highest`, and multiples of `step` if there is one.

    With a step, both ends are multiples of it. `highest` is infinite where nothing limits it.
    """

    lowest: Array
    highest: Array
    step: float | None

    def nearest(self, fare: Array) -> Array:
        """The allowed fare that is nearest to each. Half a step rounds up. `fare` may have one row for each of many."""
        if self.step is not None:
            fare = multiples(steps_below(fare + self.step / 2, self.step), self.step)
        return np.clip(fare, self.lowest, self.highest)

    def open_range(self, city: City) -> tuple[Array, Array]:
        """The least and the most that a route may post and stay open. Where it cannot, the first is the greater."""
        low, high = city.lowest_fare, city.highest_fare
        if self.step is not None:
            first, last = (
                steps_above(low, self.step),
                steps_below(high + ROUNDING * city.outside_cost, self.step),
            )
            low = multiples(first + (city.margin(multiples(first, self.step)) < 0), self.step)
            high = multiples(last - (city.surplus(multiples(last, self.step)) < 0), self.step)
        low, high = np.maximum(low, self.lowest), np.minimum(high, self.highest)
        for edge in (self.lowest, self.highest):  # a limit may miss the range by a rounding error alone
            within = np.where(np.isfinite(edge), edge, low)
            touching = (
                (low > high) & (city.margin(within) >= 0) & (city.surplus(within) >= 0) & (within == edge)
            )
            low, high = np.where(touching, edge, low), np.where(touching, edge, high)
        return low, high

    def can_pay(self, city: City) -> bool:
        """Whether some route may post a fare at which it is open, with a margin above zero."""
        return bool(pays(city, self.nearest(self.open_range(city)[1])).any())


def pays(city: City, fare: Array) -> Mask:
    """Where a route earns its drivers something at these fares, of which there may be many rows."""
    return (city.demand > 0) & (city.margin(fare) > 0) & (city.surplus(fare) >= 0)


def fare_rules(city: City, options: Mapping[str, Any]) -> FareRules:
    """The rules that a city's columns and a problem's options make together. The tighter limit holds.

    Raises:
        InputError: If they leave a route no fare, or the step is too small to compute with.
    """
    low = np.maximum(city.min_fare, options.get("min_fare", 0.0))
    high = np.minimum(city.max_fare, options.get("max_fare", np.inf))
    if "max_cut" in options:
        low = np.maximum(low, _changed(city.fare, -options["max_cut"]))
    if "max_rise" in options:
        high = np.minimum(high, _changed(city.fare, options["max_rise"]))
    step = options.get("fare_step")
    first, last = low, high
    if step is not None:
        if (top := max(float(city.highest_fare.max()), float(city.fare.max()))) > MOST_STEPS * step:
            raise InputError(
                f"fare_step {step:g} is too small: the limit is {MOST_STEPS:g} steps up to the city's highest "
                f"fare, {top:.6g}. Use a larger step, or leave it out for fares with any digits."
            )
        first, last = multiples(steps_above(low, step), step), multiples(steps_below(high, step), step)
    if (stuck := np.flatnonzero(first > last)).size:
        i = stuck[0]
        reason = (
            f"its fare must be at least {low[i]:.9g} and at most {high[i]:.9g}. Widen the limits"
            if low[i] > high[i]
            else f"no multiple of the step {step:g} lies from {low[i]:.9g} to {high[i]:.9g}. The nearest are "
            f"{last[i]:.9g} and {first[i]:.9g}. Widen the limits, or use a smaller step"
        )
        others = f" The same holds for {counted(stuck.size - 1, 'other route')}." if stuck.size > 1 else ""
        raise InputError(f"the rules leave route {quoted(city.route[i])} no fare: {reason}.{others}")
    return FareRules(first, last, step)


def _changed(fare: Array, share: float) -> Array:
    """fare × (1 + share), without the rounding error that would make 10% on 20 into 22.000000000000004."""
    if not share:
        return fare
    limit = fare * (1 + share)
    with np.errstate(divide="ignore", invalid="ignore"):  # a fare of zero has no digits, and stays as it is
        shift = 10.0 ** (11 - np.floor(np.log10(limit)))
        tidy = np.round(limit * shift) / shift
    return np.where(np.abs(tidy - limit) <= ROUNDING * limit, tidy, limit)
