"""The one way from a method's claim to a Solution: through the checker."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney._support.text import WIDEST_GAP
from jitney.checker import check, relative
from jitney.problem import Problem
from jitney.solution import SOLVED, STATUSES, Guarantee, Seconds, Solution, Statement, Step
from jitney.solvers.water_filling.equilibrium import Equilibria, equilibria
from jitney.solvers.water_filling.subsidised import value_of, worst_other
from jitney.tolerances import AGREEMENT

#: The fields of a solution that the checker works out.
_CHECKED = (
    *("value", "profit", "riders", "working", "pay", "residuals", "violations"),
    *("route_riders", "route_pay", "tariff", "subsidy", "spent"),
)


def conclude(
    problem: Problem,
    point: tuple[Array, Array] | None,
    *,
    method: str,
    solver: str,
    status: str,
    message: str,
    seconds: Seconds,
    bound: float | None = None,
    gap: float | None = None,
    guarantee: Guarantee | None = None,
    driver_price: float | None = None,
    history: Sequence[Step] = (),
    details: Mapping[str, Any] | None = None,
    ties: Equilibria | None = None,
    subsidy: Array | None = None,
) -> Solution:
    """Check `point` (drivers and fares of every route) and give the claimed `status` only if it holds up.

    A point that is infeasible, or worth more than the method's own `bound`, turns a solved status into
    `failed`. A claim of `optimal` whose bound is more than `gap` away becomes `limit`. The one exception is
    a guarantee on pay alone, which promises no feasible allocation. `ties` saves solving the equilibrium
    at the point's fares again. Under a budget, the checker works out the cheapest `subsidy` if none is given.
    """
    if status not in STATUSES:
        raise ValueError(f"unknown status {status!r}")
    gap = problem.default_gap if gap is None else gap
    grid = {} if problem.tariff is None else {"tariff_grid": problem.tariff.describe()}
    found: dict[str, Any] = {}

    def ending(outcome: str, reason: str = "") -> Solution:
        return Solution(
            city=problem.city,
            problem=Statement.of(problem),
            method=method,
            solver=solver,
            status=outcome,
            claimed_status=status,
            message=f"{message.rstrip('. ')}. {reason}.".lstrip(". ") if reason else message,
            seconds=seconds,
            bound=bound,
            guarantee=guarantee,
            driver_price=driver_price,
            history=tuple(history),
            details=dict(details or {}) | grid,
            **found,
        )

    if point is None or not all(np.isfinite(array).all() for array in point):
        return ending("failed", "No finite point came back") if status in SOLVED else ending(status)
    drivers, fare = point
    verdict = check(problem, drivers, fare, subsidy=subsidy)
    found |= {key: getattr(verdict, key) for key in _CHECKED} | {"drivers": drivers, "fare": fare}
    if not verdict.ok:
        excused = status == "approximate" and guarantee is not None and guarantee.quantity == "pay"
        faults = "; ".join(violation.message for violation in verdict.violations)
        return ending(
            status if excused or status not in SOLVED else "failed", f"The checker finds that {faults}"
        )
    if verdict.subsidy is not None and verdict.subsidy.any():
        worst = worst_other(problem, drivers, fare, verdict.subsidy)
        least = verdict.value if worst is None else value_of(problem, worst, fare)
        found |= {"unique": worst is None, "worst_value": min(least, verdict.value)}
    elif ties or (problem.control == "equilibrium" and not problem.whole_drivers):
        ties = ties or equilibria(problem, fare)
        found |= {"unique": ties.unique, "worst_value": min(ties.worst_value, verdict.value)}
    if bound is None:
        return ending(status)
    reached = relative(bound - verdict.value, verdict.value)
    found["gap"] = reached if abs(reached) <= WIDEST_GAP else None
    if reached < -AGREEMENT:
        return ending("failed", f"Its bound {bound:.9g} is below its own value")
    if status == "optimal" and not reached <= gap:
        if found["gap"] is None:
            return ending("limit", f"The bound is far from the value, and a gap of {gap:g} was asked for")
        return ending("limit", f"The proved gap is {reached:.2g}, above the {gap:g} asked for")
    return ending(status)
