"""The equilibrium as a program with complementarity constraints, in pyomo.mpec. The symbols are those of `scaled`.

    max   α·ρ·Σ k·z + (1 − α)·Σ Λ·v·z            subject to Σ k·z + idle·D = D  and

    choice       0 ≤ z                   ⟂   ρ − p·v·Λ/k ≥ 0     a used route pays ρ, and none pays more
    service      0 ≤ 1 + σ·(1 − q) − v   ⟂   1 − v·z ≥ 0         the seats or the riders run out
    saturation   0 ≤ z − q               ⟂   1 − q ≥ 0           q = min(z, 1)
    employment   0 ≤ idle                ⟂   ρ − W ≥ 0

With free fares, p = u·M and σ = m·(1 − u) are the leader's choice. With fixed fares they are data, and the
objective only chooses among equilibria that tie.

Limits on fares are bounds on u. A route that may not lower its fare to cost can still be closed by one that no rider
accepts, if its limits allow that. Its `choice` then has the extra term `shut`, with

    closing      0 ≤ z                   ⟂   shut ≥ 0
"""

import numpy as np
import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

from jitney._support.arrays import Array
from jitney.models.formulations import pyomo_parts
from jitney.models.formulations.pyomo_parts import Model
from jitney.models.formulations.scaled import Scaled


def build(routes: Scaled, *, spare: bool = False) -> Model:
    """The model. Drivers who choose may always crowd a route, so `spare` changes nothing."""
    count, demand, reach = len(routes), routes.demand.tolist(), routes.reach.tolist()
    rate = (routes.demand / routes.k / routes.pay_unit).tolist()

    model = pyomo_parts.with_fares("mpec", routes)
    model.z = pyo.Var(model.routes, bounds=pyomo_parts.between(0.0, pyomo_parts.most_supply(routes), count))
    model.q = pyo.Var(model.routes, bounds=(-1, 2))
    model.v = pyo.Var(model.routes, bounds=pyomo_parts.between(0.0, 2 + routes.m, count))
    z, q, v = model.z, model.q, model.v
    model.riders = pyo.Expression(model.routes, rule=lambda _, i: demand[i] * v[i] * z[i])
    pyomo_parts.add_fleet(model, routes)

    slack = [model.rho - rate[i] * model.margin[i] * v[i] for i in model.routes]
    if routes.limited and (closable := np.flatnonzero(routes.closable).tolist()):
        model.shut = pyo.Var(closable, bounds=(0, model.rho.ub))
        model.closing = Complementarity(
            closable, rule=lambda _, i: complements(z[i] / reach[i] >= 0, model.shut[i] >= 0)
        )
        for i in closable:
            slack[i] += model.shut[i]
    model.choice = Complementarity(
        model.routes, rule=lambda _, i: complements(z[i] / reach[i] >= 0, slack[i] >= 0)
    )
    model.service = Complementarity(
        model.routes,
        rule=lambda _, i: complements(1 + model.sigma[i] * (1 - q[i]) - v[i] >= 0, 1 - v[i] * z[i] >= 0),
    )
    model.saturation = Complementarity(
        model.routes, rule=lambda _, i: complements(z[i] - q[i] >= 0, 1 - q[i] >= 0)
    )
    model.payroll_unit = pyo.Param(initialize=routes.pay_unit * routes.driver_unit)
    model.employment = Complementarity(expr=complements(model.idle >= 0, model.rho - model.rho.lb >= 0))
    pyomo_parts.add_objective(model, routes, pyomo_parts.equilibrium_profit(model, routes), routes.value_unit)
    return model


def load(model: Model, routes: Scaled, z: Array, pay: float) -> None:
    """Set every variable to its value at the supply z and the fares of `routes`."""
    pyomo_parts.load_fares(model, routes)
    if routes.limited:  # in the model, a closed route's fare stays within its open range
        routes = routes.at(routes.u)
    pyomo_parts.assign(model.z, z)
    pyomo_parts.assign(model.q, np.minimum(z, 1))
    pyomo_parts.assign(model.v, routes.carried(z))
    if model.component("shut") is not None:
        tempting = np.maximum(routes.pay(z) - pay, 0.0) * (z == 0) / routes.pay_unit
        pyomo_parts.assign(model.shut, tempting[routes.closable])
    pyomo_parts.load_market(model, routes, z, pay / routes.pay_unit)
