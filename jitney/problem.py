"""What is asked of a city."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jitney._support.text import listed, quoted, suggestion
from jitney.errors import InputError
from jitney.instances.city import Array, City, Mask, checked_number
from jitney.tolerances import ROUNDING

CONTROLS = ("planner", "equilibrium")
FARES = ("fixed", "free")
OBJECTIVES = {"profit": 1.0, "riders": 0.0}


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """Maximise Σ (α·margin + 1 − α)·riders, with every working driver paid at least `wage`.

    `control` says who places the drivers, and `fares` whether they are the city's own or may be chosen.
    `objective` is "profit" (α = 1), "riders" (α = 0) or α itself.
    """

    city: City
    control: str
    fares: str
    alpha: float
    wage: float

    def __init__(
        self,
        city: City,
        control: str = "planner",
        fares: str = "fixed",
        objective: str | float | None = None,
        wage: float = 0.0,
        *,
        alpha: float | None = None,
    ) -> None:
        if not isinstance(city, City):
            raise InputError(f"a Problem needs a City, not a {type(city).__name__}. Use jitney.load() first.")
        for key, value, known in (("control", control, CONTROLS), ("fares", fares, FARES)):
            if value not in known:
                raise InputError(f"unknown {key} {quoted(value)}. {suggestion(str(value), known)}")
        if objective is not None and alpha is not None:
            raise InputError("give objective or alpha, not both.")
        weight = parse_objective(next((x for x in (objective, alpha) if x is not None), "profit"))
        vars(self).update(
            city=city, control=control, fares=fares, alpha=weight, wage=checked_number("wage", wage)
        )

    def replace(self, **changes: Any) -> "Problem":
        """A checked copy with some arguments changed: `problem.replace(wage=250)`."""
        fields: dict[str, Any] = {
            "city": self.city,
            "control": self.control,
            "fares": self.fares,
            "wage": self.wage,
        }
        if "objective" not in changes:
            fields["alpha"] = self.alpha
        return Problem(**(fields | changes))

    @property
    def objective(self) -> str:
        """The objective in words."""
        return {1.0: "profit", 0.0: "riders"}.get(self.alpha, f"alpha={self.alpha:g}")

    def describe(self) -> str:
        """The problem in one line."""
        wage = f", wage {self.wage:,.6g}" if self.wage else ""
        return f"{self.control}, {self.fares} fares, {self.objective}{wage}"

    @cached_property
    def _closures(self) -> dict[str, Mask]:
        city = self.city
        closures = {"it has no demand": city.demand == 0}
        if self.fares == "fixed":
            closures["its fare is below cost"] = city.margin(city.fare) < 0
            closures["its fare is above what riders accept"] = city.surplus(city.fare) < 0
        else:
            widest = city.highest_fare - city.lowest_fare
            closures["no fare both covers its cost and attracts riders"] = (
                widest <= ROUNDING * city.outside_cost
            )
        return closures

    @cached_property
    def open_routes(self) -> Mask:
        """The routes that can carry riders without a loss. The rest get no drivers beyond `min_drivers`."""
        return ~np.logical_or.reduce(list(self._closures.values()))

    @property
    def driver_limits(self) -> tuple[Array, Array]:
        """The fewest and most drivers on each route. Drivers who choose for themselves ignore limits."""
        if self.control == "planner":
            return self.city.min_drivers, self.city.max_drivers
        return np.zeros(len(self.city)), np.full(len(self.city), np.inf)

    @property
    def open_fleet(self) -> float:
        """The drivers left for the open routes once the closed ones have their minimum."""
        if self.open_routes.all():
            return self.city.drivers
        return max(self.city.drivers - float(self.driver_limits[0][~self.open_routes].sum()), 0.0)

    def expand(self, drivers: Array, fare: Array | None = None) -> tuple[Array, Array]:
        """Drivers and fares for every route, from those of the open ones.

        With fixed fares `fare` is not needed. An unused route with a free fare reports its lowest.
        """
        if self.open_routes.all():
            everywhere = drivers
        else:
            everywhere = self.driver_limits[0].copy()
            everywhere[self.open_routes] = drivers
        if self.fares == "fixed":
            return everywhere, self.city.fare
        fares = self.city.lowest_fare
        fares[self.open_routes] = np.where(drivers > 0, np.asarray(fare), fares[self.open_routes])
        return everywhere, fares

    def cautions(self) -> list[str]:
        """What a user should be warned of before reading an answer."""
        notes = [
            f"route {listed(self.city.route[closed])} gets no drivers: {reason}."
            for reason, closed in self._closures.items()
            if closed.any()
        ]
        if self.control == "equilibrium" and self.city.has_limits:
            notes.append("min_drivers and max_drivers are ignored: at an equilibrium drivers choose freely.")
        if self.city.early_penalty >= 1:
            notes.append("early_penalty is 1 or more; Proposition 1 is proved only for values below 1.")
        return notes


def parse_objective(objective: str | float) -> float:
    """α, from "profit", "riders" or a number from 0 to 1."""
    try:
        alpha = OBJECTIVES[objective] if objective in OBJECTIVES else float(objective)
    except (TypeError, ValueError, OverflowError):
        alpha = np.nan
    if isinstance(objective, bool) or not 0 <= alpha <= 1:
        raise InputError(
            f"objective (alpha) must be profit, riders or a number from 0 to 1, not {quoted(objective)}."
        )
    return alpha + 0.0
