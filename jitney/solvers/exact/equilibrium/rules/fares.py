"""`exact` for the equilibrium under limits or a step: the cases of the common pay, and what is searched in each."""

import math
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.equilibrium.rules.best import Best
from jitney.solvers.exact.equilibrium.rules.bound import Band
from jitney.solvers.exact.equilibrium.rules.postings import Postings
from jitney.solvers.exact.equilibrium.rules.ranged import Ranges
from jitney.solvers.exact.equilibrium.rules.stepped import Menus
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.water_filling.equilibrium import equilibria
from jitney.tolerances import ROUNDING, TIE

Choices = Menus | Ranges

#: Once the gap is closed, a second search for still better fares gets this many nodes, in a city of up to this size.
_POLISH_NODES, _POLISH_ROUTES, _POLISH_GAP = 200, 40, 1e-9
#: The nodes that are spent on finding the most riders among the fares that tie on profit.
_TIE_NODES = 60


def choose_fares(problem: Problem, search: Search) -> Answer:
    """The best fares within the limits and on the step, with a bound on all of them."""
    postings = Postings.of(problem)
    if not problem.open_routes.any() or problem.fleet == 0:
        return _answer(problem, postings.everywhere(postings.today), 0.0)
    choices = Ranges(postings) if problem.fare_step is None else Menus(postings)
    best = Best(postings, search)
    best.offer(postings.today[None])
    least, most = choices.pays(problem.fleet)
    unpaid = _unpaid(postings)
    if most == 0 or most < problem.wage * (1 - TIE):
        bound = 0.0
    elif problem.alpha == 1:
        bound = _for_profit(choices, best, most)
    else:
        bound = _for_any(choices, best, least, most, unpaid.bound if unpaid else 0.0)
    # Fares at which nobody earns anything steer no driver, so they are the answer only if nothing else will do.
    if unpaid and unpaid.bound > best.value * (1 + (TIE if problem.fare_step else 2 * search.gap)):
        return Answer(unpaid.point, max(bound, unpaid.bound), ties=unpaid.ties)
    return _answer(problem, postings.everywhere(best.tidied()), bound)


def _answer(problem: Problem, fare: Array, bound: float) -> Answer:
    ties = equilibria(problem, fare)
    return Answer((ties.best, fare), bound, ties=ties)


def _unpaid(postings: Postings) -> Answer | None:
    """The case ρ = 0, if there is one: every route that can posts its cost exactly, and the rest close."""
    problem = postings.problem
    if problem.wage > 0 or not postings.closable.all():
        return None
    fare = postings.everywhere(
        np.where(postings.city.margin(postings.low) == 0, postings.low, postings.closing)
    )
    ties = equilibria(problem, fare)
    return Answer((ties.best, fare), ties.best_value, ties=ties)


def _for_any(choices: Choices, best: Best, least: float, most: float, unpaid: float) -> float:
    """Search every pay from `least` to `most`, and the wage with drivers idle. Return the bound."""
    search = best.search
    search.settled = unpaid
    if max(least, best.wage) == 0:
        least, search.settled = _vanishing(best, most)
    bands = [Band(best.wage, best.wage, idle=True)] if best.wage > 0 else []
    bands.append(Band(min(max(least, best.wage), most), most))
    roots: list[Any] = [choices.root(band) for band in bands]
    search.run(roots, lambda node, _: choices.explore(best, node))
    bound = max(search.bound, search.value)
    small = isinstance(choices, Menus) and len(best.fare) <= _POLISH_ROUTES
    if small and bound > max(search.value, unpaid) * (1 + _POLISH_GAP) and not search.stopped:
        bound = min(bound, max(_briefly(choices, best, roots, _POLISH_GAP, _POLISH_NODES), unpaid))
    return bound


def _vanishing(best: Best, most: float) -> tuple[float, float]:
    """Where margins may vanish: a pay so low that the search need not go below it, and a bound on the pays below.

    At such a pay a route that cannot post its cost is closed, or it would draw more than the fleet. The others
    carry no more riders than they would at cost, with the drivers placed by a planner.
    """
    postings, search = best.postings, best.search
    city, unpaid = postings.city, _unpaid(postings)
    at_cost = unpaid.bound if unpaid else 0.0
    pay = 0.01 * search.gap * min(most, float((city.margin(postings.high) * city.demand).sum()) / best.fleet)
    if best.alpha:
        pay = min(pay, 0.1 * search.gap * max(at_cost, best.value) / (best.alpha * best.fleet) or pay)
    margin = city.margin(postings.low)
    crowded = margin * np.minimum(city.demand / best.fleet, city.demand / city.full_service_drivers)
    pay = min(pay, 0.5 * float(crowded[margin > 0].min(initial=math.inf)))
    return pay, at_cost + best.alpha * best.fleet * pay


def _for_profit(choices: Choices, best: Best, most: float) -> float:
    """Profit is ρ·Σx, so every route should hold as many drivers as it can, at the highest pay that they fill."""
    fleet, wage = best.fleet, best.wage
    low = high = wage
    room = float(choices.fullest(wage)[0].sum()) if wage else math.inf
    if room >= fleet:
        high = most * (1 + 4 * TIE)
        while high > low * (1 + ROUNDING):
            pay = math.sqrt(low) * math.sqrt(high) if low else high / 4
            low, high = (pay, high) if choices.fullest(pay)[0].sum() >= fleet else (low, pay)
    best.offer(choices.fullest(low)[1][None])
    bound = high * min(room, fleet)
    # If pay is held up by a flat route, there is room to spare, and other fares earn the same.
    if choices.fullest(best.pay)[0].sum() > fleet * (1 + 1e3 * TIE) and not best.search.stopped:
        riders = Best(best.postings, best.search, profit=best.value)
        riders.fare, riders.value, riders.riders, riders.pay = best.fare, best.riders, best.riders, best.pay
        _briefly(
            choices,
            riders,
            [choices.root(Band(best.pay * (1 - TIE), best.pay * (1 + TIE), tie=True))],
            _POLISH_GAP,
            _TIE_NODES,
        )
        best.fare, best.riders = riders.fare, riders.riders
        best.value = min(best.value, float(best.judge(best.fare[None])[0][0]))
    return bound


def _briefly(choices: Choices, best: Best, roots: list[Any], gap: float, nodes: int) -> float:
    """Search again from the best fares, for a limited number of nodes. Return the bound that this proves."""
    main = best.search
    best.search = search = Search(gap, None, main.started)
    search.deadline = main.deadline
    search.offer(best.value, best.fare, best.pay)

    def explore(node: Any, bound: float) -> tuple[float, list[Any]]:
        return choices.explore(best, node) if search.nodes < nodes else (bound, [])

    search.run(roots, explore)
    best.search = main
    return max(search.bound, search.value)
