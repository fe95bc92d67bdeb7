"""A Pyomo formulation of the planner's profit with free fares. docs/compare.md explains how to run it."""

import pyomo.environ as pyo

import jitney


@jitney.solves(control="planner", fares="free", objective="profit", wage=False)
def build(problem):
    """Return a model with `drivers` and `fare`, indexed by route position from 0."""
    city, routes = problem.city, range(len(problem.city))
    k, demand = city.full_service_drivers, city.demand
    low, high = city.lowest_fare, city.highest_fare.clip(city.lowest_fare)
    patience = (1 / city.early_penalty + 1 / city.late_penalty) / (city.period_min * city.value_of_time)

    m = pyo.ConcreteModel()
    m.z = pyo.Var(routes, bounds=(0, 1), initialize=0.5)  # drivers, as a share of full service
    m.y = pyo.Var(routes, bounds=(0, 1), initialize=0.5)  # riders, as a share of demand
    m.fare = pyo.Var(routes, bounds=lambda m, i: (low[i], high[i]), initialize=lambda m, i: high[i])
    m.drivers = pyo.Expression(routes, rule=lambda m, i: k[i] * m.z[i])

    @m.Constraint(routes)
    def service(m, i):
        return m.y[i] <= m.z[i] + patience * (high[i] - m.fare[i]) * m.z[i] * (1 - m.z[i])

    m.fleet = pyo.Constraint(expr=sum(m.drivers.values()) <= city.drivers)
    profit = sum((m.fare[i] - low[i]) * demand[i] * m.y[i] for i in routes)
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m
