"""Free fares as a smooth non-convex program, in Pyomo. The symbols are those of `scaled`.

    max   α·profit + (1 − α)·Σ Λ·y             over z = q + s,  with q, u, y in [0, 1] and s ≥ 0
    service   y ≤ q + m·(1 − u)·q·(1 − q)
    paid      u·y ≥ ρ·k/(Λ·M)·z − ε
    fleet     Σ k·z ≤ D

For a planner ρ is the wage and the profit is Σ Λ·M·u·y. At an equilibrium ρ ≥ W is a variable, the profit is
ρ·Σ k·z, and drivers are idle only if ρ = W. No complementarity is needed there, because a route that pays
more than ρ can have its fare lowered until it pays ρ, and loses no rider by it.

The model is exact at ε = 0. But ρ can pass the best pay of a weak route only when that route is exactly empty,
which an interior point never is, so a solver starts with ε > 0.
"""

import numpy as np
import pyomo.environ as pyo

from jitney._support.arrays import Array
from jitney.models.formulations import pyomo_parts
from jitney.models.formulations.pyomo_parts import Model
from jitney.models.formulations.scaled import Scaled


def build(routes: Scaled, *, spare: bool = False) -> Model:
    """The model. With `spare`, a planner may place drivers past full service."""
    problem, count = routes.problem, len(routes)
    planner = problem.control == "planner"
    demand, reach = routes.demand.tolist(), routes.reach.tolist()
    w = (routes.k / (routes.demand * routes.M)).tolist()  # per unit of pay
    most = pyomo_parts.most_supply(routes)

    model = pyomo_parts.with_fares("nlp", routes)
    model.q = pyo.Var(
        model.routes, bounds=pyomo_parts.between(np.minimum(routes.z_min, 1), np.minimum(most, 1), count)
    )
    model.y = pyo.Var(model.routes, bounds=(0, 1))
    forced = np.maximum(routes.z_min - 1, 0.0)
    if planner and not spare:
        model.s = pyo.Param(model.routes, initialize=dict(enumerate(forced.tolist())))
    else:
        model.s = pyo.Var(model.routes, bounds=pyomo_parts.between(forced, np.maximum(most - 1, 0.0), count))
    q, s, u, y = model.q, model.s, model.u, model.y
    model.z = pyo.Expression(model.routes, rule=lambda _, i: q[i] + s[i])
    model.riders = pyo.Expression(model.routes, rule=lambda _, i: demand[i] * y[i])
    pyomo_parts.add_fleet(model, routes)

    model.service = pyo.Constraint(
        model.routes, rule=lambda _, i: y[i] <= q[i] + model.sigma[i] * q[i] * (1 - q[i])
    )
    if problem.wage or not planner:
        pay = problem.wage if planner else model.pay
        model.epsilon = pyo.Var(bounds=(0, 0), initialize=0)
        model.paid = pyo.Constraint(
            model.routes,
            rule=lambda _, i: (u[i] * y[i] - pay * w[i] * model.z[i]) / reach[i] >= -model.epsilon,
        )
    if planner:
        profit = pyo.quicksum(model.margin[i] * model.riders[i] for i in model.routes)
    else:
        model.employment = pyo.Constraint(expr=(model.rho - model.rho.lb) * model.idle <= 0)
        profit = pyomo_parts.equilibrium_profit(model, routes)
    pyomo_parts.add_objective(model, routes, profit, routes.value_unit)
    return model


def load(model: Model, routes: Scaled, z: Array, pay: float) -> None:
    """Set every variable to its value at the supply z and the fares of `routes`."""
    pyomo_parts.assign(model.u, routes.u)
    pyomo_parts.assign(model.q, np.minimum(z, 1))
    pyomo_parts.assign(model.y, z * routes.carried(z))
    if model.s.ctype is pyo.Var:
        pyomo_parts.assign(model.s, np.maximum(z - 1, 0))
    pyomo_parts.load_market(model, routes, z, pay / routes.pay_unit)
