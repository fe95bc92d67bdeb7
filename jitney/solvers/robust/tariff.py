"""A tariff's parameters: a screening of its grid on a few draws, and then a walk from the best on all of them."""

import itertools
from collections.abc import Iterable, Mapping

import numpy as np

from jitney._support.arrays import Array
from jitney.problem.fare_rules import multiples
from jitney.problem.tariffs import Tariff
from jitney.solvers.robust.sample import Sample

#: A point of the grid: the position of its slope, and its base as a count of that slope's spacing.
Point = tuple[int, int]

#: The most points that are screened, the draws that screen them, and the points that go on to all the draws.
_SCREENED, _FEW_DRAWS, _FINALISTS = 1_200, 8, 32


def choose_tariff(sample: Sample, tariff: Tariff, start: Mapping[str, float] | None) -> Array:
    """The fares of the best point found on the tariff's grid. `start` is one that is sure to be tried."""
    slopes, bases = len(tariff.slopes), tariff.base_count(0.0)
    across = int(_SCREENED**0.5) if slopes > 1 and bases > 1 else _SCREENED
    screened = [
        (i, j) for i in _spread(slopes, across) for j in _spread(tariff.base_count(tariff.slopes[i]), across)
    ]
    screened = list(dict.fromkeys([*screened, *((0, j) for j in _spread(bases, _SCREENED // 4))]))
    order = np.argsort(-sample.means(_fares(tariff, screened), _FEW_DRAWS), kind="stable")
    sample.rough = False  # only the screening may be
    known = [_point(tariff, named) for named in ({"factor": float(tariff.kind == "uniform")}, start) if named]
    means: dict[Point, float] = {}

    def best_with(points: Iterable[Point]) -> Point:
        if new := [point for point in dict.fromkeys(points) if point not in means]:
            means.update(zip(new, sample.means(_fares(tariff, new), sample.draws), strict=True))
        return max(means, key=means.__getitem__)

    best = best_with([*known[::-1], *(screened[i] for i in order[:_FINALISTS])])
    stride = max(slopes, bases) // across + 1
    while stride and not sample.out_of_time():
        before, best = best, best_with(_around(tariff, best, stride))
        stride = stride // 2 if best == before else stride
    return _fares(tariff, [best])[0]


def _spread(count: int, most: int) -> list[int]:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int)).tolist()


def _base(tariff: Tariff, point: Point) -> float:
    return float(multiples(point[1], tariff.base_spacing(tariff.slopes[point[0]])))


def _fares(tariff: Tariff, points: list[Point]) -> Array:
    bases = np.array([_base(tariff, point) for point in points])
    return tariff.fares(bases, tariff.slopes[[i for i, _ in points]])


def _nearest(tariff: Tariff, i: int, base: float, shift: int = 0) -> Point:
    i = int(np.clip(i, 0, len(tariff.slopes) - 1))
    slope = float(tariff.slopes[i])
    return i, int(np.clip(round(base / tariff.base_spacing(slope)) + shift, 0, tariff.base_count(slope) - 1))


def _point(tariff: Tariff, named: Mapping[str, float]) -> Point:
    slope = named.get("factor", named.get("rate", 0.0))
    return _nearest(
        tariff, int(np.abs(tariff.slopes - slope).argmin()), named.get("fare", named.get("base", 0.0))
    )


def _around(tariff: Tariff, point: Point, stride: int) -> list[Point]:
    """The neighbours of a point. A steeper rate wants a lower base, so some of them keep the mean fare as it is."""
    (i, _), base, near = point, _base(tariff, point), []
    for across, along in itertools.product(range(-2, 3), range(-1, 2)):
        k = _nearest(tariff, i + across * stride, 0.0)[0]
        tilt = float((tariff.slopes[k] - tariff.slopes[i]) * tariff.basis.mean())
        near += [_nearest(tariff, k, each, along * stride) for each in (base, base - tilt)]
    return near
