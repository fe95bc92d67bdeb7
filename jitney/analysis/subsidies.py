"""Budget-balanced transfers that make an allocation an equilibrium (Theorem 3).

A driver on route i receives τᵢ = ρ − πᵢ, where πᵢ is the route's pay and ρ = Σπx/Σx the average. A negative
transfer is a toll. A route that is meant to stay empty gets no subsidy, and a toll only if it would tempt.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney._support.files import PathLike
from jitney.analysis.results import Result, Table
from jitney.analysis.solving import AnyMethod, Evidence, Solver, doubts, evidence, point
from jitney.analysis.subsidy_equilibrium import Market, solve_equilibria
from jitney.analysis.subsidy_targets import read_target
from jitney.checker import check, relative, served_and_pay
from jitney.instances.city import City
from jitney.instances.io.load import load
from jitney.plans import write_plan
from jitney.problem import Problem
from jitney.solution import Solution
from jitney.tolerances import AGREEMENT, FEASIBILITY, TIE

#: The budget, as a share of profit, and the Wardrop gap must both be below this.
BALANCE = 1e-9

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

    def save(self, path: PathLike, city: City | None = None) -> None:
        """Write the plan and its transfers as `Solution.save` does. A .geojson takes its places from `city`."""
        asked = {key: self[key] for key in ("fares", "alpha", "wage", "drivers")}
        write_plan(path, self.to_dict() | {"problem": {"control": "planner"} | asked}, city)


def subsidies(
    city: City | str,
    objective: str | float = "profit",
    fares: str = "fixed",
    wage: float = 0.0,
    target: Any = None,
    method: AnyMethod = "exact",
    **settings: Any,
) -> Subsidies:
    """Transfers for the planner's optimum, or for `target`. `settings` are the keywords of `solve`.

    A target is a Solution, a file, a mapping from route to drivers, or one number of drivers for each route.
    """
    problem = Problem(load(city), "planner", fares, objective, wage)
    if target is not None:
        return for_allocation(*read_target(problem, target))
    return for_plan(problem, Solver(method, [problem], **settings)(problem))


def for_plan(problem: Problem, plan: Solution) -> Subsidies:
    """Transfers for a planner's solution; none if it was not solved."""
    solves = (evidence(problem, plan),)
    if plan.solved:
        return for_allocation(problem, *point(plan), solves)
    routes = Table(route=problem.city.route[:0])
    return Subsidies(**_asked(problem), notes=tuple(doubts(solves)), solves=solves, routes=routes)


def for_allocation(
    problem: Problem, drivers: Array, fare: Array, solves: tuple[Evidence, ...] = ()
) -> Subsidies:
    """Derive the transfers for these drivers and fares, and test them."""
    city, totals = problem.city, check(problem, drivers, fare)
    pay = totals.profit / totals.working if totals.working else None
    transfer = np.zeros(len(city)) if pay is None else _transfers(city, drivers, fare, totals.route_pay, pay)
    budget = float(transfer @ drivers)
    found = verify_transfers(problem, drivers, fare, transfer)
    balanced = abs(relative(budget, totals.profit)) <= BALANCE
    holds = found["wardrop_gap"] <= BALANCE and found["distance"] <= FEASIBILITY
    trips = _trips(city, drivers, fare)
    return Subsidies(
        **_asked(problem),
        **found,
        ok=balanced and holds,
        pay=pay,
        value=totals.value,
        profit=totals.profit,
        riders=totals.riders,
        working=totals.working,
        moved=float(transfer.clip(min=0.0) @ drivers),
        budget=budget,
        notes=(*doubts(solves), *_remarks(problem, pay, totals.value, found, balanced and holds)),
        solves=solves,
        routes=Table(
            route=city.route,
            drivers=drivers,
            fare=fare,
            riders=totals.route_riders,
            pay_before=totals.route_pay,
            transfer=transfer,
            transfer_per_trip=transfer / np.where(trips > 0, trips, np.nan),
            pay_after=totals.route_pay + transfer,
        ),
    )


def verify_transfers(problem: Problem, drivers: Array, fare: Array, transfer: Array) -> dict[str, Any]:
    """Solve the equilibrium with any transfers, for the working drivers and then for the whole fleet."""
    market, working, fleet = Market(problem, fare, transfer), float(drivers.sum()), problem.city.drivers
    pay = market.pay(drivers)
    gap = relative(float(pay.max() - pay[drivers > 0].min()), float(pay.max())) if working else 0.0
    # A plan that the checker passed may pay a hair below the wage, which must not send everyone home.
    lowest = float(pay[drivers > 0].min(initial=problem.wage))
    if problem.wage * (1 - FEASIBILITY) <= lowest < problem.wage:
        market = Market(problem.replace(wage=lowest), fare, transfer)
    among_working = solve_equilibria(market, working)
    entering = 0.0
    if fleet - working > FEASIBILITY * fleet and pay.max() > problem.wage * (1 + FEASIBILITY):
        entering = max(solve_equilibria(market, fleet).working[0] - working, 0.0)
    return {
        "wardrop_gap": gap,
        "distance": relative(among_working.distance(drivers), working),
        "unique": among_working.spread() <= FEASIBILITY * working,
        "worst_value": min(among_working.worst_value(market), float(market.value(drivers).sum())),
        "idle_entering": entering,
    }


def _asked(problem: Problem) -> dict[str, Any]:
    return {"instance": problem.city.name, "drivers": problem.city.drivers} | {
        key: getattr(problem, key) for key in ("fares", "alpha", "wage")
    }


def _transfers(city: City, drivers: Array, fare: Array, route_pay: Array, pay: float) -> Array:
    flat = city.surplus(fare) == 0
    toll = np.minimum(pay * (1 - DETERRENT * flat) - route_pay, 0.0)
    transfer = np.where(drivers > 0, pay - route_pay, toll)
    return np.where(np.abs(transfer) <= TIE / 100 * pay, 0.0, transfer)  # rounding error is no toll


def _trips(city: City, drivers: Array, fare: Array) -> Array:
    """Round trips per driver: the model runs every vehicle full. On an empty route, the first driver's."""
    some = np.maximum(drivers, TIE * np.where(city.demand > 0, city.full_service_drivers, 1.0))
    return served_and_pay(city, some, fare)[0] / some / city.capacity


def _remarks(problem: Problem, pay: float | None, value: float, found: dict[str, Any], ok: bool) -> list[str]:
    remarks = []
    if pay is None:
        remarks.append("No driver works in this plan, so there is nothing to transfer.")
    elif pay < problem.wage * (1 - FEASIBILITY):
        remarks.append(
            f"The routes pay {pay:,.6g} on average, below the wage of {problem.wage:,.6g}, so drivers would "
            "leave. No transfers that sum to zero can hold this target."
        )
    elif not ok:
        remarks.append("The check failed: these transfers do not make the target an equilibrium.")
    elif pay == 0:
        remarks.append(
            "Nobody earns anything at these fares, so every allocation is an equilibrium and transfers "
            "cannot steer. Set a wage."
        )
    elif not found["unique"]:
        worse = found["worst_value"] < value * (1 - AGREEMENT)
        cost = f"; the worst is worth {found['worst_value']:,.7g} against the target's {value:,.7g}" * worse
        remarks.append(
            "The target is one of several equilibria, because drivers are indifferent between some routes "
            f"or between work and the wage{cost}. The budget is sure to balance only at the target."
        )
    if found["idle_entering"] > 0:
        remarks.append(
            f"{found['idle_entering']:,.6g} idle drivers would enter, since work pays more than the wage of "
            f"{problem.wage:,.6g}. The target holds only if they are kept out, by licences for example."
        )
    return remarks
