"""The equilibria of whole drivers at given fares: the best D of the amounts that one more driver earns."""

import numpy as np

from jitney.models.exact.fixed_fares import Curves, Network
from jitney.models.exact.pieces import most_paid
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.planner.whole_drivers import in_turn, place_whole, tie_broken_weights
from jitney.solvers.exact.search.ledger import Reason
from jitney.solvers.exact.search.threshold import threshold
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.water_filling.equilibrium import Equilibria
from jitney.tolerances import TIE


def settle(problem: Problem, search: Search) -> Answer:
    """The best equilibrium with fixed fares."""
    network = Network(problem.city, problem.city.fare, problem.open_routes)
    routes, fleet, wage = network[slice(None)], problem.fleet, problem.wage
    pay, nobody = _last_pay(routes, wage, fleet), np.zeros(len(network))
    if pay == 0:  # nothing pays, so every allocation is an equilibrium
        best, worst = place_whole(routes, routes.weight(0), 0.0, fleet, nobody, nobody + np.inf)[0], nobody
    else:
        sure = most_paid(routes, pay * (1 + 4 * TIE), whole=True)
        tied = np.minimum(most_paid(routes, pay, whole=True) - sure, fleet)
        riders = (routes.served(sure + tied) - routes.served(sure)) / np.maximum(tied, 1.0)
        pool = fleet - float(sure.sum())
        order = np.argsort(
            -tie_broken_weights(problem, routes, np.maximum(sure, tied > 0)) * riders, kind="stable"
        )
        best = sure + in_turn(tied, pool, order)
        worst = sure if pay <= wage * (1 + TIE) else sure + in_turn(tied, pool, order[::-1])
    most, least = (float(routes.weight(problem.alpha) @ routes.served(x)) for x in (best, worst))
    ties = Equilibria(
        pay, network.everywhere(best), most, network.everywhere(worst), least, np.array_equal(best, worst)
    )
    search.close(most, Reason.CLOSED_FORM)
    return Answer((ties.best, problem.city.fare), ties=ties)


def _last_pay(routes: Curves, wage: float, fleet: float) -> float:
    """What the last driver earns when they enter one by one, or the wage if that is more."""

    def too_few(pay: float) -> bool:
        return most_paid(routes, pay, whole=True).sum() < fleet

    top = float((routes.margin * routes.first).max(initial=0.0))
    if top == 0 or too_few(wage):
        return wage
    if fleet == 0:
        return max(2 * top, wage)
    drivers = most_paid(routes, threshold(too_few, wage, 2 * top)[0], whole=True)
    return max(float((routes.margin * routes.per_driver(drivers))[drivers > 0].min()), wage)
