"""The plots of the analyses. Each returns a matplotlib figure."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from jitney._support.text import in_money
from jitney.pages.plots import BLUE, GREEN, GREY, INK, ORANGE, figure, literal
from jitney.pages.results import Table

CONTROL_COLOURS = {"planner": BLUE, "equilibrium": ORANGE}

_SHORT_NAME = 18
_SWEPT = {
    "drivers": "Drivers in the fleet",
    "alpha": "Weight on profit, α",
    "wage": "Wage",
    "budget": "Budget for subsidies",
    "elasticity": "Elasticity of drivers' choice",
    "rider_elasticity": "Riders lost to 1% on the fare, in percent",
    "min_service": "Share of its riders that every route keeps",
    "trip_cost": "Trip cost, times today's",
    "demand": "Demand, times today's",
    "outside_cost": "Outside cost, times today's",
}
_TOTALS = {"profit": "Profit of all drivers", "riders": "Riders carried"}


def labelled(axes: Axes, x: str = "", y: str = "", title: str = "") -> None:
    """Label the axes, and give the labelled ones ticks with thousands separators."""
    axes.set(xlabel=x, ylabel=y, title=title)
    for axis, label in ((axes.xaxis, x), (axes.yaxis, y)):
        if label:
            axis.set_major_formatter(FuncFormatter(lambda tick, _: f"{tick + 0.0:,.9g}".replace("-", "−")))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))


def axis_label(key: str, currency: str) -> str:
    """A column's name in words, with the currency if it is money."""
    return in_money(
        (_SWEPT | _TOTALS)[key], literal(currency, 12) if key in ("profit", "wage", "budget") else ""
    )


def legend_below(drawing: Figure, axes: Axes, columns: int) -> None:
    """Put the legend of these axes under the whole figure."""
    drawing.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=columns)


def arrivals(route: Mapping[str, Any], corners: Table) -> Figure:
    """A route's cumulative arrival diagram. The gap from queueing to arriving is the wait, drawn below."""
    riders, wishes, queues, arrives = (corners[key] for key in corners.columns)
    with figure(5.2, 4.8) as drawing:
        counts, waits = drawing.subplots(2, sharex=True, height_ratios=(3, 1))
        everyone = [0.0, route["riders"] + route["walk"]]
        counts.plot(wishes[[0, -1]], everyone, color=GREY, ls=":", label="Everyone wishes to arrive")
        counts.plot(wishes, riders, color=GREEN, lw=3, alpha=0.6, label="Riders wish to arrive")
        counts.plot(queues, riders, color=ORANGE, ls="--", label="Would arrive with no queue")
        counts.plot(arrives, riders, color=BLUE, label="Arrive")
        counts.fill_betweenx(riders, queues, arrives, color=ORANGE, alpha=0.12, lw=0)
        labelled(counts, y="People so far", title=literal(route["route"], 44))
        waits.plot(arrives, arrives - queues, color=ORANGE)
        waits.fill_between(arrives, arrives - queues, color=ORANGE, alpha=0.12, lw=0)
        waits.set_ylim(0, 1.15 * (route["longest_wait_min"] or 1.0))
        labelled(waits, "Minutes from the start of the period", "Wait, min")
        legend_below(drawing, counts, 2)
    return drawing


def published_figure(labels: Mapping[str, Any], points: Table) -> Figure:
    """The published points as rings, the published settings as dots inside them, and the exact line."""
    with figure(6, 4.2) as drawing:
        axes = drawing.subplots()
        series = dict.fromkeys(points["series"])
        for name in series:
            own, colour = points.select(points["series"] == name), CONTROL_COLOURS.get(name, BLUE)
            who = f", {name}" if name else ""
            ring: dict[str, Any] = {
                "ms": 8.5 if name != "equilibrium" else 6,
                "mfc": "none",
                "mec": colour if name else INK,
            }
            axes.plot(own["x"], own["published"], "o", label=f"Published{who}", **ring)
            dots = colour if name else ORANGE
            axes.plot(own["x"], own["as_published"], ".", ms=5, color=dots, label=f"Recomputed{who}")
            axes.plot(own["x"], own["exact"], color=colour, lw=1.3, zorder=1.5, label=f"Exact{who}")
        labelled(axes, labels["x_label"], labels["y_label"], labels["title"])
        legend_below(drawing, axes, 3 if len(series) == 1 else 2)
    return drawing


def draw_fleet(axes: Axes, rows: Table, total: str, today: float, currency: str = "") -> None:
    """A planner's total and the equilibrium's against the fleet, with the gap between them shaded."""
    plan, chosen = (rows.select(rows["control"] == control) for control in CONTROL_COLOURS)
    key = "value" if np.isnan(chosen["worst_value"]).all() else "worst_value"
    axes.fill_between(plan["drivers"], chosen[key], plan["value"], color=BLUE, alpha=0.12, lw=0)
    axes.plot(plan["drivers"], plan["value"], color=BLUE, label="With a plan")
    axes.plot(chosen["drivers"], chosen[key], color=ORANGE, label="Drivers choose")
    axes.axvline(today, color=GREY, ls=":", label="Today's fleet")
    axes.set_ylim(bottom=0)
    labelled(axes, _SWEPT["drivers"], axis_label(total, currency))


def fleet_gap(rows: Table, total: str, today: float, currency: str = "") -> Figure:
    """`draw_fleet` as a figure of its own."""
    with figure(4.8, 3.5) as drawing:
        draw_fleet(axes := drawing.subplots(), rows, total, today, currency)
        legend_below(drawing, axes, 3)
    return drawing


def draw_moves(axes: Axes, routes: Table, most: int) -> None:
    """Drivers at equilibrium and in the plan, on the `most` routes at the two ends of the difference."""
    order = np.argsort(routes["planner_drivers"] - routes["equilibrium_drivers"], kind="stable")
    shown = routes.select(order if len(order) <= most else [*order[: most // 2], *order[-(most // 2) :]])
    rows = np.arange(len(shown))
    axes.hlines(rows, shown["equilibrium_drivers"], shown["planner_drivers"], color=GREY, lw=1.2)
    axes.plot(shown["planner_drivers"], rows, "o", color=BLUE, ms=7, label="With a plan")
    axes.plot(shown["equilibrium_drivers"], rows, "o", color=ORANGE, ms=5, label="Drivers choose")
    if max(map(len, shown["route"])) <= _SHORT_NAME:
        axes.set_yticks(rows, [literal(name) for name in shown["route"]], fontsize=9)
    else:  # beside the axis, long names would leave the plot no room
        axes.set_yticks(rows, [""] * len(rows))
        above: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "clip_on": True, "in_layout": False}
        for row, name in zip(rows, shown["route"], strict=True):
            axes.text(0.01, row + 0.25, literal(name, 64), fontsize=8.5, **above)
    axes.set_ylim(-0.6, len(shown) - 0.2)
    axes.tick_params(axis="y", length=0)
    labelled(axes, "Drivers on the route")


def moves(routes: Table, most: int) -> Figure:
    """`draw_moves` as a figure of its own."""
    pitch = 0.21 if max(map(len, routes["route"])) <= _SHORT_NAME else 0.3
    with figure(4.8, 1.2 + pitch * min(most, len(routes))) as drawing:
        draw_moves(axes := drawing.subplots(), routes, most)
        legend_below(drawing, axes, 2)
    return drawing


def policies(table: Table, key: str, currency: str = "") -> Figure:
    """A bar for each policy's total of profit or riders. The first is today's."""
    with figure(4.8, 1.0 + 0.4 * len(table)) as drawing:
        axes = drawing.subplots()
        totals = np.nan_to_num(table[key])
        axes.barh(table["policy"], totals, 0.62, color=[ORANGE, *[BLUE] * (len(table) - 1)])
        axes.axvline(totals[0], color=INK, ls=":", lw=1)
        axes.invert_yaxis()
        axes.set_xlim(left=0)
        axes.grid(axis="y", visible=False)
        axes.tick_params(axis="y", length=0)
        labelled(axes, axis_label(key, currency))
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10]))
    return drawing
