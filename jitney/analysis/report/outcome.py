"""What one policy leads to, and how far that was proved."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney._support.flags import as_flags
from jitney.analysis.solving import Evidence, evidence, worst_point
from jitney.analysis.subsidies import Subsidies
from jitney.analysis.timeline import route_timelines
from jitney.checker import Verdict, check
from jitney.problem import Problem
from jitney.solution import Solution
from jitney.solvers.consequences import mean_pay
from jitney.tolerances import AGREEMENT

_TOTALS = ("riders", "profit", "working", "pay", "mean_fare", "mean_wait_min")


@dataclass(frozen=True, eq=False)
class Outcome:
    """A solved policy. Where equilibria tie, its point is the worst of them. With no answer, it has no point.

    Attributes:
        name: The policy's name.
        problem: What was solved.
        solution: The answer.
        shown: Whether the answer is good enough to show.
        transfers: The tolls and subsidies that hold a planner's allocation.
        options: The options of the method that the report added.
        limited: Whether the report tightened the limit on cuts, to keep drivers' pay.
    """

    name: str
    problem: Problem
    solution: Solution
    shown: bool
    transfers: Subsidies | None = None
    options: dict[str, float] | None = None
    limited: bool = False

    @cached_property
    def _point(self) -> tuple[Array, Array]:
        return worst_point(self.problem, self.solution)

    @property
    def drivers(self) -> Array:
        """The drivers on each route."""
        return self._point[0]

    @property
    def fare(self) -> Array:
        """The fare on each route."""
        return self._point[1]

    @cached_property
    def totals(self) -> Verdict:
        """The checker's figures for the point."""
        return check(self.problem, self.drivers, self.fare, subsidy=self.solution.subsidy)

    @property
    def take_home(self) -> Array:
        """What a driver of each route keeps, with any public subsidy."""
        return self.totals.route_pay + (0.0 if self.totals.subsidy is None else self.totals.subsidy)

    @property
    def evidence(self) -> Evidence:
        """What was solved, by what, and what was proved."""
        return evidence(self.problem, self.solution)

    @property
    def ok(self) -> bool:
        """Whether there is an answer, and any transfers passed their check."""
        return self.shown and (self.transfers is None or self.transfers.ok)

    def same_as(self, other: "Outcome") -> bool:
        """Whether both are shown, and post the same fares and payments with the same drivers on every route."""
        if not (self.shown and other.shown) or self.problem.control != other.problem.control:
            return False
        fleet, used = self.problem.fleet, self.drivers > 0
        return (
            np.allclose(self.fare, other.fare, rtol=AGREEMENT, atol=0.0)
            and np.allclose(self.drivers, other.drivers, rtol=0.0, atol=AGREEMENT * fleet)
            and np.allclose(self.take_home[used], other.take_home[used], rtol=AGREEMENT, atol=0.0)
        )

    @property
    def command(self) -> str:
        """The command that solves the same problem."""
        problem = self.problem
        asked = {key: getattr(problem, key) for key in ("control", "fares", "objective")}
        asked |= {"wage": problem.wage or None, **problem.options, "option": self.options}
        return f"jitney solve CITY {as_flags(asked)}"

    @cached_property
    def row(self) -> dict[str, Any]:
        """The policy's totals. Pay is what a working driver takes home on average."""
        proof = {"status": self.solution.status, "gap": self.solution.gap, "wage": self.problem.wage}
        row = {"policy": self.name} | dict.fromkeys(_TOTALS) | proof | {"spent": None}
        if not self.shown:
            return row
        totals = self.totals
        row |= {key: getattr(totals, key) for key in ("riders", "profit", "working", "spent")}
        if totals.riders:
            waits = route_timelines(self.problem, self.drivers, self.fare)["mean_wait_min"]
            shares = totals.route_riders / totals.riders
            row |= {"mean_fare": shares @ self.fare, "mean_wait_min": shares @ np.nan_to_num(waits)}
        return row | {"pay": mean_pay(totals)}
