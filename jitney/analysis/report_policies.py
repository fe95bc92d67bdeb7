"""Today's service and the policies that could replace it, each solved and checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney.analysis.solving import Evidence, Progress, Solver, evidence, worst_point
from jitney.analysis.subsidies import Subsidies, for_plan
from jitney.analysis.timeline import route_timelines
from jitney.checker import Verdict, check
from jitney.instances.city import City
from jitney.problem import Problem
from jitney.solution import Solution

#: The name of each policy, and its control, fares and objective. Subsidies carry out a planner's allocation.
POLICIES = {
    "Today": ("equilibrium", "fixed", "riders"),
    "Subsidies, most riders": ("planner", "fixed", "riders"),
    "Subsidies, most profit": ("planner", "fixed", "profit"),
    "Fares, most riders": ("equilibrium", "free", "riders"),
    "Fares, most profit": ("equilibrium", "free", "profit"),
    "Both, most profit": ("planner", "free", "profit"),
}

_TOTALS = ("riders", "profit", "working", "pay", "mean_fare", "mean_wait_min")


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a policy leads to: the worst equilibrium, or the plan and its transfers. Unsolved, it has no point."""

    name: str
    problem: Problem
    solution: Solution
    drivers: Array | None = None
    fare: Array | None = None
    totals: Verdict | None = None
    transfers: Subsidies | None = None

    @property
    def evidence(self) -> Evidence:
        return evidence(self.problem, self.solution)

    @property
    def ok(self) -> bool:
        return self.solution.solved and (self.transfers is None or self.transfers.ok)

    def row(self) -> dict[str, Any]:
        """The policy's totals."""
        row = {"policy": self.name} | dict.fromkeys(_TOTALS) | {"status": self.solution.status}
        if (totals := self.totals) is None or self.drivers is None or self.fare is None:
            return row
        row |= {"riders": totals.riders, "profit": totals.profit, "working": totals.working}
        if totals.riders:
            waits = route_timelines(self.problem.city, self.drivers, self.fare)["mean_wait_min"]
            shares = totals.route_riders / totals.riders
            row |= {"mean_fare": shares @ self.fare, "mean_wait_min": shares @ np.nan_to_num(waits)}
        return row | {"pay": totals.profit / totals.working if totals.working else None}


def problems(city: City, wage: float) -> dict[str, Problem]:
    """The problem behind each policy."""
    return {name: Problem(city, *asked, wage) for name, asked in POLICIES.items()}


def outcomes(city: City, wage: float, solver: Solver, progress: Progress | None = None) -> dict[str, Outcome]:
    """Every policy by name. Fares for riders would otherwise fall to cost, so they must keep today's pay."""
    found: dict[str, Outcome] = {}
    for name, problem in problems(city, wage).items():
        if progress:
            progress(len(found), len(POLICIES), name)
        if name == "Fares, most riders":
            problem = problem.replace(wage=max(wage, found["Today"].row()["pay"] or 0.0))
        found[name] = _outcome(name, problem, solver(problem))
    return found


def _outcome(name: str, problem: Problem, solution: Solution) -> Outcome:
    if not solution.solved:
        return Outcome(name, problem, solution)
    drivers, fare = worst_point(problem, solution)
    transfers = for_plan(problem, solution) if problem.control == "planner" else None
    return Outcome(name, problem, solution, drivers, fare, check(problem, drivers, fare), transfers)
