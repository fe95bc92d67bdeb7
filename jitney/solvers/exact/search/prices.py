"""The price at which a Lagrangian bound is least. Any price gives a valid bound, so this affects only tightness."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

Choice = TypeVar("Choice")

_MOST_STEPS = 60


@dataclass(frozen=True, eq=False)
class Quote(Generic[Choice]):
    """The bound at one price, its slope in the price, and what the routes choose there."""

    price: float
    bound: float
    slope: float
    choice: Choice


@dataclass(frozen=True, eq=False)
class Bracket(Generic[Choice]):
    """Quotes at prices that are too low and too high. They are the same one if the search met only one kind."""

    cheap: Quote[Choice]
    dear: Quote[Choice]

    @property
    def best(self) -> Quote[Choice]:
        """The quote with the lower bound."""
        return min(self.cheap, self.dear, key=lambda quote: quote.bound)

    @property
    def share(self) -> float:
        """The share of the cheap choice in the mix of the two that meets the priced constraint."""
        spread = self.dear.slope - self.cheap.slope
        return self.dear.slope / spread if spread else 0.0


def descend(
    quote: Callable[[float], Quote[Choice]],
    start: float,
    step: float,
    precision: float,
    enough: float,
    least: float = -math.inf,
) -> Bracket[Choice]:
    """Minimise a convex bound to within `precision`, over prices from `least` up, or until it is below `enough`.

    Steps grow until they pass the minimum. Then the search tries, in turn, where the two tangents meet, which suits
    a kink, and where the slope would be zero if it were linear, which suits a smooth bound.
    """
    near = far = quote(start)
    for _ in range(_MOST_STEPS):
        if far.slope * near.slope <= 0 or far.bound < enough or (far.slope > 0 and far.price <= least):
            break
        near, far, step = far, quote(max(far.price - math.copysign(step, far.slope), least)), step * 4
    if far.slope * near.slope >= 0:
        return Bracket(far, far)
    cheap, dear = (near, far) if near.slope < 0 else (far, near)
    for turn in range(_MOST_STEPS):
        width, spread = dear.price - cheap.price, dear.slope - cheap.slope
        reach = (dear.slope * width - (dear.bound - cheap.bound)) / spread
        if min(cheap.bound, dear.bound) - (cheap.bound + cheap.slope * reach) <= precision:
            break
        if turn % 2 == 0 and 0.25 * width < reach < 0.75 * width:
            reach = -cheap.slope * width / spread
        if not cheap.price < (price := cheap.price + reach) < dear.price:
            break
        found = quote(price)
        cheap, dear = (found, dear) if found.slope < 0 else (cheap, found)
    return Bracket(cheap, dear)
