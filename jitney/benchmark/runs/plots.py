"""The report's plots. An entrant keeps its colour, line and marker in all of them."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from jitney.benchmark.runs.rows import Row
from jitney.benchmark.runs.scores import Contest, feasible_losses, headline, shifted_geometric_mean, solved
from jitney.pages.plots import COLOURS, GREY, figure, inline_svg, literal

Styles = Mapping[str, Mapping[str, Any]]

#: Losses below this are drawn at it.
_NO_LOSS = 1e-10
_LINES, _MARKERS = ("-", "--", ":", "-."), "os^Dv<>PX*"


def styles(entrants: Iterable[str]) -> Styles:
    """A style for each entrant."""
    return {
        name: {
            "color": COLOURS[i % len(COLOURS)],
            "linestyle": _LINES[i // len(COLOURS) % len(_LINES)],
            "marker": _MARKERS[i % len(_MARKERS)],
            "markersize": 4.5,
            "label": literal(name, 26),
        }
        for i, name in enumerate(entrants)
    }


def profile(contest: Contest, style: Styles) -> Markup:
    """Dolan and Moré's performance profile, for a page."""
    return inline_svg(
        profile_figure(contest, style, "Performance profile"), f"Performance profile for {contest.title}"
    )


def profile_figure(contest: Contest, style: Styles, title: str) -> Figure:
    """The same as a figure."""
    ratios = contest.ratios()
    end = 2 * max(5.0, *(own[np.isfinite(own)].max(initial=1.0) for own in ratios.values()))
    with figure(5, _height(ratios)) as drawing:
        axes = drawing.subplots()
        for i, (name, own) in enumerate(ratios.items()):
            steps = np.unique([1.0, *own[np.isfinite(own)], end])
            shares = (own[:, None] <= steps).sum(axis=0) / max(own.size, 1)
            axes.step(steps, shares, where="post", markevery=(0.03 * i, 0.3), **style[name])
        axes.set(xscale="log", xlim=(1, end), ylim=(-0.03, 1.03), title=textwrap.fill(title, 50))
        axes.set(xlabel="time, as a multiple of the quickest", ylabel="problems solved")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        _finish(drawing, axes)
    return drawing


def losses(contest: Contest, style: Styles) -> Markup:
    """Each feasible answer's gap to the proved optimum."""
    with figure(5, _height(contest.rows)) as drawing:
        axes = drawing.subplots()
        for i, (name, rows) in enumerate(contest.rows.items()):
            gaps = np.maximum(sorted(feasible_losses(rows)), _NO_LOSS)
            heights = i + np.linspace(-0.3, 0.3, gaps.size + 2)[1:-1]
            axes.plot(gaps, heights, alpha=0.7, **{**style[name], "linestyle": "none"})
        axes.axvline(contest.tolerance, color=GREY, linestyle="--", linewidth=1)
        axes.set(xscale="log", xlim=(_NO_LOSS / 3, 3), ylim=(len(contest.rows) - 0.5, -0.5))
        axes.set_yticks(range(len(contest.rows)), [style[name]["label"] for name in contest.rows])
        axes.set(xlabel="share of the optimum lost", title="Gap to the proved optimum")
        axes.xaxis.set_minor_locator(NullLocator())
    return inline_svg(drawing, f"Gap to the proved optimum for {contest.title}")


def scaling(kind: str, rows: Sequence[Row], style: Styles) -> Markup:
    """Mean time spent against routes. A hollow marker means that some problems of that size were not solved."""
    entrants = list(dict.fromkeys(row.entrant for row in rows))
    with figure(5, _height(entrants)) as drawing:
        axes = drawing.subplots()
        for name in entrants:
            sizes = sorted({row.routes for row in rows if row.entrant == name})
            at = [[row for row in rows if (row.entrant, row.routes) == (name, size)] for size in sizes]
            means = np.array([shifted_geometric_mean(np.array([row.seconds for row in own])) for own in at])
            failing = np.array([not all(solved(row, headline(row)) for row in own) for own in at])
            axes.plot(sizes, means, **style[name])
            hollow = {**style[name], "linestyle": "none", "label": "", "markerfacecolor": "white"}
            axes.plot(np.array(sizes)[failing], means[failing], **hollow)
        axes.set(xscale="log", yscale="log", xlabel="routes", ylabel="mean seconds", title=kind.capitalize())
        _finish(drawing, axes)
    return inline_svg(drawing, f"Time against size for {kind}")


def _height(entrants: Sequence[str] | Mapping[str, Any]) -> float:
    return 3.2 + 0.2 * -(-len(entrants) // 3)


def _finish(drawing: Figure, axes: Axes) -> None:
    labels = axes.get_legend_handles_labels()[1]
    drawing.legend(loc="outside lower center", ncols=3 if max(map(len, labels)) < 17 else 2)
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            low, high = np.log10(axis.get_view_interval())
            if high - low > 2:
                axis.set_minor_locator(NullLocator())
            else:
                axis.set_minor_formatter(lambda tick, _: f"{tick:g}" if f"{tick:e}"[0] in "25" else "")
            axis.set_major_formatter(lambda tick, _: f"{tick:,g}" if tick < 1e6 else f"{tick:,.0f}")
