"""`export`: a model as a file that other solvers read, with the problem's value as its objective.

No route's name enters a file of Jitney's own models. Their `drivers` and `fare` are indexed by the route's
place in the city, from 1.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from jitney._support.arguments import of_kind
from jitney._support.files import PathLike
from jitney._support.overwriting import check_output
from jitney._support.records import Record
from jitney.errors import InputError, Refused, warn
from jitney.models.formulations import choice_export, convex_export
from jitney.models.formulations.pyomo_parts import Model
from jitney.models.formulations.scaled import Scaled
from jitney.models.formulations.tastes import fitted
from jitney.problem import Problem
from jitney.solvers.formulations.common import default_method, modelled, prepare
from jitney.solvers.formulations.editable.base import Formulation
from jitney.solvers.formulations.editable.milp_model import MilpFormulation
from jitney.solvers.formulations.editable.pyomo_model import PyomoFormulation
from jitney.solvers.formulations.export import milp_model, nonlinear_model, user_model
from jitney.solvers.formulations.export.files import FORMATS, write
from jitney.solvers.formulations.nonlinear.method import VARIANTS
from jitney.solvers.registry import find
from jitney.solvers.settings import Settings
from jitney.solvers.user.plugins import Algorithm
from jitney.solvers.user.runner import UserRunner

#: The most time spent on finding a starting point.
START_SECONDS = 30.0


@dataclass(frozen=True, eq=False)
class Exported(Record):
    """What was written. An .nl file has no names, so a .col file beside it lists its variables."""

    files: tuple[str, ...]
    method: str
    variables: int
    constraints: int


def export(
    problem: Problem | Formulation,
    path: PathLike,
    method: str | Algorithm | None = None,
    *,
    cold: bool = False,
) -> Exported:
    """Write a model for another solver. Its objective is the problem's value, in the city's units.

    Args:
        problem: A problem, or a formulation with your own constraints.
        path: The file. Its suffix chooses the format: .nl, .gms, .lp or .mps.
        method: Whose model. By default a formulation's own, or the one that suits the problem best. A function
            of yours, or "FILE.py:FUNC", is written as it builds its model: with its own objective, names and start.
        cold: A local solver ends near where it starts, so a non-convex model carries the method's own answer as
            its starting point, and that of `milp` is as the method has refined it. With `cold` nothing is solved:
            a model carries the method's first start, or has evenly spaced tangents.

    Returns:
        The files written, and the size of the model.

    Raises:
        Refused: If the method has no model, or the format cannot hold it.
        InputError: If an argument is bad, or the file cannot be written.
    """
    edited = None
    if isinstance(problem, Formulation):
        edited = _with_edits(problem, method)
        method, problem = problem.method, problem.problem
    of_kind("export", problem, Problem, "Give a Problem or what formulate returns, and then the file's name.")
    check_output(path, FORMATS)
    suffix = Path(path).suffix.lower()
    chosen = find(method or default_method(problem))
    method, own = chosen.name, chosen.runner if chosen.backend == "user" else None
    if not isinstance(own, UserRunner) and method not in ("convex", "milp", *VARIANTS):
        raise Refused(f"the method {method} has no model to export. Use {default_method(problem)}.")
    prepare(problem, chosen)
    if isinstance(own, UserRunner):
        model = user_model.model(problem, own)
    elif method == "milp" or isinstance(edited, MilpFormulation):
        edits = edited.edits() if isinstance(edited, MilpFormulation) else None
        model = milp_model.model(problem, None if cold else START_SECONDS, edits)
    else:
        model = _smooth(problem, method, suffix, cold, edited)
    return Exported(write(model, path), method, model.nvariables(), model.nconstraints())


def exact_model(problem: Problem, method: str | None = None) -> tuple[str, Model]:
    """A cold model whose optimum is the problem's own, and whose it is. By default it is the easiest to solve.

    Raises:
        Refused: If the method has no such model of the problem.
    """
    if method is None:
        method = default_method(problem)
        method = "nlp" if method == "mpec" and find("nlp").applies(problem) else method
    if reason := find(method).refusal(problem):
        raise Refused(reason)
    if method == "milp":
        return "offers", milp_model.exact_model(problem)
    if method != "convex" and (method not in VARIANTS or VARIANTS[method].exported_epsilon):
        raise Refused(f"the method {method} has no model whose optimum is exactly the problem's.")
    model = _smooth(problem, method, ".nl", True, None)
    if method in VARIANTS and problem.control == "equilibrium":
        nonlinear_model.for_scoring(model, VARIANTS[method])
    return method, model


def _smooth(problem: Problem, method: str, suffix: str, cold: bool, edited: PyomoFormulation | None) -> Model:
    """The model of any method but `milp`."""
    if suffix in (".lp", ".mps") and (method != "convex" or problem.control != "planner"):
        raise Refused(
            f"{suffix} holds a model of milp, or else only a QP, which convex makes of a planner with fixed fares, "
            "or with free fares, riders and no wage. Write this model as .nl or .gms."
        )
    if method == "convex" and (problem.budget is not None or problem.elasticity):
        return _choice(problem, cold)
    if method == "mpec-penalty" or (method == "convex" and problem.control != "planner"):
        objective = "a potential" if method == "convex" else "a penalised sum"
        raise Refused(f"{method} maximises {objective} here, which is not the problem's value. Export mpec.")
    routes = _some(edited._routes if edited else modelled(problem))
    variant = VARIANTS.get(method)
    return (
        nonlinear_model.model(variant, routes, None if cold else START_SECONDS, edited)
        if variant
        else convex_export.build(routes)
    )


def _some(routes: Scaled) -> Scaled:
    if not len(routes):
        raise Refused("there is no model to export: no route can have drivers, and the value is 0.")
    return routes


def _choice(problem: Problem, cold: bool) -> Model:
    """A budget or tastes. `convex` holds the pay fixed or maximises a potential, so the pay becomes a variable."""
    from jitney.solvers.formulations.convex.method import solve

    routes = _some(modelled(problem))
    z, pay = np.full(len(routes), routes.fleet / routes.k.sum()), routes.pay_unit
    if not cold:
        found = solve(problem, Settings(time_limit=START_SECONDS))
        if found.feasible and found.drivers is not None and found.pay:
            z, pay = found.drivers[routes.index] / routes.k, found.pay
        else:
            warn(f"convex found no answer to start the model from, so it starts cold. {found.message}")
    return choice_export.build(fitted(routes), z, pay)


def _with_edits(formulation: Formulation, method: object) -> PyomoFormulation | MilpFormulation | None:
    """The formulation if its own model is to be written, or None if its problem's model is the same."""
    if method not in (None, formulation.method):
        raise InputError(f"this formulation is of the method {formulation.method}, so leave out the method.")
    if isinstance(formulation, PyomoFormulation):
        return formulation
    if isinstance(formulation, MilpFormulation):
        return formulation if formulation.is_edited else None
    if getattr(formulation, "is_edited", True):
        raise Refused(
            f"edits to a model of {formulation.method} cannot be exported; those to nlp, mpec and milp can. "
            "For the model without them, export formulation.problem."
        )
    return None
