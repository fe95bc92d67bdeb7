"""The equilibrium with free fares: the best common pay, and supplies that fares can hold at that pay."""

from dataclasses import replace

import numpy as np

from jitney._support.arrays import Array, Index
from jitney.models.exact.free_fares import Routes, Value
from jitney.problem import Problem
from jitney.solvers.exact.allocation.supplies import Allocation, Part
from jitney.solvers.exact.equilibrium.free.common_pay import CommonPay, Node
from jitney.solvers.exact.equilibrium.free.highest_pay import highest_pay
from jitney.solvers.exact.equilibrium.free.pay_search import PaySearch, Span
from jitney.solvers.exact.planner.free_fares import discounts, paid_supply, plan, priced, wage_level
from jitney.solvers.exact.search.ledger import Point, Reason
from jitney.solvers.exact.search.tree import Finding, Search
from jitney.solvers.water_filling.equilibrium import Equilibria, equilibria
from jitney.tolerances import DEFAULT_GAP, TIE

#: A pay below this share of the best route's may need margins that fares cannot hold to enough digits.
_VANISHING = 1e-4
#: Two supplies this close differ by rounding alone.
_NOISE = 1e-13


def induce(problem: Problem, routes: Routes, search: Search) -> tuple[Array, Equilibria]:
    """Run the search. Return fares for every route, and the equilibria that those fares really induce."""
    if problem.alpha == 0:
        z, pay = _for_riders(problem, routes, search)
    else:
        (_for_profit if problem.alpha == 1 else _weighted)(problem, routes, search)
        z, pay = search.best.supply, search.best.pay

    def induced(pay: float, round_up: bool) -> tuple[Array, Equilibria]:
        fare = priced(problem, routes, z, discounts(_paying(routes, pay, 0.0), z), round_up=round_up)[1]
        return fare, equilibria(problem, fare)

    fare, found = induced(pay, False)
    enough = search.value * (1 - search.gap)
    # A margin close to the last digits of its fare steers drivers badly. Too many drivers on a route that serves
    # everyone cost less than too few, so rounding up does better, and so may a wider margin.
    while found.best_value < enough and 0 < pay < _VANISHING * routes.top_pay.max():
        tries = ((fare, found), induced(pay, True), induced(2 * pay, False))
        (fare, found), pay = max(tries, key=lambda candidate: candidate[1].best_value), 2 * pay
    if found.best_value < enough and found.unique and found.pay == problem.wage:
        # A wage close to a route's best pay leaves it a number of drivers that is mostly rounding error.
        drivers = problem.expand(z * routes.k, fare[problem.open_routes])[0]
        if (np.abs(drivers - found.best) <= _NOISE * problem.city.full_service_drivers).all():
            return fare, Equilibria(found.pay, drivers, search.value, drivers, search.value, True)
    return fare, found


def _paying(routes: Routes, pay: float, alpha: float) -> Value:
    w = wage_level(routes, pay)
    return Value(routes.m, alpha * routes.top_pay * routes.k, (1 - alpha) * routes.demand, w, w)


def _for_riders(problem: Problem, routes: Routes, search: Search) -> tuple[Array, float]:
    """The planner's optimum pays exactly the wage, so it is an equilibrium (Theorem 4 and its extension).

    At a wage of zero that takes vanishing margins. A pay is chosen that loses a small part of the gap.
    """
    z, _ = plan(problem, routes, search)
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
        z = paid_supply(routes, wage)
        room = float((routes.k * z).sum())
        z, fleet, pay, ceiling = z * (fleet / room if room > fleet else 1.0), min(room, fleet), wage, wage
    search.close(fleet * ceiling, Reason.CLOSED_FORM)
    # At a jump the routes could pay more drivers than there are, so that many plans tie on profit.
    jumps = routes.top_pay[
        np.abs(routes.top_pay / pay - 1) <= (TIE if pay == wage else min(TIE, search.gap / 2))
    ]
    if jumps.size and fleet == problem.city.drivers:
        pay = min(pay, float(jumps.min()))
        z = _most_riders(routes, fleet, pay, z, search)
    search.offer(Point(fleet * pay, supply=z, pay=pay, working=fleet))


def _most_riders(every: Routes, fleet: float, pay: float, z: Array, search: Search) -> Array:
    """The supplies that carry the most riders at this pay with every driver at work. `z` is a start."""
    order = _able(every, pay)
    second = search.aside(max(search.gap, DEFAULT_GAP / 2))
    working = CommonPay(every[order], 0.0, fleet, second)
    working.offer(pay, z[order])
    second.run(PaySearch(working, pay).at_top(), working.explore, Node.holds)
    return _scattered(second.best.supply, order, every)


def _able(routes: Routes, pay: float) -> Index:
    """The routes that can pay this much, or else the best one, in the order of their `top_pay`."""
    best_pay = routes.best_pay
    able = np.flatnonzero(best_pay >= min(pay * (1 - 2 * TIE), best_pay.max()))
    return able[np.argsort(routes.top_pay[able])]


def _scattered(z: Array, order: Index, routes: Routes) -> Array:
    everywhere = np.zeros_like(routes.k)
    everywhere[order] = z
    return everywhere


def _weighted(problem: Problem, every: Routes, search: Search) -> None:
    """One search over both cases: pay at the wage with drivers idle, and higher pay with all at work."""
    fleet, wage = problem.city.drivers, problem.wage
    order = _able(every, wage)
    routes = every[order]
    pay, _, z = highest_pay(routes, fleet)
    working = CommonPay(routes, problem.alpha, fleet, search)
    spans = PaySearch(working, pay)
    most = np.minimum(paid_supply(routes, wage), fleet / routes.k)
    idle = Allocation(
        routes, _paying(routes, wage, problem.alpha), fleet, np.zeros_like(most), most, search, wage
    )
    roots: list[Part | Node | Span] = []
    top = working.offer(pay, z) if pay > wage else None
    if top:
        roots.append(spans.root(wage, pay in routes.top_pay))
    if wage > 0:
        roots.append(idle.root())

    def explore(node: Part | Node | Span, bound: float) -> Finding[Part | Node | Span]:
        if isinstance(node, Span):
            return spans.explore(node, bound)
        return idle.explore(node, bound) if isinstance(node, Part) else working.explore(node, bound)

    def holds(node: Part | Node | Span, point: Point) -> bool:
        return node.holds(point) and (point.pay == wage or not isinstance(node, Part))

    search.run(roots, explore, holds)
    if top:
        spans.confirm(top)
    search.best = replace(search.best, supply=_scattered(search.best.supply, order, every))
