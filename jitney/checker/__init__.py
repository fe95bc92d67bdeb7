"""The independent checker: Proposition 1 as printed, or the problem's own curve, in the paper's own units.

It imports no model and no solver, and takes nothing from an answer but its drivers, fares and subsidies.
It proves feasibility and recomputes the value. Optimality takes a bound, which it can only refute.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jitney._support.arguments import checked_number
from jitney._support.arrays import Array, Mask
from jitney.checker import choice, fares, fleet, service, tastes
from jitney.checker.demand import outcome, served_and_pay, under_curve, worth
from jitney.checker.findings import NOTHING, Residuals, Verdict, Violation, relative
from jitney.checker.service import floors
from jitney.plans.answers import answered_problem, read_answer, read_subsidy, read_tariff
from jitney.problem import Problem
from jitney.tolerances import AGREEMENT, FEASIBILITY

__all__ = [
    "Residuals",
    "Verdict",
    "Violation",
    "check",
    "floors",
    "relative",
    "served_and_pay",
    "under_curve",
    "verify",
]


def check(
    problem: Problem,
    drivers: Array,
    fare: Array,
    tolerance: float = FEASIBILITY,
    *,
    subsidy: Array | None = None,
    on_grid: bool = True,
) -> Verdict:
    """Judge one point, given as finite arrays in the city's order.

    Under a budget, the cheapest subsidies that hold the drivers are assumed unless `subsidy` is given. A tariff must
    lie on its grid, for which bounds are proved, unless `on_grid` is false.
    """
    found: dict[str, Violation] = {}
    if problem.whole_drivers:
        drivers, found["whole"] = fleet.whole(problem, drivers, tolerance)
    scale, present = fleet.route_scale(problem), np.maximum(drivers, 0.0)
    presence, tariff = present / scale, None
    fare, fare_found = fares.allowed(problem, presence, fare, tolerance)
    if problem.tariff is not None:
        fare, tariff, found["tariff"] = fares.on_tariff(problem, problem.tariff, fare, tolerance, on_grid)
    served, pay = outcome(problem, present, fare)
    placed = choice.Placed(present, presence, worth(problem, present, served, pay))
    working, riders, profit = float(present.sum()), float(served.sum()), float((pay * present).sum())
    take_home, spent = pay, None
    if problem.budget is None:
        subsidy = None
    else:
        running = problem.open_at(fare)  # a subsidy does not reopen a route that its fare has closed
        if subsidy is None:
            subsidy = _least_subsidy(problem, placed, scale, pay, running, tolerance)
        found["budget"] = choice.within_budget(problem, present, pay, subsidy)
        take_home, spent = pay + np.where(running, subsidy, 0.0), float(subsidy @ present)
    if problem.has_floors:
        found["service"] = service.above_floors(problem, served, scale)
    common_pay, chosen = _choices(problem, placed, scale, fare, take_home)
    found = (
        {"fleet": fleet.within_fleet(problem, drivers, scale, fare, placed.worth), "fare": fare_found}
        | chosen
        | found
    )
    return Verdict(
        value=problem.alpha * profit + (1 - problem.alpha) * riders,
        profit=profit,
        riders=riders,
        working=working,
        pay=common_pay,
        residuals=Residuals(**{key: max(worst.amount, 0.0) for key, worst in found.items()}),
        violations=tuple(worst for worst in found.values() if not worst.amount <= tolerance),
        route_riders=served,
        route_pay=pay,
        tariff=tariff,
        subsidy=subsidy,
        spent=spent,
    )


def _least_subsidy(
    problem: Problem, placed: choice.Placed, scale: Array, pay: Array, running: Mask, tolerance: float
) -> Array:
    if problem.elasticity is None:
        return choice.least_subsidy(problem, placed, pay, running, tolerance)
    if all(found.amount <= tolerance for found in tastes.by_taste(problem, placed, scale, pay)[1:]):
        return np.zeros(len(pay))
    return tastes.least_subsidy(problem, placed.drivers, pay, running)


def _choices(
    problem: Problem, placed: choice.Placed, scale: Array, fare: Array, pay: Array
) -> tuple[float | None, dict[str, Violation]]:
    """The common pay, if drivers choose, and the checks of the wage and of their choice."""
    if problem.elasticity is not None:
        index, taste, wage = tastes.by_taste(problem, placed, scale, pay)
        return index, {"wage": wage, "wardrop": NOTHING, "taste": taste}
    wage = choice.underpaid("wage", problem, placed, pay, problem.wage, "the wage is")
    if problem.control == "planner":
        return None, {"wage": wage, "wardrop": NOTHING}
    offers, working = choice.offers(problem, placed.drivers, fare, pay), float(placed.drivers.sum())
    common = (
        float((pay * placed.drivers).sum()) / working if working else max(float(offers.max()), problem.wage)
    )
    # Under a curve, a fare above cost may find no riders. A point that is worth nothing then does no harm.
    if pay.max() <= 0 and problem.must_pay and (placed.worth.any() or not problem.has_curve):
        words = "no route pays anything, so these fares steer no driver. Other allowed fares do pay"
        wage = Violation("wage", None, 1.0, words)
    return common, {"wage": wage, "wardrop": choice.wardrop(problem, placed, pay, offers)}


def verify(problem: Problem, solution: Any, tolerance: float = FEASIBILITY) -> Verdict:
    """Check anyone's answer to a problem: that it is feasible, and worth what it says.

    Args:
        problem: The problem, or a solution's own `solution.problem`.
        solution: A `Solution`, its JSON document, a table with the columns route, drivers and fare, or a pair
            (drivers, fare). Figures labelled by route name, such as a pandas Series, are matched by name. With
            fixed fares, fare may be None.
        tolerance: The largest relative residual to accept.

    Returns:
        The verdict, which is true if nothing is violated. A stated `value`, `spent` or `tariff` must match the
        point, and a stated `bound` must not lie below it. A tariff may have any parameters, on its grid or not.

    Raises:
        InputError: If the answer has the wrong shape, or names other routes than the city's.

    Examples:
        >>> import jitney
        >>> problem = jitney.Problem(jitney.load("nalasopara"))
        >>> verify(problem, ([100] * 18, None)).violations[0].message
        '1800 drivers are placed, but the fleet has 1000'
    """
    problem = answered_problem(problem, solution)
    checked_number("tolerance", tolerance)
    drivers, fare, claims = read_answer(problem, solution)
    verdict = check(problem, drivers, fare, tolerance, subsidy=read_subsidy(problem, solution), on_grid=False)
    refuted = _refuted(claims, verdict)
    if problem.tariff is not None and (stated := read_tariff(problem.tariff, solution)) is not None:
        refuted += fares.stated_tariff(problem, problem.tariff, fare, *stated, tolerance)
    return replace(verdict, violations=verdict.violations + refuted)


def _refuted(claims: Mapping[str, float], verdict: Verdict) -> tuple[Violation, ...]:
    value, spent = verdict.value, verdict.spent or 0.0
    worth_words = f"the point is worth {value:.9g}"
    errors = {
        "value": (relative(abs(claims.get("value", value) - value), value), worth_words),
        "bound": (relative(value - claims.get("bound", value), value), worth_words),
        "spent": (
            relative(abs(claims.get("spent", spent) - spent), spent + abs(verdict.profit)),
            f"its subsidies cost {spent:.9g}",
        ),
    }
    return tuple(
        Violation(key, None, amount, f"the stated {key} is {claims[key]:.9g}, but {words}")
        for key, (amount, words) in errors.items()
        if amount > AGREEMENT
    )
