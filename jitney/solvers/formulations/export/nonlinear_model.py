"""A model of `nlp` or `mpec` that a solver can take in one go, with `drivers` and `fare` in the city's units."""

import re
from collections.abc import Container

import pyomo.environ as pyo
from pyomo.core.expr.visitor import identify_variables, replace_expressions

from jitney._support.arrays import Array
from jitney.errors import Refused, warn
from jitney.models.formulations import complementarity
from jitney.models.formulations.pyomo_parts import Model
from jitney.models.formulations.scaled import Scaled
from jitney.solvers.backends.guard.parts import Part, parts
from jitney.solvers.formulations.editable.pyomo_model import PyomoFormulation
from jitney.solvers.formulations.nonlinear.method import Variant
from jitney.solvers.formulations.nonlinear.starts import plain_starts
from jitney.solvers.settings import Settings

#: The share of its starting value below which an exported `nlp` equilibrium may not fall.
FLOOR = 0.99
#: Added under a square root that vanishes at a route's best pay, so that its slope stays finite.
_ROUNDED = 1e-10
#: With a larger factor, SCIP runs out of digits.
_MAGNIFIED = 100.0


def model(
    variant: Variant, routes: Scaled, seconds: float | None, edited: PyomoFormulation | None = None
) -> Model:
    """The variant's model at its tightest, with both cases of an equilibrium, in the city's units.

    It starts from the answer that the method finds within `seconds`, or cold if that is None.
    """
    lowers = routes.problem.control == "equilibrium" and variant.name.startswith("nlp")
    if lowers and routes.free and routes.problem.has_curve:
        raise Refused(
            "an equilibrium with free fares and a rider_elasticity cannot be exported: no formula gives its fares."
        )
    discrete = variant.discrete or (edited and any(parts(edited.model, but={Part.COMPLEMENTARITY})))
    answer = None if seconds is None or discrete else _answer(variant, routes, seconds, edited)
    inner = edited.detached() if edited else variant.models.build(routes)
    inner.objective.expr = inner.value
    first = plain_starts(routes, 1, 0)[0]
    variant.models.load(inner, *answer or (first.routes, first.z, first.pay))
    if answer and lowers:
        # An interior-point solver first moves off its start, and then the pay can stick at a weak route's best.
        unit = routes.value_unit
        inner.floor = pyo.Constraint(expr=inner.value / unit >= FLOOR * pyo.value(inner.value) / unit)
    if routes.problem.control == "equilibrium" and inner.idle.ub == 0:
        inner.employment.deactivate()
    complementarity.refresh(complementarity.relax(inner, variant.relaxation))
    if inner.component("epsilon") is not None:
        inner.epsilon.bounds = (0, None)
        inner.epsilon.fix(variant.exported_epsilon)
    whole = pyo.ConcreteModel(variant.name)
    whole.scaled = inner
    places = {number + 1: i for number, i in sorted(zip(routes.index.tolist(), inner.routes, strict=True))}
    for key in ("drivers", "fare") if routes.free else ("drivers",):
        own = _paying_fares(inner, routes) if lowers and key == "fare" else inner.component(key)
        whole.add_component(
            key, copy := pyo.Var(list(places), initialize={n: pyo.value(own[i]) for n, i in places.items()})
        )
        whole.add_component(
            f"{key}_is", pyo.Constraint(list(places), rule={n: copy[n] == own[i] for n, i in places.items()})
        )
    if lowers and routes.free and edited:
        _keep_edits(whole, routes, edited._own)
    return whole


def for_scoring(whole: Model, variant: Variant) -> None:
    """Change an equilibrium's model for someone who compares only a solver's value with the optimum.

    The formula for the fares of `nlp` goes, since it slows a global solver. And the nonlinear constraints are
    magnified: a route's drivers are multiplied by its shortfall in pay, so a tolerance of t can add √t to the value.
    """
    if variant.name.startswith("nlp"):
        whole.del_component("fare_is")
        whole.del_component("fare")
    for each in whole.scaled.component_data_objects(pyo.Constraint, active=True):
        if each.body.polynomial_degree() != 1:
            lower, upper = (None if side is None else _MAGNIFIED * side for side in (each.lb, each.ub))
            each.set_value((lower, _MAGNIFIED * each.body, upper))


def _keep_edits(whole: Model, routes: Scaled, own: Container[str]) -> None:
    """A user's constraints on fares must hold of those that are posted, too. `own` names the model's own parts."""
    inner, posted, whole.edits = whole.scaled, {}, pyo.ConstraintList()
    scaled = inner.u.ctype is pyo.Var
    for i, floor in enumerate(routes.u_limits[0].tolist()):
        fare, lowest = whole.fare[int(routes.index[i]) + 1], float(routes.lowest_fare[i])
        variable, least = (inner.u[i], floor) if scaled else (inner.fare[i], lowest)
        posted[id(variable)] = (fare - lowest) / float(routes.M[i]) if scaled else fare
        if variable.lb is not None and variable.lb > least:
            whole.edits.add(posted[id(variable)] >= variable.lb)
    for each in inner.component_data_objects(pyo.Constraint, active=True):
        family = re.split(r"[.\[]", each.getname(fully_qualified=True, relative_to=inner))[0]
        if family not in own and any(id(variable) in posted for variable in identify_variables(each.body)):
            whole.edits.add(replace_expressions(each.expr, posted))


def _answer(
    variant: Variant, routes: Scaled, seconds: float, edited: PyomoFormulation | None
) -> tuple[Scaled, Array, float] | None:
    """The fares, supply and pay that the method finds."""
    settings = Settings(time_limit=seconds)
    found = edited.solve(time_limit=seconds) if edited else variant(routes.problem, settings)
    if (found.solved if edited else found.feasible) and found.drivers is not None and found.fare is not None:
        margins = (found.fare[routes.index] - routes.lowest_fare) / routes.M if routes.free else routes.u
        return routes.at(margins), found.drivers[routes.index] / routes.k, found.pay or 0.0
    warn(f"{variant.name} found no answer to start the model from, so it starts cold. {found.message}")
    return None


def _paying_fares(inner: Model, routes: Scaled) -> list[Model]:
    """The fares at which each route pays exactly what its drivers take home. The model's own may pay more.

    This is `Scaled.margin_paying` as an expression. A route whose fare has a floor is never overpaid in the model.
    """
    due = inner.component("take_home")
    fares = []
    for i, floor in enumerate(routes.u_limits[0].tolist()):
        u, z = inner.u[i], inner.z[i]
        if not floor:
            w = (inner.pay if due is None else due[i]) * float(routes.k[i] / (routes.demand[i] * routes.M[i]))
            c = float(routes.m[i]) * _larger(1 - z, 0)
            queueing = 2 * w / (1 + c + pyo.sqrt(_larger((1 + c) ** 2 - 4 * c * w, 0) + _ROUNDED))
            u = -_larger(-u, -_larger(queueing, w * z))
        fares.append(float(routes.lowest_fare[i]) + float(routes.M[i]) * u)
    return fares


def _larger(a: Model, b: Model) -> Model:
    return (a + b + abs(a - b)) / 2
