"""Routes' lines as SVG paths, for a map that needs no network and no script."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array
from jitney.pages.numbers import round_below

#: A map's width in its own units, and the room around the routes. Coordinates are whole units.
WIDTH, _MARGIN = 1_000, 50
_LEAST_HEIGHT, _MOST_HEIGHT = 400, 1_000
_KM_PER_DEGREE = 111.2
#: The width of the map of a single place.
_LEAST_KM = 0.5


@dataclass(frozen=True, eq=False)
class Sheet:
    """Lines laid out on a page, north up.

    Attributes:
        points: Each line's points, as rows of (x, y) with y running down.
        height: The sheet's height. Its width is `WIDTH`.
        bar_km: A round distance for the scale bar.
        bar: That distance on the sheet.
    """

    points: list[Array]
    height: int
    bar_km: float
    bar: float

    @property
    def paths(self) -> list[str]:
        """Each line as an SVG path. A single place has no length, and a round cap shows it as a dot."""
        return [_path(points) for points in self.points]


def lay_out(lines: Sequence[Sequence[tuple[float, float]]]) -> Sheet:
    """Fit lines of (longitude, latitude) on a sheet, with distances true at their middle latitude."""
    lon, lat = np.concatenate([np.asarray(line, dtype=float) for line in lines]).T
    east = (lon - lon[0] + 180) % 360 - 180  # so that a city on the antimeridian stays in one piece
    km = np.column_stack([east * math.cos(math.radians((lat.min() + lat.max()) / 2)), -lat]) * _KM_PER_DEGREE
    low, high = km.min(axis=0), km.max(axis=0)
    across, down = np.maximum(high - low, _LEAST_KM)
    scale = min((WIDTH - 2 * _MARGIN) / across, (_MOST_HEIGHT - 2 * _MARGIN) / down)
    height = max(round(down * scale) + 2 * _MARGIN, _LEAST_HEIGHT)
    placed = np.round((km - (low + high) / 2) * scale + [WIDTH / 2, height / 2])
    bar_km = round_below(WIDTH / 4 / scale, (5, 2))
    return Sheet(
        np.split(placed, np.cumsum([len(line) for line in lines])[:-1]), height, bar_km, bar_km * scale
    )


def _path(points: Array) -> str:
    steps = np.diff(points, axis=0)
    moves = " ".join(f"{x:.0f} {y:.0f}" for x, y in steps[steps.any(axis=1)] + 0.0)
    return f"M{points[0, 0]:.0f} {points[0, 1]:.0f}l{moves or '0 0'}"
