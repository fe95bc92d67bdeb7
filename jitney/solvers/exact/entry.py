"""The entry to `exact`: picks the algorithm for the problem and has its answer checked."""

import time
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module

import numpy as np

from jitney._support.version import __version__
from jitney.errors import Refused
from jitney.problem import Problem
from jitney.solution import Seconds, Solution, Step
from jitney.solvers.conclusion import conclude
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.search.tree import Contradiction, Search
from jitney.solvers.settings import Settings
from jitney.tolerances import BOUND_SLACK


def _is_general(problem: Problem) -> bool:
    """Whether no closed form knows the problem."""
    return (
        problem.has_curve or problem.has_floors or (problem.budget is not None and problem.fares != "fixed")
    )


#: Each algorithm, as "module:function" of this folder, with the problems that it takes. The first that fits runs.
#: It is called as `function(problem, search)` and returns an `Answer`, once it has closed every region.
_ALGORITHMS: tuple[tuple[str, Callable[[Problem], bool]], ...] = (
    ("general.answer:solve", _is_general),
    (
        "fixed_fares:solve",
        lambda problem: problem.fares == "fixed" and problem.features <= {"capacity", "elasticity"},
    ),
    ("free_fares:solve", lambda problem: problem.fares == "free" and problem.features <= {"capacity"}),
    ("tastes.budget:spend", lambda problem: problem.features >= {"elasticity", "budget"}),
    (
        "tastes.fares:choose_fares",
        lambda problem: problem.fares == "free" and "elasticity" in problem.features,
    ),
    ("equilibrium.budget.over_pay:spend", lambda problem: problem.features - {"capacity"} == {"budget"}),
    (
        "equilibrium.whole_drivers:settle",
        lambda problem: problem.control == "equilibrium" and problem.whole_drivers,
    ),
    ("planner.whole_drivers:plan", lambda problem: problem.fares == "fixed" and problem.whole_drivers),
    (
        "planner.rules.fares:choose_fares",
        lambda problem: problem.control == "planner" and problem.fares == "free",
    ),
    (
        "planner.tariff:choose_tariff",
        lambda problem: problem.control == "planner" and problem.tariff is not None,
    ),
    ("equilibrium.tariff:choose_tariff", lambda problem: problem.tariff is not None),
    ("equilibrium.rules.fares:choose_fares", lambda problem: problem.has_fare_rules),
)


def _algorithm(problem: Problem) -> Callable[[Problem, Search], Answer]:
    for name, takes in _ALGORITHMS:
        if takes(problem) and problem.vary is None:
            module, function = name.split(":")
            return getattr(import_module(f"{__package__}.{module}"), function)
    raise Refused(f"the method exact has no algorithm for this problem ({problem.describe()}).")


def solve(problem: Problem, settings: Settings) -> Solution:
    """Solve any problem to a proved global optimum, or to the best point and bound at the time limit."""
    settings.only_options("exact")
    algorithm = _algorithm(problem)
    started = time.perf_counter()
    # The search takes half of the gap, which leaves room to turn its point into fares.
    search = Search(settings.gap / 2, settings.time_limit, started)
    try:
        answer = algorithm(problem, search)
        status, message = _ending(search, settings.gap)
        bound = search.bound * (1 + BOUND_SLACK)
        message = " ".join(filter(None, [message, problem.proviso]))
    except Contradiction as error:
        answer, status, bound = Answer(None), "failed", None
        message = f"The proof contradicts itself: {error}. This is a fault in Jitney; please report it."
    seconds = time.perf_counter() - started
    solution = conclude(
        problem,
        answer.point,
        method="exact",
        solver=f"jitney {__version__}, numpy {np.__version__}",
        status=status,
        message=message,
        seconds=Seconds(0.0, seconds),
        bound=bound,
        gap=settings.gap,
        driver_price=answer.price,
        details={"nodes": search.nodes, "closed": search.ledger.counts()},
        subsidy=answer.subsidy,
        ties=answer.ties,
    )
    return replace(solution, history=_history(search, solution))


def _ending(search: Search, gap: float) -> tuple[str, str]:
    """The status that a finished search claims, and its message."""
    if not search.nodes:
        return "optimal", "Solved in closed form."
    searched = f"Searched {search.nodes:,} node{'s' * (search.nodes > 1)}"
    if search.bound > search.value * (1 + gap) and search.stopped:
        return "limit", f"{searched} and stopped at {search.stopped}."
    return "optimal", f"{searched}."


def _history(search: Search, solution: Solution) -> tuple[Step, ...]:
    """The search's steps and then the checked result. No step claims more than that result."""
    value, bound = solution.value, solution.bound
    if value is None or bound is None:
        return ()
    steps = (Step(step.seconds, min(step.value, value), max(step.bound, bound)) for step in search.history)
    return (*steps, Step(solution.seconds.solve, value, bound))
