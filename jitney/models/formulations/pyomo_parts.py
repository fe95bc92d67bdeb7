"""What the scaled Pyomo models share: the fares, the fleet, and the names by which a solver reads them.

Every Pyomo model has, for each route i in `routes`, `z[i]` and `u[i]` and, in the city's own units,
`drivers[i]`, `fare[i]` and `riders[i]`. Its `objective` is `value / value_unit`. An equilibrium also has the
common pay `rho`, the share of the fleet that is `idle`, and the condition `employment`, that one of the two is
at its lower bound.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from jitney._support.arrays import Array
from jitney.models.formulations.scaled import Scaled

Model = Any  # Pyomo has no type annotations


def between(low: Array | float, high: Array | float, count: int) -> Callable[[Model, int], Any]:
    """A rule for the bounds of a variable by route."""
    lows, highs = (np.broadcast_to(side, count).tolist() for side in (low, high))
    return lambda _, i: (lows[i], highs[i])


def assign(variable: Model, values: Iterable[float]) -> None:
    """Give a variable by route its values."""
    for entry, value in zip(variable.values(), values, strict=True):
        entry.set_value(float(value), skip_validation=True)


def read(component: Model) -> Array:
    """The values of a variable or expression by route."""
    return np.array([pyo.value(entry) for entry in component.values()], dtype=float)


def most_supply(routes: Scaled) -> Array:
    """A bound on z that no optimum needs to pass and that keeps clear of the constraints that imply it."""
    return np.minimum(routes.z_max, 2 * routes.fleet / routes.k)


def with_fares(name: str, routes: Scaled) -> Model:
    """A model with the margins `u`, and the `fare`, `margin` and `sigma` that follow from them."""
    model = pyo.ConcreteModel(name)
    model.routes = pyo.RangeSet(0, len(routes) - 1)
    if routes.free:
        M, m, lowest = routes.M.tolist(), routes.m.tolist(), routes.lowest_fare.tolist()
        model.u = pyo.Var(model.routes, bounds=between(*routes.u_limits, len(routes)))
        model.margin = pyo.Expression(model.routes, rule=lambda _, i: M[i] * model.u[i])
        model.sigma = pyo.Expression(model.routes, rule=lambda _, i: m[i] - m[i] * model.u[i])
        model.fare = pyo.Expression(model.routes, rule=lambda _, i: lowest[i] + M[i] * model.u[i])
    else:
        for key in ("u", "margin", "sigma", "fare"):
            values = dict(enumerate(getattr(routes, key).tolist()))
            model.add_component(key, pyo.Param(model.routes, initialize=values))
    return model


def load_fares(model: Model, routes: Scaled) -> None:
    """Set `u`, if it is a variable."""
    if routes.free:
        assign(model.u, np.clip(routes.u, *routes.u_limits))


def add_fleet(model: Model, routes: Scaled) -> None:
    """Σ k·z ≤ D for a planner; Σ k·z + idle·D = D and ρ ≥ W, in units of `pay_unit`, for an equilibrium."""
    k, wage = routes.k.tolist(), routes.problem.wage
    model.drivers = pyo.Expression(model.routes, rule=lambda _, i: k[i] * model.z[i])
    working = pyo.quicksum(k[i] / routes.driver_unit * model.z[i] for i in model.routes)
    if routes.problem.control == "planner":
        model.fleet = pyo.Constraint(expr=working <= len(routes))
        return
    highest = max(float(routes.top_pay.max()), wage)
    model.rho = pyo.Var(bounds=(wage / routes.pay_unit, 2 * highest / routes.pay_unit))
    model.idle = pyo.Var(bounds=(0, 1 if wage or not highest else 0))
    model.pay = pyo.Expression(expr=routes.pay_unit * model.rho)
    model.fleet = pyo.Constraint(expr=working + len(routes) * model.idle == len(routes))


def add_objective(model: Model, routes: Scaled, profit: Model, unit: float) -> None:
    """max α·profit + (1 − α)·riders."""
    alpha = routes.problem.alpha
    terms = ((alpha, profit), (1 - alpha, pyo.quicksum(model.riders.values())))
    model.value = pyo.Expression(expr=sum(weight * term for weight, term in terms if weight))
    model.value_unit = pyo.Param(initialize=unit)
    model.objective = pyo.Objective(expr=model.value / unit, sense=pyo.maximize)


def equilibrium_profit(model: Model, routes: Scaled) -> Model:
    """ρ·Σx, which is linear: drivers are idle only where ρ = W."""
    return routes.fleet * (model.pay - routes.problem.wage * model.idle)


def load_market(model: Model, routes: Scaled, z: Array, rho: float) -> None:
    """Set `rho` and `idle`, if the model has them."""
    if routes.problem.control == "equilibrium":
        model.rho.set_value(rho, skip_validation=True)
        model.idle.set_value(max(1 - float(routes.k @ z) / routes.fleet, 0.0), skip_validation=True)
