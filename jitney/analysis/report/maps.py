"""The report's maps: drivers and fares, today and under the leading policy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from jitney._support.arrays import Array
from jitney._support.text import in_money
from jitney.analysis.report.outcome import Outcome
from jitney.analysis.report.tables import legible
from jitney.pages.maps import Sheet, lay_out
from jitney.pages.numbers import amount, fare_text, part
from jitney.tolerances import RESAVED

#: The routes on a map, and those of them that are numbered and named below it.
MOST_MAPPED, _NAMED = 1_000, 3

#: From little to much, and from a large fall to a large rise. Readers with colour blindness can tell them apart.
_RISING = ("#a9cfe0", "#6aaed0", "#3383bb", "#14559a", "#0b2a5b")
_DIVERGING = ("#a63603", "#f0914a", "#c3c9d0", "#6aaed0", "#14559a")
_WIDTHS = (2.0, 2.5, 3.5, 5.0, 7.0)
#: A numbered marker's diameter, in the map's units.
_MARKER = 46


@dataclass(frozen=True, eq=False)
class Shade:
    """The routes that are drawn alike. Each is its place among the sheet's paths, and its figure as text."""

    label: str
    colour: str
    width: float
    routes: list[tuple[int, str]]


@dataclass(frozen=True, eq=False)
class Layer:
    """One map. Each of `named` is a route's place among the paths, its figure, and its marker's x and y."""

    title: str
    bands: list[Shade]
    named: list[tuple[int, str, float, float]]


@dataclass(frozen=True, eq=False)
class Atlas:
    """Several maps of the same routes. `placed` counts the routes with a place, of which the busiest are drawn."""

    sheet: Sheet
    names: list[str]
    placed: int
    layers: list[Layer]


def atlas(today: Outcome, policy: Outcome | None) -> Atlas | None:
    """The maps of today and of a policy, if there is one. None if no route has a place."""
    city = today.problem.city
    if not (today.shown and city.has("line")):
        return None
    placed = np.flatnonzero([line is not None for line in city.line])
    at = placed[np.argsort(-today.drivers[placed], kind="stable")[:MOST_MAPPED]]
    sheet = lay_out(city.line[at].tolist())
    layers = [_levels(sheet, "Drivers today", today.drivers[at], partial(amount, digits=2))]
    if policy is not None:
        moved = (policy.drivers - today.drivers)[at]
        layers.append(_changes(sheet, "Change in drivers", moved, partial(amount, digits=2), _DIVERGING))
    if policy is None or policy.problem.fares == "fixed":
        layers.append(
            _levels(sheet, in_money("Fares today", city.currency), legible(city.fare[at]), fare_text)
        )
    else:
        layers.append(_levels(sheet, in_money("New fares", city.currency), policy.fare[at], fare_text))
        rise = (policy.fare - city.fare)[at] / np.where(city.fare[at] > 0, city.fare[at], np.nan)
        layers.append(_changes(sheet, "Change in fares", rise, partial(part, decimals=1), _DIVERGING[::-1]))
    return Atlas(sheet, city.route[at].tolist(), len(placed), layers)


def _levels(sheet: Sheet, title: str, values: Array, text: Callable[[float], str]) -> Layer:
    """Up to five bands, of which the top ones hold few routes, so that those stand out."""
    edges = np.unique(np.quantile(values, (0.4, 0.65, 0.85, 0.95), method="lower"))
    band = np.searchsorted(edges, values)
    used = np.unique(band)
    shades = np.linspace(len(_RISING) - 1, 0, len(used)).round().astype(int)[::-1]
    bands = []
    for each, shade in zip(used, shades, strict=True):
        at = np.flatnonzero(band == each)
        label = " to ".join(dict.fromkeys((text(values[at].min()), text(values[at].max()))))
        bands.append(
            Shade(label, _RISING[shade], _WIDTHS[shade], [(i, text(values[i])) for i in at.tolist()])
        )
    return Layer(title, bands, _named(sheet, values, [text(value) for value in values]))


def _changes(
    sheet: Sheet, title: str, values: Array, text: Callable[..., str], colours: tuple[str, ...]
) -> Layer:
    """Falls and rises, each small or large, around the routes that hardly change. NaN is a rise from nothing."""
    size = np.abs(np.nan_to_num(values))
    size[size < RESAVED] = 0.0
    small, large = (float(f"{edge:.1g}") for edge in np.quantile(size, 0.9) * np.array([0.1, 0.5]))
    band = np.where(np.isnan(values), 4, 2 + np.sign(values) * ((size > small) * 1 + (size > large)))
    labels = (
        f"down over {text(large)}" if large else "down",
        f"down {text(small)} to {text(large)}",
        f"within {text(small)}" if small else "no change",
        f"up {text(small)} to {text(large)}",
        f"up over {text(large)}" if large else "up",
    )
    figures = [text(value, signed=True) for value in np.sign(values) * size]
    bands = [
        Shade(
            label,
            colour,
            _WIDTHS[(3, 1, 0, 1, 3)[each]],
            [(i, figures[i]) for i in np.flatnonzero(band == each).tolist()],
        )
        for each, (label, colour) in enumerate(zip(labels, colours, strict=True))
        if (band == each).any()
    ]
    return Layer(title, bands, _named(sheet, size, figures))


def _named(sheet: Sheet, size: Array, figures: list[str]) -> list[tuple[int, str, float, float]]:
    """The largest few, each marked near the middle of its line, at a point that is clear of the other markers."""
    named: list[tuple[int, str, float, float]] = []
    for i in np.argsort(-size, kind="stable")[:_NAMED]:
        if size[i] > 0:
            points = sheet.points[i]
            along = np.arange(len(points))
            tried = np.array([0.5, 0.3, 0.7, 0.15, 0.85, 0.0, 1.0]) * along[-1]
            spots = np.column_stack([np.interp(tried, along, axis) for axis in points.T])
            room = [min([_MARKER, *(np.hypot(*(spot - other[2:])) for other in named)]) for spot in spots]
            named.append((i, figures[i], *spots[np.argmax(room)]))
    return named
