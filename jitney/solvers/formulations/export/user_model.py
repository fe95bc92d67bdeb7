"""A user's own model, as the Pyomo model that `export` writes. A cvxpy one is written in its conic form."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from jitney.errors import Refused
from jitney.models.formulations.pyomo_parts import Model
from jitney.problem import Problem
from jitney.solvers.user import models
from jitney.solvers.user.runner import UserRunner


def model(problem: Problem, runner: UserRunner) -> Model:
    """What the user's function builds for this problem."""
    returned = runner.built(problem)
    if (language := models.language(returned)) is None:
        raise Refused(f"the method {runner.name} has no model to export: it returns an answer.")
    if language == "pyomo":
        models.pyomo_columns(problem, returned)
        models.without_complementarity(returned)
    else:
        returned = _conic(*models.cvxpy_parts(problem, returned))
    return returned


def _conic(program: Any, drivers: Any, fare: Any) -> Model:
    """min ½x'Px + c'x + d with b − Ax in a product of cones, as cvxpy hands it to a solver."""
    import cvxpy as cp

    columns = {"drivers": drivers, "fare": fare}
    affine = {
        key: each for key, each in columns.items() if isinstance(each, cp.Expression) and each.is_affine()
    }
    named = {key: cp.Variable(each.size) for key, each in affine.items()}
    program = cp.Problem(
        program.objective, [*program.constraints, *(named[key] == affine[key] for key in named)]
    )
    try:
        data, _, inverse = program.get_problem_data(cp.SCIPY if program.is_mixed_integer() else cp.CLARABEL)
    except cp.SolverError as error:
        raise Refused("a cvxpy program with integers can be exported only if it is linear.") from error
    model, count = pyo.ConcreteModel("cvxpy"), len(data["c"])
    x = model.x = pyo.Var(range(count), initialize=0.0)
    model.rows = pyo.ConstraintList()
    if program.is_mixed_integer():
        _linear_rows(model, data)
    else:
        _cone_rows(model, _slacks(model, data["A"], data["b"]), data["dims"])
    cost = float(inverse[-1][cp.settings.OFFSET]) + pyo.quicksum(
        c * x[j] for j, c in enumerate(data["c"].tolist()) if c
    )
    if (squares := data.get("P")) is not None:
        terms = squares.tocoo()
        entries = zip(terms.row.tolist(), terms.col.tolist(), terms.data.tolist(), strict=True)
        cost += pyo.quicksum(p / 2 * x[i] * x[j] for i, j, p in entries)
    most = isinstance(program.objective, cp.Maximize)
    model.objective = pyo.Objective(
        expr=-cost if most else cost, sense=pyo.maximize if most else pyo.minimize
    )
    for key, variable in named.items():
        first, places = data[cp.settings.PARAM_PROB].var_id_to_col[variable.id], range(variable.size)
        model.add_component(key, copy := pyo.Var(places, initialize=0.0))
        model.add_component(
            f"{key}_is", pyo.Constraint(places, rule={i: copy[i] == x[first + i] for i in places})
        )
    return model


def _slacks(model: Model, matrix: Any, limits: Any) -> list[Any]:
    """b − Ax, row by row. A row with no variable is a number."""
    if matrix is None:
        return []
    rows = matrix.tocsr()
    columns, entries = (np.split(each, rows.indptr[1:-1]) for each in (rows.indices, rows.data))
    return [
        limit - pyo.quicksum(a * model.x[j] for j, a in zip(js.tolist(), row.tolist(), strict=True) if a)
        for limit, js, row in zip(limits.tolist(), columns, entries, strict=False)
    ]


def _add(model: Model, relation: Any) -> None:
    if relation is False:
        raise Refused("the cvxpy program has a constraint on plain numbers that is false.")
    if relation is not True:
        model.rows.add(relation)


def _linear_rows(model: Model, data: dict[str, Any]) -> None:
    for slack in _slacks(model, data.get("A"), data.get("b")):
        _add(model, slack == 0)
    for slack in _slacks(model, data.get("G"), data.get("h")):
        _add(model, slack >= 0)
    for key, domain in (("int_vars_idx", pyo.Integers), ("bool_vars_idx", pyo.Binary)):
        for j in data[key]:
            model.x[j].domain = domain
    for key, bound in (("lower_bounds", "setlb"), ("upper_bounds", "setub")):
        for j, limit in enumerate([] if data.get(key) is None else data[key].tolist()):
            getattr(model.x[j], bound)(limit)


def _cone_rows(model: Model, slacks: list[Any], cones: Any) -> None:
    """Clarabel's cones come in this order: zero, non-negative, second-order, exponential, power."""
    rows = iter(slacks)
    model.cone = pyo.VarList(initialize=1.0)

    def entries(count: int, *positive: int) -> list[Model]:
        variables = [model.cone.add() for _ in range(count)]
        for place, variable in enumerate(variables):
            variable.setlb(0 if place in positive else None)
            model.rows.add(variable == next(rows))
        return variables

    for _ in range(cones.zero):
        _add(model, next(rows) == 0)
    for _ in range(cones.nonneg):
        _add(model, next(rows) >= 0)
    if cones.psd or getattr(cones, "pnd", None):
        raise Refused(
            "this cvxpy program has a matrix cone or a general power cone, which these formats lack."
        )
    for size in cones.soc:
        radius, *sides = entries(size, 0)
        model.rows.add(pyo.quicksum(side**2 for side in sides) <= radius**2)
    for _ in range(cones.exp):
        a, b, c = entries(3, 1, 2)
        model.rows.add(a <= b * pyo.log(c / b))
    for share in cones.p3d:
        a, b, c = entries(3, 0, 1)
        for side in (c, -c):
            model.rows.add(side <= a ** float(share) * b ** float(1 - share))
