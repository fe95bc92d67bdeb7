"""Fares as they are printed: with the digits that the promised value needs, and what a city's coin would cost.

The best fares often sit on an edge. Rounding 21.875 to 21.88 can put it above what riders accept, and close its route.
"""

import math
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, median
from jitney.checker import relative
from jitney.instances.city import City
from jitney.pages.numbers import round_below
from jitney.problem import Problem
from jitney.problem.fare_rules import multiples, steps_below
from jitney.solvers.feasibility import Infeasible, admit
from jitney.solvers.registry import find
from jitney.solvers.settings import Settings
from jitney.tolerances import FEASIBILITY, PRINTED, RESAVED, ROUNDING

#: No fare is cut below the digits of the other printed numbers. Above the second, a float's own digits are needed.
_FEWEST_DIGITS, _MOST_DIGITS = 6, 15
#: Cut to this many digits, a fare changes no margin of a tenth of it by more than the checker forgives.
_SURE_DIGITS = 9


@dataclass(frozen=True, eq=False)
class PrintedFares:
    """The fares to show through `numbers.fare_text`.

    Attributes:
        fare: Each route's fare, with no more digits than are needed.
        value: What the plain problem gives at them. None if nothing was cut from them, or it has no answer.
    """

    fare: Array
    value: float | None


def value_at(problem: Problem, fare: Array) -> float | None:
    """The optimum once these fares are posted, or None if no allocation then meets `min_drivers` and the floors."""
    posted = problem.at_fares(fare)
    try:
        admit(posted)
        return find("exact").run(posted, Settings.asked()).value
    except Infeasible:
        return None


def printed_fares(problem: Problem, fare: Array, promised: float) -> PrintedFares:
    """The fares with the fewest digits at which the plain problem still gives the promised value.

    Args:
        problem: The problem that the fares answer.
        fare: A feasible answer's fares.
        promised: That answer's value.

    Returns:
        The fares to print. Fixed fares and those on a step keep all their digits. If none gives the promised value,
        all digits are kept, and `value` says what they give.
    """
    allowed = problem.fare_rules.nearest(fare)
    fare = np.where(
        np.isclose(fare, allowed, rtol=FEASIBILITY, atol=0.0), allowed, fare
    )  # as the checker took them
    if problem.fares == "fixed" or problem.fare_step is not None:
        return PrintedFares(fare, None)
    if problem.control == "planner" and (problem.has_curve or problem.has_floors):
        # A second search would not come within PRINTED of the first. Lower fares lose the same drivers no riders.
        return PrintedFares(_rounded(problem, fare, _SURE_DIGITS, np.floor), None)
    whole = value_at(problem, fare)
    # An answer that is not the best at its own fares promises less than they give.
    target = promised if whole is None else max(promised, whole)
    for digits in range(_FEWEST_DIGITS, _MOST_DIGITS + 1):
        short = _rounded(problem, fare, digits)
        value = whole if np.array_equal(short, fare) else value_at(problem, short)
        if value is not None and relative(abs(value - target), target) <= PRINTED:
            return PrintedFares(short, value)
    return PrintedFares(fare, whole)


def _rounded(problem: Problem, fare: Array, digits: int, to: np.ufunc = np.rint) -> Array:
    """The nearest fares with this many digits, or the next ones where those would close a route or break a limit."""
    city, (lowest, highest) = problem.city, problem.fare_limits
    size = np.floor(np.log10(np.where(fare > 0, fare, 1.0)))
    shift = 10.0 ** np.maximum(digits - 1 - size, 0)
    units = to(fare * shift * (1 + ROUNDING))
    near = units / shift
    low = (city.margin(near) < 0) & (city.margin(fare) >= 0)
    high = (city.surplus(near) < 0) & (city.surplus(fare) >= 0)
    if problem.has_fare_rules:
        low, high = low | (near < lowest), high | (near > highest)
    return (units + low - high) / shift


def coin(problem: Problem) -> float:
    """The smallest coin: the problem's step, or else a guess from today's fares.

    The guess is the largest of 1, 5, 10, 50 and so on, or of their tenths and so on, that divides nine fares in ten
    and is at most a fifth of the typical one. If none does, it is about a twentieth of the typical fare, and at
    most a fifth of the cheapest.
    """
    if problem.fare_step is not None:
        return problem.fare_step
    fares = problem.city.fare[problem.city.fare > 0]
    if not fares.size:
        return 1.0
    typical = median(fares)
    top = math.floor(math.log10(typical))
    sizes = [float(f"{lead}e{power}") for power in range(top, top - 4, -1) for lead in (5, 1)]
    for size in sizes:
        if (
            size <= typical / 5
            and np.isclose(on_coin(fares, size), fares, rtol=RESAVED, atol=0.0).mean() >= 0.9
        ):
            return size
    return round_below(min(typical / 20, float(fares.min()) / 5), (5,))


def finer_coins(city: City, size: float) -> list[float]:
    """A guessed coin and the smaller ones, down to a hundredth of the typical fare and a twentieth of the least."""
    sizes, fares = [size], city.fare[city.fare > 0]
    while fares.size and sizes[-1] > min(median(fares) / 100, fares.min() / 20):
        sizes.append(next_coin(sizes[-1]))
    return sizes


def next_coin(size: float) -> float:
    """The coin below this one, in the series 10, 5, 1, 0.5, 0.1."""
    return round_below(size * 0.9, (5,))


def on_coin(fare: Array, size: float) -> Array:
    """Each fare rounded to the nearest multiple of a coin, as a conductor would. Half a coin rounds up."""
    return multiples(steps_below(fare + size / 2, size), size)
