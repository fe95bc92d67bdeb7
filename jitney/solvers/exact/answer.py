"""What each of `exact`'s algorithms hands back, before it is checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from jitney._support.arrays import Array
from jitney.solvers.water_filling.equilibrium import Equilibria


@dataclass(frozen=True, eq=False)
class Answer:
    """A point with a proved bound.

    Attributes:
        point: The drivers and fares of every route. None if the search stopped before it found any.
        bound: An upper bound on the problem's value.
        price: For a planner, the slope of the optimal value in the size of the fleet.
        ties: The equilibria at the point's fares, if they have been found already.
        subsidy: Under a budget, each route's subsidy per driver.
        details: Figures about the search, for `Solution.details`.
    """

    point: tuple[Array, Array] | None
    bound: float
    price: float | None = None
    ties: Equilibria | None = None
    subsidy: Array | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
