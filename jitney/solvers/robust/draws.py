"""How a policy does against today's fares, over seeded draws of a city's uncertain figures."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney._support.progress import Counting, tell
from jitney.problem import Problem
from jitney.solution import Solution
from jitney.solvers.robust.cities import AS_GIVEN, Cities, Uncertainty
from jitney.tolerances import AGREEMENT, FEASIBILITY

#: A route is in service if it carries more than this share of its demand. One this near to its floor meets it.
_TRACE, _NEARLY = 1e-4, 1e-4


@dataclass(frozen=True, eq=False)
class Trial:
    """The objective under a policy and under today's fares. Where drivers earn nothing, none are counted on to work.

    Attributes:
        value: Under the policy, in the city as given.
        value_today: Under today's fares, in the city as given.
        values: Under the policy, in each draw.
        values_today: Under today's fares, in the same draws.
        means: The further figures that apply to this policy, each a mean over the draws.
    """

    value: float
    value_today: float
    values: Array
    values_today: Array
    means: Mapping[str, float]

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
            **self.means,
        }


def trial(unknown: Uncertainty, fare: Array, subsidy: Array | None, draws: int, seed: int) -> Trial:
    """Hold these fares and subsidies, and in each draw let the drivers choose, as they would today too."""
    given, batches, done = compared(unknown.problem, fare, subsidy), [], 0
    for cities in unknown.batches(draws, seed):
        batches.append(compared(unknown.problem, fare, subsidy, cities))
        tell(Counting(done := done + len(batches[-1]["plan"]), draws, "draws"))
    drawn = {key: np.concatenate([batch[key] for batch in batches]) for key in batches[0]}
    values, today = drawn.pop("plan"), drawn.pop("today")
    means = {key: float(column.mean()) for key, column in drawn.items()}
    return Trial(float(given["plan"][0]), float(given["today"][0]), values, today, means)


def compared(
    problem: Problem, fare: Array, subsidy: Array | None, cities: Cities = AS_GIVEN
) -> dict[str, Array]:
    """The objective in each city under the `plan` and `today`, and what else there is to tell of that city."""
    plan, today = cities.outcomes(problem, fare, subsidy), cities.outcomes(problem, problem.city.fare)
    found: dict[str, Any] = {"plan": plan.assured, "today": today.assured}
    if cities.redrawn is not None:
        found["redrawn_share"] = cities.redrawn
        if problem.wage:
            found["lowered_wage_share"] = cities.underpaid
    if problem.budget is not None:
        found |= {"spent": plan.spent, "overspent_share": plan.spent > problem.budget * (1 + FEASIBILITY)}
    if problem.has_floors:  # a share is measured against today's riders in the same city
        counts = in_service(problem, today.served)
        floor = np.maximum(problem.city.min_riders, (problem.min_service or 0.0) * today.served * counts)
        found["least_service"] = least_service(problem, plan.served, today.served)
        found["below_floor_share"] = (plan.served < floor * (1 - _NEARLY)).any(axis=1)
    return found


def in_service(problem: Problem, riders: Array) -> Mask:
    """The routes whose riders count. With tastes, a route that nobody would work still has a trace of a driver."""
    return riders > _TRACE * problem.city.demand


def least_service(problem: Problem, riders: Array, today: Array) -> Array:
    """The least share of its riders today that any route keeps, along the last axis. It is 1 if nobody rides today."""
    running = in_service(problem, today)
    least = np.divide(riders, today, out=np.full(today.shape, np.inf), where=running).min(axis=-1)
    return np.where(running.any(axis=-1), least, 1.0)


def judged(problem: Problem, solution: Solution, seed: int = 0) -> Solution:
    """The solution with its `stress`, if the problem has `vary` and the answer is feasible and not yet judged."""
    if problem.vary is None or solution.fare is None or not solution.feasible or solution.stress is not None:
        return solution
    draws = 4_000 if len(problem.city) <= 100 else 1_000
    return replace(
        solution, stress=trial(Uncertainty.of(problem), solution.fare, None, draws, seed).figures()
    )
