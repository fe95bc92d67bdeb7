"""Refusing per-route minimums and floors that no allocation can meet, before any method is blamed for them."""

from itertools import pairwise

import numpy as np

from jitney._support.arguments import LARGEST
from jitney._support.arrays import Array
from jitney._support.text import counted, listed
from jitney.checker import floors, under_curve
from jitney.errors import InputError
from jitney.problem import Problem
from jitney.problem.fare_rules import multiples
from jitney.tolerances import TIE

#: Under a curve, the most that a route can pay is bounded on this many ranges of its fare.
_RANGES = 64


class Infeasible(InputError):
    """The problem has no feasible point."""


def admit(problem: Problem) -> None:
    """Raise `Infeasible` unless every route can have its `min_drivers` and pay them the wage.

    It is raised, too, for a floor on a route that is closed. Other floors that cannot be met take a search to find.
    """
    city = problem.city
    if problem.has_floors:
        shut = ~problem.open_routes & (problem.driver_limits[0] == 0)
        if shut.any() and (shut := shut & (floors(problem) > 0)).any():
            raise Infeasible(
                f"route {listed(city.route[shut])} has a floor on its riders, but it is closed: it has no demand, or "
                "no fare that it may post both covers its cost and attracts riders. Remove the floor, or change that."
            )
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
        pay = under_curve(problem, fewest, city.fare)[1]
    else:
        # A route that cannot open pays nothing, or runs at a loss if no fare that it may post covers its cost.
        losing = np.minimum(under_curve(problem, fewest, np.minimum(problem.fare_limits[1], LARGEST))[1], 0.0)
        pay = np.where(problem.open_routes, _best_pay(problem, fewest), losing)
    short = (fewest > 0) & (pay < problem.wage * (1 - TIE))
    if short.any():
        raise Infeasible(
            f"route {listed(city.route[short])} cannot pay its min_drivers the wage of {problem.wage:,.9g} "
            f"with {problem.fares} fares. Lower min_drivers or the wage."
        )


def _best_pay(problem: Problem, drivers: Array) -> Array:
    """The most that any allowed fare pays: the best of the three candidates in the proof of Theorem 6.

    Pay is concave in the fare, so with a step the best fare is next to one of them. Under another curve this is
    only a bound: on each range of fares, the highest margin with the riders of the lowest fare.
    """
    city, step = problem.city, problem.fare_step
    if problem.has_curve:
        ranges = pairwise(np.linspace(*problem.open_fares, _RANGES + 1))
        taken = [city.margin(high) * under_curve(problem, drivers, low)[0] for low, high in ranges]
        return np.max(taken, axis=0) / np.where(drivers > 0, drivers, 1.0)
    lowest, highest, k = city.lowest_fare, city.highest_fare, city.full_service_drivers
    reach = k * city.period_min * city.value_of_time / (1 / city.early_penalty + 1 / city.late_penalty)
    with np.errstate(divide="ignore", invalid="ignore"):  # an empty or full route has no such candidate
        candidates = [highest, highest - reach / drivers, (lowest + highest + reach / (k - drivers)) / 2]
    if step is not None:
        candidates = [multiples(to(fare / step), step) for fare in candidates for to in (np.floor, np.ceil)]
    low, high = problem.open_fares
    fares = [np.fmin(np.fmax(fare, low), high) for fare in candidates]
    return np.max([under_curve(problem, drivers, fare)[1] for fare in fares], axis=0)
