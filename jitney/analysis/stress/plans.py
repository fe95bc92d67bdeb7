"""What `stress` holds fixed: the fares and subsidies of a plan, in whatever form it comes."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from jitney._support.arguments import is_frame
from jitney._support.arrays import Array
from jitney._support.decoding import naming
from jitney._support.text import quoted
from jitney.checker import check
from jitney.errors import InputError, Refused, warn
from jitney.instances.io.load import READER_KEYS, load
from jitney.plans import Plan, read_document, read_plan
from jitney.plans.answers import read_answer, read_subsidy, route_array
from jitney.problem import Problem
from jitney.solution import Solution

#: The problem of a plan that states none, such as a table of routes and fares.
_UNSTATED = {"control": "equilibrium", "fares": "free"}


def held_plan(subject: Any, plan: Any, stated: Mapping[str, Any]) -> Plan:
    """The plan with its problem, or a refusal if drivers cannot be left to choose under it.

    Args:
        subject: A city or a Problem, or None if the plan carries its own.
        plan: A Solution, a Plan, a stored plan, or a fare for each route.
        stated: Keywords of `read_plan`, for what the plan does not say.
    """
    if subject is None and not isinstance(plan, Solution | Plan):
        raise InputError(
            f"stress needs a Solution or a Plan, not a {type(plan).__name__}. For a file or for fares of your own, "
            "give the city first, as in jitney.stress(city, 'plan.json', {'trip_cost': 0.1})."
        )
    if subject is None:
        held = plan if isinstance(plan, Plan) else _of_solution(plan)
        held = _read(held.problem, held, dict(stated)) if stated else held
    else:
        held = _read(subject, plan, dict(stated))
    _admit(held)
    return held


def _of_solution(solution: Solution) -> Plan:
    problem = solution.to_problem()
    drivers, fare, _ = read_answer(problem, solution)
    return Plan(problem, drivers, fare, read_subsidy(problem, solution), value=solution.value)


def _read(subject: Any, source: Any, stated: dict[str, Any]) -> Plan:
    city = subject.city if isinstance(subject, Problem) else load(subject)
    reader = {key: stated.pop(key) for key in READER_KEYS if key in stated}
    if isinstance(subject, Problem):
        stated = subject.to_dict() | stated
    on_disk = isinstance(source, str | os.PathLike)
    if isinstance(source, Plan):
        document = _document(source)
    elif on_disk or is_frame(source) or isinstance(source, Solution) or _has_routes(source):
        document = read_document(city, source, "fare", **reader)
    else:
        fares = route_array(city, "fare", source).tolist()
        document = {
            "routes": [{"route": name, "fare": fare} for name, fare in zip(city.route, fares, strict=True)]
        }
    if _has_routes(document) and not document.get("problem"):
        stated = _UNSTATED | stated
        if stated.keys().isdisjoint(("objective", "alpha")):
            warn(
                "the plan states no objective, so its gain is measured in profit. For riders, set objective."
            )
    elif _has_routes(document) and stated.get("wage") is not None:
        document = _at_wage(document, stated["wage"])
    with naming(source) if on_disk else nullcontext():
        plan = read_plan(city, _with_drivers(document), **stated)
        if plan.problem.budget is None and any(row.get("subsidy") for row in document["routes"]):
            raise InputError("the plan pays subsidies, but states no budget. Give one, with fixed fares.")
    if isinstance(subject, Problem):  # whose drivers may have their tastes from another city
        return replace(plan, problem=plan.problem.replace(baseline=subject.baseline))
    return plan


def _has_routes(document: Any) -> bool:
    return isinstance(document, Mapping) and isinstance(document.get("routes"), list)


def _document(plan: Plan) -> dict[str, Any]:
    columns = {"route": plan.city.route, "drivers": plan.drivers, "fare": plan.fare, "subsidy": plan.subsidy}
    lists = {key: column.tolist() for key, column in columns.items() if column is not None}
    routes = [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    return {"problem": plan.problem.to_dict(), "value": plan.value, "routes": routes}


def _at_wage(document: Mapping[str, Any], wage: float) -> dict[str, Any]:
    """A plan may be made to pay a wage, and tested on drivers who would stay for less. Its value is then void."""
    own = document["problem"]
    if not isinstance(own, Mapping) or own.get("wage") == wage:
        return dict(document)
    return {**document, "problem": {**own, "wage": wage}, "value": None}


def _with_drivers(document: Any) -> Any:
    """Drivers choose again in every draw, so a plan need not say where they are."""
    if not _has_routes(document):
        return document
    rows = [{"drivers": 0.0, **row} if isinstance(row, Mapping) else row for row in document["routes"]]
    return {**document, "routes": rows}


def _admit(plan: Plan) -> None:
    problem = plan.problem
    if problem.control == "planner":
        raise Refused(
            "this is a planner's plan: it places the drivers, and no driver would keep to it. `jitney subsidies` "
            "finds payments that make them. To test fares, solve with control equilibrium; to test subsidies, add a "
            "budget."
        )
    if problem.whole_drivers:
        raise Refused(
            "an equilibrium of whole drivers has today's fares and no subsidies, so it has no policy to test. "
            "Solve with free fares, a tariff or a budget, and without whole_drivers."
        )
    for key, column in (("fare", plan.fare), ("subsidy", plan.subsidy)):
        if column is not None and (column < 0).any():
            i = int(column.argmin())
            raise InputError(
                f"route {quoted(problem.city.route[i])}: {key} must be zero or more, not {column[i]:g}."
            )


def subsidies_of(plan: Plan) -> Array | None:
    """The subsidies that a plan states or, under a budget, the cheapest that hold its drivers."""
    if plan.problem.budget is None or plan.subsidy is not None:
        return plan.subsidy
    return check(plan.problem, plan.drivers, plan.fare).subsidy
