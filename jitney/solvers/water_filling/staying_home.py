"""The one way in which drivers who differ can have several equilibria: flat pay whose index is just the wage."""

import math

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.curves import load_of, log_appeal
from jitney.models.exact.tastes import log
from jitney.problem import Problem
from jitney.tolerances import DUST, TIE


def all_may_stay_home(problem: Problem, fare: Array, drivers: Array, subsidy: Array | float = 0.0) -> bool:
    """Whether drivers with tastes, who are in equilibrium at these fares, would also be if none of them worked.

    That is so if empty routes pay an index no higher than the wage. The used routes' pay is then flat, so any share
    of these drivers may work.
    """
    city, elasticity = problem.city, problem.elasticity or 1.0
    if not problem.wage or drivers.sum() <= DUST * min(problem.fleet, city.full_service_drivers.sum()):
        return False
    first = load_of(problem)(np.arange(len(city)), np.zeros(len(city)), fare)
    pay = (city.margin(fare) * first + subsidy) * problem.open_at(fare)
    pulls = log_appeal(problem) + elasticity * (log(pay) - math.log(problem.wage))
    return bool(np.logaddexp.reduce(pulls) <= elasticity * TIE)
