"""The mixed-integer model with a user's linear constraints, which go into every model of the search."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.repn import generate_standard_repn
from scipy import sparse

from jitney._support.text import quoted
from jitney.checker import Verdict
from jitney.errors import InputError
from jitney.models.formulations import linear_pyomo, milp
from jitney.models.formulations.linear import Columns, Linear, Rows
from jitney.models.formulations.menus import fares_follow_drivers, menu
from jitney.models.formulations.pyomo_parts import Model
from jitney.problem import Problem
from jitney.solution import Solution
from jitney.solvers.backends.guard.parts import Part, require_taken
from jitney.solvers.formulations.editable.base import ByRoute, Formulation, objective_changed
from jitney.solvers.formulations.editable.bound import Original
from jitney.solvers.formulations.milp import method
from jitney.solvers.formulations.milp.cases import even_cases, first_cases
from jitney.solvers.formulations.milp.points import Candidate
from jitney.solvers.formulations.milp.search import Edits
from jitney.solvers.settings import Settings
from jitney.tolerances import FEASIBILITY, SMALL_TERM, TINY


class MilpFormulation(Formulation):
    """`model` is the first and coarsest relaxation, as a `ConcreteModel` with every route in the city's order.

    `solve` refines it. So only what concerns `drivers`, `fare`, `riders` and your own variables can be edited.
    """

    def __init__(self, problem: Problem, method: str) -> None:
        super().__init__(problem, method)
        self.routes, every = problem.city.route.tolist(), np.arange(len(problem.city))
        self.drivers, self.fare, self.riders = (
            ByRoute(
                replace(self._routes, index=every),
                self.model.component(key).__getitem__,
                np.zeros(len(every)),
            )
            for key in milp.FIGURES
        )

    def _build(self) -> dict[str, Callable[[int], Any]]:
        problem, offers = self.problem, menu(self.problem, complete=True)
        counting = (
            problem.whole_drivers and problem.control == "equilibrium"
        )  # every count at every pay is too many
        linear = milp.build(
            offers, even_cases(offers, 1) if counting else first_cases(offers), figures=True
        ).linear
        self.model = linear_pyomo.build(linear)
        self._own = {*linear.columns, *linear.rows}.difference(milp.FIGURES)
        self._counted = bool(linear.columns["drivers"].integer)
        self._original, self._ranges = Original(self.model), self._own_ranges()
        self.model.added = pyo.ConstraintList()
        return {key: self.model.component(key).__getitem__ for key in milp.FIGURES}

    def _own_ranges(self) -> list[Any]:
        variables = self.model.component_data_objects(pyo.Var)
        own = (each for each in variables if each.parent_component().name in self._own)
        return [(each.bounds, each.fixed, each.is_integer()) for each in own]

    @property
    def is_edited(self) -> bool:
        """Whether anything has been added to the model."""
        self._require_obeyed()
        return bool(list(self._added_rows()))

    def _add(self, constraint: Any) -> None:
        if not isinstance(constraint, RelationalExpression):
            raise InputError(f"expected a Pyomo constraint, not {quoted(constraint)}.")
        for side in constraint.args:
            self._terms(side)
        self.model.added.add(constraint)

    def _terms(self, expression: Any) -> Any:
        """An expression's linear terms, which must be in variables that every model of the search has."""
        terms = generate_standard_repn(expression, quadratic=False)
        if not terms.is_linear():
            raise InputError(
                "the method milp takes only linear constraints. Rewrite this one, or use nlp or mpec."
            )
        for variable in terms.linear_vars:
            name = variable.parent_component().name
            if name in self._own:
                raise InputError(
                    f"{name} changes as milp refines its model. Constrain drivers, fare or riders."
                )
            if name in ("fare", "riders") and fares_follow_drivers(self.problem):
                raise InputError(
                    f"with no fare_step, milp gives each number of drivers its best fare in advance, so {name} "
                    "cannot be constrained. Set a fare_step, or limit the fares through the Problem."
                )
        return terms

    def _require_obeyed(self) -> None:
        """Refuse any edit that the models of the search would not have."""
        require_taken(self.model, "the method milp", {Part.INTEGER})
        if not self._original.has_objective(self.model):
            raise objective_changed()
        if self._original.loosened(self.model) or self._own_ranges() != self._ranges:
            raise InputError(
                "milp refines its model, so only drivers, fare, riders and your own parts can be edited."
            )
        for each in self._figures():
            if each.is_integer() != (self._counted and each.parent_component() is self.model.drivers):
                raise InputError(
                    f"milp cannot change the domain of {each.name}. "
                    "Set it equal to an integer variable of your own, or use the option whole_drivers."
                )

    def _figures(self) -> list[Model]:
        return [each for key in milp.FIGURES for each in self.model.component(key).values()]

    def _added_rows(self) -> Iterator[tuple[Any, float | None, float | None]]:
        """The user's constraints, and the bounds that they set on the figures, as (terms, lower, upper)."""
        for each in self.model.component_data_objects(pyo.Constraint, active=True):
            if each.parent_component().name not in self._own:
                yield self._terms(each.body), each.lb, each.ub
        for each in self._figures():
            if each.fixed or each.bounds != (0, None):
                fixed, each.fixed = each.fixed, False  # or its value would stand in for it
                try:
                    terms = self._terms(each)
                finally:
                    each.fixed = fixed
                yield terms, *each.bounds
                if fixed:
                    yield terms, each.value, each.value

    def edits(self) -> Edits:
        """What has been added to the model, in the form that the search takes."""
        self._require_obeyed()
        added, count = list(self._added_rows()), len(self.problem.city)
        variables = self._figures()
        places, matrix = {id(each): j for j, each in enumerate(variables)}, {}
        for row, (terms, _, _) in enumerate(added):
            for variable, weight in zip(terms.linear_vars, terms.linear_coefs, strict=True):
                if places.setdefault(id(variable), len(variables)) == len(variables):
                    variables.append(variable)
                matrix[row, places[id(variable)]] = weight
        at = np.array(list(matrix), dtype=np.intp).reshape(-1, 2).T
        weights = sparse.csc_array((np.array(list(matrix.values()), float), at), (len(added), len(variables)))
        constant = np.array([terms.constant for terms, _, _ in added], float)
        lower, upper = (side - constant for side in _sides([row[1:] for row in added]))
        others = variables[3 * count :]
        yours = Columns(
            len(others),
            *_sides([each.bounds for each in others]),
            np.array([x.is_integer() for x in others], bool),
        )
        return _edits(weights, lower, upper, yours, count)

    def _solve(self, settings: Settings, started: float) -> Solution:
        return method.solve(self.problem, settings, self.edits())


def _sides(bounds: list[Any]) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = np.array(bounds, float).reshape(-1, 2).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


def _edits(weights: Model, lower: np.ndarray, upper: np.ndarray, yours: Columns, count: int) -> Edits:
    """The rows lower ≤ weights @ (drivers, fare, riders, yours) ≤ upper."""
    blocks = {key: weights[:, i * count : (i + 1) * count].tocoo() for i, key in enumerate(milp.FIGURES)}
    rows = Rows(blocks | {"yours": weights[:, 3 * count :].tocoo()}, lower, upper)

    def extend(linear: Linear) -> Linear:
        return replace(
            linear, columns={**linear.columns, "yours": yours}, rows={**linear.rows, "added": rows}
        )

    def kept(point: Candidate, verdict: Verdict, values: dict[str, np.ndarray]) -> bool:
        if yours.size and "yours" not in values:
            return False
        own = np.clip(values.get("yours", np.zeros(0)), yours.lower, yours.upper)
        own = np.where(yours.integer, np.round(own), own)
        x = np.concatenate([point.drivers, point.fare, verdict.route_riders, own])
        body, size = weights @ x, abs(weights) @ np.maximum(np.abs(x), SMALL_TERM) + TINY
        return bool((np.maximum(lower - body, body - upper) <= FEASIBILITY * size).all())

    return Edits(extend, kept)
