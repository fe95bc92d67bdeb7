"""Seeded draws of a city's uncertain figures, and how a policy does on them against today's fares."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney.instances.city import City
from jitney.problem import Problem
from jitney.problem.options import VARIED
from jitney.solution import Solution
from jitney.solvers.water_filling.batched import outcomes
from jitney.tolerances import AGREEMENT

#: Draws are made in batches of about this many figures, so that memory does not grow with their number.
_BATCH = 250_000
#: Each use of a seed has its own stream, so fares are never judged on the draws that they were chosen for.
JUDGING, CHOOSING = 0, 1


def batches(
    city: City, vary: Mapping[str, float], draws: int, seed: int, use: int = JUDGING
) -> Iterator[dict[str, Array]]:
    """Rows of drawn figures, by field. A field's first rows are the same whatever else is drawn, and however many."""
    streams = {field: np.random.default_rng([seed, use, VARIED.index(field)]) for field in vary}
    size = max(_BATCH // len(city), 1)
    for start in range(0, draws, size):
        shape = (min(size, draws - start), len(city))
        yield {
            field: getattr(city, field) * (1 + share * streams[field].uniform(-1.0, 1.0, shape))
            for field, share in vary.items()
        }


@dataclass(frozen=True, eq=False)
class Trial:
    """The objective under a policy and under today's fares.

    Attributes:
        value: Under the policy, in the city as given.
        value_today: Under today's fares, in the city as given.
        values: Under the policy, in each draw.
        values_today: Under today's fares, in the same draws.
    """

    value: float
    value_today: float
    values: Array
    values_today: Array

    @property
    def gains(self) -> Array:
        """What the policy adds in each draw."""
        return self.values - self.values_today

    def figures(self) -> dict[str, Any]:
        """The summary that `stress` prints and a robust solution stores. A rounding error is no loss."""
        low, high = np.percentile(self.gains, [5, 95]).tolist()
        return {
            "draws": len(self.values),
            "promised": self.value - self.value_today,
            "gain": {"mean": float(self.gains.mean()), "low": low, "high": high},
            "worse_share": float((self.gains < -AGREEMENT * self.values_today).mean()),
        }


def trial(
    problem: Problem, fare: Array, subsidy: Array | None, vary: Mapping[str, float], draws: int, seed: int
) -> Trial:
    """Hold these fares and subsidies, and in each draw let the drivers choose, as they would today too."""
    city = problem.city
    pairs = [
        (outcomes(problem, fare, subsidy, drawn).value, outcomes(problem, city.fare, None, drawn).value)
        for drawn in chain([{}], batches(city, vary, draws, seed))
    ]
    policy, today = (np.concatenate(each) for each in zip(*pairs, strict=True))
    return Trial(float(policy[0]), float(today[0]), policy[1:], today[1:])


def judged(problem: Problem, solution: Solution, seed: int = 0) -> Solution:
    """The solution with its `stress`, if the problem has `vary` and the answer is feasible and not yet judged."""
    if problem.vary is None or solution.fare is None or not solution.feasible or solution.stress is not None:
        return solution
    draws = 4_000 if len(problem.city) <= 100 else 1_000
    return replace(solution, stress=trial(problem, solution.fare, None, problem.vary, draws, seed).figures())
