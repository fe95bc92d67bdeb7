"""Reading an answer that anyone hands in, without trusting its shape."""

import sys
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from jitney._support.arguments import is_frame, of_kind
from jitney._support.arrays import Array
from jitney._support.text import counted, listed, quoted
from jitney.errors import InputError
from jitney.instances.city import City
from jitney.instances.io.json_format import check_format
from jitney.instances.labels import by_route
from jitney.problem import Problem
from jitney.problem.tariffs import Tariff

#: The newest format of a stored solution. Each is written in the oldest one that holds it.
SOLUTION_FORMAT = 3

_CLAIMS = ("value", "bound", "spent")


def read_problem(city: City, document: Any) -> Problem:
    """The problem that a solution's JSON document says it answers."""
    if not isinstance(document, Mapping):
        raise InputError("a solution is a JSON object with the fields 'problem' and 'routes'.")
    check_format(document, SOLUTION_FORMAT)
    stated = document.get("problem")
    if not isinstance(stated, Mapping):
        raise InputError("the field 'problem' must be an object with control, fares and alpha.")
    problem = Problem.from_dict(city, stated)
    for key in ("control", "fares", "alpha" if stated.get("objective") is None else "objective"):
        if stated.get(key) is None:
            raise InputError(f"problem: the field '{key}' is missing. Add it.")
    return problem


def answered_problem(problem: Any, answer: Any) -> Problem:
    """`problem` itself or, for a Solution's own `problem`, which has no routes, the Problem that it states."""
    city = getattr(answer, "city", None)
    if isinstance(problem, Mapping) and isinstance(city, City):
        return answer.to_problem() if problem is answer.problem else Problem.from_dict(city, problem)
    return of_kind("verify", problem, Problem, "Call it as verify(jitney.Problem(city, ...), answer).")


def read_answer(problem: Problem, answer: Any) -> tuple[Array, Array, dict[str, float]]:
    """Drivers and fares in the city's order, and the `value`, `bound` and `spent` that the answer states."""
    city = problem.city
    if isinstance(answer, Mapping):
        check_format(answer, SOLUTION_FORMAT)
    if isinstance(answer, tuple | list) and len(answer) == 2:
        drivers, fare = answer
    elif isinstance(answer, Mapping) or hasattr(answer, "drivers"):
        drivers, fare = (_column(city, answer, key) for key in ("drivers", "fare"))
    else:
        raise InputError(
            f"an answer is a Solution or a pair (drivers, fare), not {quoted(answer)}. "
            "To read one from a file, use jitney.read_plan."
        )
    if drivers is None:
        raise InputError("the answer has no drivers. A solve that found no point has nothing to check.")
    if fare is None and problem.fares == "fixed":
        fare = city.fare
    stated = {key: _finite(key, claim) for key in _CLAIMS if (claim := _field(answer, key)) is not None}
    return route_array(city, "drivers", drivers), route_array(city, "fare", fare), stated


def read_subsidy(problem: Problem, answer: Any) -> Array | None:
    """The subsidy for each route, if the problem has a budget and the answer states them."""
    if problem.budget is None or isinstance(answer, tuple | list):
        return None
    if isinstance(answer, Mapping) and not any("subsidy" in row for row in answer["routes"]):
        return None
    subsidy = _column(problem.city, answer, "subsidy")
    return None if subsidy is None else route_array(problem.city, "subsidy", subsidy)


def read_tariff(tariff: Tariff, answer: Any) -> tuple[float, float] | None:
    """The base and the slope of the tariff that the answer states, if it states one."""
    stated, keys = _field(answer, "tariff"), list(tariff.named(0.0, 0.0))
    if stated is None:
        return None
    if not isinstance(stated, Mapping) or set(stated) != set(keys):
        raise InputError(
            f"a {tariff.kind} tariff is an object with {' and '.join(keys)}, not {quoted(stated)}."
        )
    given = {key: _finite(f"tariff: {key}", stated[key]) for key in keys}
    return given.get("fare", given.get("base", 0.0)), given.get("factor", given.get("rate", 0.0))


def route_array(city: City, key: str, values: Any) -> Array:
    """One finite number per route, in the city's order, or an error that says what came instead."""
    values = by_route(key, values, city.route)
    try:
        array = np.array(values, dtype=float)  # a copy, since its owner may go on changing it
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{key} must be numbers, one for each route: {error}.") from None
    if array.shape != (len(city),):
        raise InputError(
            f"{key} has the shape {array.shape}, but the city has {counted(len(city), 'route')}."
        )
    if not np.isfinite(array).all():
        i = int(np.isfinite(array).argmin())
        raise InputError(f"route {quoted(city.route[i])}: {key} must be a finite number, not {array[i]}.")
    return array


def _field(answer: Any, key: str) -> Any:
    if is_frame(answer):
        return None
    return answer.get(key) if isinstance(answer, Mapping) else getattr(answer, key, None)


def _column(city: City, answer: Any, key: str) -> Any:
    """One per-route figure of a document, a table or a Solution, labelled wherever the answer names its routes."""
    if isinstance(answer, Mapping):
        rows = _rows(city, answer.get("routes"))
        return [_finite(f"route {quoted(name)}: {key}", rows[name].get(key)) for name in city.route]
    if is_frame(answer):
        return (answer.set_index("route") if "route" in answer.columns else answer).get(key)
    values, own = getattr(answer, key, None), getattr(answer, "city", None)
    if values is not None and isinstance(own, City) and not np.array_equal(own.route, city.route):
        return dict(zip(own.route, values, strict=True)) if set(own.route) & set(city.route) else values
    return values


def _rows(city: City, rows: Any) -> dict[str, Mapping[str, Any]]:
    if not isinstance(rows, list):
        raise InputError("the field 'routes' must be a list of objects with route, drivers and fare.")
    by_name: dict[str, Mapping[str, Any]] = {}
    for number, row in enumerate(rows, 1):
        if not isinstance(row, Mapping) or not isinstance(row.get("route"), str):
            raise InputError(
                f"routes: entry {number} must be an object with route (its name), drivers and fare."
            )
        if row["route"] in by_name:
            raise InputError(f"routes: duplicate route {quoted(row['route'])}. List each route once.")
        by_name[row["route"]] = row
    known = set(city.route)
    if strangers := [name for name in by_name if name not in known]:
        raise InputError(f"routes: the city has no route {listed(strangers)}. Is it the right instance?")
    if missing := [name for name in city.route if name not in by_name]:
        raise InputError(f"routes: {listed(missing)} is missing. List every route, with 0 drivers if unused.")
    return by_name


def _finite(what: str, value: Any) -> float:
    number: Any = value
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(number) <= sys.float_info.max:
        raise InputError(
            f"{what} must be a finite number, not {'missing' if value is None else quoted(value)}."
        )
    return float(number)
