"""What each of `exact`'s algorithms hands back, before it is checked."""

from dataclasses import dataclass

from jitney._support.arrays import Array
from jitney.solvers.water_filling.equilibrium import Equilibria


@dataclass(frozen=True, eq=False)
class Answer:
    """A point. Its bound is in the ledger of the search, and nowhere else.

    Attributes:
        point: The drivers and fares of every route. None if the search stopped before it found any.
        price: For a planner, the slope of the optimal value in the size of the fleet.
        ties: The equilibria at the point's fares, if they have been found already.
        subsidy: Under a budget, each route's subsidy per driver.
    """

    point: tuple[Array, Array] | None
    price: float | None = None
    ties: Equilibria | None = None
    subsidy: Array | None = None
