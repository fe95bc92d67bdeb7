"""A Pyomo model with a user's constraints, bounds and fixed variables, which polishing must keep."""

import math
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.core.expr.visitor import identify_variables

from jitney._support.text import quoted
from jitney.checker import relative
from jitney.errors import InputError
from jitney.models.formulations.pyomo_parts import Model
from jitney.solution import Solution
from jitney.solvers.formulations.editable import Formulation, objective_changed
from jitney.solvers.formulations.nonconvex import VARIANTS
from jitney.solvers.formulations.polish import SMALL
from jitney.solvers.settings import Settings
from jitney.tolerances import FEASIBILITY


class PyomoFormulation(Formulation):
    """`model` is a `ConcreteModel`. A copy is solved, so it can be edited and solved again."""

    def _build(self) -> dict[str, Callable[[int], Any]]:
        self.model = VARIANTS[self.method].models.build(self._routes, spare=True)
        self._own = set(self.model.component_map())
        self.model.added = pyo.ConstraintList()
        self._objective = self.model.objective.expr
        return {key: self.model.component(key).__getitem__ for key in ("drivers", "fare", "riders")}

    def _add(self, constraint: Any) -> None:
        if not isinstance(constraint, RelationalExpression):
            raise InputError(f"expected a Pyomo constraint, not {quoted(constraint)}.")
        self.model.added.add(constraint)

    def _solve(self, settings: Settings, started: float) -> Solution:
        active = [
            (each.expr, each.sense) for each in self.model.component_data_objects(pyo.Objective, active=True)
        ]
        if len(active) != 1 or active[0][0] is not self._objective or active[0][1] != pyo.maximize:
            raise objective_changed()
        variant, copy = VARIANTS[self.method], self.model.clone()
        twins = list(zip(*(each.component_data_objects(pyo.Var) for each in (self.model, copy)), strict=True))
        for _, twin in twins:
            if twin.fixed:  # or loading a start would move it
                twin.bounds, twin.fixed = (twin.value, twin.value), False
        solution = variant.solve(
            self._routes, copy, variant.backend(settings), settings, started, self._excess
        )
        for variable, twin in twins:
            if (not variable.fixed and variable.lb != variable.ub) or variable.value is None:
                variable.set_value(twin.value, skip_validation=True)
        return solution

    def _excess(self, model: Model) -> float:
        """How far the added constraints are broken. Bounds and the model's own, which may be edited, must hold too."""
        variables = [each for each in model.component_data_objects(pyo.Var) if each.value is not None]
        own, added = [_broken(each, each) for each in variables], [0.0]
        for each in model.component_data_objects(pyo.Constraint, active=True):
            if each.parent_block() is not model.component("relaxation"):
                family = each.parent_component().name.partition("[")[0].partition(".")[0]
                (own if family in self._own else added).append(_broken(each.body, each))
        return max(added) if max(own) <= FEASIBILITY else math.inf


def _broken(body: Model, limited: Model) -> float:
    """How far `body` is outside the bounds of `limited`, as a share of the size of its terms."""
    value = pyo.value(body, exception=False)
    if value is None:
        return math.inf
    excess = max(
        0 if limited.lb is None else limited.lb - value, 0 if limited.ub is None else value - limited.ub
    )
    if excess <= 0:
        return 0.0
    variables = list(identify_variables(body))
    slopes = differentiate(body, wrt_list=variables)
    return relative(
        excess, sum(abs(slope) * max(abs(x.value), SMALL) for slope, x in zip(slopes, variables, strict=True))
    )
