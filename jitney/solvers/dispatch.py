"""`solve`: from a problem and a method's name to a checked Solution."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from jitney.errors import Refused, warn
from jitney.problem import Problem
from jitney.solution import Solution
from jitney.solvers.feasibility import admit
from jitney.solvers.method import Method
from jitney.solvers.registry import find, methods
from jitney.solvers.settings import Settings
from jitney.solvers.user.plugins import Algorithm
from jitney.tolerances import DEFAULT_GAP


def solve(
    problem: Problem,
    method: str | Method | Algorithm = "exact",
    *,
    solver: str | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> Solution:
    """Solve one problem and check the answer.

    A solver that stops early or fails gives a Solution whose status says so. Bad input raises `InputError`,
    and a method or solver that cannot take the problem raises `Refused`.
    """
    chosen = find(method)
    if not chosen.applies(problem):
        others = ", ".join(name for name, other in methods().items() if other.applies(problem))
        raise Refused(
            f"the method {chosen.name} does not solve this problem ({problem.describe()}). "
            f"It solves: {chosen.solves}. Use one of: {others}."
        )
    settings = Settings(solver, gap, time_limit, dict(options or {}))
    admit(problem)
    cautions = problem.cautions()
    for caution in cautions:
        warn(caution)
    solution = chosen.load()(problem, settings)
    return replace(solution, warnings=(*cautions, *solution.warnings))
