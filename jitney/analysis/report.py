"""One page about a city, for a transport planner who has not read the paper."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jitney._support.arguments import checked_progress
from jitney._support.arrays import Array
from jitney._support.files import PathLike, write_text
from jitney._support.overwriting import check_output, guarded, may_write
from jitney.analysis import pictures
from jitney.analysis.anarchy import Loss, loss, why_nothing
from jitney.analysis.report_policies import Outcome, outcomes, problems
from jitney.analysis.results import Result, Table
from jitney.analysis.solving import AnyMethod, Progress, Solver, doubts
from jitney.analysis.sweeps import sweep
from jitney.analysis.timeline import DiscreteCheck, Timeline, timeline
from jitney.instances.city import City
from jitney.instances.io.load import load
from jitney.pages.fares import printed_fares
from jitney.pages.html import render
from jitney.pages.plots import inline_svg
from jitney.problem import OBJECTIVES, Problem
from jitney.tolerances import AGREEMENT

TEMPLATE = Path(__file__).with_name("templates") / "report.html"

#: The routes in one table of the page, and in one plot.
MOST_LISTED, MOST_DRAWN = 1_000, 18

#: The riders of this many routes are solved again in this many slots; they must agree to this share of demand.
CHECKED_ROUTES, CHECKED_SLOTS, SLOT_ERROR = 5, 1_000, 0.005

#: The fleets of the plots, as multiples of today's.
_FLEETS = np.linspace(0.1, 2, 20)


@dataclass(frozen=True, eq=False, repr=False)
class Report(Result):
    """The page, and the totals of each policy in it."""

    instance: str
    ok: bool
    notes: tuple[str, ...]
    policies: Table
    html: str

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in super().to_dict().items() if key != "html"}

    @property
    def usable(self) -> bool:
        """Whether any policy was solved, so that the page has figures to show."""
        return any(row["riders"] is not None for row in self.policies)

    def __repr__(self) -> str:
        return f"Report(instance={self.instance!r}, ok={self.ok})"


@guarded()
def report(
    city: City | str,
    out: PathLike | None = None,
    wage: float = 0.0,
    method: AnyMethod = "exact",
    progress: Progress | None = None,
    **settings: Any,
) -> Report:
    """Make the page, and write it to `out` if that is given. `settings` are the keywords of `solve`."""
    if out is not None:
        check_output(out, (".html", ".htm"))
    city = load(city)
    solver = Solver(method, list(problems(city, wage).values()), **settings)
    found = outcomes(city, wage, solver, checked_progress(progress))
    today = found["Today"]
    losses = _losses(found, solver)
    riders = None if today.drivers is None else timeline(today.problem, (today.drivers, today.fare))
    slots = _slot_checks(today.problem)
    failures = _failed_checks(found, losses, slots)
    notes = doubts(outcome.evidence for outcome in found.values()) + failures
    ok = all(outcome.ok for outcome in found.values()) and not failures
    totals = Table.from_rows([outcome.row() for outcome in found.values()])
    page = render(
        TEMPLATE,
        city=city,
        wage=wage,
        notes=notes,
        cautions=today.problem.cautions(),
        nothing=why_nothing(today.problem),
        found=found,
        policies={row["policy"]: row for row in totals},
        losses=losses,
        riders=riders,
        slots=slots,
        tables=_tables(city, found, riders),
        plots=_plots(today, totals, losses["riders"], riders),
        most_listed=MOST_LISTED,
        most_drawn=MOST_DRAWN,
    )
    result = Report(city.name, ok, tuple(notes), totals, page)
    if out is not None and may_write(out, usable=result.usable):
        write_text(out, page)
    return result


def _losses(found: dict[str, Outcome], solver: Solver) -> dict[str, Loss]:
    plans = {name: found[f"Subsidies, most {name}"] for name in OBJECTIVES}
    today = {"riders": found["Today"].solution, "profit": solver(found["Today"].problem.replace(alpha=1))}
    return {name: loss(plan.problem, plan.solution, today[name]) for name, plan in plans.items()}


def _slot_checks(today: Problem) -> list[DiscreteCheck]:
    """Proposition 1 against discrete time on the largest routes, at half service, where riders must queue."""
    city = today.city
    riders = timeline(today, (city.full_service_drivers / 2, city.fare))
    largest = _largest(riders.routes, riders.routes["riders"]).select(range(min(len(city), CHECKED_ROUTES)))
    running = [row for row in largest if row["riders"]]
    return [riders.check(city, row["service_min"] / CHECKED_SLOTS, row["route"]) for row in running]


def _failed_checks(
    found: dict[str, Outcome], losses: dict[str, Loss], slots: list[DiscreteCheck]
) -> list[str]:
    return [
        *(
            f"{o.name}: the transfers failed their check."
            for o in found.values()
            if o.solution.solved and not o.ok
        ),
        *(f"The loss in {name} was not confirmed." for name, each in losses.items() if not each.ok),
        *(f"{c.route}: the riders' equilibrium was not confirmed." for c in slots if c.error > SLOT_ERROR),
    ]


def _largest(table: Table, size: Array) -> Table:
    return table.select(np.argsort(-size, kind="stable")[:MOST_LISTED])


def _tables(city: City, found: dict[str, Outcome], riders: Timeline | None) -> dict[str, Table]:
    """Today's routes, largest first, and each policy's, those with the largest change first."""
    today = found["Today"]
    if riders is None or today.totals is None or today.drivers is None:
        return {}
    extra = {"demand": city.demand, "pay": np.where(today.drivers > 0, today.totals.route_pay, np.nan)}
    tables = {"Today": _largest(Table(**riders.routes.columns, **extra), city.demand)}
    for name, outcome in list(found.items())[1:]:
        if outcome.totals is None or outcome.drivers is None or outcome.fare is None:
            continue
        drivers = _rounded(outcome.drivers, city.drivers)
        columns = dict(outcome.transfers.routes.columns) if outcome.transfers else {"route": city.route}
        columns |= {
            "drivers": drivers,
            "drivers_change": _rounded(outcome.drivers - today.drivers, city.drivers),
            "fare_today": city.fare,
            "fare": printed_fares(outcome.problem, outcome.fare, outcome.solution.value or 0.0).fare,
            "riders": _rounded(outcome.totals.route_riders, city.demand),
            "riders_change": _rounded(outcome.totals.route_riders - today.totals.route_riders, city.demand),
        }
        tables[name] = _largest(Table(**columns), np.abs(columns["drivers_change"]))
    return tables


def _rounded(values: Array, scale: Array | float) -> Array:
    """Zero for what lies within the solvers' tolerance of it."""
    return np.where(np.abs(values) <= AGREEMENT * scale / 10, 0.0, values)


def _plots(today: Outcome, totals: Table, lost: Loss, riders: Timeline | None) -> dict[str, Any]:
    city, plots = today.problem.city, {}
    for name in OBJECTIVES:
        if np.nan_to_num(totals[name]).any():
            plots[f"policies_{name}"] = inline_svg(
                pictures.policies(totals, name, city.currency), f"Each policy's {name}"
            )
        if riders is not None and riders.routes["riders"].any():
            curve = sweep(
                city, "fleet", list(city.drivers * _FLEETS), objective=name, wage=today.problem.wage
            )
            drawing = pictures.fleet_gap(curve.rows, name, city.drivers, city.currency)
            plots[f"fleet_{name}"] = inline_svg(drawing, f"The {name} against the size of the fleet")
    if lost.over_served or lost.under_served:
        plots["moves"] = inline_svg(pictures.moves(lost.routes, MOST_DRAWN), "Drivers today and with a plan")
    if riders is not None and riders.early > 0:
        plots["arrivals"] = inline_svg(riders.plot(), "Cumulative arrivals and the wait on one route")
    return plots
