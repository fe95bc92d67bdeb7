"""A `Linear` model in Pyomo, to be edited or written to a file."""

from collections.abc import Mapping

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from jitney.models.formulations.linear import Linear, joined
from jitney.models.formulations.pyomo_parts import Model


def build(linear: Linear, name: str = "milp", first: Mapping[str, int] | None = None) -> Model:
    """The model, with a variable or a constraint for each block. Indices count from 0, or from `first[block]`."""
    model = pyo.ConcreteModel(name)
    for key, columns in linear.columns.items():
        start = (first or {}).get(key, 0)
        model.add_component(key, pyo.Var(range(start, start + columns.size)))
    variables = _variables(model, linear)
    fields = (joined(linear.columns, field).tolist() for field in ("lower", "upper", "integer"))
    for variable, lower, upper, integer in zip(variables, *fields, strict=True):
        variable.bounds = _finite(lower), _finite(upper)
        if integer:
            variable.domain = pyo.Binary if (lower, upper) == (0, 1) else pyo.Integers

    def total(places: list[int], weights: list[float]) -> LinearExpression:
        return LinearExpression(linear_coefs=weights, linear_vars=[variables[j] for j in places])

    matrix, top = linear.matrix(), 0
    ends, places, weights = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    lowers, uppers = (joined(linear.rows, field).tolist() for field in ("lower", "upper"))
    for key, rows in linear.rows.items():
        model.add_component(key, block := pyo.Constraint(range(rows.size)))
        for r in range(top, top + rows.size):
            if (entries := slice(ends[r], ends[r + 1])).start < entries.stop:
                body, lower, upper = total(places[entries], weights[entries]), lowers[r], uppers[r]
                block[r - top] = body == upper if lower == upper else (_finite(lower), body, _finite(upper))
        top += rows.size
    costs = linear.costs()
    paying = np.flatnonzero(costs)
    model.objective = pyo.Objective(expr=total(paying.tolist(), costs[paying].tolist()), sense=pyo.maximize)
    return model


def _variables(model: Model, linear: Linear) -> list[Model]:
    return [variable for key in linear.columns for variable in model.component(key).values()]


def _finite(bound: float) -> float | None:
    return bound if np.isfinite(bound) else None
