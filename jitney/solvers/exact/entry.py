"""The entry to `exact`: picks the algorithm for the problem and has its answer checked."""

import time
from dataclasses import dataclass, replace

import numpy as np

from jitney._support.version import __version__
from jitney.instances.city import Array
from jitney.models.exact.fixed_fares import Network
from jitney.models.exact.free_fares import routes_of
from jitney.problem import Problem
from jitney.solution import Seconds, Solution, Step
from jitney.solvers.conclusion import conclude
from jitney.solvers.exact.branch_and_bound import Search
from jitney.solvers.exact.free_equilibrium import induce
from jitney.solvers.exact.free_planner import plan, priced
from jitney.solvers.settings import Settings
from jitney.solvers.water_filling.equilibrium import Equilibria, equilibria
from jitney.solvers.water_filling.planner import place
from jitney.tolerances import BOUND_SLACK


@dataclass(frozen=True, eq=False)
class _Answer:
    point: tuple[Array, Array]
    bound: float
    price: float | None = None
    ties: Equilibria | None = None


def solve(problem: Problem, settings: Settings) -> Solution:
    """Solve any problem to a proved global optimum, or to the best point and bound at the time limit."""
    settings.only_options("exact")
    started = time.perf_counter()
    # The search takes half of the gap, which leaves room to turn its point into fares.
    search = Search(settings.gap / 2, settings.time_limit, started)
    answer = _fixed(problem) if problem.fares == "fixed" else _free(problem, search)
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
        details={"nodes": search.nodes},
        ties=answer.ties,
    )
    return replace(solution, history=_history(search, solution))


def _fixed(problem: Problem) -> _Answer:
    city, keep = problem.city, problem.open_routes
    if problem.control == "equilibrium":
        ties = equilibria(problem, city.fare)
        return _Answer((ties.best, city.fare), ties.best_value, ties=ties)
    fewest, most = (limit if keep.all() else limit[keep] for limit in problem.driver_limits)
    found = place(
        Network(city, city.fare, keep), problem.alpha, problem.wage, problem.open_fleet, fewest, most
    )
    return _Answer(problem.expand(found.drivers), found.bound, found.price)


def _free(problem: Problem, search: Search) -> _Answer:
    city, keep = problem.city, problem.open_routes
    routes = routes_of(city, keep)
    planner = problem.control == "planner"
    if not keep.any() or (city.drivers == 0 and not planner):
        nobody = np.zeros_like(routes.k)
        return _Answer(problem.expand(nobody, nobody), 0.0, 0.0 if planner else None)
    if planner:
        drivers, fare = priced(problem, routes, *plan(problem, routes, search))
        return _Answer((np.clip(drivers, *problem.driver_limits), fare), search.bound, search.best.level)
    fare, ties = induce(problem, routes, search)
    return _Answer((ties.best, fare), search.bound, ties=ties)


def _history(search: Search, solution: Solution) -> tuple[Step, ...]:
    """The search's steps and then the checked result. No step claims more than that result."""
    value, bound = solution.value, solution.bound
    if value is None or bound is None:
        return ()
    steps = (Step(step.seconds, min(step.value, value), max(step.bound, bound)) for step in search.history)
    return (*steps, Step(solution.seconds.solve, value, bound))
