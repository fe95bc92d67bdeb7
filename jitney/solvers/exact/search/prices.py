"""The price at which a Lagrangian bound is least. Any price gives a valid bound, so this affects only tightness.

The bound is convex in the price, and so lies above its tangents at two prices. Where those cross shows how much
there is still to gain, and which price to try next.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from jitney._support.arrays import Array, Mask

_MOST_PRICES, _MOST_PRICES_FOR_ROWS = 200, 14


@dataclass(frozen=True)
class Prices:
    """λ, the price of a driver, and μ, the price of the budget."""

    driver: float = 0.0
    money: float = 0.0


@dataclass(frozen=True, eq=False)
class Quote:
    """The bound at one price, and its slope: how much of what is priced is left over. Subclasses add the choices."""

    price: float
    bound: float
    slope: float


Q = TypeVar("Q", bound=Quote)


@dataclass(frozen=True, eq=False)
class Bracket(Generic[Q]):
    """Quotes at prices that are too low and too high. They are the same one if the search met only one kind.

    `clears` says whether a mix of their choices meets the constraint that is priced.
    """

    cheap: Q
    dear: Q
    clears: bool

    @property
    def best(self) -> Q:
        """The quote with the lower bound."""
        return self.cheap if self.cheap.bound < self.dear.bound else self.dear

    @property
    def share(self) -> float:
        """The weight on `cheap` in that mix."""
        spread = self.dear.slope - self.cheap.slope
        return self.dear.slope / spread if spread > 0 else 0.0

    def mixed(self, cheap: Array, dear: Array) -> Array:
        """That mix of some figures of the two choices."""
        return dear + self.share * (cheap - dear)


def descend(
    quote: Callable[[float], Q],
    start: float,
    step: float,
    allowed: Callable[[float], float],
    *,
    enough: float = -math.inf,
    least: float = -math.inf,
    most: float = math.inf,
    balanced: float = 0.0,
) -> Bracket[Q]:
    """Minimise a bound over the price. Steps grow until they pass the minimum, and then the two sides close in.

    Args:
        quote: The bound at a price.
        start: The first price.
        step: The first step from it.
        allowed: From the least bound so far, how far above the minimum it may stay.
        enough: The search ends as soon as the bound is down to this.
        least: The lowest price. At it, some of what is priced may be left over.
        most: The highest price.
        balanced: A slope no larger than this counts as zero.
    """
    cheap = dear = None
    price, secant, last_room = min(max(start, least), most), True, math.inf
    for _ in range(_MOST_PRICES):
        found = quote(price)
        if math.isnan(found.bound):
            raise FloatingPointError(f"the Lagrangian bound is not a number at the price {price!r}")
        if abs(found.slope) <= balanced or (price == least and found.slope > 0):
            return Bracket(found, found, found.bound > -math.inf)
        if found.bound <= enough or (price == most and found.slope < 0):
            return Bracket(found, found, False)
        cheap, dear = (found, dear) if found.slope < 0 else (cheap, found)
        if cheap is None or dear is None:
            price, step = min(max(price - math.copysign(step, found.slope), least), most), 4 * step
            continue
        width, bound = dear.price - cheap.price, min(cheap.bound, dear.bound)
        reach = _crossing(cheap, dear)
        room = bound - (cheap.bound + cheap.slope * reach)
        if room <= allowed(bound) or not cheap.price < cheap.price + reach < dear.price:
            break
        # The secant is exact where the bound is quadratic, and the crossing where it has one kink: keep what works.
        if room > 0.2 * last_room:
            secant = not secant
        if secant:
            reach = -width * cheap.slope / (dear.slope - cheap.slope)
        price, last_room = cheap.price + reach, room
        if cheap.price < 0 < dear.price:  # there is a kink there, from the routes that serve everyone
            price = 0.0
    return Bracket(found, found, False) if cheap is None or dear is None else Bracket(cheap, dear, True)


def _crossing(cheap: Any, dear: Any) -> Any:
    """How far above the cheap price the two tangents cross."""
    return (cheap.bound - dear.bound + dear.slope * (dear.price - cheap.price)) / (dear.slope - cheap.slope)


@dataclass(frozen=True, eq=False)
class Quotes:
    """A quote for each of many bounds."""

    price: Array
    bound: Array
    slope: Array

    def where(self, chosen: Mask, others: "Quotes") -> "Quotes":
        """These quotes in the chosen rows, and the others in the rest."""
        return Quotes(*(np.where(chosen, mine, vars(others)[key]) for key, mine in vars(self).items()))


def descend_rows(
    quote: Callable[[Array], Quotes],
    start: float,
    most: Array,
    allowed: Callable[[Array], Array],
    enough: float,
) -> Quotes:
    """`descend` for many bounds at once, each over the prices from 0 to its `most`. Returns the best quotes."""
    cheap, dear = quote(np.zeros(len(most))), quote(most)
    best, price = cheap.where(cheap.bound < dear.bound, dear), np.minimum(start, most)
    for _ in range(_MOST_PRICES_FOR_ROWS):
        found = quote(price)
        best = found.where(found.bound < best.bound, best)
        cheap, dear = found.where(found.slope < 0, cheap), dear.where(found.slope < 0, found)
        with np.errstate(divide="ignore", invalid="ignore"):  # rows that are empty, or solved at the price 0
            reach = np.fmin(np.fmax(_crossing(cheap, dear), 0.0), dear.price - cheap.price)
            room = best.bound - (cheap.bound + cheap.slope * reach)
            if not ((cheap.slope < 0) & (best.bound > enough) & (room > allowed(best.bound))).any():
                break
        price = cheap.price + reach
    return best
