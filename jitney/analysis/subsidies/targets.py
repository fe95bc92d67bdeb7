"""Reading the allocation that a user wants transfers for, and refusing one that no transfers could hold."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from jitney._support.arguments import is_frame
from jitney._support.arrays import Array, Mask
from jitney._support.decoding import naming
from jitney._support.text import counted, listed
from jitney.checker import check
from jitney.errors import InputError, warn
from jitney.instances.city import City
from jitney.plans import Plan, read_document, with_fares
from jitney.plans.answers import read_answer, route_array
from jitney.problem import Problem
from jitney.solution import Solution
from jitney.tolerances import FEASIBILITY, RESAVED


def read_target(problem: Problem, target: Any) -> tuple[Problem, Array, Array]:
    """The target's drivers and fares, and the problem, whose fares are free if the target changes any."""
    if not isinstance(target, str | os.PathLike):
        return _checked(
            problem, *_arrays(problem, read_document(problem.city, target) if is_frame(target) else target)
        )
    content = read_document(problem.city, target)
    with naming(target):
        return _checked(problem, *_arrays(problem, content))


def _arrays(problem: Problem, target: Any) -> tuple[Array, Array]:
    city = problem.city
    if isinstance(target, Plan):
        _compare(problem, target.problem.to_dict())
        return read_answer(problem, target)[:2]
    if isinstance(target, Solution):
        if target.drivers is None:
            raise InputError(f"the target has no allocation: it ended as {target.status}.")
        target = {"problem": target.problem, "routes": target.routes}
    if isinstance(target, Mapping) and isinstance(target.get("routes"), list):
        _compare(problem, target.get("problem"))
        document = dict(target)
    elif isinstance(target, Mapping):
        document = {"routes": [{"route": name, "drivers": drivers} for name, drivers in target.items()]}
    elif isinstance(target, list) and any(isinstance(row, Mapping) for row in target):
        document = {"routes": target}
    else:
        return route_array(city, "the target", target), city.fare
    return read_answer(problem, with_fares(city, document))[:2]


def _compare(problem: Problem, stated: Any) -> None:
    for key, used in (("wage", problem.wage), ("drivers", problem.city.drivers)):
        theirs = stated.get(key) if isinstance(stated, Mapping) else None
        if isinstance(theirs, int | float) and not math.isclose(theirs, used, rel_tol=RESAVED):
            warn(
                f"the target was solved with {key} {theirs}, but is checked with {used:g}. Set --{key} to match."
            )


def _checked(problem: Problem, drivers: Array, fare: Array) -> tuple[Problem, Array, Array]:
    city = problem.city
    _refuse(city, drivers < -FEASIBILITY * city.drivers, "drivers must be zero or more.")
    drivers = drivers.clip(min=0.0)
    if not drivers.any():
        raise InputError("the target has no drivers. Put some on at least one route.")
    if drivers.sum() > city.drivers * (1 + FEASIBILITY):
        raise InputError(
            f"the target has {counted(drivers.sum(), 'driver')}, but the fleet has {city.drivers:,.9g}. "
            "Lower the target, or raise drivers."
        )
    changed = np.abs(fare - city.fare) > FEASIBILITY * city.fare
    near = fare.clip(city.lowest_fare, np.maximum(city.highest_fare, city.lowest_fare))
    outside = changed & (np.abs(fare - near) > FEASIBILITY * near)
    _refuse(city, outside, "a new fare must cover the cost of a seat and be one that riders accept.")
    fare = np.where(changed, near, city.fare)
    losing = (drivers > 0) & (city.margin(fare) < 0)
    _refuse(city, losing, "its fare is below cost, which Theorem 3 does not cover. Give it 0 drivers.")
    if not (problem.options or problem.tariff or problem.has_floors):
        return problem.replace(fares="free" if changed.any() else "fixed"), drivers, fare
    # The wage is no rule here: transfers may make up a route's pay.
    if broken := check(problem.replace(wage=0.0), drivers, fare).violations:
        raise InputError(f"the target breaks the rules that were given: {broken[0].message}.")
    return problem, drivers, fare


def _refuse(city: City, faulty: Mask, reason: str) -> None:
    if faulty.any():
        raise InputError(f"route {listed(city.route[faulty])}: {reason}")
