"""Payments that steer drivers: transfers that sum to zero (Theorem 3), or subsidies within a budget.

A driver on route i receives τᵢ = ρ − πᵢ, where πᵢ is the route's pay and ρ = Σπx/Σx the average. A negative
transfer is a toll. A route that is meant to stay empty gets no subsidy, and a toll only if it would tempt.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney._support.files import PathLike
from jitney._support.records import optional
from jitney.analysis.solving import (
    AnyMethod,
    Evidence,
    Solver,
    doubts,
    evidence,
    point,
    with_floors_of,
)
from jitney.analysis.subsidies.equilibrium import verify_transfers
from jitney.analysis.subsidies.targets import read_target
from jitney.analysis.subsidies.tastes import taste_transfers, verify_taste_transfers, within_reach
from jitney.checker import Verdict, check, relative, under_curve
from jitney.errors import InputError
from jitney.instances.city import City
from jitney.instances.io.load import load
from jitney.pages.results import Result, Table
from jitney.plans import write_plan
from jitney.problem import Problem
from jitney.problem.options import take_options
from jitney.solution import Solution
from jitney.solvers.consequences import mean_pay
from jitney.tolerances import AGREEMENT, BALANCE, FEASIBILITY, TIE

#: An empty route with flat pay is tolled to this share below the rest; at par, any number could move to it.
DETERRENT = 0.01


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Subsidies(Result):
    """The transfers, and what solving the equilibrium with them found. docs/analysis.md defines the fields."""

    instance: str
    fares: str
    alpha: float
    wage: float
    drivers: float
    ok: bool = False
    pay: float | None = None
    value: float | None = None
    profit: float | None = None
    riders: float | None = None
    working: float | None = None
    moved: float | None = None
    budget: float | None = None
    wardrop_gap: float | None = None
    distance: float | None = None
    unique: bool | None = None
    worst_value: float | None = None
    idle_entering: float | None = None
    notes: tuple[str, ...]
    solves: tuple[Evidence, ...]
    routes: Table
    problem: Mapping[str, Any] | None = optional()
    elasticity: float | None = optional()
    spent: float | None = optional()
    format: int | None = optional()

    def save(self, path: PathLike, city: City | None = None) -> None:
        """Write the plan and its transfers as `Solution.save` does. A .geojson takes its places from `city`."""
        asked = {key: self[key] for key in ("fares", "alpha", "wage", "drivers")}
        stated = {"format": self.format or 2} if self.problem else {"problem": {"control": "planner"} | asked}
        write_plan(path, self.to_dict() | stated, city)


def subsidies(
    city: City | str,
    objective: str | float = "profit",
    fares: str = "fixed",
    wage: float = 0.0,
    target: Any = None,
    method: AnyMethod = "exact",
    **settings: Any,
) -> Subsidies:
    """Find the payments that make drivers keep to a plan, and test them by letting the drivers choose again.

    Without a budget, tolls on some routes fund subsidies on the others. With `budget`, the city only pays.

    Args:
        city: A city, a file or a bundled name.
        objective: What the plan maximises: "profit", "riders" or α.
        fares: "fixed", "free" or a tariff, as for `Problem`.
        wage: The least that a working driver must earn, in money.
        target: Your own allocation instead of the planner's: a Solution, a file, a mapping from route to drivers,
            or one number of drivers for each route.
        method: The method that finds the plan.
        **settings: Options of `Problem`, such as `budget` and `elasticity`, and keywords of `solve`.

    Returns:
        The plan, each route's payment per driver, and what the test found.

    Raises:
        InputError: If the options do not go together, or no payment could hold the target.

    Examples:
        >>> found = subsidies("nalasopara", "riders", budget=10_000)
        >>> round(found.riders), round(found.spent)
        (80407, 10000)
    """
    city, options = load(city), take_options(settings)
    if "budget" in options:
        if target is not None:
            raise InputError(
                "a budget is spent on the best allocation that it can buy, so it takes no target."
            )
        problem = Problem(city, "equilibrium", fares, objective, wage, **options)
        return for_budget(problem, Solver(method, [problem], **settings)(problem))
    elasticity = options.pop("elasticity", None)
    planned = city if elasticity is None or target is not None else within_reach(city)
    problem = with_floors_of(Problem(planned, "planner", fares, objective, wage, **options), elasticity)
    if target is not None:
        return for_allocation(*read_target(problem, target), elasticity=elasticity)
    return for_plan(problem, Solver(method, [problem], **settings)(problem), elasticity)


def for_plan(problem: Problem, plan: Solution, elasticity: float | None = None) -> Subsidies:
    """Transfers for a planner's solution; none if it was not solved."""
    solves = (evidence(problem, plan),)
    if plan.solved:
        return for_allocation(problem, *point(plan), solves, elasticity)
    return _unsolved(problem, solves)


def for_budget(problem: Problem, solution: Solution) -> Subsidies:
    """The subsidies of an equilibrium with a budget; none if it was not solved."""
    solves = (evidence(problem, solution),)
    if not solution.solved or solution.subsidy is None:
        return _unsolved(problem, solves)
    (drivers, fare), subsidy = point(solution), solution.subsidy
    totals = check(problem, drivers, fare, subsidy=subsidy)
    found = _tested(problem.replace(budget=None), drivers, fare, subsidy)
    routes = _routes(problem, drivers, fare, totals, subsidy)
    return Subsidies(
        **_asked(problem) | found | _totals(totals, subsidy, drivers),
        ok=totals.ok,
        pay=mean_pay(totals),
        notes=(*doubts(solves), *_ties(totals.value, found)),
        solves=solves,
        routes=Table(**routes.columns, subsidy=subsidy),
        elasticity=problem.elasticity,
        spent=solution.spent,
    )


def for_allocation(
    problem: Problem,
    drivers: Array,
    fare: Array,
    solves: tuple[Evidence, ...] = (),
    elasticity: float | None = None,
) -> Subsidies:
    """Derive the transfers for these drivers and fares, and test them."""
    city, totals = problem.city, check(problem, drivers, fare)
    choosing = problem.replace(control="equilibrium", whole_drivers=None, elasticity=elasticity)
    pay = level = mean_pay(totals)
    if pay is None:
        transfer = np.zeros(len(city))
    elif elasticity is None:
        transfer = _transfers(problem, drivers, fare, totals.route_pay, pay)
    else:
        transfer, level = taste_transfers(choosing, drivers, totals)
    found = _tested(choosing, drivers, fare, transfer)
    balanced = abs(relative(float(transfer @ drivers), totals.profit)) <= BALANCE
    ok = balanced and found.get("wardrop_gap", 0.0) <= BALANCE and found["distance"] <= FEASIBILITY
    return Subsidies(
        **_asked(problem) | found | _totals(totals, transfer, drivers),
        ok=ok,
        pay=pay,
        notes=(*doubts(solves), *_remarks(choosing, level, totals.value, found, ok)),
        solves=solves,
        routes=_routes(problem, drivers, fare, totals, transfer),
        elasticity=elasticity,
    )


def _unsolved(problem: Problem, solves: tuple[Evidence, ...]) -> Subsidies:
    routes = Table(route=problem.city.route[:0])
    return Subsidies(**_asked(problem), notes=tuple(doubts(solves)), solves=solves, routes=routes)


def _tested(choosing: Problem, drivers: Array, fare: Array, transfer: Array) -> dict[str, Any]:
    test = verify_transfers if choosing.elasticity is None else verify_taste_transfers
    return test(choosing, drivers, fare, transfer)


def _totals(totals: Verdict, transfer: Array, drivers: Array) -> dict[str, Any]:
    paid = {"moved": float(transfer.clip(min=0.0) @ drivers), "budget": float(transfer @ drivers)}
    return {key: getattr(totals, key) for key in ("value", "profit", "riders", "working")} | paid


def _routes(problem: Problem, drivers: Array, fare: Array, totals: Verdict, transfer: Array) -> Table:
    trips, after = _trips(problem, drivers, fare), totals.route_pay + transfer
    return Table(
        route=problem.city.route,
        drivers=drivers,
        fare=fare,
        riders=totals.route_riders,
        pay_before=totals.route_pay,
        transfer=transfer,
        transfer_per_trip=transfer / np.where(trips > 0, trips, np.nan),
        pay_after=np.where(np.abs(after) <= TIE * np.abs(transfer), 0.0, after),
    )


def _asked(problem: Problem) -> dict[str, Any]:
    asked = {key: getattr(problem, key) for key in ("fares", "alpha", "wage")}
    whole: dict[str, Any] = {"format": problem.format} if problem.format > 2 else {}
    if whole or problem.options or problem.tariff:
        whole["problem"] = problem.to_dict()
    return {"instance": problem.city.name, "drivers": problem.city.drivers} | asked | whole


def _transfers(problem: Problem, drivers: Array, fare: Array, route_pay: Array, pay: float) -> Array:
    flat = (problem.city.surplus(fare) == 0) | (
        problem.curve is not None
    )  # a user's curve may be flat anywhere
    toll = np.minimum(pay * (1 - DETERRENT * flat) - route_pay, 0.0)
    transfer = np.where(drivers > 0, pay - route_pay, toll)
    return np.where(np.abs(transfer) <= TIE / 100 * pay, 0.0, transfer)  # rounding error is no toll


def _trips(problem: Problem, drivers: Array, fare: Array) -> Array:
    """Round trips per driver: the model runs every vehicle full. On an empty route, the first driver's."""
    city = problem.city
    some = np.maximum(drivers, TIE * np.where(city.demand > 0, city.full_service_drivers, 1.0))
    return under_curve(problem, some, fare)[0] / some / city.capacity


def _remarks(problem: Problem, pay: float | None, value: float, found: dict[str, Any], ok: bool) -> list[str]:
    remarks = []
    if pay is None:
        remarks.append("No driver works in this plan, so there is nothing to transfer.")
    elif pay < problem.wage * (1 - FEASIBILITY):
        how = "on average" if problem.elasticity is None else "as drivers with these tastes see it"
        remarks.append(
            f"The routes pay {pay:,.6g} {how}, below the wage of {problem.wage:,.6g}, so drivers would "
            "leave. No transfers that sum to zero can hold this target."
        )
    elif not ok and (pay > 0 or problem.elasticity is None):
        remarks.append("The check failed: these transfers do not make the target an equilibrium.")
    elif pay == 0:
        remarks.append(
            "Nobody earns anything at these fares, so every allocation is an equilibrium and transfers "
            "cannot steer. Set a wage."
        )
    elif ties := _ties(value, found):
        remarks.append(f"{ties[0]} The budget is sure to balance only at the target.")
    if found["idle_entering"] > 0:
        remarks.append(
            f"{found['idle_entering']:,.6g} idle drivers would enter, since work pays more than the wage of "
            f"{problem.wage:,.6g}. The target holds only if they are kept out, by licences for example."
        )
    return remarks


def _ties(value: float, found: dict[str, Any]) -> list[str]:
    if found["unique"]:
        return []
    worse = found["worst_value"] < value * (1 - AGREEMENT)
    cost = f"; the worst is worth {found['worst_value']:,.7g} against the target's {value:,.7g}" * worse
    return [
        "The target is one of several equilibria, because drivers are indifferent between some routes "
        f"or between work and the wage{cost}."
    ]
