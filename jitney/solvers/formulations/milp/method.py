"""The method `milp`: mixed-integer linear models of steps, tariffs and whole drivers, refined to a proved gap."""

import math
import time

import numpy as np

from jitney._support.arrays import Array
from jitney._support.text import counted
from jitney.models.formulations.menus import menu
from jitney.problem import Problem
from jitney.solution import Seconds, Solution
from jitney.solvers.backends import linear_solvers
from jitney.solvers.backends.guard.options import doubt
from jitney.solvers.conclusion import conclude
from jitney.solvers.feasibility import Infeasible
from jitney.solvers.formulations.milp.points import Candidate
from jitney.solvers.formulations.milp.search import CaseSearch, Edits
from jitney.solvers.settings import Settings
from jitney.tolerances import BOUND_SLACK


def solve(problem: Problem, settings: Settings, edits: Edits | None = None) -> Solution:
    """Solve a problem with a step, a tariff or whole drivers, under a user's `edits` if there are any."""
    if problem.fleet == 0:
        return _without_drivers(problem, settings)
    try:
        search = searched(problem, settings, edits)
    except TimeoutError:
        return conclude(
            problem,
            None,
            method="milp",
            solver=str(_solver(settings)),
            status="limit",
            message="The time limit passed while the tariffs were listed.",
            seconds=Seconds(settings.time_limit or 0.0, 0.0),
        )
    best, bound = search.best, search.bound
    doubted = doubt(search.solver.name, settings.options)
    if bound == -math.inf and edits is None and best is None and not doubted:
        raise Infeasible(
            "no tariff of the grid lets every route pay its min_drivers the wage without a loss. "
            "Lower min_drivers or the wage, or free the fares."
        )
    proved = best is not None and bound <= best.value * (1 + settings.gap)
    status, message = "optimal", f"Solved {counted(search.counts['solves'], 'linear model')}"
    if doubted:  # the solver's bounds have steered the search, and that is all that they are good for
        status = "limit" if search.out_of_time else "local" if best else "failed"
        message, bound = f"{message}. {doubted}", math.inf
    elif bound == -math.inf:
        reason = "The solver wrongly finds no point" if best else "No point keeps the added constraints"
        status, message = "failed", f"{message}. {reason}"
    elif not proved:
        status, message = "limit", f"{message} and stopped at {search.stopped}"
    seconds = time.perf_counter() - search.started
    return conclude(
        problem,
        None if best is None else _tidy(problem, best) if edits is None else (best.drivers, best.fare),
        method="milp",
        solver=str(search.solver),
        status=status,
        message=f"{message}.",
        seconds=Seconds(seconds - search.solving, search.solving),
        bound=bound * (1 + BOUND_SLACK) if math.isfinite(bound) else None,
        gap=settings.gap,
        history=search.history,
        details=dict(search.counts),
    )


def searched(problem: Problem, settings: Settings, edits: Edits | None = None) -> CaseSearch:
    """The search of a problem that has drivers, run to its end. `TimeoutError` says that it could not begin."""
    solver = _solver(settings)
    started = time.perf_counter()
    offers = menu(problem, complete=edits is not None, deadline=started + (settings.time_limit or math.inf))
    search = CaseSearch(offers, solver, settings, started, edits)
    search.run()
    return search


def _solver(settings: Settings) -> linear_solvers.LinearSolver:
    solver = linear_solvers.find(settings.solver)
    solver.check_options(settings.options)
    return solver


def _tidy(problem: Problem, best: Candidate) -> tuple[Array, Array]:
    """A planner's unused route posts the allowed fare nearest to today's, unless a tariff decides it."""
    if problem.control != "planner" or not problem.has_fare_rules or problem.tariff is not None:
        return best.drivers, best.fare
    return best.drivers, np.where(best.drivers > 0, best.fare, problem.fare_rules.nearest(problem.city.fare))


def _without_drivers(problem: Problem, settings: Settings) -> Solution:
    city, tariff = problem.city, problem.tariff
    fare = problem.fare_rules.nearest(city.fare) if tariff is None else tariff.fares(0.0, tariff.slopes[0])
    return conclude(
        problem,
        (np.zeros(len(city)), fare),
        method="milp",
        solver=str(_solver(settings)),
        status="optimal",
        message="There are no drivers, so no solver ran.",
        seconds=Seconds(0.0, 0.0),
        bound=0.0,
        details={"iterations": 0, "solves": 0, "variables": 0, "constraints": 0},
    )
