"""`export`: a model as a file that other solvers read, with the problem's value as its objective.

No route's name enters a file. `drivers` and `fare` are indexed by the route's place in the city, from 1.
"""

from dataclasses import dataclass
from pathlib import Path

import pyomo.environ as pyo
from pyomo.opt import WriterFactory

from jitney._support.arrays import Array
from jitney._support.files import PathLike, atomic, write_text
from jitney._support.records import Record
from jitney._support.text import quoted
from jitney.errors import InputError, Refused, warn
from jitney.models.formulations import complementarity, convex_export
from jitney.models.formulations.pyomo_parts import Model
from jitney.models.formulations.scaled import Scaled, scale
from jitney.problem import Problem
from jitney.solvers.backends.nl_file import write_nl
from jitney.solvers.formulations.common import default_method, prepare
from jitney.solvers.formulations.continuation import starts
from jitney.solvers.formulations.nonconvex import VARIANTS, Variant
from jitney.solvers.registry import find
from jitney.solvers.settings import Settings

FORMATS = (".nl", ".gms", ".lp", ".mps")

#: The most time spent on finding a starting point.
START_SECONDS = 30.0


@dataclass(frozen=True, eq=False)
class Exported(Record):
    """What was written. An .nl file has no names, so a .col file beside it lists its variables."""

    files: tuple[str, ...]
    method: str
    variables: int
    constraints: int


def export(problem: Problem, path: PathLike, method: str | None = None, *, cold: bool = False) -> Exported:
    """Write the model of `method` in the format that the suffix of `path` names.

    A local solver ends near where it starts, so a non-convex model carries the method's own answer as its
    starting point. With `cold` it carries the method's first start, and nothing is solved.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(
            f"cannot tell the format of {quoted(str(path), 300)}. End it with one of: {', '.join(FORMATS)}."
        )
    method = find(method or default_method(problem)).name
    if method != "convex" and method not in VARIANTS:
        raise Refused(f"the method {method} has no model to export. Use {default_method(problem)}.")
    prepare(problem, method)
    if suffix in (".lp", ".mps") and (method != "convex" or problem.control != "planner"):
        raise Refused(
            f"{suffix} holds only a QP, which is what convex makes of a planner with fixed fares, or with free "
            "fares, riders and no wage. Write this model as .nl or .gms."
        )
    if method == "mpec-penalty" or (method == "convex" and problem.control != "planner"):
        objective = "a potential" if method == "convex" else "a penalised sum"
        raise Refused(f"{method} maximises {objective} here, which is not the problem's value. Export mpec.")
    routes = scale(problem)
    if not len(routes):
        raise Refused("there is no model to export: no route can have drivers, and the value is 0.")
    model = convex_export.build(routes) if method == "convex" else _nonconvex(VARIANTS[method], routes, cold)
    files = [str(path)]
    with atomic(path) as scratch:
        if suffix == ".nl":
            variables = write_nl(model, scratch, for_ipopt=False).variables
        else:
            kind = "gams" if suffix == ".gms" else suffix[1:]
            WriterFactory(kind)(model, str(scratch), lambda _: True, {"symbolic_solver_labels": True})
    if suffix == ".nl":
        files.append(str(Path(path).with_suffix(".col")))
        write_text(files[-1], "".join(f"{variable.name}\n" for variable in variables))
    return Exported(tuple(files), method, model.nvariables(), model.nconstraints())


def _start(variant: Variant, routes: Scaled, cold: bool) -> tuple[Scaled, Array, float]:
    """Fares, supply and pay."""
    if not cold and variant.relaxation is not complementarity.disjunctive:
        found = variant(routes.problem, Settings(time_limit=START_SECONDS))
        if found.feasible and found.drivers is not None and found.fare is not None:
            margins = (found.fare[routes.index] - routes.lowest_fare) / routes.M if routes.free else routes.u
            return routes.at(margins), found.drivers[routes.index] / routes.k, found.pay or 0.0
        warn(f"{variant.name} found no answer to start the model from, so it starts cold. {found.message}")
    start = starts(routes, 1, 0)[0]
    return start.routes, start.z, start.pay


def _nonconvex(variant: Variant, routes: Scaled, cold: bool) -> Model:
    """The variant's model at its tightest, with both cases of an equilibrium, in the city's units."""
    inner = variant.models.build(routes)
    inner.objective.expr = inner.value
    variant.models.load(inner, *_start(variant, routes, cold))
    if routes.problem.control == "equilibrium" and inner.idle.ub == 0:
        inner.employment.deactivate()
    complementarity.refresh(complementarity.relax(inner, variant.relaxation))
    if inner.component("epsilon") is not None:
        inner.epsilon.bounds = (0, None)
        inner.epsilon.fix(variant.exported_epsilon)
    model = pyo.ConcreteModel(variant.name)
    model.scaled = inner
    places = {number + 1: i for number, i in sorted(zip(routes.index.tolist(), inner.routes, strict=True))}
    for key in ("drivers", "fare") if routes.free else ("drivers",):
        own = inner.component(key)
        model.add_component(
            key, copy := pyo.Var(list(places), initialize={n: pyo.value(own[i]) for n, i in places.items()})
        )
        model.add_component(
            f"{key}_is", pyo.Constraint(list(places), rule={n: copy[n] == own[i] for n, i in places.items()})
        )
    return model
