"""Margins that are about to vanish, made as wide as the gap allows."""

import numpy as np

from jitney._support.arrays import Array
from jitney.problem import Problem
from jitney.solvers.water_filling.batched import outcomes

#: Margins are widened if none is above this share of its route's widest.
_TINY_MARGIN = 1e-4
_FACTORS = 4.0 ** np.arange(1, 24)[:, None]


def widened(problem: Problem, fare: Array, enough: float) -> Array:
    """These fares, or those with all margins multiplied by the most that keeps the value at `enough`.

    With no wage, drivers heed only the ratios of margins, and riders like them all small. A search may so end at
    margins in the last digits of their fares, when much wider ones are as good within the gap.
    """
    city = problem.city
    margin = city.margin(fare) * problem.open_at(fare)
    if problem.wage or problem.fare_step or not margin.any():
        return fare
    if (margin > _TINY_MARGIN * np.abs(city.margin(city.highest_fare))).any():
        return fare
    fares = np.where(margin > 0, np.minimum(fare + margin * (_FACTORS - 1), problem.open_fares[1]), fare)
    good = np.flatnonzero(outcomes(problem, np.where(margin > 0, fares, city.lowest_fare)).value >= enough)
    return fares[good[-1]] if good.size else fare
