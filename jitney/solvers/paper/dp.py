"""The free-fare planner by the dynamic program of Theorem 7 and of the proposition on reservation wages.

With G(x) a route's value at its best fare that pays the wage, and drivers handed out in steps of h,

    V_i(s) = max over t ≤ s of  V_{i−1}(s − t) + G_i(min_drivers + t·h)

Rounding the optimum down to this grid keeps it within its limits, and its fares still pay the wage, so route i
loses at most h·L_i. No route is offered steps that it cannot pay, or that follow the one that serves everyone.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array
from jitney._support.text import counted
from jitney.errors import Refused
from jitney.models.paper import Routes, open_routes, point
from jitney.problem import Problem
from jitney.solution import Guarantee, Solution
from jitney.solvers.paper.bisection import supported
from jitney.solvers.paper.common import Run
from jitney.solvers.settings import Settings
from jitney.tolerances import ROUNDING, TIE

#: By default the drivers worth placing make this many steps, or this many for each route if that is more.
STEPS, STEPS_PER_ROUTE = 5_000, 10

#: The largest table: its cells take 8 bytes each, and a transition is one addition and one comparison.
MOST_CELLS, MOST_TRANSITIONS = 30_000_000, 20_000_000_000


@dataclass(frozen=True, eq=False)
class Program:
    """The open routes, the fewest and most drivers that each may have, and the drivers left to hand out."""

    problem: Problem
    routes: Routes
    fewest: Array
    most: Array
    spare: float

    @property
    def lipschitz(self) -> float:
        """ΣL over the routes that have a choice."""
        return float(self.routes.lipschitz(self.problem.alpha)[self._useful > 0].sum())

    @property
    def _useful(self) -> Array:
        return np.maximum(np.minimum(self.most, self.routes.k) - self.fewest, 0.0)

    @property
    def default_step(self) -> float:
        """Zero where there is nothing to decide."""
        return min(self.spare, float(self._useful.sum())) / max(STEPS, STEPS_PER_ROUTE * len(self.routes))

    def margins(self, drivers: Array) -> Array:
        """The best margins that pay the wage."""
        return self.routes.planned_margin(drivers, self.problem.alpha, self.problem.wage)

    def _shape(self, step: float) -> tuple[Array, float]:
        """The most steps that each route takes, and that all take together."""
        allowed = np.floor(np.minimum(self.most - self.fewest, self.spare) / step * (1 + ROUNDING))
        each = np.minimum(allowed, np.ceil(self._useful / step))
        return each, min(float(each.sum()), float(np.floor(self.spare / step * (1 + ROUNDING))))

    def fits(self, step: float) -> bool:
        """Whether the table is within MOST_CELLS and MOST_TRANSITIONS."""
        each, total = self._shape(step)
        transitions = float(each @ (total + 1 - each / 2))
        cells = (int(np.count_nonzero(each)) + 1) * (total + 1)
        return cells <= MOST_CELLS and transitions <= MOST_TRANSITIONS

    def fitting_step(self, step: float) -> float:
        """The first of 1, 2 or 5 times a power of ten, from `step` up, whose table fits."""
        powers = range(math.floor(math.log10(step)), 100)
        steps = (float(f"{digit}e{power}") for power in powers for digit in (1, 2, 5))
        return next(larger for larger in steps if larger >= step and self.fits(larger))

    def allocate(self, step: float, out_of_time: Callable[[], bool]) -> tuple[Array, bool]:
        """The best allocation on the grid, and whether there was time to consider every route."""
        if step == 0:
            return self.fewest, True
        if not self.fits(step):
            raise Refused(
                f"the dynamic program's table is too large with {counted(len(self.routes), 'route')} and a step of "
                f"{step:.3g}. Use --option step={self.fitting_step(step):g}, or the method exact."
            )
        each, total = self._shape(step)
        best, stages, complete = np.zeros(int(total) + 1), [], True
        for i in np.flatnonzero(each).tolist():
            route = self.routes.one(i)
            x = self.fewest[i] + step * np.arange(each[i] + 1)
            alpha, wage = self.problem.alpha, self.problem.wage
            gains = route.value(x, route.planned_margin(x, alpha, wage), alpha)
            extended = _extend(best, gains, out_of_time)
            if extended is None:
                complete = False
                break
            stages.append((i, best, gains))
            best = extended
        steps, left = np.zeros(len(each)), int(total)
        for i, before, gains in reversed(stages):
            worth = before[left::-1][: len(gains)] + gains[: left + 1]
            steps[i] = taken = int(np.argmax(worth >= worth.max() * (1 - ROUNDING)))  # a tie takes fewest
            left -= taken
        return np.minimum(self.fewest + step * steps, self.most), complete


def _extend(before: Array, gains: Array, out_of_time: Callable[[], bool]) -> Array | None:
    """V_i from V_{i−1}, or None at the time limit."""
    after = before + gains[0]
    for t in range(1, len(gains)):
        if out_of_time():
            return None
        np.maximum(after[t:], before[:-t] + gains[t], out=after[t:])
    return after


def program(problem: Problem) -> Program:
    """The planner's problem, for the city, wage and objective of `problem`."""
    routes, fleet = open_routes(problem), problem.open_fleet
    fewest, most = (limit[problem.open_routes] for limit in problem.driver_limits)
    payable = supported(routes, problem.wage * (1 - TIE), fleet)[0]
    most = np.maximum(np.minimum(most, payable), fewest)
    return Program(problem, routes, fewest, most, max(fleet - float(fewest.sum()), 0.0))


def solve(problem: Problem, settings: Settings) -> Solution:
    """Hand out drivers in multiples of the option `step`."""
    run = Run("dp", problem, settings, "step")
    planner = program(problem)
    step = run.options.get("step", planner.default_step)
    drivers, complete = planner.allocate(step, run.out_of_time)
    margins = planner.margins(drivers)
    if not complete:
        return run.stopped(point(problem, drivers, margins))
    loss = min(step, planner.spare) * planner.lipschitz
    return run.finished(
        point(problem, drivers, margins),
        Guarantee("value", loss, f"loses at most {loss:.3g}, the step times the Lipschitz constants"),
        float(planner.routes.value(drivers, margins, problem.alpha).sum()) + loss,
        f"The best allocation in steps of {step:.6g} driver{'s' * (step != 1)}.",
        {"step": step, "lipschitz": planner.lipschitz},
    )
