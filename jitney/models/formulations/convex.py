"""The convex programs, in cvxpy. The symbols are those of `scaled`.

Supply is z = q + s: q up to the knee, and the spare s beyond it, which carries nobody new.

    planner       max Σ Λ·(α·p + 1 − α)·((1 + σ)·q − σ·q²)                    a concave QP
    equilibrium   max Σ p·Λ·((1 + σ)·q − σ·q²/2 + log(1 + s/knee)) − W·Σ k·z    the potential Σ ∫ (π − W)

Both have Σ k·z ≤ D. The planner's wage is an upper bound on z, since pay falls with supply. With free fares,
riders and no wage, the lowest fares are best, and the planner's QP is solved at them.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from jitney._support.arrays import Array
from jitney.models.formulations.scaled import Scaled

#: The fleet keeps q within 1, so a bound at this never binds. It stands in for larger ones, which cost accuracy.
_SLACK = 2.0


@dataclass(frozen=True, eq=False)
class Program:
    """A model whose fleet is a parameter. `objective` counts in `unit`s of value, or of money for a potential."""

    #: q and s count in these, so that they are near 1 whatever the fleet.
    sizes: tuple[Array, Array]
    z: cp.Expression
    fleet: cp.Parameter
    objective: cp.Maximize
    constraints: dict[str, cp.Constraint]
    unit: float
    is_potential: bool

    def problem(self) -> cp.Problem:
        """The program as cvxpy solves it."""
        return cp.Problem(self.objective, list(self.constraints.values()))

    def load(self, z: Array, knee: Array) -> None:
        """Set q and s, in a program that has both, to their values at the supply z."""
        q, s = self.z.variables()
        q.value, s.value = np.minimum(z, knee) / self.sizes[0], np.maximum(z - knee, 0.0) / self.sizes[1]


def build(routes: Scaled, *, spare: bool = False) -> Program:
    """The program for the routes' problem. With `spare`, a planner may place drivers past the knee."""
    nothing_pays = routes.problem.wage == 0 and not routes.margin.any()
    if routes.problem.control == "planner" or nothing_pays:  # then any allocation is an equilibrium
        return _planner(routes, spare)
    return _potential(routes)


def _planner(routes: Scaled, spare: bool) -> Program:
    sigma, weight, (size, s_size) = routes.sigma, routes.weight / routes.value_unit, _sizes(routes)
    q = cp.Variable(len(routes), name="q")
    fewest, most = routes.limits()
    if spare:
        s = cp.Variable(len(routes), name="s")
        z = cp.multiply(size, q) + cp.multiply(s_size, s)
        limits = _split(routes, q, s) | {
            "fewest": z / size >= fewest / size,
            "most": z / s_size <= np.minimum(most, routes.fleet / routes.k) / s_size,
        }
    else:
        z = cp.multiply(size, q) + np.maximum(fewest - routes.knee, 0.0)
        limits = {
            "fewest": q >= np.minimum(fewest, routes.knee) / size,
            "most": q <= np.minimum(np.minimum(most, routes.knee) / size, _SLACK),
        }
    value = (weight * (1 + sigma) * size) @ q - (weight * sigma * size**2) @ cp.square(q)
    return _program(routes, z, value, limits, routes.value_unit, False)


def _potential(routes: Scaled) -> Program:
    unit = min(routes.pay_unit * routes.fleet, float(routes.margin @ routes.demand)) / len(routes) or 1.0
    sigma, takings = routes.sigma, routes.margin * routes.demand / unit
    q, s, z, (size, s_size), limits = split_supply(routes)
    top = routes.knee + s_size  # dividing by it only shifts the logarithm
    potential = (
        (takings * (1 + sigma) * size) @ q
        - (takings * sigma * size**2 / 2) @ cp.square(q)
        + takings @ cp.log(routes.knee / top + cp.multiply(s_size / top, s))
        - (routes.problem.wage * routes.k / unit) @ z
    )
    return _program(routes, z, potential, limits, unit, True)


def split_supply(
    routes: Scaled,
) -> tuple[cp.Variable, cp.Variable, cp.Expression, tuple[Array, Array], dict[str, cp.Constraint]]:
    """The variables q and s, the supply z, the sizes in which q and s count, and their limits."""
    sizes = _sizes(routes)
    q, s = cp.Variable(len(routes), name="q"), cp.Variable(len(routes), name="s")
    return q, s, cp.multiply(sizes[0], q) + cp.multiply(sizes[1], s), sizes, _split(routes, q, s)


def _split(routes: Scaled, q: cp.Variable, s: cp.Variable) -> dict[str, cp.Constraint]:
    knee = np.minimum(routes.knee / _sizes(routes)[0], _SLACK)
    return {"start": q >= 0, "knee": q <= knee, "spare": s >= 0}


def _sizes(routes: Scaled) -> tuple[Array, Array]:
    """The most that q can be, and what s would be at a typical pay."""
    most = np.minimum(routes.reach, routes.knee)
    return most, np.clip(routes.flat_pay / routes.pay_unit, most, routes.fleet / routes.k)


def _program(
    routes: Scaled,
    z: cp.Expression,
    objective: cp.Expression,
    limits: dict[str, cp.Constraint],
    unit: float,
    is_potential: bool,
) -> Program:
    fleet = cp.Parameter(nonneg=True, value=routes.fleet, name="fleet")
    each = routes.driver_unit
    constraints = {"fleet": (routes.k / each) @ z <= fleet / each} | limits
    return Program(_sizes(routes), z, fleet, cp.Maximize(objective), constraints, unit, is_potential)
