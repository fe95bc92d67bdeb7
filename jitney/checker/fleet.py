"""The checks of where the drivers are: the size of the fleet, each route's limits, and whole numbers."""

import numpy as np

from jitney._support.arrays import Array
from jitney._support.text import counted
from jitney.checker.demand import outcome, worth
from jitney.checker.findings import NOTHING, Violation, on_route, relative, worst
from jitney.problem import Problem


def route_scale(problem: Problem) -> Array:
    """The size of each route's allocation, against which a few stray drivers are measured."""
    if problem.whole_drivers:
        return np.ones(len(problem.city))
    scale = np.minimum(problem.city.full_service_drivers, problem.fleet)
    scale[scale == 0] = problem.fleet or 1.0
    return scale


def whole(problem: Problem, drivers: Array, tolerance: float) -> tuple[Array, Violation]:
    """The drivers to evaluate, and the worst fraction. A number within tolerance of a whole one counts as that."""
    nearest = np.round(drivers)
    off = np.abs(drivers - nearest)
    i = int(off.argmax())
    found = on_route("whole", problem.city, i, off[i], f"has {drivers[i]:.9g} drivers, not a whole number")
    return np.where(off <= tolerance, nearest, drivers), found


def within_fleet(problem: Problem, drivers: Array, scale: Array, fare: Array, worths: Array) -> Violation:
    """No more drivers than the fleet, and each route within its limits.

    An excess counts by its number of drivers, or by what it adds to the value if that is more.
    """
    city, fleet = problem.city, problem.fleet
    total = float(np.maximum(drivers, 0.0).sum())
    excess = (total - fleet) / (1.0 if problem.whole_drivers else fleet or 1.0)
    fewest, most = problem.driver_limits
    outside = np.maximum(fewest - drivers, drivers - most) / scale
    i = int(outside.argmax())
    if excess <= 0 and outside[i] <= 0:
        return NOTHING
    lawful = _nearest_lawful(drivers, fewest, most, fleet)
    added = worths - worth(problem, lawful, *outcome(problem, lawful, fare))
    unearned = relative(float(added.sum()), float(worths.sum()))
    blamed = int(added.argmax())
    if unearned > max(excess, outside[i]) and outside[i] > 0:
        i = blamed if outside[blamed] > 0 else i
        outside[i] = unearned
    elif excess > 0:
        excess = max(excess, unearned)
    words = f"has {counted(drivers[i], 'driver')}, outside its limits of {fewest[i]:g} to {most[i]:g}"
    return worst(
        Violation(
            "fleet",
            None,
            excess,
            f"{total:.9g} {'driver is' if total == 1 else 'drivers are'} placed, but the fleet has {fleet:.9g}",
        ),
        on_route("fleet", city, i, outside[i], words),
    )


def _nearest_lawful(drivers: Array, fewest: Array, most: Array, fleet: float) -> Array:
    """The drivers moved into their limits, with those above the minimums scaled down to fit the fleet."""
    above = np.clip(drivers, fewest, most) - fewest
    room, wanted = max(fleet - float(fewest.sum()), 0.0), float(above.sum())
    return fewest + (above if wanted <= room else above * (room / wanted))
