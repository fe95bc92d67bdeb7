"""The best point of a two-route problem with free fares, by grids that close in on it.

It uses the checker's Proposition 1 and nothing else of Jitney's mathematics.
"""

from collections.abc import Callable

import numpy as np

from jitney import Problem
from jitney._support.arrays import Array
from jitney.checker import served_and_pay

#: Takes points of the unit square and returns their values, drivers and fares. The last axis is the route.
Landscape = Callable[[Array, Array], tuple[Array, Array, Array]]


def best_point(problem: Problem) -> tuple[Array, Array]:
    """Drivers and fares that are feasible, and as good as the grids can find."""
    fleet = problem.city.drivers

    def shared(total: Array, first: Array) -> Array:
        return np.stack([total * first, total * (1 - first)], axis=-1)

    def planned(a: Array, b: Array) -> tuple[Array, Array, Array]:
        drivers = shared(a * fleet, b)
        lowest = _lowest_fare(problem, drivers, problem.wage)
        fare = _peak(problem, lambda fare: _outcome(problem, drivers, fare)[0])
        return _valued(problem, drivers, np.maximum(fare, lowest))

    def some_idle(a: Array, b: Array) -> tuple[Array, Array, Array]:
        drivers = shared(a * fleet, b)
        return _valued(problem, drivers, _lowest_fare(problem, drivers, problem.wage))

    nobody = np.zeros(2)
    most = _outcome(problem, nobody, _peak(problem, lambda fare: _outcome(problem, nobody, fare)[1]))[1].max()

    def all_working(a: Array, b: Array) -> tuple[Array, Array, Array]:
        drivers = shared(np.full_like(a, fleet), b)
        pay = problem.wage + np.maximum(a, 1e-3)[..., None] ** 2 * max(most - problem.wage, 0.0)
        return _valued(problem, drivers, _lowest_fare(problem, drivers, pay))

    cases = [planned] if problem.control == "planner" else [all_working, *[some_idle] * (problem.wage > 0)]
    return max(map(_zoom, cases), key=lambda found: found[0])[1:]


def _zoom(landscape: Landscape, points: int = 25, rounds: int = 5) -> tuple[float, Array, Array]:
    centre, radius, found = np.full(2, 0.5), 0.5, []
    for _ in range(rounds):
        a, b = np.meshgrid(*(np.clip(at + np.linspace(-radius, radius, points), 0, 1) for at in centre))
        value, drivers, fare = landscape(a, b)
        best = np.unravel_index(value.argmax(), value.shape)
        found.append((float(value[best]), drivers[best], fare[best]))
        centre, radius = np.array([a[best], b[best]]), radius / 5
    return max(found, key=lambda point: point[0])


def _outcome(problem: Problem, drivers: Array, fare: Array) -> tuple[Array, Array]:
    """Each route's value and pay."""
    drivers, fare = np.broadcast_arrays(drivers, fare)
    served, pay = served_and_pay(problem.city, drivers, fare)
    return problem.alpha * pay * drivers + (1 - problem.alpha) * served, pay


def _valued(problem: Problem, drivers: Array, fare: Array) -> tuple[Array, Array, Array]:
    """A fare of NaN marks a route that cannot pay its drivers."""
    fare = np.where(drivers > 0, fare, problem.city.lowest_fare)
    return np.nan_to_num(_outcome(problem, drivers, fare)[0].sum(axis=-1), nan=-np.inf), drivers, fare


def _peak(problem: Problem, concave: Callable[[Array], Array]) -> Array:
    """The fare at which a concave function of it is greatest."""
    low, high = problem.city.lowest_fare, problem.city.highest_fare
    for _ in range(36):
        left, right = 0.51 * low + 0.49 * high, 0.49 * low + 0.51 * high
        rising = concave(left) < concave(right)
        low, high = np.where(rising, left, low), np.where(rising, high, right)
    return high


def _lowest_fare(problem: Problem, drivers: Array, pay: Array | float) -> Array:
    """The lowest fare that gives the drivers this pay, or NaN."""
    low, high = problem.city.lowest_fare, _peak(problem, lambda fare: _outcome(problem, drivers, fare)[1])
    reachable = _outcome(problem, drivers, high)[1] >= pay
    for _ in range(55):
        middle = (low + high) / 2
        enough = _outcome(problem, drivers, middle)[1] >= pay
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.where(reachable, high, np.nan)
