"""The plot of a stress test."""

from collections.abc import Mapping
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from jitney._support.arrays import Array
from jitney._support.text import in_money
from jitney.pages.numbers import amount, percent
from jitney.pages.plots import BLUE, GREEN, INK, ORANGE, figure, literal
from jitney.problem import Problem

_BARS = 40


def gains(problem: Problem, vary: Mapping[str, float], drawn: Array, figures: Mapping[str, Any]) -> Figure:
    """A histogram of the gain in each draw. Zero is the edge of a bar, so each bar is a loss or is not."""
    promised, mean, worse = figures["promised"], figures["gain"]["mean"], figures["worse_share"]
    losing = np.argsort(np.argsort(drawn)) < round(worse * len(drawn))
    drawn = np.where(losing, drawn, drawn.clip(min=0.0))
    width = float(np.ptp([*drawn, 0.0, promised])) / _BARS or 1.0
    edges = width * np.arange(np.floor(drawn.min() / width), np.floor(drawn.max() / width) + 2)
    parts = (
        (losing, ORANGE, f"Worse than today: {percent(worse)}"),
        (~losing, BLUE, f"As good or better: {percent(1 - worse)}"),
    )
    with figure(6.0, 3.9) as drawing:
        axes = drawing.subplots()
        for part, colour, label in parts:
            shares = np.histogram(drawn[part], edges)[0] / len(drawn)
            axes.bar(edges[:-1], shares, 0.92 * width, align="edge", color=colour, label=label)
        axes.axvline(0.0, color=INK, lw=0.8)
        axes.axvline(promised, color=GREEN, ls="--", label=f"Promised: {amount(promised, signed=True)}")
        axes.axvline(mean, color=INK, ls=":", label=f"On average: {amount(mean, signed=True)}")
        axes.set(xlabel=_gain_in(problem), ylabel=f"Share of {len(drawn):,} draws")
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda tick, _: f"{tick + 0.0:,.9g}".replace("-", "−")))
        axes.yaxis.set_major_formatter(PercentFormatter(1.0))
        varied = ", ".join(f"{field} ±{100 * share:g}%" for field, share in vary.items())
        axes.set_title(fill(f"{literal(problem.city.name, 40)}: {varied}", 60))
        drawing.legend(loc="outside lower center", ncols=2)
    return drawing


def _gain_in(problem: Problem) -> str:
    if problem.alpha == 1:
        return in_money("Profit gained on today's fares", literal(problem.city.currency, 12))
    return f"{'Riders' if problem.alpha == 0 else 'Value'} gained on today's fares"
