"""The planner with whole drivers at given fares: the best D of the amounts that one more driver adds."""

import math

import numpy as np

from jitney._support.arrays import Array, Index
from jitney.models.exact.fixed_fares import Curves, Network
from jitney.models.exact.pieces import Pieces
from jitney.problem import Problem
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.search.ledger import Reason
from jitney.solvers.exact.search.threshold import threshold
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.exact.ties import rider_bonus
from jitney.solvers.water_filling.breakpoints import fill


def in_turn(room: Array, pool: float, order: Index | slice = slice(None)) -> Array:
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
            drivers += in_turn(room, fleet - float(drivers.sum()))
        return drivers, float(gain.sum()), 0.0
    low, high = threshold(lambda price: pieces(price)[0].sum() <= fleet, 0.0, 2 * float(pieces.top.max()))
    drivers, gain = pieces(high)
    tied = np.maximum(pieces(low)[0] - drivers, 0.0)
    return drivers + in_turn(tied, fleet - float(drivers.sum())), high * fleet + float(gain.sum()), high


def tie_broken_weights(problem: Problem, routes: Curves, drivers: Array) -> Array:
    """The objective's weights, with ties on profit broken. `drivers` give the scale of the optimum."""
    weight = routes.weight(problem.alpha)
    return weight + rider_bonus(problem, float(weight @ routes.served(drivers)))


def plan(problem: Problem, search: Search) -> Answer:
    """The planner with fixed fares."""
    keep = problem.open_routes
    routes = Network(problem.city, problem.city.fare, keep)[slice(None)]
    fewest, most = problem.driver_limits
    limits = (problem.wage, problem.open_fleet, fewest[keep], most[keep])
    drivers, bound, price = place_whole(routes, routes.weight(problem.alpha), *limits)
    search.close(bound, Reason.CLOSED_FORM, price)
    if problem.alpha == 1:
        drivers = place_whole(
            routes, tie_broken_weights(problem, routes, drivers) if bound else routes.weight(0), *limits
        )[0]
    return Answer(problem.expand(drivers))
