"""Solving the several problems behind one analysis, and saying how far each answer can be trusted."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from jitney._support.arrays import Array
from jitney._support.records import Record
from jitney.checker import floors
from jitney.errors import Refused, warn
from jitney.problem import Problem
from jitney.solution import Solution
from jitney.solvers.dispatch import solve
from jitney.solvers.method import Method
from jitney.solvers.registry import find
from jitney.solvers.settings import Settings
from jitney.solvers.user.plugins import Algorithm
from jitney.solvers.water_filling.equilibrium import equilibria
from jitney.solvers.water_filling.subsidised import worst_other

AnyMethod = str | Method | Algorithm


class Solver:
    """A user's method and settings. The problems that the method does not take go to `exact`, with a warning."""

    def __init__(self, method: AnyMethod, problems: Sequence[Problem], **settings: Any) -> None:
        self.method = find(method)
        self.settings = Settings.asked(**settings)
        taken = [self.method.applies(problem) for problem in problems]
        if all(taken):
            return
        reason = self.method.refusal(problems[taken.index(False)])
        if not any(taken):
            raise Refused(
                f"{reason} It takes none of the problems that are needed here. Use another, such as exact."
            )
        warn(f"{reason} exact solves the other problems.")

    def __call__(self, problem: Problem, **changes: Any) -> Solution:
        """Solve one problem. `changes` replace keywords of `solve` for it alone."""
        asked = self.settings.keywords() | changes
        if not self.method.applies(problem):
            return solve(
                problem, gap=asked["gap"], time_limit=asked["time_limit"], options=changes.get("options")
            )
        return solve(problem, self.method, **asked)


@dataclass(frozen=True, eq=False)
class Evidence(Record):
    """One solve that a result rests on. `residual` is the checker's largest."""

    problem: str
    method: str
    status: str
    gap: float | None
    residual: float | None
    message: str


def evidence(problem: Problem, solution: Solution) -> Evidence:
    """What was solved, by what, and what was proved."""
    residual = max(solution.residuals.values()) if solution.residuals else None
    return Evidence(
        problem.describe(), solution.method, solution.status, solution.gap, residual, solution.message
    )


def doubts(solves: Iterable[Evidence]) -> list[str]:
    """One sentence for each solve that did not prove an optimum."""
    return [
        f"{each.method} did not prove its answer optimal ({each.problem}): its status is {each.status}."
        if each.status in ("local", "approximate")
        else f"{each.method} ended as {each.status} ({each.problem}), so it gives no optimum. {each.message}"
        for each in solves
        if each.status != "optimal"
    ]


def with_floors_of(problem: Problem, elasticity: float | None) -> Problem:
    """A planner's problem with the floors of drivers who differ. It takes no elasticity, so its today is not theirs."""
    if not (problem.control == "planner" and problem.min_service and elasticity):
        return problem
    choosing = problem.replace(control="equilibrium", whole_drivers=None, elasticity=elasticity)
    return problem.varied(min_riders=floors(choosing)).replace(min_service=None)


def point(solution: Solution) -> tuple[Array, Array]:
    """The drivers and fares of a solution that has them, as every solved one does."""
    assert solution.drivers is not None
    assert solution.fare is not None
    return solution.drivers.clip(min=0.0), solution.fare


def worst_point(problem: Problem, solution: Solution) -> tuple[Array, Array]:
    """Like `point`, but where equilibria tie it is the worst of them at the solution's fares."""
    drivers, fare = point(solution)
    if solution.unique is not False:
        return drivers, fare
    if solution.subsidy is None or not solution.subsidy.any():
        return equilibria(problem, fare).worst, fare
    worst = worst_other(problem, drivers, fare, solution.subsidy)
    return (drivers if worst is None else worst), fare
