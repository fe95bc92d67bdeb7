"""Refusing per-route minimums that no allocation can meet, before any method is blamed for them."""

import numpy as np

from jitney._support.text import listed
from jitney.checker import served_and_pay
from jitney.errors import InputError
from jitney.instances.city import Array, City
from jitney.problem import Problem
from jitney.tolerances import TIE


class Infeasible(InputError):
    """The problem has no feasible point."""


def admit(problem: Problem) -> None:
    """Raise `Infeasible` unless every route can have its `min_drivers` and pay them the wage."""
    city = problem.city
    if problem.control != "planner" or not city.min_drivers.any():
        return
    needed = float(city.min_drivers.sum())
    if needed > city.drivers * (1 + TIE):
        raise Infeasible(
            f"min_drivers add up to {needed:,.9g}, but the fleet has {city.drivers:,.9g} drivers. "
            "Lower them, or raise drivers."
        )
    if problem.fares == "fixed":
        pay = served_and_pay(city, city.min_drivers, city.fare)[1]
    else:
        pay = np.where(problem.open_routes, _best_pay(city, city.min_drivers), 0.0)
    short = (city.min_drivers > 0) & (pay < problem.wage * (1 - TIE))
    if short.any():
        raise Infeasible(
            f"route {listed(city.route[short])} cannot pay its min_drivers the wage of {problem.wage:,.9g} "
            f"with {problem.fares} fares. Lower min_drivers or the wage."
        )


def _best_pay(city: City, drivers: Array) -> Array:
    """The most that any fare pays: the best of the three candidates in the proof of Theorem 6."""
    lowest, highest, k = city.lowest_fare, city.highest_fare, city.full_service_drivers
    reach = k * city.period_min * city.value_of_time / (1 / city.early_penalty + 1 / city.late_penalty)
    with np.errstate(divide="ignore", invalid="ignore"):  # an empty or full route has no such candidate
        candidates = [highest, highest - reach / drivers, (lowest + highest + reach / (k - drivers)) / 2]
    fares = [np.fmin(np.fmax(fare, lowest), highest) for fare in candidates]
    return np.max([served_and_pay(city, drivers, fare)[1] for fare in fares], axis=0)
