"""`exact` on the paper's own problems: fixed or free fares, with no option."""

import numpy as np

from jitney.models.exact.fixed_fares import Network
from jitney.models.exact.free_fares import routes_of
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.branch_and_bound import Search
from jitney.solvers.exact.free_equilibrium import induce
from jitney.solvers.exact.free_planner import plan, priced
from jitney.solvers.water_filling.equilibrium import equilibria
from jitney.solvers.water_filling.planner import place


def fixed_fares(problem: Problem, search: Search) -> Answer:
    """Water-filling, which needs no search."""
    city, keep = problem.city, problem.open_routes
    if problem.control == "equilibrium":
        ties = equilibria(problem, city.fare)
        return Answer((ties.best, city.fare), ties.best_value, ties=ties)
    fewest, most = (limit if keep.all() else limit[keep] for limit in problem.driver_limits)
    found = place(
        Network(city, city.fare, keep), problem.alpha, problem.wage, problem.open_fleet, fewest, most
    )
    return Answer(problem.expand(found.drivers), found.bound, found.price)


def free_fares(problem: Problem, search: Search) -> Answer:
    """Branch and bound on the Lagrangian dual."""
    city, keep = problem.city, problem.open_routes
    routes = routes_of(city, keep)
    planner = problem.control == "planner"
    if not keep.any() or (city.drivers == 0 and not planner):
        nobody = np.zeros_like(routes.k)
        return Answer(problem.expand(nobody, nobody), 0.0, 0.0 if planner else None)
    if planner:
        drivers, fare = priced(problem, routes, *plan(problem, routes, search))
        return Answer((np.clip(drivers, *problem.driver_limits), fare), search.bound, search.best.level)
    fare, ties = induce(problem, routes, search)
    return Answer((ties.best, fare), search.bound, ties=ties)
