"""The fixed-fare equilibrium by the grid search of the paper's last appendix.

Each level of pay on the grid draws some drivers to each route. The answer is the level whose total is nearest
the fleet, with its allocation as it stands. The total falls as pay rises, so that level is one of the two on
either side of the true pay, and halving finds it without visiting the others.
"""

import math

import numpy as np

from jitney._support.arrays import Array
from jitney._support.text import counted
from jitney.models.paper import open_routes
from jitney.problem import Problem
from jitney.solution import Guarantee, Solution
from jitney.solvers.paper.common import Run
from jitney.solvers.settings import Settings
from jitney.tolerances import TIE

#: The default step divides the highest possible pay into this many levels.
LEVELS = 100_000


def solve(problem: Problem, settings: Settings) -> Solution:
    """Search the wage and the multiples of the option `step` above it."""
    run = Run("grid", problem, settings, "step")
    city, routes, wage = problem.city, open_routes(problem), problem.wage
    fleet, margin = city.drivers, city.margin(city.fare)[problem.open_routes]
    highest = float(np.max(margin * routes.per_driver(np.zeros(len(routes)), margin), initial=0.0))
    if fleet > 0:
        highest = min(highest, float(margin @ routes.demand) / fleet)
    step = max(run.options.get("step", highest / LEVELS), TIE * highest)

    def drawn(level: int) -> Array:
        pay = max(level * step, wage)
        return routes.drivers_earning(pay, margin) if pay > 0 else np.zeros(len(routes))

    # Level 0 is the wage. Without one it draws drivers without end, and is no candidate.
    below, above = (-1 if wage > 0 else 0), (math.ceil(highest / step) + 1 if step > 0 else 1)
    while above - below > 1:
        if run.out_of_time():
            return run.stopped()
        middle = (below + above) // 2
        below, above = (middle, above) if drawn(middle).sum() > fleet else (below, middle)
    level, most = above, routes.knee(margin)
    if below > 0 or wage > 0:
        most = drawn(below)  # no equilibrium has more drivers on any route
        if 0 < most.sum() - fleet <= fleet - drawn(above).sum() + TIE * fleet:
            level = below
    drivers, pay = drawn(level), max(level * step, wage)
    return run.finished(
        problem.expand(drivers),
        Guarantee("pay", step, f"pay is within one step, {step:.3g}, of the equilibrium's"),
        float(routes.value(most, margin, problem.alpha).sum()),
        f"A pay of {pay:.9g} draws {counted(drivers.sum(), 'driver')}, "
        f"the nearest on the grid to {fleet:.9g}.",
        {"step": step, "level": pay},
    )
