"""The planner's QP of `convex` in Pyomo, which can write it to a file, and in drivers, which anyone can read.

    max Σ a·x − b·x²   over Σ x ≤ D,   with a = Λ·(α·p + 1 − α)·(1 + σ)/k and b = Λ·(α·p + 1 − α)·σ/k²

x stops at the knee, at the wage and at the route's limits. The symbols are those of `scaled`.
"""

import numpy as np
import pyomo.environ as pyo

from jitney.models.formulations.pyomo_parts import Model
from jitney.models.formulations.scaled import Scaled


def build(routes: Scaled) -> Model:
    """The model, with `drivers` indexed by each route's place in the city, counted from 1."""
    fewest, most = routes.limits()
    most = np.clip(routes.knee, fewest, most)
    held = fewest > routes.knee  # by min_drivers, so that its value is a constant
    a = routes.weight * np.where(held, routes.carried(fewest), 1 + routes.sigma) / routes.k
    b = routes.weight * np.where(held, 0.0, routes.sigma) / routes.k**2
    numbers = (routes.index + 1).tolist()
    bounds = dict(zip(numbers, np.column_stack([fewest * routes.k, most * routes.k]).tolist(), strict=True))

    model = pyo.ConcreteModel("planner")
    model.drivers = x = pyo.Var(sorted(numbers), bounds=lambda _, number: tuple(bounds[number]))
    model.fleet = pyo.Constraint(expr=pyo.quicksum(x.values()) <= routes.fleet)
    terms = zip(numbers, a.tolist(), b.tolist(), strict=True)
    value = pyo.quicksum(slope * x[i] - curvature * x[i] ** 2 for i, slope, curvature in terms)
    model.objective = pyo.Objective(expr=value, sense=pyo.maximize)
    return model
