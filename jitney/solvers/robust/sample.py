"""The draws for which fares are chosen, and the mean of the objective over them."""

import math
import time
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array
from jitney.problem import Problem
from jitney.problem.options import VARIED
from jitney.solvers.robust.draws import CHOOSING
from jitney.solvers.water_filling.batched import Outcomes, outcomes

#: Many sets of fares are scored in batches of about this many figures.
_BATCH = 250_000


@dataclass(frozen=True, eq=False)
class Scored:
    """Fares, their mean over a sample, and the equilibrium in each of its draws."""

    mean: float
    fare: Array
    found: Outcomes


class Sample:
    """Seeded draws of a problem's uncertain figures, and the clock of the search that uses them.

    Each figure's range is cut into as many equal parts as there are draws, and each part is drawn once (a Latin
    hypercube). Every draw is still uniform, and their mean is much nearer to the true one.
    """

    def __init__(self, problem: Problem, draws: int, seed: int, deadline: float = math.inf) -> None:
        self.problem, self.draws, self.deadline = problem, draws, deadline
        self.drawn: dict[str, Array] = {}
        #: Whether the deadline has cut anything short.
        self.late = False
        shape = (draws, len(problem.city))
        for field, share in (problem.vary or {}).items():
            stream = np.random.default_rng([seed, CHOOSING, VARIED.index(field)])
            parts = stream.permuted(np.arange(draws)[:, None] + stream.random(shape), axis=0)
            self.drawn[field] = getattr(problem.city, field) * (1 + share * (2 * parts / draws - 1))

    def out_of_time(self) -> bool:
        """Whether the search must stop. Ask only if there is more to do."""
        self.late = time.perf_counter() > self.deadline
        return self.late

    def scored(self, fare: Array) -> Scored:
        """Let the drivers choose in every draw."""
        found = outcomes(self.problem, fare, None, self.drawn)
        return Scored(float(_values(found).mean()), fare, found)

    def means(self, fares: Array, draws: int) -> Array:
        """The mean of each row of fares over the first `draws` draws. Rows that the clock cuts off get −∞."""
        draws, means = min(draws, self.draws), np.full(len(fares), -np.inf)
        size = max(_BATCH // (draws * fares.shape[1]), 1)
        for start in range(0, len(fares), size):
            if start and self.out_of_time():
                break
            rows = fares[start : start + size]
            drawn = {field: np.tile(column[:draws], (len(rows), 1)) for field, column in self.drawn.items()}
            found = outcomes(self.problem, np.repeat(rows, draws, axis=0), None, drawn)
            means[start : start + size] = _values(found).reshape(len(rows), draws).mean(axis=1)
        return means


def _values(found: Outcomes) -> Array:
    """Where nothing pays, every allocation is an equilibrium. The search must not count on the best of them."""
    return np.where(found.pay > 0, found.value, 0.0)
