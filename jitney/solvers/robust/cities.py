"""Drawn versions of a city, each of which keeps the drivers that were counted in it.

A draw says what the city's figures may really be. Its counts are a fact, so drivers' tastes are fitted to them again
in every draw. Two things can stand in the way of that:

- A route's drawn figures leave its counted drivers no pay. That city cannot be the one that was counted, so the
  route is drawn again. Routes are independent, so this is the same as discarding the whole draw.
- The counted drivers would earn less than the wage. They are known to work for that pay, so the wage falls to it.

If the figures stand for a change that is still to come, none of this applies: tastes stay as they were fitted.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.instances.city import City
from jitney.models.exact.curves import load_of
from jitney.models.exact.tastes import log
from jitney.problem import Problem
from jitney.problem.options import VARIED
from jitney.solvers.robust.spending import within_budget
from jitney.solvers.water_filling.batched import Outcomes, outcomes, rows_of
from jitney.solvers.water_filling.by_taste import log_sum
from jitney.tolerances import RESAVED

#: Draws are made in batches of about this many figures, so that memory does not grow with their number.
_BATCH = 24_000
#: Under Proposition 1 at least a quarter of a route's draws pay. The last of this many takes its figures as given.
_TURNS = 100
#: Each use of a seed has its own stream, so fares are never judged on the draws that they were chosen for.
JUDGING, CHOOSING = 0, 1


@dataclass(frozen=True, eq=False)
class Cities:
    """Versions of a problem's city, one in each row. With no figures, it is the city as given.

    Attributes:
        figures: The drawn columns, by field.
        tastes: Each row's `appeal`, if it was fitted again.
        redrawn: Whether each row has a route that was drawn again. None, like the next, unless counts are kept.
        underpaid: Whether each row's wage was lowered.
    """

    figures: Mapping[str, Array]
    tastes: Array | None = None
    redrawn: Mask | None = None
    underpaid: Mask | None = None

    def __getitem__(self, rows: Index) -> "Cities":
        figures = {field: column[rows] for field, column in self.figures.items()}
        return Cities(figures, None if self.tastes is None else self.tastes[rows])

    def outcomes(
        self, problem: Problem, fares: Array, subsidy: Array | None = None, *, rough: bool = False
    ) -> Outcomes:
        """Let the drivers choose in each row. Of tied equilibria it is the best that the budget pays for."""
        if subsidy is not None and problem.elasticity is not None:
            subsidy = subsidy * (
                1 + RESAVED
            )  # the cheapest just meet the wage, and their last digit must not miss it
        found = outcomes(problem, fares, subsidy, self.figures, self.tastes, rough=rough)
        return found if subsidy is None else within_budget(problem, found, fares, subsidy, self.figures)


AS_GIVEN = Cities({})


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """What is not known about a problem's city.

    Attributes:
        problem: The problem.
        vary: The share by which each field may be off.
        future: Whether that is a change still to come, and not an error in today's figures.
    """

    problem: Problem
    vary: Mapping[str, float]
    future: bool = False

    @classmethod
    def of(cls, problem: Problem) -> "Uncertainty":
        """What the problem itself states."""
        return cls(problem, problem.vary or {}, problem.future)

    @property
    def keeps_counts(self) -> bool:
        """Whether tastes are fitted again in each draw. Counts play no part if drivers are all alike."""
        problem = self.problem
        return not self.future and problem.elasticity is not None and problem.baseline.has("counted_drivers")

    def batches(self, draws: int, seed: int) -> Iterator[Cities]:
        """Independent draws. The first are the same however many follow."""
        streams = {field: _stream(field, seed, JUDGING) for field in self.vary}
        routes = len(self.problem.city)
        size = max(_BATCH // routes, 1)
        for start in range(0, draws, size):
            shape = (min(size, draws - start), routes)
            errors = {field: stream.uniform(-1.0, 1.0, shape) for field, stream in streams.items()}
            yield self._cities(errors, seed, JUDGING, start)

    def spread(self, draws: int, seed: int) -> Cities:
        """Draws whose mean is much nearer to the true one, though each is still uniform (a Latin hypercube).

        Each figure's range is cut into as many equal parts as there are draws, and each part is drawn once.
        """
        errors, shape = {}, (draws, len(self.problem.city))
        for field in self.vary:
            stream = _stream(field, seed, CHOOSING)
            errors[field] = (
                2 * stream.permuted(np.arange(draws)[:, None] + stream.random(shape), axis=0) / draws - 1
            )
        return self._cities(errors, seed, CHOOSING, 0)

    def _cities(self, errors: dict[str, Array], *seed: int) -> Cities:
        """The cities whose figures are off by these errors, each from −1 to 1."""
        problem = self.problem
        if not self.keeps_counts:
            return Cities(self._figures(problem.city, errors))
        counted = problem.baseline.counted_drivers > 0
        pay = self._counted_pay(errors)
        redrawn = np.count_nonzero(counted & (pay <= 0), axis=1) > 0
        for turn in range(1, _TURNS + 1):
            if not (unpaid := counted & (pay <= 0)).any():
                break
            for field, error in errors.items():
                again = _stream(field, *seed, turn).uniform(-1.0, 1.0, error.shape)
                error[unpaid] = again[unpaid] * (turn < _TURNS)
            rows = unpaid.any(axis=1)
            pay[rows] = self._counted_pay({field: error[rows] for field, error in errors.items()})
        tastes, log_index = _fitted(problem, pay)
        # To raise the appeal of every route is to lower the wage. One that already sends counted drivers home in the
        # city as given stays that far above their pay.
        due = (
            min(math.log(problem.wage), _fitted(problem, self._counted_pay({}))[1][0])
            if problem.wage
            else -np.inf
        )
        lift = np.maximum(due - log_index, 0.0)
        return Cities(self._figures(problem.city, errors), tastes + lift[:, None], redrawn, lift > 0)

    def _figures(self, city: City, errors: Mapping[str, Array]) -> dict[str, Array]:
        return {field: getattr(city, field) * (1 + self.vary[field] * errors[field]) for field in errors}

    def _counted_pay(self, errors: Mapping[str, Array]) -> Array:
        """What each route pays its counted drivers at today's fare, in each row."""
        today, city = self.problem.today, self.problem.baseline
        figures = self._figures(city, errors)
        shape = np.broadcast_shapes((1, len(city)), *(column.shape for column in figures.values()))
        load = load_of(today, figures)(
            np.arange(math.prod(shape)).reshape(shape), city.counted_drivers, city.fare
        )
        return rows_of(city, figures).margin(city.fare) * load


def _stream(field: str, seed: int, use: int, *again: int) -> np.random.Generator:
    return np.random.default_rng([seed, use, VARIED.index(field), *again])


def _fitted(problem: Problem, pay: Array) -> tuple[Array, Array]:
    """The appeal at which each row of pay draws the counted drivers, and the logarithm of the index ρ of that pay."""
    counts, elasticity = problem.baseline.counted_drivers, problem.elasticity or 1.0
    logs = log(counts / counts.sum()) / elasticity - np.log(np.where(counts > 0, pay, 1.0))
    log_index = -log_sum(elasticity * logs) / elasticity
    return logs + log_index[:, None], log_index
