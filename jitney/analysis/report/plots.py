"""The report's plots, as inline SVG."""

import numpy as np
from matplotlib.figure import Figure

from jitney.analysis import pictures
from jitney.analysis.anarchy import Loss
from jitney.analysis.report.headline import Headline
from jitney.analysis.report.study import Study
from jitney.analysis.sweeps import sweep
from jitney.analysis.timeline import Timeline
from jitney.pages.plots import BLUE, GREY, figure, inline_svg
from jitney.pages.results import Table
from jitney.problem import OBJECTIVES

#: The routes in one plot.
MOST_DRAWN = 18

#: The fleets of the plots, as multiples of today's.
_FLEETS = np.linspace(0.1, 2, 20)
#: A plot shows no smaller error than this, so a search for one of its points stops there.
_PLOT_GAP = 5e-3


def drawn(study: Study, lead: Headline | None, lost: Loss, riders: Timeline | None) -> dict[str, str]:
    """Every plot that has something to show, by name."""
    today, plots = study.today.problem, dict[str, str]()
    city, totals = today.city, Table.from_rows([outcome.row for outcome in study.ceilings.values()])
    for name in OBJECTIVES:
        if np.nan_to_num(totals[name]).any():
            bars = pictures.policies(totals, name, city.currency)
            plots[f"policies_{name}"] = inline_svg(bars, f"Each policy's {name}")
        if riders is not None and riders.routes["riders"].any():
            curve = sweep(
                city,
                "fleet",
                list(city.drivers * _FLEETS),
                objective=name,
                wage=today.wage,
                gap=_PLOT_GAP if today.has_curve else None,
                **today.options,
            )
            drawing = pictures.fleet_gap(curve.rows, name, city.drivers, city.currency)
            plots[f"fleet_{name}"] = inline_svg(drawing, f"The {name} against the size of the fleet")
    if lost.over_served or lost.under_served:
        plots["moves"] = inline_svg(pictures.moves(lost.routes, MOST_DRAWN), "Drivers today and with a plan")
    if riders is not None and riders.early > 0:
        plots["arrivals"] = inline_svg(riders.plot(), "Cumulative arrivals and the wait on one route")
    if any(outcome.shown for outcome in study.budgets):
        plots["budget"] = inline_svg(_budget(study), "Riders against the budget")
    if lead is not None:
        plots["stress"] = inline_svg(lead.stress.plot(), "The gain in riders over the draws")
    return plots


def _budget(study: Study) -> Figure:
    solved = [outcome for outcome in study.budgets if outcome.shown]
    with figure(4.8, 3.5) as drawing:
        axes = drawing.subplots()
        budgets = [0.0, *(outcome.problem.budget or 0.0 for outcome in solved)]
        riders = [outcome.totals.riders for outcome in (study.today, *solved)]
        axes.plot(budgets, riders, "o-", color=BLUE, label="The best subsidies")
        if (ceiling := study.ceilings["Subsidies, most riders"]).shown:
            axes.axhline(ceiling.totals.riders, color=GREY, ls=":", label="If a planner placed the drivers")
        currency = study.today.problem.city.currency
        pictures.labelled(
            axes, pictures.axis_label("budget", currency), pictures.axis_label("riders", currency)
        )
        pictures.legend_below(drawing, axes, 2)
    return drawing
