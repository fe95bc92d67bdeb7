"""The draws for which fares are chosen, and the mean of the objective over them."""

import math
import time
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney.checker import floors
from jitney.models.exact.curves import load_of, log_appeal
from jitney.problem import Problem
from jitney.solvers.robust.cities import Uncertainty
from jitney.solvers.water_filling.batched import Outcomes, outcomes
from jitney.solvers.water_filling.by_curve import held
from jitney.tolerances import FEASIBILITY, TINY

#: Many sets of fares are scored in batches of about this many figures.
_BATCH = 250_000


@dataclass(frozen=True, eq=False)
class Scored:
    """Fares, their mean over a sample, and the equilibrium in each of its draws.

    `given` is the equilibrium in the city as given, if floors or a least pay must hold there. Fares that break them
    have a mean below zero, by as much as they fall short.
    """

    mean: float
    fare: Array
    found: Outcomes
    given: Outcomes | None


class Sample:
    """Seeded draws of a problem's uncertain figures, and the clock of the search that uses them."""

    def __init__(
        self, problem: Problem, draws: int, seed: int, least_pay: float = 0.0, deadline: float = math.inf
    ) -> None:
        self.problem, self.draws, self.deadline = problem, draws, deadline
        self.cities = Uncertainty.of(problem).spread(draws, seed)
        self.load = load_of(problem, self.cities.figures)
        self.positions = np.arange(draws * len(problem.city)).reshape(draws, -1)
        self._floors = floors(problem) * (1 - FEASIBILITY / 2)
        self._least_pay = least_pay * (1 - FEASIBILITY / 2)
        #: Whether the draws are solved under the nearest curves to a rider elasticity. The floors never are.
        self.rough = bool(problem.rider_elasticity)
        #: Whether the deadline has cut anything short.
        self.late = False

    def out_of_time(self) -> bool:
        """Whether the search must stop. Ask only if there is more to do."""
        self.late = time.perf_counter() > self.deadline
        return self.late

    def scored(self, fare: Array, rival: float = -math.inf) -> Scored:
        """Let the drivers choose in every draw. Fares whose mean is not above `rival` are not held to the floors."""
        found = self.cities.outcomes(self.problem, fare, rough=self.rough)
        given = self._given(fare) if found.assured.mean() > rival else None
        return Scored(float(self._penalised(found.assured.mean(keepdims=True), given)[0]), fare, found, given)

    def _given(self, fares: Array) -> Outcomes | None:
        return outcomes(self.problem, fares) if self._least_pay or self._floors.any() else None

    def _penalised(self, means: Array, given: Outcomes | None) -> Array:
        if given is None:
            return means
        short = (self._floors - given.served).clip(min=0.0).sum(axis=1) / (self._floors.sum() + TINY)
        short += (self._least_pay - given.pay).clip(min=0.0) / (self._least_pay + TINY)
        return np.where(short > 0, -short, means)

    def stripped(self, i: int, fares: Array, given: Outcomes | None) -> Mask:
        """The fares that would leave route i below its floor in the city as given, if pay elsewhere stayed as it is."""
        if given is None or not self._floors[i]:
            return np.zeros(len(fares), dtype=bool)
        problem, working = self.problem, max(float(given.drivers.sum()), TINY)
        share = math.log(working) + log_appeal(problem)[i] if problem.elasticity else 0.0
        drivers = held(problem, i, fares, given.pay[0], log_share=share)
        return drivers * load_of(problem)(i, drivers, fares) < self._floors[i]

    def means(self, fares: Array, draws: int) -> Array:
        """The mean of each row of fares over the first `draws` draws. Rows that the clock cuts off get −∞."""
        draws, means = min(draws, self.draws), np.full(len(fares), -np.inf)
        size = max(_BATCH // (draws * fares.shape[1]), 1)
        for start in range(0, len(fares), size):
            if start and self.out_of_time():
                break
            rows = fares[start : start + size]
            cities = self.cities[np.tile(np.arange(draws), len(rows))]
            found = cities.outcomes(self.problem, np.repeat(rows, draws, axis=0), rough=self.rough)
            given = self._given(rows)
            means[start : start + size] = self._penalised(
                found.assured.reshape(len(rows), draws).mean(axis=1), given
            )
        return means
