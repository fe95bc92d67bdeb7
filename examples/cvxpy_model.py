"""A cvxpy formulation of the planner's problem with fixed fares. docs/compare.md explains how to run it."""

import cvxpy as cp

import jitney


@jitney.solves(control="planner", fares="fixed", wage=False)
def build(problem):
    """Return the program, its drivers, and None for the fares, which are fixed."""
    city = problem.city
    periods = (1 / city.early_penalty + 1 / city.late_penalty) / city.period_min
    sigma = city.surplus(city.fare).clip(0) * periods
    worth = (problem.alpha * city.margin(city.fare) + 1 - problem.alpha) * city.demand * problem.open_routes

    z = cp.Variable(len(city), nonneg=True)  # drivers, as a share of full service
    y = cp.multiply(1 + sigma, z) - cp.multiply(sigma, cp.square(z))  # riders, as a share of demand
    drivers = cp.multiply(city.full_service_drivers, z)
    limits = [z <= problem.open_routes / sigma.clip(1), cp.sum(drivers) <= city.drivers]
    return cp.Problem(cp.Maximize(worth @ y), limits), drivers, None
