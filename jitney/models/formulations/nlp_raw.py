"""The program of `nlp` in the paper's own units, to show what scaling is worth.

With x = b + s drivers, of whom b ≤ k are busy, and the riders' surplus S = (cO − ηT·l − fare)/ηT:

    max   α·profit + (1 − α)·Σ riders           with riders ≤ Λ
    service   riders ≤ (F/2l)·b·(Δ + S·(1/ηE + 1/ηL)·(1 − b/k))         Proposition 1
    paid      (fare − c/F)·riders ≥ ρ·x − ε·Λ·M
    fleet     Σ x ≤ D
"""

import numpy as np
import pyomo.environ as pyo

from jitney._support.arrays import Array
from jitney.models.formulations import pyomo_parts
from jitney.models.formulations.pyomo_parts import Model
from jitney.models.formulations.scaled import Scaled


def build(routes: Scaled, *, spare: bool = False) -> Model:
    """The model, with the names that `pyomo_parts` lists. With `spare`, a planner may place drivers past k."""
    problem, city, count = routes.problem, routes.problem.city, len(routes)
    planner = problem.control == "planner"
    k, M, demand = routes.k.tolist(), routes.M.tolist(), routes.demand.tolist()
    lowest, highest = routes.lowest_fare.tolist(), (routes.lowest_fare + routes.M).tolist()
    rate = (city.capacity / city.round_trip_min)[routes.index].tolist()
    stretch = (1 / city.early_penalty + 1 / city.late_penalty) / city.value_of_time
    fewest, most = routes.k * routes.z_min, routes.k * pyomo_parts.most_supply(routes)
    forced = np.maximum(fewest - routes.k, 0.0)
    room = forced if planner and not spare else np.maximum(most - routes.k, 0.0)

    model = pyo.ConcreteModel("nlp_raw")
    model.routes = pyo.RangeSet(0, count - 1)
    model.b = pyo.Var(
        model.routes, bounds=pyomo_parts.between(fewest - forced, np.minimum(most, routes.k), count)
    )
    model.s = pyo.Var(model.routes, bounds=pyomo_parts.between(forced, room, count))
    model.fare = pyo.Var(model.routes, bounds=lambda _, i: (lowest[i], highest[i]))
    model.riders = pyo.Var(model.routes, bounds=lambda _, i: (0, demand[i]))
    b, fare, riders = model.b, model.fare, model.riders
    model.drivers = pyo.Expression(model.routes, rule=lambda _, i: b[i] + model.s[i])
    model.z = pyo.Expression(model.routes, rule=lambda _, i: model.drivers[i] / k[i])
    model.u = pyo.Expression(model.routes, rule=lambda _, i: (fare[i] - lowest[i]) / M[i])
    takings = [(fare[i] - lowest[i]) * riders[i] for i in model.routes]
    working = pyo.quicksum(model.drivers.values())

    model.service = pyo.Constraint(
        model.routes,
        rule=lambda _, i: (
            riders[i]
            <= rate[i] * b[i] * (city.period_min + (highest[i] - fare[i]) * stretch * (1 - b[i] / k[i]))
        ),
    )
    if planner:
        model.fleet = pyo.Constraint(expr=working <= routes.fleet)
        pay, profit = problem.wage, pyo.quicksum(takings)
    else:
        model.rho = pyo.Var(bounds=(problem.wage, 2 * max(float(routes.top_pay.max()), problem.wage)))
        model.idle = pyo.Var(bounds=(0, 1 if problem.wage else 0))
        model.pay = pyo.Expression(expr=model.rho)
        model.fleet = pyo.Constraint(expr=working + routes.fleet * model.idle == routes.fleet)
        model.employment = pyo.Constraint(expr=(model.rho - problem.wage) * model.idle <= 0)
        pay, profit = model.pay, pyomo_parts.equilibrium_profit(model, routes)
    if problem.wage or not planner:
        model.epsilon = pyo.Var(bounds=(0, 0), initialize=0)
        model.paid = pyo.Constraint(
            model.routes,
            rule=lambda _, i: takings[i] >= pay * model.drivers[i] - model.epsilon * demand[i] * M[i],
        )
    pyomo_parts.add_objective(model, routes, profit, 1.0)
    return model


def load(model: Model, routes: Scaled, z: Array, pay: float) -> None:
    """Set every variable to its value at the supply z and the fares of `routes`."""
    pyomo_parts.assign(model.fare, routes.fare)
    pyomo_parts.assign(model.b, routes.k * np.minimum(z, 1))
    pyomo_parts.assign(model.s, routes.k * np.maximum(z - 1, 0))
    pyomo_parts.assign(model.riders, routes.demand * z * routes.carried(z))
    pyomo_parts.load_market(model, routes, z, pay)
