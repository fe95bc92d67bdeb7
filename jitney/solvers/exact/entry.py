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
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.settings import Settings
from jitney.tolerances import BOUND_SLACK

#: Each algorithm, as "module:function" of this folder, with the problems that it takes. The first that fits runs.
#: It is called as `function(problem, search)` and returns an `Answer`.
_ALGORITHMS: tuple[tuple[str, Callable[[Problem], bool]], ...] = (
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
        "planner.whole_drivers:equilibrium",
        lambda problem: problem.control == "equilibrium" and problem.whole_drivers,
    ),
    ("planner.whole_drivers:planner", lambda problem: problem.fares == "fixed" and problem.whole_drivers),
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
        if takes(problem):
            module, function = name.split(":")
            return getattr(import_module(f"{__package__}.{module}"), function)
    raise Refused(f"the method exact has no algorithm for this problem ({problem.describe()}).")


def solve(problem: Problem, settings: Settings) -> Solution:
    """Solve any problem to a proved global optimum, or to the best point and bound at the time limit."""
    if problem.vary is not None:
        from jitney.solvers.robust import entry as robust

        return robust.solve(problem, settings, solve)
    settings.only_options("exact")
    algorithm = _algorithm(problem)
    started = time.perf_counter()
    # The search takes half of the gap, which leaves room to turn its point into fares.
    search = Search(settings.gap / 2, settings.time_limit, started)
    answer = algorithm(problem, search)
    seconds = time.perf_counter() - started
    message = (
        f"Searched {search.nodes:,} node{'s' * (search.nodes > 1)}"
        if search.nodes
        else "Solved in closed form"
    )
    cut_short = search.nodes > 0 and search.bound > search.value * (1 + settings.gap) and search.stopped
    solution = conclude(
        problem,
        answer.point,
        method="exact",
        solver=f"jitney {__version__}, numpy {np.__version__}",
        status="limit" if cut_short else "optimal",
        message=f"{message} and stopped at {cut_short}." if cut_short else f"{message}.",
        seconds=Seconds(0.0, seconds),
        bound=answer.bound * (1 + BOUND_SLACK),
        gap=settings.gap,
        driver_price=answer.price,
        details={"nodes": search.nodes, **answer.details},
        subsidy=answer.subsidy,
        ties=answer.ties,
    )
    return replace(solution, history=_history(search, solution))


def _history(search: Search, solution: Solution) -> tuple[Step, ...]:
    """The search's steps and then the checked result. No step claims more than that result."""
    value, bound = solution.value, solution.bound
    if value is None or bound is None:
        return ()
    steps = (Step(step.seconds, min(step.value, value), max(step.bound, bound)) for step in search.history)
    return (*steps, Step(solution.seconds.solve, value, bound))
