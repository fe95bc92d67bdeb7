"""The plots of a sweep: profit and riders against what was swept and, over α, one against the other."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jitney._support.arrays import Array
from jitney.analysis.pictures import CONTROL_COLOURS, axis_label, labelled, legend_below
from jitney.pages.plots import figure, literal
from jitney.pages.results import Table

_HELD = {"drivers": "fleet", "alpha": "α =", "wage": "wage"}
_MOST_TICKS = 8
#: A label of the frontier needs about this share of the panel's width and height.
_LABEL = np.array([0.3, 0.05])
#: Points of the frontier that lie within this share of the panel look like one.
_SAME = 0.01


def sweep_curves(name: str, swept: str, rows: Table, currency: str = "") -> Figure:
    """Profit and riders against the column `swept`, and for α the frontier."""
    with figure(*((10, 5.4) if swept == "alpha" else (8.4, 3.9))) as drawing:
        if swept == "alpha":
            axes = _over_alpha(drawing, rows, currency)
        else:
            for axes, total in zip(drawing.subplots(1, 2), ("profit", "riders"), strict=True):
                for line, style in _lines(rows, swept):
                    axes.plot(line[swept], line[total], **style)
                labelled(axes, axis_label(swept, currency), axis_label(total, currency))
                if swept == "elasticity":
                    axes.set_xscale("log")
                    axes.xaxis.set_major_formatter("{x:g}")
        held = ", ".join(f"{words} {rows[key][0]:,.6g}" for key, words in _HELD.items() if key != swept)
        unit = f" {literal(currency, 12)}" if currency and swept != "wage" else ""
        drawing.suptitle(f"{literal(name)}: {held}{unit}", x=0.01, ha="left")
        legend_below(drawing, axes, 4 if swept == "alpha" else 2)
    return drawing


def _lines(rows: Table, order: str) -> Iterator[tuple[Table, dict[str, Any]]]:
    """The rows and the style of one line for each control and kind of fare. A point not solved breaks it."""
    for control, fares in dict.fromkeys(zip(rows["control"], rows["fares"], strict=True)):
        line = rows.select((rows["control"] == control) & (rows["fares"] == fares))
        proved = " (not proved)" if np.isin(line["status"], ("local", "approximate")).any() else ""
        style = {
            "color": CONTROL_COLOURS[control],
            "ls": "--" if fares == "fixed" else "-",
            "marker": "o" if control == "planner" else "s",
            "ms": 5.5 if control == "planner" else 3,
            "mfc": "white" if fares == "fixed" else CONTROL_COLOURS[control],
            "label": f"{control.capitalize()}, {fares} fares{proved}",
        }
        yield line.select(np.argsort(line[order], kind="stable")), style


def _over_alpha(drawing: Figure, rows: Table, currency: str) -> Axes:
    """The weights that matter bunch near 0 or 1, depending on the currency, so they are drawn evenly spaced."""
    panels = drawing.subplot_mosaic([["profit", "frontier"], ["riders", "frontier"]])
    weights = np.unique(rows["alpha"])
    ticks = np.unique(np.linspace(0, len(weights) - 1, min(len(weights), _MOST_TICKS)).round()).astype(int)
    for total in ("profit", "riders"):
        for line, style in _lines(rows, "alpha"):
            panels[total].plot(np.searchsorted(weights, line["alpha"]), line[total], **style)
        labelled(panels[total], y=axis_label(total, currency))
        panels[total].set_xticks(ticks, [f"{weight:.6g}" for weight in weights[ticks]], fontsize=9)
    panels["riders"].set_xlabel("Weight on profit, α (the values solved, evenly spaced)")
    _frontier(panels["frontier"], rows)
    labelled(panels["frontier"], axis_label("riders", currency), axis_label("profit", currency), "Frontier")
    return panels["profit"]


def _frontier(axes: Axes, rows: Table) -> None:
    """Profit against riders, with the weights that lead to each point wherever there is room for them."""
    lines = list(_lines(rows, "alpha"))
    for line, style in lines:  # nothing between two points is known to be attainable, hence the dots
        style.update(ls=":", ms=style["ms"] + 2)
        axes.plot(line["riders"], line["profit"], **style)
    axes.margins(0.08)
    corner, size = np.array(axes.viewLim.min), np.array(axes.viewLim.size)
    taken: list[Array] = []
    for line, style in lines:
        line = line.select(np.isfinite(line["profit"]))
        places = (np.column_stack([line["riders"], line["profit"]]) - corner) / size
        for first, last in _runs(places):
            place = places[first]
            # A frontier falls to the right, so these two corners of a point are free of its line.
            sides = np.array([1, 1] if place[0] < 0.5 else [-1, -1])
            middle = place + sides * _LABEL / 2
            if any((np.abs(middle - other) < _LABEL).all() for other in taken):
                continue
            taken.append(middle)
            weights = " to ".join(f"{line['alpha'][i]:.6g}" for i in dict.fromkeys((first, last)))
            axes.annotate(
                f"α = {weights}",
                corner + place * size,
                sides * (7, 3),
                textcoords="offset points",
                ha="left" if sides[0] > 0 else "right",
                va="bottom" if sides[1] > 0 else "top",
                color=style["color"],
                fontsize=9,
            )


def _runs(places: Array) -> Iterator[tuple[int, int]]:
    """The first and the last of each run of points that look like one."""
    first = 0
    for i in range(1, len(places) + 1):
        if i == len(places) or np.abs(places[i] - places[first]).max() > _SAME:
            yield first, i - 1
            first = i
