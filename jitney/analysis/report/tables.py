"""The report's route-by-route tables. Their fares give what the page promises."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney.analysis.report.outcome import Outcome
from jitney.analysis.timeline import Timeline
from jitney.pages.fares import on_coin, printed_fares, value_at
from jitney.pages.results import Table
from jitney.tolerances import AGREEMENT, ON_STEP

#: The routes in one table of the page.
MOST_LISTED = 1_000


@dataclass(frozen=True, eq=False)
class Listing:
    """One policy's table.

    Attributes:
        routes: Its routes, those whose drivers change most first.
        off_coin: Whether it sets fares that are not multiples of the coin.
        rounded_value: The objective once those are rounded to the coin. None if no allocation is then possible.
        following: Under a tariff, the routes that post it. Limits hold the others to another fare.
        different: How many different fares are posted.
    """

    routes: Table
    off_coin: bool
    rounded_value: float | None
    following: int | None
    different: int


def todays_routes(today: Outcome, riders: Timeline) -> Table:
    """Today's routes, the largest first."""
    city = today.problem.city
    columns = riders.routes.columns | {
        "fare": legible(city.fare),
        "demand": city.demand,
        "counted_drivers": city.counted_drivers,
        "pay": np.where(today.drivers > 0, today.totals.route_pay, np.nan),
    }
    return _largest(Table(**columns), city.demand)


def listing(outcome: Outcome, today: Outcome, coin: float) -> Listing:
    """A policy's routes beside today's, and what rounding its fares to the coin would leave."""
    problem, city, totals = outcome.problem, outcome.problem.city, outcome.totals
    fixed = problem.fares == "fixed"
    fare = (
        legible(city.fare)
        if fixed
        else printed_fares(problem, outcome.fare, outcome.solution.value or 0.0).fare
    )
    columns: dict[str, Any] = (
        dict(outcome.transfers.routes.columns) if outcome.transfers else {"route": city.route}
    )
    if totals.subsidy is not None:
        columns["subsidy"] = totals.subsidy
    columns |= {
        "fare_today": legible(city.fare),
        "fare": fare,
        "drivers": _without_noise(outcome.drivers, city.drivers),
        "drivers_change": _without_noise(outcome.drivers - today.drivers, city.drivers),
        "riders": _without_noise(totals.route_riders, city.demand),
        "riders_change": _without_noise(totals.route_riders - today.totals.route_riders, city.demand),
    }
    rounded = on_coin(fare, coin)
    off_coin = not (fixed or np.allclose(rounded, fare, rtol=ON_STEP, atol=0.0))
    routes = _largest(Table(**columns), np.abs(columns["drivers_change"]))
    return Listing(
        routes,
        off_coin,
        value_at(problem, rounded) if off_coin else None,
        _following(outcome),
        len(np.unique(fare)),
    )


def legible(fare: Array) -> Array:
    """Today's fares as a reader needs them, since nobody has to post them: to six digits, and at most two decimals.

    Small fares keep the decimals of their first three digits, and large ones all of their units.
    """
    size = np.floor(np.log10(np.where(fare > 0, fare, 1.0)))
    shift = 10.0 ** np.clip(5 - size, 0, np.maximum(2 - size, 2))
    return np.round(fare * shift) / shift


def merged(outcomes: Iterable[Outcome]) -> dict[Outcome, list[str]]:
    """The policies that differ, each with the names of the later ones that turned out the same."""
    groups: dict[Outcome, list[str]] = {}
    for outcome in outcomes:
        if (first := next((other for other in groups if other.same_as(outcome)), None)) is None:
            groups[outcome] = []
        else:
            groups[first].append(outcome.name)
    return groups


def _following(outcome: Outcome) -> int | None:
    tariff, found = outcome.problem.tariff, outcome.solution.tariff
    if tariff is None or found is None or tariff.rules.step is None:
        return None
    due = found.get("fare", found.get("base", 0.0)) + found.get("rate", 0.0) * tariff.basis
    return int(np.isclose(on_coin(due, tariff.rules.step), outcome.fare, rtol=ON_STEP, atol=0.0).sum())


def _largest(table: Table, size: Array) -> Table:
    return table.select(np.argsort(-size, kind="stable")[:MOST_LISTED])


def _without_noise(values: Array, scale: Array | float) -> Array:
    """Zero for what lies within the solvers' tolerance of it."""
    return np.where(np.abs(values) <= AGREEMENT * scale / 10, 0.0, values)
