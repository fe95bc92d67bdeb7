"""A Pyomo model with a user's constraints, bounds and fixed variables, which polishing must keep."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.relational_expr import RelationalExpression

from jitney._support.text import quoted
from jitney.errors import InputError
from jitney.models.formulations.pyomo_parts import Model
from jitney.solution import Solution
from jitney.solvers.backends.guard.pyomo_point import excesses
from jitney.solvers.borrowed_bound import proof
from jitney.solvers.formulations.editable.base import Formulation, objective_changed
from jitney.solvers.formulations.editable.bound import Original
from jitney.solvers.formulations.nonlinear.method import VARIANTS
from jitney.solvers.formulations.nonlinear.trial import Edited
from jitney.solvers.settings import Settings
from jitney.tolerances import FEASIBILITY


class PyomoFormulation(Formulation):
    """`model` is a `ConcreteModel`. A copy is solved, so it can be edited and solved again."""

    def _build(self) -> dict[str, Callable[[int], Any]]:
        self.model = VARIANTS[self.method].models.build(self._routes, spare=True)
        self._own = set(self.model.component_map())
        self.model.added = pyo.ConstraintList()
        self._original = Original(self.model)
        return {key: self.model.component(key).__getitem__ for key in ("drivers", "fare", "riders")}

    def _add(self, constraint: Any) -> None:
        if not isinstance(constraint, RelationalExpression):
            raise InputError(f"expected a Pyomo constraint, not {quoted(constraint)}.")
        try:
            pyo.Constraint(expr=constraint).construct()
        except ValueError as error:
            raise InputError(
                f"Pyomo cannot use this constraint. Write it with <=, >= or ==. {quoted(error, 200)}"
            ) from error
        self.model.added.add(constraint)

    def detached(self) -> Model:
        """A copy of the model to solve or export. Its fixed variables are held by bounds, so no start moves them."""
        if not self._original.has_objective(self.model):
            raise objective_changed()
        copy = self.model.clone()
        for variable in copy.component_data_objects(pyo.Var):
            if variable.fixed:
                variable.bounds, variable.fixed = (variable.value, variable.value), False
        return copy

    def _solve(self, settings: Settings, started: float) -> Solution:
        variant, copy = VARIANTS[self.method], self.detached()
        twins = list(zip(*(each.component_data_objects(pyo.Var) for each in (self.model, copy)), strict=True))
        backend, loosened = variant.backend(settings), self._original.loosened(self.model)
        proving = time.perf_counter()
        unedited = None if loosened else proof(self.problem, settings)
        ceiling = None if unedited is None else unedited.bound  # nothing else of its answer is used
        proving = time.perf_counter() - proving
        solution = variant.solve(
            self._routes, backend, settings, started, Edited(copy, self._excess, ceiling)
        )
        note = f" {loosened} has been loosened or changed, so the unedited problem's bound does not apply."
        solution = replace(
            solution,
            message=solution.message + note * bool(loosened),
            seconds=replace(solution.seconds, build=solution.seconds.build - proving),
            details={**solution.details, "bound_seconds": proving},
        )
        for variable, twin in twins:
            if (not variable.fixed and variable.lb != variable.ub) or variable.value is None:
                variable.set_value(twin.value, skip_validation=True)
        return solution

    def _excess(self, model: Model) -> float:
        """How far the added constraints are broken. Bounds and the model's own, which may be edited, must hold too."""
        own, added = [0.0], [0.0]
        for each, broken in excesses(model):
            if broken and each.parent_block() is not model.component("relaxation"):
                family = each.parent_component().name.partition("[")[0].partition(".")[0]
                (own if family in self._own or each.ctype is pyo.Var else added).append(broken)
        return max(added) if max(own) <= FEASIBILITY else math.inf
