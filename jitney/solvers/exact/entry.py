"""The entry to `exact`: picks the algorithm for the problem and has its answer checked."""

import time

import numpy as np

from jitney import __version__
from jitney.errors import Refused
from jitney.models.fixed_curves import curves
from jitney.problem import Problem
from jitney.solution import Seconds, Solution
from jitney.solvers.conclusion import conclude
from jitney.solvers.exact.fixed_equilibrium import equilibria
from jitney.solvers.exact.fixed_planner import place
from jitney.solvers.settings import Settings
from jitney.tolerances import BOUND_SLACK


def solve(problem: Problem, settings: Settings) -> Solution:
    """Solve any problem to a proved global optimum."""
    settings.only_options("exact")
    if problem.fares == "free":
        raise Refused("exact does not take free fares yet.")
    started = time.perf_counter()
    city, keep, ties, price = problem.city, problem.open_routes, None, None
    if problem.control == "planner":
        fewest, most = problem.driver_limits
        found = place(
            curves(city, city.fare, keep),
            problem.alpha,
            problem.wage,
            problem.open_fleet,
            fewest[keep],
            most[keep],
        )
        point, bound, price = problem.expand(found.drivers), found.bound, found.price
    else:
        ties = equilibria(problem, city.fare)
        point, bound = (ties.best, city.fare), ties.best_value
    return conclude(
        problem,
        point,
        method="exact",
        solver=f"jitney {__version__}, numpy {np.__version__}",
        status="optimal",
        message="Solved in closed form.",
        seconds=Seconds(0.0, time.perf_counter() - started),
        bound=bound * (1 + BOUND_SLACK),
        gap=settings.gap,
        driver_price=price,
        ties=ties,
    )
