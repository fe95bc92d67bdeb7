"""From a conic solver's point to the equilibrium of drivers who differ, to the last digits.

The elasticity multiplies every error in pay, so no interior point passes the checker as it stands. The program's
optimality conditions are one equation for each route, given the level of pay, and one for that level.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp

from jitney._support.arrays import Array
from jitney.models.formulations.tastes import Tastes, logarithm
from jitney.tolerances import POTENTIAL_REACH, ROUNDING, TIE


def anyone_works(tastes: Tastes) -> bool:
    """Whether the routes, while they are still empty, offer more than the wage."""
    routes = tastes.routes
    if not tastes.usable.any() or not routes.fleet:
        return False
    return tastes.index(routes.pay(np.zeros(len(routes)))) > _log_wage(tastes)


def _log_wage(tastes: Tastes) -> float:
    """Drivers who are indifferent, as where all pay is flat and equals the wage, go to work."""
    flat = (tastes.routes.sigma[tastes.usable] <= TIE).all()
    return float(logarithm(tastes.routes.problem.wage)) - 10 * ROUNDING * flat


def polished(tastes: Tastes, z: Array) -> Array | None:
    """The supply that meets the optimality conditions, or None if the solver's supply z was not near it."""
    live, z = tastes.usable, np.maximum(z, 1e-30 / tastes.share)
    found = (tastes.share * z)[live]
    levels = (tastes.liking + logarithm(tastes.routes.pay(z)))[live] - tastes.e * np.log(found)
    clean, level = settled(tastes, float(found @ levels / found.sum()))
    loss = float((found - (tastes.share * clean)[live]) @ (level - levels)) if clean.any() else found.sum()
    return clean if loss <= POTENTIAL_REACH else None


def settled(tastes: Tastes, start: float) -> tuple[Array, float]:
    """The supply that meets the optimality conditions and its level, sought outwards from the level `start`."""
    if not anyone_works(tastes):
        return np.zeros(len(tastes.routes)), np.inf
    wage, sizes = _log_wage(tastes), np.log(tastes.share)

    def working(level: float) -> float:
        return float(logsumexp(tastes.drawn(level)[0] + sizes))

    idle = wage > -np.inf and working(wage) < 0

    def excess(level: float) -> float:
        """Rises with the level, and is 0 where the index of pay is the wage, or else where every driver works."""
        return level + tastes.e * working(level) - wage if idle else -working(level)

    for reach in 1e-6 * 8.0 ** np.arange(14):
        if excess(start - reach) <= 0 <= excess(start + reach):
            break
    else:  # the routes offer more than the wage by a rounding error only
        return np.zeros(len(sizes)), np.inf
    level = brentq(excess, start - reach, start + reach, xtol=1e-16, maxiter=500, disp=False)
    t, falls = tastes.drawn(level)
    if not idle:  # a last Newton step, which is finer than the level's own last digit
        shares = np.exp(t + sizes)
        t = t + falls * ((1 - shares.sum()) / float(shares @ falls))
    return np.where(t > -500, np.exp(t), 0.0), level
