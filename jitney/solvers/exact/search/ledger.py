"""The ledger of a proof. A region leaves a search only by being closed here, so nothing else can set the bound."""

import math
from collections import Counter
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from jitney._support.arrays import Array
from jitney.tolerances import AGREEMENT

_NOTHING = np.empty(0)


class Reason(StrEnum):
    """Why a region needs no more search."""

    CLOSED_FORM = "closed form"
    BOUNDED = "bounded"
    EMPTY = "empty"
    ENUMERATED = "enumerated"
    #: Fares, or a part of a band, that a node's own prices rule out.
    DROPPED = "dropped"
    #: The two reasons that leave the gap open.
    INDIVISIBLE = "indivisible"
    UNFINISHED = "unfinished"


@dataclass(frozen=True, eq=False)
class Point:
    """A feasible plan and its value. An algorithm fills in the figures that it works with.

    Attributes:
        value: The objective.
        supply: Each route's drivers, as a share of those who would carry everyone with no queue.
        drivers: Each route's drivers.
        fare: Each route's fare.
        pay: At an equilibrium, the common pay, on the scale of the search's bands.
        working: At an equilibrium, the drivers who work.
        price: For a planner, the price of a driver.
    """

    value: float
    supply: Array = field(default_factory=lambda: _NOTHING)
    drivers: Array = field(default_factory=lambda: _NOTHING)
    fare: Array = field(default_factory=lambda: _NOTHING)
    pay: float = math.nan
    working: float = math.nan
    price: float = 0.0

    def beats(self, bound: float) -> bool:
        """Whether the point is worth more than the bound, beyond any rounding error."""
        return self.value * (1 - AGREEMENT) > bound


@dataclass(frozen=True, slots=True)
class Closure:
    """One region's bound, why it was closed, and the prices of a driver and of a budget behind the bound, if any."""

    bound: float
    reason: Reason
    prices: tuple[float, ...]


class Ledger:
    """The regions that have been closed. Once they cover the problem, the largest of their bounds is proved."""

    def __init__(self) -> None:
        self._closures: list[Closure] = []
        self._bound = -math.inf

    def close(self, bound: float, reason: Reason, prices: tuple[float, ...] = ()) -> None:
        """Enter a region in which no plan is worth more than `bound`."""
        if math.isnan(bound):
            raise FloatingPointError(f"the bound of a region that is {reason} is not a number")
        self._closures.append(Closure(float(bound), reason, prices))
        self._bound = max(self._bound, float(bound))

    @property
    def closures(self) -> tuple[Closure, ...]:
        """Every entry, in order."""
        return tuple(self._closures)

    @property
    def bound(self) -> float:
        """The largest bound of any entry."""
        return self._bound

    def counts(self) -> dict[str, int]:
        """How many regions were closed for each reason."""
        return dict(Counter(str(closure.reason) for closure in self._closures))
