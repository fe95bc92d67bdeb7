"""`exact` for the equilibrium under a tariff: every point of its grid is worked out, or shown to be no better."""

import math

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney.errors import Refused
from jitney.problem import Problem
from jitney.problem.tariffs import Tariff
from jitney.solvers.exact.answer import Answer
from jitney.solvers.exact.equilibrium.rules.postings import CLOSED
from jitney.solvers.exact.search.ledger import Point, Reason
from jitney.solvers.exact.search.tree import Contradiction, Finding, Search
from jitney.solvers.water_filling.batched import outcomes
from jitney.solvers.water_filling.equilibrium import equilibria
from jitney.tolerances import AGREEMENT, BOUND_SLACK

#: The most points on a grid, and the most points times routes.
MOST_POINTS, MOST_FARES = 5_000_000, 2_000_000_000
#: The fares that are worked on at once.
_BLOCK = 30_000


def choose_tariff(problem: Problem, search: Search) -> Answer:
    """The best point of the grid, whether drivers are identical or differ in taste.

    Of points that tie it is the one with the most riders, and then the one nearest to today's fares.

    Raises:
        Refused: If the grid is too large.
    """
    tariff, today = problem.tariff, problem.city.fare
    assert tariff is not None
    bases, slopes = _points(tariff, len(today))
    size = max(_BLOCK // len(today), 1)
    ceilings = np.full(len(bases), _ceiling(problem, problem.open_fares[1], problem.open_routes))
    for start in range(0, len(bases), size):
        if search.stopped:
            break
        fares = tariff.fares(bases[start : start + size], slopes[start : start + size])
        ceilings[start : start + size] = _ceiling(problem, fares, problem.open_at(fares))
    order = np.argsort(-ceilings, kind="stable")
    leaders = np.empty((0, 4))  # the value, riders, distance from today's fares and number of each

    def explore(done: int, _inherited: float) -> Finding[int]:
        """Work out the next points of the order. A node is all those from one place in it on."""
        nonlocal leaders
        points, rest = order[done : done + size], order[done + size :]
        fares = tariff.fares(bases[points], slopes[points])
        found = outcomes(problem, np.where(problem.open_routes, fares, CLOSED))
        rows = np.column_stack([found.value, found.riders, np.abs(fares - today).sum(axis=1), points])
        leaders = np.concatenate([leaders, rows])
        for column in (0, 1):
            leaders = leaders[leaders[:, column] >= leaders[:, column].max() * (1 - BOUND_SLACK)]
        leaders = leaders[leaders[:, 2].argmin()][None]
        best = int(found.value.argmax())
        if (found.value * (1 - AGREEMENT) > ceilings[points]).any():
            raise Contradiction("a tariff is worth more than if it served every rider")
        search.offer(Point(float(found.value[best]), fare=fares[best]))
        search.close(float(found.value[best]), Reason.ENUMERATED)
        ceiling = float(ceilings[rest[0]]) if rest.size else -math.inf
        return Finding(max(ceiling, float(found.value[best])), [done + size] * (ceiling > search.cutoff))

    search.thorough = True
    search.run([0], explore, lambda done, point: done == 0)
    point = int(leaders[0, 3])
    fare = tariff.fares(bases[point], slopes[point])
    ties = equilibria(problem, fare)
    return Answer((ties.best, fare), ties=ties)


def _points(tariff: Tariff, routes: int) -> tuple[Array, Array]:
    """The base and the slope of every point of the grid."""
    if (size := tariff.size) > (limit := min(MOST_POINTS, MOST_FARES // routes)):
        raise Refused(
            f"the grid of this {tariff.kind} tariff has {size:,} points, and the limit of the method exact for a "
            f"city of this size is {limit:,}. Use a larger fare_step."
        )
    bases = [tariff.bases(slope) for slope in tariff.slopes.tolist()]
    return np.concatenate(bases), np.repeat(tariff.slopes, [len(some) for some in bases])


def _ceiling(problem: Problem, fares: Array, is_open: Mask) -> Array:
    """The value if every open route served all its riders."""
    weight = problem.alpha * problem.city.margin(fares) + (1 - problem.alpha)
    return np.where(is_open, weight * problem.city.demand, 0.0).sum(axis=-1)
