"""`exact` for the equilibrium under limits or a step: the cases of the common pay, and what is searched in each."""

import math
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.fixed_fares import Network
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.equilibrium.rules.best import Best
from jitney.solvers.exact.equilibrium.rules.postings import Postings
from jitney.solvers.exact.equilibrium.rules.ranged import Ranges
from jitney.solvers.exact.equilibrium.rules.stepped import Menus
from jitney.solvers.exact.equilibrium.widening import widened
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.ledger import Point, Reason
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.water_filling.equilibrium import equilibria
from jitney.solvers.water_filling.planner import place
from jitney.tolerances import ROUNDING, TIE

Choices = Menus | Ranges

#: Once the gap is closed, a second search for still better fares gets this many nodes, in a city of up to this size.
_POLISH_NODES, _POLISH_ROUTES, _POLISH_GAP = 200, 40, 1e-9
#: A band this wide holds a point whatever the rounding error of its pay.
_NEAR = 1e-9
#: The nodes that are spent on finding the most riders among the fares that tie on profit.
_TIE_NODES = 60


def choose_fares(problem: Problem, search: Search) -> Answer:
    """The best fares within the limits and on the step, with a bound on all of them."""
    postings = Postings.of(problem)
    if not problem.open_routes.any() or problem.fleet == 0:
        search.close(0.0, Reason.CLOSED_FORM)
        return _answer(problem, postings.everywhere(postings.today))
    if (
        not problem.wage and not problem.must_pay
    ):  # no allowed fare pays anything, so every route posts its cost
        fare = postings.everywhere(postings.low)
        ties = equilibria(problem, fare)
        search.close(ties.best_value, Reason.CLOSED_FORM)
        return Answer((ties.best, fare), ties=ties)
    choices = Ranges(postings) if problem.fare_step is None else Menus(postings)
    best = Best(postings, search)
    best.offer(postings.today[None])
    if problem.must_pay and not best.pay:
        best.offer(postings.high[None])
    least, most = choices.pays(problem.fleet)
    if most == 0 or most < problem.wage * (1 - TIE):
        search.close(0.0, Reason.CLOSED_FORM)
    elif problem.alpha == 1:
        _for_profit(choices, best, most)
    else:
        _for_any(choices, best, least, most)
    fare = postings.everywhere(best.tidied())
    return _answer(problem, widened(problem, fare, search.bound / (1 + 1.5 * search.gap)))


def _answer(problem: Problem, fare: Array) -> Answer:
    ties = equilibria(problem, fare)
    return Answer((ties.best, fare), ties=ties)


def _for_any(choices: Choices, best: Best, least: float, most: float) -> None:
    """Search every pay from `least` to `most`, and the wage with drivers idle. A pay of zero is no answer."""
    search = best.search
    if max(least, best.wage) == 0:
        least, below = _vanishing(best, most)
        search.close(below, Reason.CLOSED_FORM)
    bands = [Band.at_wage(best.wage, 0.0, best.fleet)] if best.wage > 0 else []
    bands.append(Band.all_working(best.fleet, min(max(least, best.wage), most), most))
    _searched(choices, best, bands, search)
    if Reason.DROPPED in search.ledger.counts() and not search.stopped:
        _confirm(choices, best)
    small = isinstance(choices, Menus) and len(best.fare) <= _POLISH_ROUTES
    if small and search.bound > search.value * (1 + _POLISH_GAP) and not search.stopped:
        again = search.aside(_POLISH_GAP, _POLISH_NODES)
        again.offer(search.best)
        search.adopt(_searched(choices, best, bands, again))


def _searched(choices: Any, best: Best, bands: list[Band], search: Search) -> Search:
    """Run this search over the bands, and let `best` keep the fares that it finds."""
    main, best.search = best.search, search
    search.run(
        [choices.root(band) for band in bands], lambda node, _: choices.explore(best, node), choices.holds
    )
    best.search = main
    return search


def _confirm(choices: Any, best: Best) -> None:
    """Bound the best point's own pay afresh. A false bound could otherwise hide behind the fares that it dropped."""
    point = best.search.best
    band = Band.all_working(best.fleet, point.pay * (1 - _NEAR), point.pay * (1 + _NEAR))
    if point.pay <= best.wage * (1 + TIE):
        band = Band.at_wage(best.wage, 0.0, best.fleet)
    best.search.confirm(point, choices.root(band), lambda node, _: choices.explore(best, node))


def _vanishing(best: Best, most: float) -> tuple[float, float]:
    """Where margins may vanish: a pay so low that the search need not go below it, and a bound on the pays below.

    At such a pay a route that cannot post its cost is closed, or it would draw more than the fleet. One that can post
    nothing else draws nobody. The others carry no more riders than they would at cost, with their drivers placed by
    a planner. The pay is also low enough for them to come within the gap of that.
    """
    postings, gap, fleet = best.postings, best.search.gap, best.fleet
    city, k = postings.city, postings.city.full_service_drivers
    thinnest, widest, seats = city.margin(postings.low), city.margin(postings.high), city.demand / k
    pay, at_cost = 0.01 * gap * min(most, float(widest @ city.demand) / fleet), 0.0
    if (vanish := (thinnest == 0) & (widest > 0)).any():
        nobody = np.zeros(np.count_nonzero(vanish))
        network = Network(city, postings.low, vanish)
        at_cost = place(network, best.alpha, 0.0, fleet, nobody, nobody + np.inf).bound
        # A margin loses no greater share of the riders than its share of the widest that they accept.
        small = np.minimum(widest, 0.1 * gap * city.margin(city.highest_fare))
        pay = min(pay, float((small * seats)[vanish].min()) * min(float(k[vanish].sum()) / fleet, 1.0))
    if best.alpha:
        pay = min(pay, 0.1 * gap * max(at_cost, best.value) / (best.alpha * fleet))
    crowded = thinnest * np.minimum(city.demand / fleet, seats)
    pay = min(pay, 0.5 * float(crowded[thinnest > 0].min(initial=math.inf)))
    return pay, at_cost + best.alpha * fleet * pay


def _for_profit(choices: Choices, best: Best, most: float) -> None:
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
    best.search.close(high * min(room, fleet), Reason.CLOSED_FORM)
    # If pay is held up by a flat route, there is room to spare, and other fares earn the same.
    if choices.fullest(best.pay)[0].sum() > fleet * (1 + 1e3 * TIE) and not best.search.stopped:
        riders = Best(best.postings, best.search, profit=best.value)
        riders.fare, riders.value, riders.riders, riders.pay = best.fare, best.riders, best.riders, best.pay
        again = best.search.aside(_POLISH_GAP, _TIE_NODES)
        again.offer(Point(best.riders, fare=best.fare, pay=best.pay, working=min(room, fleet)))
        _searched(
            choices, riders, [Band(best.pay * (1 - TIE), best.pay * (1 + TIE), fleet, fleet, tie=True)], again
        )
        best.fare, best.riders = riders.fare, riders.riders
        best.value = min(best.value, float(best.judge(best.fare[None])[0][0]))
