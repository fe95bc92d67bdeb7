"""`exact` with free fares and no option, as in the paper."""

import numpy as np

from jitney.models.exact.free_fares import routes_of
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.equilibrium.free.fares import induce
from jitney.solvers.exact.planner.free_fares import plan, priced
from jitney.solvers.exact.search.ledger import Reason
from jitney.solvers.exact.search.tree import Search


def solve(problem: Problem, search: Search) -> Answer:
    """Branch and bound on the Lagrangian dual."""
    city, keep = problem.city, problem.open_routes
    routes = routes_of(city, keep)
    planner = problem.control == "planner"
    if not keep.any() or (city.drivers == 0 and not planner):
        nobody = np.zeros_like(routes.k)
        search.close(0.0, Reason.CLOSED_FORM)
        return Answer(problem.expand(nobody, nobody), 0.0 if planner else None)
    if planner:
        drivers, fare = priced(problem, routes, *plan(problem, routes, search))
        return Answer((np.clip(drivers, *problem.driver_limits), fare), search.best.price)
    fare, ties = induce(problem, routes, search)
    return Answer((ties.best, fare), ties=ties)
