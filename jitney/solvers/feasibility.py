"""Refusing per-route minimums that no allocation can meet, before any method is blamed for them."""

import numpy as np

from jitney._support.arguments import LARGEST
from jitney._support.arrays import Array
from jitney._support.text import counted, listed
from jitney.checker import served_and_pay
from jitney.errors import InputError
from jitney.problem import Problem
from jitney.problem.fare_rules import multiples
from jitney.tolerances import TIE


class Infeasible(InputError):
    """The problem has no feasible point."""


def admit(problem: Problem) -> None:
    """Raise `Infeasible` unless every route can have its `min_drivers` and pay them the wage."""
    city = problem.city
    if problem.control != "planner" or not city.has("min_drivers"):
        return
    fewest, most = problem.driver_limits
    if (crossed := fewest > most).any():
        raise Infeasible(
            f"route {listed(city.route[crossed])} has no whole number from min_drivers to max_drivers. Widen them."
        )
    needed = float(fewest.sum())
    if needed > problem.fleet * (1 + TIE):
        rounded = ", each rounded up," if problem.whole_drivers else ""
        raise Infeasible(
            f"min_drivers{rounded} add up to {needed:,.9g}, but the fleet has {counted(problem.fleet, 'driver')}. "
            "Lower them, or raise drivers."
        )
    if problem.fares == "fixed":
        pay = served_and_pay(city, fewest, city.fare)[1]
    else:
        # A route that cannot open pays nothing, or runs at a loss if no fare that it may post covers its cost.
        losing = np.minimum(served_and_pay(city, fewest, np.minimum(problem.fare_limits[1], LARGEST))[1], 0.0)
        pay = np.where(problem.open_routes, _best_pay(problem, fewest), losing)
    short = (fewest > 0) & (pay < problem.wage * (1 - TIE))
    if short.any():
        raise Infeasible(
            f"route {listed(city.route[short])} cannot pay its min_drivers the wage of {problem.wage:,.9g} "
            f"with {problem.fares} fares. Lower min_drivers or the wage."
        )


def _best_pay(problem: Problem, drivers: Array) -> Array:
    """The most that any allowed fare pays: the best of the three candidates in the proof of Theorem 6.

    Pay is concave in the fare, so with a step the best fare is next to one of them.
    """
    city, step = problem.city, problem.fare_step
    lowest, highest, k = city.lowest_fare, city.highest_fare, city.full_service_drivers
    reach = k * city.period_min * city.value_of_time / (1 / city.early_penalty + 1 / city.late_penalty)
    with np.errstate(divide="ignore", invalid="ignore"):  # an empty or full route has no such candidate
        candidates = [highest, highest - reach / drivers, (lowest + highest + reach / (k - drivers)) / 2]
    if step is not None:
        candidates = [multiples(to(fare / step), step) for fare in candidates for to in (np.floor, np.ceil)]
    low, high = problem.open_fares
    fares = [np.fmin(np.fmax(fare, low), high) for fare in candidates]
    return np.max([served_and_pay(city, drivers, fare)[1] for fare in fares], axis=0)
