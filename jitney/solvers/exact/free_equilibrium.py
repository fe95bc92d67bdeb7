"""The equilibrium with free fares: the best common pay, and supplies that fares can hold at that pay."""

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.free_fares import Routes, Value, most_supply
from jitney.problem import Problem
from jitney.solvers.exact.allocation import Allocation, Part
from jitney.solvers.exact.branch_and_bound import Search
from jitney.solvers.exact.common_pay import Band, CommonPay
from jitney.solvers.exact.free_planner import plan, priced, wage_level
from jitney.solvers.exact.highest_pay import highest_pay
from jitney.solvers.exact.region import Region
from jitney.solvers.water_filling.equilibrium import Equilibria, equilibria

#: A pay below this share of the best route's may need margins that fares cannot hold to enough digits.
_VANISHING = 1e-4


def induce(problem: Problem, routes: Routes, search: Search) -> tuple[Array, Equilibria]:
    """Run the search. Return fares for every route, and the equilibria that those fares really induce."""
    if problem.alpha == 0:
        z, pay = _for_riders(problem, routes, search)
    else:
        (_for_profit if problem.alpha == 1 else _weighted)(problem, routes, search)
        z, pay = search.best.z, search.best.level

    def induced(pay: float) -> tuple[Array, Equilibria]:
        fare = priced(problem, routes, z, _paying(routes, pay, 0.0).discount(z))[1]
        return fare, equilibria(problem, fare)

    fare, found = induced(pay)
    # A margin close to the last digits of its fare steers drivers badly, and then a wider one does better.
    while found.best_value < search.value * (1 - search.gap) and 0 < pay < _VANISHING * routes.top_pay.max():
        pay *= 2
        fare, found = max((fare, found), induced(pay), key=lambda candidate: candidate[1].best_value)
    return fare, found


def _paying(routes: Routes, pay: float, alpha: float) -> Value:
    w = wage_level(routes, pay)
    return Value(routes.m, alpha * routes.top_pay * routes.k, (1 - alpha) * routes.demand, w, w)


def _for_riders(problem: Problem, routes: Routes, search: Search) -> tuple[Array, float]:
    """The planner's optimum pays exactly the wage, so it is an equilibrium (Theorem 4 and its extension).

    At a wage of zero that takes vanishing margins. A pay is chosen that loses a small part of the gap.
    """
    planner = problem.replace(
        control="planner", city=problem.city.replace(min_drivers=None, max_drivers=None)
    )
    z, _ = plan(planner, routes, search)
    if problem.wage > 0:
        return z, problem.wage
    pay = 0.5 * float((routes.top_pay / np.maximum(z, 1.0))[z > 0].min())
    allowed = search.gap / 2 * search.value
    ideal = _paying(routes, 0.0, 0.0)(z)
    while (loss := float((ideal - _paying(routes, pay, 0.0)(z)).sum())) > allowed:
        pay *= min(0.5, allowed / loss)
    return z, pay


def _for_profit(problem: Problem, routes: Routes, search: Search) -> None:
    """D·ρ* if the whole fleet can earn the wage (Theorem 6), and otherwise as many drivers as can earn it."""
    fleet, wage = problem.city.drivers, problem.wage
    pay, ceiling, z = highest_pay(routes, fleet)
    if pay < wage:
        z = most_supply(routes.m, wage_level(routes, wage))
        room = float((routes.k * z).sum())
        z, fleet, pay, ceiling = z * (fleet / room if room > fleet else 1.0), min(room, fleet), wage, wage
    search.offer(fleet * pay, z, pay)
    search.settled = fleet * ceiling


def _weighted(problem: Problem, routes: Routes, search: Search) -> None:
    """One search over both cases: pay at the wage with drivers idle, and higher pay with all at work."""
    fleet, wage = problem.city.drivers, problem.wage
    pay, _, z = highest_pay(routes, fleet)
    working = CommonPay(routes, problem.alpha, fleet, search)
    most = np.minimum(most_supply(routes.m, wage_level(routes, wage)), fleet / routes.k)
    idle = Allocation(
        routes, _paying(routes, wage, problem.alpha), fleet, np.zeros_like(most), most, search, wage
    )
    roots: list[Part | Band] = [idle.root()] if wage > 0 else []
    if pay >= wage:
        working.offer(pay, z)
        roots.append(Band(wage, pay, Region(), 0.0))

    def explore(node: Part | Band, bound: float) -> tuple[float, list[Part] | list[Band]]:
        return idle.explore(node, bound) if isinstance(node, Part) else working.explore(node, bound)

    search.run(roots, explore)
