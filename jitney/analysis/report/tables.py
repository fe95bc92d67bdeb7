"""The report's route-by-route tables. Their fares give what the page promises."""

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
    """

    routes: Table
    off_coin: bool
    rounded_value: float | None


def todays_routes(today: Outcome, riders: Timeline) -> Table:
    """Today's routes, the largest first."""
    city = today.problem.city
    columns = riders.routes.columns | {
        "fare": tidy(city.fare),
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
        tidy(city.fare) if fixed else printed_fares(problem, outcome.fare, outcome.solution.value or 0.0).fare
    )
    columns: dict[str, Any] = (
        dict(outcome.transfers.routes.columns) if outcome.transfers else {"route": city.route}
    )
    if totals.subsidy is not None:
        columns["subsidy"] = totals.subsidy
    columns |= {
        "fare_today": tidy(city.fare),
        "fare": fare,
        "drivers": _without_noise(outcome.drivers, city.drivers),
        "drivers_change": _without_noise(outcome.drivers - today.drivers, city.drivers),
        "riders": _without_noise(totals.route_riders, city.demand),
        "riders_change": _without_noise(totals.route_riders - today.totals.route_riders, city.demand),
    }
    rounded = on_coin(fare, coin)
    off_coin = not (fixed or np.allclose(rounded, fare, rtol=ON_STEP, atol=0.0))
    routes = _largest(Table(**columns), np.abs(columns["drivers_change"]))
    return Listing(routes, off_coin, value_at(problem, rounded) if off_coin else None)


def tidy(fare: Array) -> Array:
    """Fares to the 15 digits that a float holds, so that 34.400000000000006 is 34.4. The model forgives the rest."""
    return np.char.mod("%.15g", fare).astype(float)


def _largest(table: Table, size: Array) -> Table:
    return table.select(np.argsort(-size, kind="stable")[:MOST_LISTED])


def _without_noise(values: Array, scale: Array | float) -> Array:
    """Zero for what lies within the solvers' tolerance of it."""
    return np.where(np.abs(values) <= AGREEMENT * scale / 10, 0.0, values)
