"""The bound that `exact` proves, for an answer whose own model proves none: an edited one, or a user's."""

import time
from dataclasses import replace

from jitney.checker import relative
from jitney.errors import Refused
from jitney.problem import Problem
from jitney.solution import Solution
from jitney.solvers.registry import find
from jitney.solvers.settings import Settings
from jitney.tolerances import AGREEMENT

#: The most seconds that proving the bound takes, and the most of a time limit. A search cut short still has a bound.
BOUND_SECONDS, BOUND_SHARE = 10.0, 0.25


def proof(problem: Problem, settings: Settings) -> Solution | None:
    """What `exact` finds, well within the gap, or None if it proves no bound."""
    exact = find("exact")
    if problem.vary is not None or not exact.applies(problem):
        return None
    seconds = BOUND_SHARE * settings.time_limit if settings.time_limit else BOUND_SECONDS
    found = exact.run(problem, Settings(gap=max(settings.gap / 4, 1e-12), time_limit=seconds))
    return None if found.status == "failed" or found.bound is None else found


def compared(problem: Problem, solution: Solution, settings: Settings) -> Solution:
    """The feasible answer of a user's model, with the proved bound. It is `optimal` only if it meets that."""
    if solution.value is None or not solution.feasible:
        return solution
    started, value = time.perf_counter(), solution.value
    try:
        best, why = proof(problem, settings), "exact has none for this problem"
    except Refused as error:
        best, why = None, str(error).rstrip(".")
    if best is None or best.bound is None or best.value is None:
        return replace(solution, message=f"{solution.message} No bound was proved: {why}.")
    gap, lost = relative(best.bound - value, value), relative(best.value - value, best.value)
    status, words = solution.status, "The bound is the one that exact proves."
    if gap < -AGREEMENT:
        status, words = (
            "failed",
            "Its value is above the proved bound, so it gains by the checker's tolerance.",
        )
    elif gap <= settings.gap:
        status = "optimal" if solution.solved else status
    elif lost > settings.gap:
        words = f"It is {100 * lost:.3g}% below the {best.value:,.9g} that exact finds."
        if solution.claimed_status == "optimal":
            words += " The solver calls it the model's optimum, so the model leaves out a better answer."
    details = {**solution.details, "optimum": best.value, "bound_seconds": time.perf_counter() - started}
    message = " ".join(filter(None, (solution.message, words, problem.proviso)))
    return replace(solution, status=status, bound=best.bound, gap=gap, message=message, details=details)
