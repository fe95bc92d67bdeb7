"""Whole drivers at given fares: the planner's best allocation, and the equilibria.

Both take the best D terms of sequences that fall along each route: what a driver adds, or what a driver earns.
"""

import math

import numpy as np

from jitney._support.arrays import Array, Index
from jitney.models.exact.fixed_fares import Curves, Network
from jitney.models.exact.pieces import Pieces, most_paid, per_driver
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.search.threshold import threshold
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.exact.ties import rider_bonus
from jitney.solvers.water_filling.breakpoints import fill
from jitney.solvers.water_filling.equilibrium import Equilibria
from jitney.tolerances import TIE


def _in_turn(room: Array, pool: float, order: Index | slice = slice(None)) -> Array:
    """Share out a pool by filling each room in order."""
    shares, room = np.empty(len(room)), np.minimum(room, pool)[order]
    shares[order] = np.clip(pool - (np.cumsum(room) - room), 0.0, room)
    return shares


def place_whole(
    routes: Curves, weight: Array, wage: float, fleet: float, fewest: Array, most: Array
) -> tuple[Array, float, float]:
    """The best whole drivers within the limits, the Lagrangian bound that proves them best, and its price."""
    pieces = Pieces(routes, weight, wage, fewest, most, whole=True)
    drivers, gain = pieces(0.0)
    if drivers.sum() <= fleet:  # the rest add nothing, and work wherever they may
        room = fewest + pieces.room - drivers
        drivers = drivers + np.floor(
            fill(np.zeros(len(room)), room, fleet - float(drivers.sum()), routes.knee)
        )
        for most_each in (1.0, math.inf):
            room = np.minimum(fewest + pieces.room - drivers, most_each)
            drivers += _in_turn(room, fleet - float(drivers.sum()))
        return drivers, float(gain.sum()), 0.0
    low, high = threshold(lambda price: pieces(price)[0].sum() <= fleet, 0.0, 2 * float(pieces.top.max()))
    drivers, gain = pieces(high)
    tied = np.maximum(pieces(low)[0] - drivers, 0.0)
    return drivers + _in_turn(tied, fleet - float(drivers.sum())), high * fleet + float(gain.sum()), high


def _weights(problem: Problem, routes: Curves, drivers: Array) -> Array:
    """The objective's weights, with ties on profit broken. `drivers` give the scale of the optimum."""
    weight = routes.weight(problem.alpha)
    return weight + rider_bonus(problem, float(weight @ routes.served(drivers)))


def planner(problem: Problem, search: Search) -> Answer:
    """The planner with fixed fares."""
    keep = problem.open_routes
    routes = Network(problem.city, problem.city.fare, keep)[slice(None)]
    fewest, most = problem.driver_limits
    limits = (problem.wage, problem.open_fleet, fewest[keep], most[keep])
    drivers, bound, _ = place_whole(routes, routes.weight(problem.alpha), *limits)
    if problem.alpha == 1:
        drivers = place_whole(
            routes, _weights(problem, routes, drivers) if bound else routes.weight(0), *limits
        )[0]
    return Answer(problem.expand(drivers), bound)


def equilibrium(problem: Problem, search: Search) -> Answer:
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
        order = np.argsort(-_weights(problem, routes, np.maximum(sure, tied > 0)) * riders, kind="stable")
        best = sure + _in_turn(tied, pool, order)
        worst = sure if pay <= wage * (1 + TIE) else sure + _in_turn(tied, pool, order[::-1])
    most, least = (float(routes.weight(problem.alpha) @ routes.served(x)) for x in (best, worst))
    ties = Equilibria(
        pay, network.everywhere(best), most, network.everywhere(worst), least, np.array_equal(best, worst)
    )
    return Answer((ties.best, problem.city.fare), most, ties=ties)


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
    return max(float((routes.margin * per_driver(routes, drivers))[drivers > 0].min()), wage)
