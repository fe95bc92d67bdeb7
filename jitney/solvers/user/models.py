"""A model that a user's function returns in place of an answer: telling it from one, solving it and reading it.

It is a Pyomo model with `drivers` and `fare` indexed by route position from 0, or (cvxpy problem, drivers, fare).
"""

import math
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney._support.text import counted, quoted
from jitney.errors import InputError
from jitney.problem import Problem
from jitney.solvers.backends.base import Run
from jitney.solvers.backends.guard.options import GAP_OPTIONS, doubt
from jitney.solvers.settings import Settings
from jitney.tolerances import FEASIBILITY, OWN_MODEL


class BadModel(InputError):
    """The model does not say what Jitney needs to read an answer from it."""


def language(returned: Any) -> str | None:
    """The word "pyomo" or "cvxpy" for a model, and None for anything else. It imports neither."""
    pyomo, cvxpy = sys.modules.get("pyomo.core"), sys.modules.get("cvxpy")
    if pyomo and isinstance(returned, pyomo.Block):
        return "pyomo"
    first = returned[0] if isinstance(returned, tuple | list) and returned else returned
    return "cvxpy" if cvxpy and isinstance(first, cvxpy.Problem) else None


@dataclass(frozen=True)
class Solved:
    """How a solver ended on a user's model.

    Attributes:
        solver: The solver and its version.
        run: What it reported.
        is_global: Whether it calls a model's optimum global.
        point: The drivers and fares, if it left any.
        translating: The seconds that went on putting the model into the solver's form, which count as building.
        details: The model's size and its own objective.
        broken: The model's own condition that the point breaks, if there is one.
        note: What was done to the model before it was solved.
    """

    solver: str
    run: Run
    is_global: bool
    point: tuple[Array, Array] | None
    translating: float
    details: dict[str, Any]
    broken: str
    note: str = ""


def solve_model(problem: Problem, returned: Any, settings: Settings) -> tuple[Solved, float]:
    """Solve a model with the solver, options and time limit of `settings`. Also return the seconds that took."""
    return (_pyomo if language(returned) == "pyomo" else _cvxpy)(problem, returned, settings)


def pyomo_columns(problem: Problem, model: Any) -> dict[str, Any]:
    """The model's `drivers`, and its `fare` unless fares are fixed and it has none."""
    if not model.is_constructed():
        raise BadModel("the Pyomo model is abstract. Return a ConcreteModel, or call create_instance first.")
    count, columns = len(problem.city), {}
    for key in ("drivers", "fare"):
        if (column := model.component(key)) is None and (key, problem.fares) == ("fare", "fixed"):
            continue
        if column is None:
            raise BadModel(
                f"the Pyomo model has no component named {key}. Add one, indexed by route position from 0."
            )
        if not column.is_indexed() or set(column.index_set()) != set(range(count)):
            raise BadModel(
                f"the model's {key} must be indexed by route position, from 0 to {count - 1}, as in "
                "pyo.Var(range(len(problem.city)))."
            )
        columns[key] = column
    return columns


def without_complementarity(model: Any) -> str:
    """Write any pyomo.mpec conditions in Pyomo's plain nonlinear form, and say so."""
    import pyomo.environ as pyo
    from pyomo.mpec import Complementarity

    if next(model.component_data_objects(Complementarity, active=True), None) is None:
        return ""
    pyo.TransformationFactory("mpec.simple_nonlinear").apply_to(model)
    return "Its complementarity conditions were written as products, by Pyomo's mpec.simple_nonlinear"


def higher_term(model: Any, degree: int) -> Any:
    """The first constraint or objective of a Pyomo model that is no polynomial of at most this degree, or None."""
    import pyomo.environ as pyo

    for part in model.component_data_objects((pyo.Constraint, pyo.Objective), active=True):
        found = (part.body if part.ctype is pyo.Constraint else part.expr).polynomial_degree()
        if found not in range(degree + 1):
            return part
    return None


def _gap_option(solver: str, settings: Settings) -> dict[str, Any]:
    """The option that makes a solver for integers stop well within the gap."""
    return dict.fromkeys(GAP_OPTIONS.get(solver.lower(), ())[:1], settings.gap / 4)


def _searches_in_full(solver: str, settings: Settings) -> bool:
    """Whether the user's options leave a global solver to find the optimum of the model as it is."""
    gaps = (settings.options.get(key, 0.0) for key in GAP_OPTIONS.get(solver.lower(), ()))
    return not doubt(solver, settings.options) and all(float(gap) <= settings.gap for gap in gaps)


def _broken(excesses: Iterable[tuple[Any, float]], name: Callable[[Any], str]) -> str:
    """The words for the model's own condition that the point breaks most, or "" if it keeps them all."""
    condition, share = max(excesses, key=lambda each: each[1], default=(None, 0.0))
    if share <= OWN_MODEL:
        return ""
    amount = f", by {share:.2g} of the size of its terms" if share < math.inf else ""
    return f"The solver's point breaks the model's own {name(condition)}{amount}"


def _pyomo(problem: Problem, model: Any, settings: Settings) -> tuple[Solved, float]:
    import pyomo.environ as pyo

    from jitney.solvers.backends import pyomo_solvers
    from jitney.solvers.backends.guard.pyomo_point import excesses

    columns = pyomo_columns(problem, model)
    note = without_complementarity(model)
    backend = pyomo_solvers.find(settings.solver or _usual_solver(model), nonconvex=False)
    backend.check_options(settings.options)
    options = _gap_option(backend.name, settings) | dict(settings.options)
    started = time.perf_counter()
    session = backend.open(model)
    opened = time.perf_counter()
    run = session(options, settings.time_limit)
    seconds, point, broken = time.perf_counter() - opened, None, ""
    details = {"variables": model.nvariables(), "constraints": model.nconstraints()}
    if run.has_point:
        found = {
            key: [pyo.value(each[i], exception=False) for i in range(len(each.index_set()))]
            for key, each in columns.items()
        }
        point = _point(problem, found["drivers"], found.get("fare"))
        objective = next(model.component_data_objects(pyo.Objective, active=True), None)
        details["objective"] = None if objective is None else pyo.value(objective, exception=False)
        read = (part for each in columns.values() for part in each.values())
        broken = _broken(excesses(model, 1.0, read), _pyomo_name)
    is_global = backend.name in pyomo_solvers.GLOBAL and _searches_in_full(backend.name, settings)
    return Solved(str(backend), run, is_global, point, opened - started, details, broken, note), seconds


def _pyomo_name(condition: Any) -> str:
    kind = {"Var": "bounds or domain of", "SOSConstraint": "SOS set"}.get(
        condition.ctype.__name__, "constraint"
    )
    return f"{kind} {quoted(condition.name)}"


def _usual_solver(model: Any) -> str:
    """IPOPT for a continuous model, HiGHS for a linear one with integers, and else SCIP."""
    from jitney.solvers.backends.guard.parts import Part, parts

    kinds = {part for part, _ in parts(model)}
    if Part.SOS in kinds:
        return "scip"
    if Part.INTEGER not in kinds:
        return "ipopt"
    return "highs" if higher_term(model, 1) is None else "scip"


def cvxpy_parts(problem: Problem, returned: Any) -> tuple[Any, Any, Any]:
    """The program, its drivers and its fares, which are None if they are fixed and it gives none."""
    if not isinstance(returned, tuple | list) or len(returned) != 3:
        raise BadModel(
            "a cvxpy model is returned as (problem, drivers, fare). With fixed fares, fare may be None."
        )
    program, drivers, fare = returned
    for key, column in (("drivers", drivers), ("fare", fare)):
        if column is None and (key, problem.fares) == ("fare", "fixed"):
            continue
        if (shape := getattr(column, "shape", None) or np.shape(column)) != (len(problem.city),):
            raise BadModel(
                f"{key} has the shape {shape}, but the city has {counted(len(problem.city), 'route')}."
            )
    if not program.is_dcp():
        raise BadModel("cvxpy cannot show that the program is convex. Follow its DCP rules, or use Pyomo.")
    return program, drivers, fare


def _cvxpy(problem: Problem, returned: Any, settings: Settings) -> tuple[Solved, float]:
    from jitney.solvers.backends import cvxpy_solvers
    from jitney.solvers.backends.guard.cvxpy_point import excesses

    program, drivers, fare = cvxpy_parts(problem, returned)
    linear = program.is_qp() and program.objective.expr.is_pwl()
    usual = ("highs" if linear else "scip") if program.is_mixed_integer() else None
    backend = cvxpy_solvers.find(settings.solver or usual)
    options = (_gap_option(backend.name, settings) if usual else {}) | dict(settings.options)
    started = time.perf_counter()
    run, compiling = backend.run(program, options, settings.time_limit)
    seconds, point, broken = time.perf_counter() - started - compiling, None, ""
    details = cvxpy_solvers.size_of(program) | {"objective": float(program.value) if run.has_point else None}
    if run.has_point:
        point = _point(problem, _values(drivers), None if fare is None else _values(fare))
        broken = _broken(excesses(program.constraints, 1.0), partial(_cvxpy_name, program))
    is_global = _searches_in_full(backend.name, settings)
    return Solved(str(backend), run, is_global, point, compiling, details, broken), seconds


def _cvxpy_name(program: Any, condition: Any) -> str:
    for place, each in enumerate(program.constraints):
        if each is condition:
            return f"constraints[{place}]"
    return f"declaration of {quoted(condition.name())}"


def _values(column: Any) -> list[Any]:
    """The numbers in a cvxpy expression, in a list of them, or in a plain array."""
    if not hasattr(column, "value"):
        return [getattr(each, "value", each) for each in column]
    return [None] * column.size if column.value is None else list(column.value)


def _point(problem: Problem, drivers: list[Any], fare: list[Any] | None) -> tuple[Array, Array]:
    for key, values in (("drivers", drivers), ("fare", fare or [])):
        for route, value in zip(problem.city.route, values, strict=False):
            if value is None:
                raise BadModel(
                    f"route {quoted(route)}: the solver gave {key} no value, as no constraint or objective uses it. "
                    "Give it a starting value, or use it in the model."
                )
    placed = np.array(drivers, dtype=float)
    if (
        not problem.fleet
    ):  # the checker measures against the fleet, so here it could forgive no rounding error
        placed[np.abs(placed) <= FEASIBILITY * np.maximum(problem.city.full_service_drivers, 1.0)] = 0.0
    return placed, problem.city.fare if fare is None else np.array(fare, dtype=float)
