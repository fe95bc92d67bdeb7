"""Reading an answer that anyone hands in, without trusting its shape."""

import sys
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from jitney._support.text import listed, quoted, suggestion
from jitney.errors import InputError
from jitney.instances.city import Array, City
from jitney.instances.io.json_format import check_format
from jitney.problem import Problem

SOLUTION_FORMAT = 1

_PROBLEM_FIELDS = ("control", "fares", "alpha", "objective", "wage", "drivers")


def read_problem(city: City, document: Any) -> Problem:
    """The problem that a solution's JSON document says it answers."""
    if not isinstance(document, Mapping):
        raise InputError("a solution is a JSON object with the fields 'problem' and 'routes'.")
    check_format(document, SOLUTION_FORMAT)
    stated = document.get("problem")
    if not isinstance(stated, Mapping):
        raise InputError("the field 'problem' must be an object with control, fares and alpha.")
    for key in stated:
        if key not in _PROBLEM_FIELDS:
            raise InputError(f"problem: unknown field {quoted(key)}. {suggestion(key, _PROBLEM_FIELDS)}")
    fields = {key: value for key, value in stated.items() if value is not None}
    for key in ("control", "fares", "objective" if "objective" in fields else "alpha"):
        if key not in fields:
            raise InputError(f"problem: the field '{key}' is missing. Add it.")
    if "drivers" in fields:
        city = city.replace(drivers=fields.pop("drivers"))
    return Problem(city, **fields)


def read_answer(problem: Problem, answer: Any) -> tuple[Array, Array, dict[str, float]]:
    """Drivers and fares in the city's order, and the `value` and `bound` that the answer states."""
    city = problem.city
    if isinstance(answer, Mapping):
        check_format(answer, SOLUTION_FORMAT)
        drivers, fare = _from_rows(city, answer.get("routes"))
        claims = {key: answer.get(key) for key in ("value", "bound")}
    elif isinstance(answer, tuple | list) and len(answer) == 2:
        (drivers, fare), claims = answer, {}
    elif hasattr(answer, "drivers") and hasattr(answer, "fare"):
        drivers, fare = answer.drivers, answer.fare
        claims = {key: getattr(answer, key, None) for key in ("value", "bound")}
    else:
        raise InputError(f"an answer is a Solution or a pair (drivers, fare), not {quoted(answer)}.")
    if fare is None and problem.fares == "fixed":
        fare = city.fare
    stated = {key: _finite(key, value) for key, value in claims.items() if value is not None}
    return route_array(city, "drivers", drivers), route_array(city, "fare", fare), stated


def route_array(city: City, key: str, values: Any) -> Array:
    """One finite number per route, or an error that says what came instead."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{key} must be numbers, one for each route: {error}.") from None
    if array.shape != (len(city),):
        raise InputError(f"{key} has the shape {array.shape}, but the city has {len(city)} routes.")
    if not np.isfinite(array).all():
        i = int(np.isfinite(array).argmin())
        raise InputError(f"route {quoted(city.route[i])}: {key} must be a finite number, not {array[i]}.")
    return array


def _from_rows(city: City, rows: Any) -> tuple[list[float], list[float]]:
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
    drivers, fare = (
        [_finite(f"route {quoted(name)}: {key}", by_name[name].get(key)) for name in city.route]
        for key in ("drivers", "fare")
    )
    return drivers, fare


def _finite(what: str, value: Any) -> float:
    number: Any = value
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(number) <= sys.float_info.max:
        raise InputError(
            f"{what} must be a finite number, not {'missing' if value is None else quoted(value)}."
        )
    return float(number)
