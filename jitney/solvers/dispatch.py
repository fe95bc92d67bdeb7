"""`solve`: from a problem and a method's name to a checked Solution."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from jitney._support.arguments import of_kind
from jitney.errors import Refused, warn
from jitney.problem import Problem
from jitney.solution import Solution
from jitney.solvers.borrowed_bound import compared
from jitney.solvers.consequences import pay_cut
from jitney.solvers.feasibility import admit
from jitney.solvers.method import Method
from jitney.solvers.registry import find, methods
from jitney.solvers.settings import Settings
from jitney.solvers.user.plugins import Algorithm


def solve(
    problem: Problem,
    method: str | Method | Algorithm = "exact",
    *,
    solver: str | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> Solution:
    """Solve one problem and check the answer.

    Args:
        problem: The problem.
        method: A name from `methods()`, "FILE.py:FUNC", or your own function, which returns an answer or a model.
        solver: For a cvxpy or Pyomo model, a solver's name or the path of an IPOPT executable.
        gap: The relative gap between value and bound at which to stop. By default `problem.default_gap`.
        time_limit: The most seconds to spend.
        options: Options of the method or its solver.

    Returns:
        The checked solution. If the solver stopped early or failed, its status says so.

    Raises:
        Refused: If the method or solver cannot take the problem.
        InputError: If an argument is bad, or no allocation meets the routes' `min_drivers`.

    Examples:
        >>> import jitney
        >>> solution = solve(jitney.Problem(jitney.load("nalasopara"), "equilibrium"))
        >>> solution.status, round(solution.riders)
        ('optimal', 73039)
    """
    of_kind("solve", problem, Problem, "Pose one first, as in jitney.Problem(city).")
    chosen = find(method)
    if reason := chosen.refusal(problem):
        others = ", ".join(name for name, other in methods().items() if other.applies(problem))
        raise Refused(f"{reason} Use one of: {others}." if others else reason)
    settings = Settings.asked(solver, gap, time_limit, options)
    admit(problem)
    cautions = problem.cautions()
    for caution in cautions:
        warn(caution)
    solution = chosen.run(problem, settings) if problem.vary is None else _robust(chosen, problem, settings)
    if chosen.backend == "user" and "model" in solution.details:
        solution = compared(problem, solution, settings.on(problem))
    notes = (*cautions, *solution.warnings, *pay_cut(problem, solution))
    return solution if notes == solution.warnings else replace(solution, warnings=notes)


def _robust(chosen: Method, problem: Problem, settings: Settings) -> Solution:
    """Fares for uncertain figures. `exact` proves nothing about these, and only gives a local search its start."""
    from jitney.solvers.robust import draws, entry

    if chosen.name == "exact":
        return entry.solve(problem, settings.on(problem), chosen.run)
    return draws.judged(problem, chosen.run(problem, settings))
