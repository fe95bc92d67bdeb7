"""The price of anarchy: a planner's optimum over the worst equilibrium, beside the theorems' bounds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney._support.records import optional
from jitney.analysis.solving import (
    AnyMethod,
    Evidence,
    Solver,
    doubts,
    evidence,
    point,
    with_floors_of,
    worst_point,
)
from jitney.checker import check, under_curve
from jitney.instances.city import City
from jitney.instances.io.load import load
from jitney.pages.results import Result, Table
from jitney.problem import CONTROLS, OBJECTIVES, Problem
from jitney.problem.options import CURVES, take_options
from jitney.problem.shared_options import distribute
from jitney.solution import Solution
from jitney.tolerances import AGREEMENT

_THEOREMS = {
    ("fixed", "profit"): "Theorem 1",
    ("fixed", "riders"): "Theorem 2",
    ("free", "riders"): "Theorem 4",
    ("free", "profit"): "Theorem 5",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Loss(Result):
    """What selfish choice costs in one objective. docs/analysis.md defines the fields."""

    ratio: float | None = None
    bound: float | None = None
    theorem: str | None
    within_bound: bool | None = None
    planner: float | None = None
    equilibrium: float | None = None
    unique: bool | None = None
    proved: bool
    ok: bool
    over_served: tuple[str, ...] = ()
    under_served: tuple[str, ...] = ()
    notes: tuple[str, ...]
    solves: tuple[Evidence, ...]
    routes: Table


@dataclass(frozen=True, eq=False, repr=False)
class Anarchy(Result):
    """The loss in profit and the loss in riders."""

    instance: str
    fares: str
    wage: float
    drivers: float
    ok: bool
    notes: tuple[str, ...]
    profit: Loss
    riders: Loss
    options: Mapping[str, Any] | None = optional()

    def _main(self) -> Table:
        """One row for profit and one for riders."""
        keys = ("planner", "equilibrium", "ratio", "bound", "theorem", "proved")
        return Table.from_rows(
            [{"objective": name} | {key: self[name][key] for key in keys} for name in OBJECTIVES]
        )


def anarchy(
    city: City | str, fares: str = "fixed", wage: float = 0.0, method: AnyMethod = "exact", **settings: Any
) -> Anarchy:
    """Measure what is lost because drivers choose their own routes, in profit and in riders.

    Args:
        city: A city, a file or a bundled name.
        fares: "fixed", "free" or a tariff, as for `Problem`.
        wage: The least that a working driver must earn, in money.
        method: The method for the four solves.
        **settings: Options of `Problem`, each given to the problems that take it, and keywords of `solve`.

    Returns:
        For each objective, a planner's optimum over the worst equilibrium, with the paper's bound where that holds.

    Raises:
        InputError: If an argument is bad, or neither the planner nor the equilibrium takes an option.

    Examples:
        >>> round(anarchy("nalasopara").riders.ratio, 3)
        1.217
    """
    city, options = load(city), take_options(settings)
    plain = [Problem(city, control, fares, name, wage) for name in OBJECTIVES for control in CONTROLS]
    problems, given = distribute(plain, options)
    problems = [with_floors_of(problem, options.get("elasticity")) for problem in problems]
    solver = Solver(method, problems, **settings)
    profit, riders = (loss(problems[i], solver(problems[i]), solver(problems[i + 1])) for i in (0, 2))
    notes = (*given, *(f"profit: {n}" for n in profit.notes), *(f"riders: {n}" for n in riders.notes))
    ok = profit.ok and riders.ok
    return Anarchy(city.name, fares, float(wage), city.drivers, ok, notes, profit, riders, options or None)


def loss(planned: Problem, optimum: Solution, equilibrium: Solution) -> Loss:
    """Compare the solution of a planner's problem with that of the same problem at equilibrium."""
    city, selfish = planned.city, equilibrium.to_problem()
    solves = (evidence(planned, optimum), evidence(selfish, equilibrium))
    notes, theorem = doubts(solves), None
    if not (beyond := sorted((planned.features | selfish.features) - {"capacity"})):
        theorem = _THEOREMS[planned.fares, planned.objective]
    proved = not notes
    if not (optimum.solved and equilibrium.solved):
        routes = Table(route=city.route[:0])
        return Loss(theorem=theorem, proved=False, ok=False, notes=tuple(notes), solves=solves, routes=routes)

    best, worst = point(optimum), worst_point(selfish, equilibrium)
    with_plan, without = check(planned, *best), check(selfish, *worst, subsidy=equilibrium.subsidy)
    ratio = with_plan.value / without.value if without.value > 0 else None
    ties_lose = without.value < (equilibrium.value or 0.0) * (1 - AGREEMENT)
    if beyond:
        bound, reason = None, [_uncovered(beyond)]
    else:
        bound, reason = _bound(selfish, ties_lose, idle=without.working < city.drivers * (1 - AGREEMENT))
    slack = 1 + AGREEMENT + (equilibrium.gap or 0.0)
    within = None if ratio is None or bound is None else ratio <= bound * slack
    notes += _remarks(planned, with_plan.value, without.value, ties_lose) + reason

    # Where nothing is lost, a different allocation is only another way to place the spare drivers.
    routes = _routes(planned, best, worst, lost=with_plan.value > without.value * slack)
    by_size = routes.select(np.argsort(-np.abs(worst[0] - best[0]), kind="stable"))
    return Loss(
        ratio=ratio,
        bound=bound,
        theorem=theorem,
        within_bound=within,
        planner=with_plan.value,
        equilibrium=without.value,
        unique=equilibrium.unique,
        proved=proved,
        ok=not (proved and within is False),
        over_served=tuple(by_size["route"][by_size["service"] == "over"]),
        under_served=tuple(by_size["route"][by_size["service"] == "under"]),
        notes=tuple(notes),
        solves=solves,
        routes=routes,
    )


def _uncovered(features: list[str]) -> str:
    reason = f"There is no bound: the paper's theorems do not cover {' or '.join(features)}."
    if set(features).isdisjoint(CURVES):
        return reason
    return f"{reason} They are proved for the demand curve of Proposition 1, and for no other."


def _routes(problem: Problem, best: tuple[Array, Array], worst: tuple[Array, Array], lost: bool) -> Table:
    """A route is over-served if the plan takes drivers from it, and under-served if it gains by more."""
    city, extra = problem.city, worst[0] - best[0]
    riders = [under_curve(problem, *answer)[0] for answer in (best, worst)]
    planned, chosen = (
        (problem.alpha * city.margin(answer[1]) + 1 - problem.alpha) * served
        for answer, served in zip((best, worst), riders, strict=True)
    )
    moved = lost & (np.abs(extra) > AGREEMENT * np.minimum(city.full_service_drivers, city.drivers))
    over, under = moved & (extra > 0), moved & (extra < 0) & (planned > chosen * (1 + AGREEMENT))
    return Table(
        route=city.route,
        equilibrium_drivers=worst[0],
        planner_drivers=best[0],
        equilibrium_riders=riders[1],
        planner_riders=riders[0],
        service=np.select([over, under], ["over", "under"], "even"),
    )


def _bound(problem: Problem, ties_lose: bool, idle: bool) -> tuple[float | None, list[str]]:
    """The theorem's bound, or None and the reason why it does not apply.

    The proofs of Theorems 1, 2 and 5 need the equilibrium to employ as many drivers as the planner. With a wage
    it may employ fewer, but then the planner can add drivers only on routes whose pay is flat at the wage.
    """
    free_riders = (problem.fares, problem.objective) == ("free", "riders")
    if ties_lose and problem.wage > 0 and (idle or free_riders):
        return None, ["The bound does not apply: drivers who earn just the wage may as well stay idle."]
    if free_riders and ties_lose:
        return None, ["The bound does not apply: Theorem 4 needs fares at which the equilibrium is unique."]
    if free_riders:
        return 1.0, []
    if problem.objective == "profit":
        return 2.0, []
    margins = problem.city.margin(problem.city.fare)[problem.open_routes]
    if not margins.size or margins.min() == 0:
        return None, ["There is no finite bound: it needs a margin above zero on every route that can run."]
    return 1 + float(margins.max() / margins.min()), []


def _remarks(problem: Problem, planner: float, equilibrium: float, ties_lose: bool) -> list[str]:
    remarks = []
    if equilibrium <= 0 < planner:
        remarks.append("The ratio is infinite: the worst equilibrium achieves nothing, and a planner does.")
    elif equilibrium <= 0:
        remarks.append(f"There is no ratio: {why_nothing(problem)}.")
    if ties_lose:
        other_fares = " Other fares may have a better worst case." if problem.fares != "fixed" else ""
        remarks.append(f"Several equilibria tie, and the worst is used.{other_fares}")
    if problem.whole_drivers and problem.fares != "fixed":
        remarks.append("Only the planner's drivers are whole, so the ratio may be below 1.")
    if problem.city.has_limits:
        remarks.append("Only the planner obeys min_drivers and max_drivers, so the ratio may be below 1.")
    return remarks


def why_nothing(problem: Problem) -> str:
    """Why an equilibrium carries nobody or earns nothing."""
    if problem.city.drivers == 0:
        return "the city has no drivers"
    if not problem.open_routes.any():
        return "no route can carry riders without a loss"
    if problem.wage > 0:
        return f"no route pays more than the wage of {problem.wage:,.6g}"
    return "no fare leaves drivers a margin"
