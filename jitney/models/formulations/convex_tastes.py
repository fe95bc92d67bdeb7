"""The equilibrium of drivers who differ as a convex program, in cvxpy. The symbols are those of `tastes`.

    max  Σ ∫ log π  +  Σ x·liking  −  e·Σ x·log(x/N)  −  N·log W        over N = Σ x ≤ D, or N = D with no wage

With z = q + s as in `convex`, the integral is an entropy of 1 + σ·(1 − q) and one of knee + s. They and the
drivers' own entropy need exponential cones.
"""

import cvxpy as cp
import numpy as np

from jitney.models.formulations.convex import Program, split_supply
from jitney.models.formulations.scaled import Scaled
from jitney.models.formulations.tastes import Tastes, fitted

#: Where pay falls by less than this share up to the knee, a cone would lose it to rounding. A parabola stands in.
_NEARLY_FLAT = 1e-3


def build(routes: Scaled) -> Program:
    """The program, whose objective counts each route's typical share of the fleet as about 1."""
    tastes, wage, count = fitted(routes), routes.problem.wage, len(routes)
    q, s, z, sizes, constraints = split_supply(routes)
    live, share = np.flatnonzero(tastes.usable), tastes.share
    if len(live) < count:
        constraints["unused"] = (q + s)[np.flatnonzero(~tastes.usable)] == 0
    working = cp.Variable(name="working")
    fleet = cp.Parameter(nonneg=True, value=routes.fleet, name="fleet")
    constraints["working"] = count * share @ z == count * working
    constraints["fleet"] = working <= fleet / routes.fleet if wage else working == fleet / routes.fleet
    typical = (share * sizes[0])[live] / float((share * sizes[0])[live].sum())
    appeal = np.log(routes.flat_pay[live]) + tastes.liking[live] - tastes.e * np.log(typical)
    appeal -= np.log(wage) if wage else float(typical @ appeal)
    potential = (
        (share[live] * appeal) @ z[live]
        + _crowding(tastes, cp.multiply(sizes[0], q), cp.multiply(sizes[1], s), routes.knee + sizes[1])
        - tastes.e * typical @ cp.rel_entr(cp.multiply(share[live] / typical, z[live]), working)
    )
    return Program(sizes, z, fleet, cp.Maximize(count * potential), constraints, 1 / count, True)


def _crowding(tastes: Tastes, q: cp.Expression, s: cp.Expression, top: np.ndarray) -> cp.Expression:
    """Σ (k/D)·∫ log v, less a constant, where v is the riders per unit of supply. `top` is a typical knee + s."""
    routes, share = tastes.routes, tastes.share
    sigma, knee = routes.sigma, routes.knee
    fall = sigma / (1 + sigma)
    curved, filled = fall * np.minimum(routes.reach, knee) >= _NEARLY_FLAT, share * knee < 1
    total = (share * (np.log1p(sigma) - curved)) @ q
    total += (share * np.where(filled, 1 - np.log(top), -1 - np.log(knee))) @ s
    if (i := np.flatnonzero(~curved)).size:
        total -= (share * fall / 2)[i] @ cp.square(q[i])
    if (i := np.flatnonzero(curved)).size:
        total += (share[i] / fall[i]) @ cp.entr(1 - cp.multiply(fall[i], q[i]))
    if (i := np.flatnonzero(filled)).size:
        total += (share * top)[i] @ cp.entr(cp.multiply(1 / top[i], knee[i] + s[i]))
    return total
