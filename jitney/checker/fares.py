"""The checks of the fares: limits, the step and the tariff."""

import numpy as np

from jitney._support.arrays import Array
from jitney.checker.findings import NOTHING, Violation, on_route
from jitney.problem import Problem
from jitney.problem.fare_rules import multiples, steps_above
from jitney.problem.tariffs import Tariff
from jitney.tolerances import FEASIBILITY


def allowed(problem: Problem, presence: Array, fare: Array, tolerance: float) -> tuple[Array, Violation]:
    """The fares to evaluate, and the worst one. A fare within tolerance of an allowed one counts as that one."""
    city, rules = problem.city, problem.fare_rules
    if fare is city.fare and problem.fares == "fixed":
        return fare, NOTHING
    nearest = rules.nearest(fare)
    off = _distance(fare, nearest, rules.highest if not problem.has_fare_rules else nearest)
    fare = np.where(off <= tolerance, nearest, fare)
    if not problem.has_fare_rules:
        if problem.fares == "free":
            off[~problem.open_routes & (presence <= tolerance)] = (
                0.0  # nobody pays it, and none may be allowed
            )
    elif rules.step is None and problem.tariff is None:
        # Nor does a solver's last digit close a route that it put drivers on.
        edge = np.clip(fare, *problem.open_fares)
        near = problem.open_routes & (presence > 0) & (_distance(fare, edge, edge) <= tolerance)
        fare = np.where(near, edge, fare)
    i = int(off.argmax())
    words = (
        f"charges {fare[i]:.9g}, but its fare must be {_menu(rules.lowest[i], rules.highest[i], rules.step)}"
    )
    return fare, on_route("fare", city, i, off[i], words)


def _distance(fare: Array, other: Array, scale: Array) -> Array:
    return np.abs(fare - other) / np.where(scale > 0, scale, 1.0)


def _menu(lowest: float, highest: float, step: float | None) -> str:
    if lowest == highest:
        return f"{lowest:.9g}"
    span = f"{lowest:.9g} to {highest:.9g}" if highest < np.inf else f"{lowest:.9g} or more"
    return span if step is None else f"{span}, in steps of {step:g}"


def on_tariff(
    problem: Problem, tariff: Tariff, fare: Array, tolerance: float, on_grid: bool
) -> tuple[Array, dict[str, float] | None, Violation]:
    """The fares to evaluate, the parameters that give them, and the route that is furthest from those.

    The grid is searched first. Unless `on_grid` is set, parameters between its points will do as well.
    """
    least, most = _unrounded(tariff, fare, tolerance)
    candidates = [_on_grid(tariff, fare, least, most)]
    if not on_grid and _off(tariff, fare, *candidates[0]).max() > tolerance:
        candidates.append(_anywhere(tariff, least, most))
    base, slope = min(candidates, key=lambda point: _off(tariff, fare, *point).max())
    off, due, named = _off(tariff, fare, base, slope), tariff.fares(base, slope), tariff.named(base, slope)
    i = int(off.argmax())
    nearest = ", ".join(f"{key} {value:.9g}" for key, value in named.items())
    where = " on the grid" if on_grid else ""
    words = f"charges {fare[i]:.9g}, but the nearest {tariff.kind} tariff{where} ({nearest}) gives it {due[i]:.9g}"
    found = on_route("tariff", problem.city, i, off[i], words)
    return (due, named, found) if off[i] <= tolerance else (fare, None, found)


def _off(tariff: Tariff, fare: Array, base: float, slope: float) -> Array:
    due = tariff.fares(base, slope)
    return _distance(fare, due, np.maximum(due, fare))


def _unrounded(tariff: Tariff, fare: Array, tolerance: float) -> tuple[Array, Array]:
    """The range of base + slope × basis from which each route would post its fare."""
    rules = tariff.rules
    reach = tolerance * np.abs(fare) / 2 if rules.step is None else rules.step / 2
    return np.where(fare <= rules.lowest, -np.inf, fare - reach), np.where(
        fare >= rules.highest, np.inf, fare + reach
    )


def _bases(tariff: Tariff, least: Array, most: Array, slope: float) -> tuple[float, float]:
    """The range of bases that give every fare at this slope. It is empty if the first is the greater."""
    low, high = float((least - slope * tariff.basis).max()), float((most - slope * tariff.basis).min())
    return max(low, 0.0), min(high, 0.0) if tariff.kind == "uniform" else high


def _on_grid(tariff: Tariff, fare: Array, least: Array, most: Array) -> tuple[float, float]:
    """The point of the grid that gives these fares, or one that comes near. Of several, the plainest."""
    plainest = float(tariff.kind == "uniform")
    added = np.isin(tariff.slopes, () if tariff.between is None else tariff.between)
    slopes = tariff.slopes[np.lexsort((np.abs(tariff.slopes - plainest), added))]
    blocks = np.array_split(slopes[:, None], min(1 + slopes.size * fare.size // 200_000, slopes.size))
    low = np.maximum(np.concatenate([(least - some * tariff.basis).max(axis=1) for some in blocks]), 0.0)
    high = np.concatenate([(most - some * tariff.basis).min(axis=1) for some in blocks])
    if tariff.kind == "uniform":
        high = np.minimum(high, 0.0)
    spacings = np.where(slopes == 0, tariff.base_spacing(0.0), tariff.base_spacing(1.0))
    counts = steps_above(low, spacings) * (tariff.kind != "uniform")
    miss = np.maximum(low - counts * spacings, counts * spacings - high)
    fits = miss <= spacings * FEASIBILITY
    for i in np.flatnonzero(fits):
        base = float(multiples(counts[i], spacings[i]))
        if np.allclose(tariff.fares(base, slopes[i]), fare, rtol=FEASIBILITY, atol=0.0):
            return base, float(slopes[i])
    i = np.lexsort((slopes, counts * spacings, np.abs(miss)))[0]
    if not fits[i] and tariff.kind != "uniform":
        # Show the base in the middle of those that the routes ask for.
        counts[i] = np.round(max(low[i] + high[i], 0.0) / 2 / spacings[i])
    return float(multiples(counts[i], spacings[i])), float(slopes[i])


def _anywhere(tariff: Tariff, least: Array, most: Array) -> tuple[float, float]:
    """The parameters that fit the fares best. The width of the range of bases is concave in the slope."""

    def width(slope: float) -> float:
        low, high = _bases(tariff, least, most, slope)
        if tariff.kind == "uniform":
            return min(
                -float((least - slope * tariff.basis).max()), float((most - slope * tariff.basis).min())
            )
        return high - low

    sloped = (tariff.basis > 0) & np.isfinite(least)
    left, right = 0.0, 2 * float((least[sloped] / tariff.basis[sloped]).max(initial=0.0))
    for _ in range(100 if right else 0):
        third = (right - left) / 3
        left, right = (
            (left + third, right) if width(left + third) < width(right - third) else (left, right - third)
        )
    low, high = _bases(tariff, least, most, right)
    base = 0.0 if tariff.kind == "uniform" else max((low + high) / 2 if high < np.inf else low, 0.0)
    return base, right


def stated_tariff(
    problem: Problem, tariff: Tariff, fare: Array, base: float, slope: float, tolerance: float
) -> tuple[Violation, ...]:
    """The violation, if the parameters that an answer states do not give its fares."""
    off = _off(tariff, fare, base, slope)
    i = int(off.argmax())
    words = f"charges {fare[i]:.9g}, but the stated tariff gives it {tariff.fares(base, slope)[i]:.9g}"
    return (on_route("tariff", problem.city, i, off[i], words),) if off[i] > tolerance else ()
