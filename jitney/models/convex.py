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

from jitney.instances.city import Array
from jitney.models.scaled import Scaled


@dataclass(frozen=True, eq=False)
class Program:
    """A model whose fleet is a parameter. `objective` counts in `unit`s of value, or of money for a potential."""

    #: The variables count in this, so that they are near 1 whatever the fleet.
    size: Array
    z: cp.Expression
    fleet: cp.Parameter
    objective: cp.Maximize
    constraints: dict[str, cp.Constraint]
    unit: float
    is_potential: bool

    def problem(self) -> cp.Problem:
        return cp.Problem(self.objective, list(self.constraints.values()))

    def load(self, z: Array, knee: Array) -> None:
        """Set q and s, in a program that has both, to their values at the supply z."""
        q, s = self.z.variables()
        q.value, s.value = np.minimum(z, knee) / self.size, np.maximum(z - knee, 0.0) / self.size


def build(routes: Scaled, *, spare: bool = False) -> Program:
    """The program for the routes' problem. With `spare`, a planner may place drivers past the knee."""
    nothing_pays = routes.problem.wage == 0 and not routes.margin.any()
    if routes.problem.control == "planner" or nothing_pays:  # then any allocation is an equilibrium
        return _planner(routes, spare)
    return _potential(routes)


def _planner(routes: Scaled, spare: bool) -> Program:
    sigma, weight, size = routes.sigma, routes.weight / routes.value_unit, _size(routes)
    q = cp.Variable(len(routes), name="q")  # in units of `size`
    fewest, most = routes.limits()
    if spare:
        s = cp.Variable(len(routes), name="s")
        z = cp.multiply(size, q + s)
        most = np.minimum(most, routes.fleet / routes.k)
        limits = {
            "start": q >= 0,
            "knee": q <= routes.knee / size,
            "spare": s >= 0,
            "fewest": q + s >= fewest / size,
            "most": q + s <= most / size,
        }
    else:
        z = cp.multiply(size, q) + np.maximum(fewest - routes.knee, 0.0)
        limits = {
            "fewest": q >= np.minimum(fewest, routes.knee) / size,
            "most": q <= np.minimum(np.minimum(most, routes.knee) / size, 2.0),
        }
    value = (weight * (1 + sigma) * size) @ q - (weight * sigma * size**2) @ cp.square(q)
    return _program(routes, z, value, limits, routes.value_unit, False)


def _potential(routes: Scaled) -> Program:
    unit = routes.pay_unit * min(routes.fleet, float(routes.k.sum()) * _crowding(routes)) / len(routes)
    sigma, takings, size = routes.sigma, routes.margin * routes.demand / unit, _size(routes)
    q, s = cp.Variable(len(routes), name="q"), cp.Variable(len(routes), name="s")  # in units of `size`
    z = cp.multiply(size, q + s)
    potential = (
        (takings * (1 + sigma) * size) @ q
        - (takings * sigma * size**2 / 2) @ cp.square(q)
        + takings @ cp.log(1 + cp.multiply(size / routes.knee, s))
        - (routes.problem.wage * routes.k / unit) @ z
    )
    limits = {"start": q >= 0, "knee": q <= np.minimum(routes.knee / size, 2.0), "spare": s >= 0}
    return _program(routes, z, potential, limits, unit, True)


def _size(routes: Scaled) -> Array:
    """The most that q can be. A bound at twice this never binds, and keeps the numbers small."""
    return np.minimum(routes.reach, routes.knee)


def _crowding(routes: Scaled) -> float:
    """How many times over the fleet could serve the city, as far as the wage lets it."""
    working = min(routes.fleet, float(routes.k @ routes.supply(routes.problem.wage)))
    return max(working / float(routes.k.sum()), 1.0)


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
    return Program(_size(routes), z, fleet, cp.Maximize(objective), constraints, unit, is_potential)
