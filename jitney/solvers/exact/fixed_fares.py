"""`exact` with fixed fares, for a continuous fleet and no budget."""

from jitney.models.exact.fixed_fares import Network
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.search.ledger import Reason
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.water_filling.equilibrium import equilibria
from jitney.solvers.water_filling.planner import place


def solve(problem: Problem, search: Search) -> Answer:
    """Water-filling, which needs no search."""
    city, keep = problem.city, problem.open_routes
    if problem.control == "equilibrium":
        ties = equilibria(problem, city.fare)
        search.close(ties.best_value, Reason.CLOSED_FORM)
        return Answer((ties.best, city.fare), ties=ties)
    fewest, most = (limit if keep.all() else limit[keep] for limit in problem.driver_limits)
    found = place(
        Network(city, city.fare, keep), problem.alpha, problem.wage, problem.open_fleet, fewest, most
    )
    search.close(found.bound, Reason.CLOSED_FORM, found.price)
    return Answer(problem.expand(found.drivers), found.price)
