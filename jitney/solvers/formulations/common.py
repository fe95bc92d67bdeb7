"""What the methods that hand a model to a solver have in common."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from jitney._support.text import quoted
from jitney.errors import InputError, Refused, warn
from jitney.models.formulations.scaled import Scaled, scale
from jitney.models.formulations.tastes import fitted
from jitney.problem import Problem
from jitney.solution import Seconds, Solution
from jitney.solvers.conclusion import conclude
from jitney.solvers.feasibility import admit
from jitney.solvers.formulations.polish.tastes import anyone_works
from jitney.solvers.method import Method
from jitney.solvers.registry import find
from jitney.solvers.settings import Settings

_RANGES = {"polish": (0, 1), "starts": (1, 10_000), "seed": (0, 2**63 - 1)}


def default_method(problem: Problem) -> str:
    """The formulation whose model suits the problem best, of those that take it.

    Raises:
        Refused: If none does.
    """
    chooses = problem.control == "equilibrium"
    names = ("milp", "mpec", "convex", "nlp") if chooses else ("milp", "convex", "nlp")
    for name in names:
        if find(name).applies(problem):
            return name
    reasons = " ".join(
        f"{reason[0].upper()}{reason[1:]}" for name in names if (reason := find(name).refusal(problem))
    )
    raise Refused(f"no formulation has a model of this problem ({problem.describe()}). {reasons}")


def prepare(problem: Problem, method: str | Method) -> tuple[str, ...]:
    """Check that `method` takes the problem and that it has a solution; warn of its cautions and return them."""
    if reason := find(method).refusal(problem):
        raise Refused(reason)
    admit(problem)
    cautions = problem.cautions()
    for caution in cautions:
        warn(caution)
    return tuple(cautions)


def modelled(problem: Problem) -> Scaled:
    """The routes that can have drivers. With tastes or subsidies, those that pay less than the wage can too."""
    if not (problem.budget or problem.elasticity) or not problem.fleet:
        return scale(problem)
    routes = scale(problem, prune=False)
    tastes = fitted(routes.best_paying())
    return routes.select(tastes.usable & bool(problem.budget or anyone_works(tastes)))


def own_options(settings: Settings, **defaults: int) -> tuple[dict[str, int], dict[str, Any]]:
    """The method's own options, which are those given `defaults`, and the rest, which are the solver's."""
    options = dict(settings.options)
    own = {key: options.pop(key, default) for key, default in defaults.items()}
    for key, value in own.items():
        low, high = _RANGES[key]
        if not isinstance(value, Integral) or not low <= int(value) <= high:
            raise InputError(
                f"the option {key} must be a whole number from {low} to {high:,}, not {quoted(value)}."
            )
    return {key: int(value) for key, value in own.items()}, options


def for_cones(solver: str, options: Mapping[str, Any], **more: Any) -> dict[str, Any]:
    """A user's options, then those without which Clarabel stalls on many exponential or power cones."""
    patient = {"min_switch_step_length": 1e-4, "min_terminate_step_length": 1e-6, "max_iter": 1000} | more
    return {**options, **patient, **options} if solver == "CLARABEL" else dict(options)


def nothing_to_place(routes: Scaled, method: str, solver: str) -> Solution:
    """The answer where there is no driver, or no route that could use one."""
    return conclude(
        routes.problem,
        routes.point(np.zeros(len(routes))),
        method=method,
        solver=solver,
        status="optimal",
        message="No route can have drivers, so no solver ran.",
        seconds=Seconds(0.0, 0.0),
        bound=0.0,
        details={"iterations": 0, "variables": 0, "constraints": 0},
    )
