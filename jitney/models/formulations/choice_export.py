"""An equilibrium at fixed fares with a budget or tastes as one Pyomo NLP, in which the pay is a variable too.

    max  Σ Λ·(α·p + 1 − α)·y(q)           with q ≤ z and q ≤ knee
    no_tax       take-home ≥ pay(z)       an equation if there is no budget
    budget       Σ x·take-home − Σ Λ·p·y(q) ≤ B
    working      Σ x = N ≤ D
    employment   ρ ≥ W, and (D − N)·log(ρ/W) ≤ 0

The symbols are those of `tastes`. Pay has a kink at the knee, which is written with `abs`.
"""

import numpy as np
import pyomo.environ as pyo

from jitney._support.arrays import Array
from jitney.models.formulations.pyomo_parts import Model
from jitney.models.formulations.tastes import Tastes

#: `employment` holds to this much, which leaves a solver some room.
_LOOSE = 1e-9


def build(tastes: Tastes, z: Array, pay: float) -> Model:
    """The model, started at the supply z and the index of pay `pay`. `drivers` counts the city's routes from 1."""
    routes, e, problem = tastes.routes, tastes.e, tastes.routes.problem
    fleet, order = routes.fleet, np.argsort(routes.index).tolist()
    numbers, working = [int(routes.index[i]) + 1 for i in order], max(float(tastes.share @ z), 1e-9)
    model = pyo.ConcreteModel("equilibrium")
    model.drivers, model.q = pyo.Var(numbers, bounds=(0, None)), pyo.Var(numbers)
    model.level = pyo.Var(initialize=(level := float(tastes.level(pay, working * fleet))))
    model.share_working = pyo.Var(bounds=(1e-12 if problem.wage else 1, 1), initialize=working)
    model.queue, model.no_tax = pyo.Constraint(numbers), pyo.Constraint(numbers)
    if e:
        model.log_share, model.drivers_is = pyo.Var(numbers, bounds=(None, 0)), pyo.Constraint(numbers)
        logs = np.where(z > 0, np.log(np.maximum(z, 1e-300)), np.maximum(tastes.drawn(level)[0], -1e9))
    value = cost = 0.0
    for i, n in zip(order, numbers, strict=True):
        k, sigma, knee, flat = (
            float(each[i]) for each in (routes.k, routes.sigma, routes.knee, routes.flat_pay)
        )
        x, q = model.drivers[n], model.q[n]
        x.value, q.bounds, q.value = k * float(z[i]), (0, knee), min(float(z[i]), knee)
        model.queue[n] = q <= x / k
        log_take_home = model.level - float(tastes.liking[i])
        if e:
            model.log_share[n].value = min(float(logs[i] + np.log(tastes.share[i])), 0.0)
            model.drivers_is[n] = x == fleet * pyo.exp(model.log_share[n])
            log_take_home += e * model.log_share[n]
        if flat:
            queueing = 1 + sigma * _positive(1 - x / k)
            above = log_take_home - pyo.log(flat * queueing / (1 + _positive(queueing * x / k - 1)))
            model.no_tax[n] = above >= 0 if problem.budget or not e else above == 0
        served = float(routes.demand[i]) * ((1 + sigma) * q - sigma * q**2)
        value += (problem.alpha * float(routes.margin[i]) + 1 - problem.alpha) * served
        cost += x * pyo.exp(log_take_home) - float(routes.margin[i]) * served
    model.working = pyo.Constraint(expr=pyo.quicksum(model.drivers.values()) == fleet * model.share_working)
    if problem.budget or not e:
        unit = routes.pay_unit * routes.driver_unit
        model.budget = pyo.Constraint(expr=cost / unit <= (problem.budget or 0.0) / unit)
    if problem.wage:
        surplus = model.level + e * pyo.log(model.share_working) - float(np.log(problem.wage))
        model.wage = pyo.Constraint(expr=surplus >= 0)
        model.employment = pyo.Constraint(expr=(1 - model.share_working) * surplus <= _LOOSE)
    model.objective = pyo.Objective(expr=value, sense=pyo.maximize)
    return model


def _positive(expression: Model) -> Model:
    return (expression + abs(expression)) / 2
