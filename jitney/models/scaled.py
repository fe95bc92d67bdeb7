"""The open routes of a problem in the scaled symbols that the cvxpy and Pyomo formulations use.

    k = 2l·Λ/(FΔ)                  drivers that carry everyone with no queue;  supply z = x/k
    M = cO − ηT·l − c/F            the widest margin;  the margin is u·M with u in [0, 1]
    m = M·(1/ηE + 1/ηL)/(Δ·ηT)     hardness;  σ = m·(1 − u) is the riders' surplus in periods
    w = W·k/(Λ·M)                  the wage

The share served is 1 − (1 − z)₊·(1 − σz)₊ (Proposition 1).
"""

from dataclasses import dataclass

import numpy as np

from jitney.instances.city import Array
from jitney.problem import Problem


@dataclass(frozen=True, eq=False)
class Scaled:
    """One entry per open route. `margin` and `sigma` are at the city's own fares."""

    problem: Problem
    fleet: float
    demand: Array
    k: Array
    M: Array
    m: Array
    margin: Array
    sigma: Array
    z_min: Array
    z_max: Array

    def __len__(self) -> int:
        return len(self.k)

    def point(self, z: Array, u: Array | None = None) -> tuple[Array, Array]:
        """Drivers and fares for every route of the city."""
        if u is None:
            return self.problem.expand(z * self.k)
        return self.problem.expand(
            z * self.k, self.problem.city.lowest_fare[self.problem.open_routes] + u * self.M
        )


def scale(problem: Problem) -> Scaled:
    """Drop the closed routes and scale the rest."""
    city, keep = problem.city, problem.open_routes
    per_minute = (1 / city.early_penalty + 1 / city.late_penalty) / city.period_min
    k = city.full_service_drivers[keep]
    widest = np.maximum(city.highest_fare - city.lowest_fare, 0.0)[keep]
    fewest, most = problem.driver_limits
    return Scaled(
        problem=problem,
        fleet=problem.open_fleet,
        demand=city.demand[keep],
        k=k,
        M=widest,
        m=widest * per_minute / city.value_of_time,
        margin=city.margin(city.fare)[keep],
        sigma=city.surplus(city.fare)[keep] * per_minute,
        z_min=fewest[keep] / k,
        z_max=most[keep] / k,
    )
