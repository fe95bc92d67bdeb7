"""The free-fare equilibrium for riders by the construction of Theorem 4, and its extension to a wage.

Take the planner's best allocation, and give each used route the lowest fare that pays its drivers one common
rate. No driver then gains by moving, and no equilibrium serves more riders than the planner can.

Without a wage, the allocation solves a concave problem at the lowest fares, and the rate κ is halved until
the riders lost are within the factor 1 + ε. That answer also stands for any wage up to κ. For a higher wage
the rate is the wage, and the allocation comes from the dynamic program, whose step then decides ε.
"""

import numpy as np

from jitney._support.arrays import Array
from jitney.errors import InputError, Refused
from jitney.models.paper import Routes, open_routes, point
from jitney.problem import Problem
from jitney.solution import Guarantee, Solution
from jitney.solvers.paper import dp
from jitney.solvers.paper.bisection import MOST_HALVINGS
from jitney.solvers.paper.common import Run
from jitney.solvers.settings import Settings
from jitney.tolerances import ROUNDING, TINY


def solve(problem: Problem, settings: Settings) -> Solution:
    """Come within a factor 1 + `epsilon` (by default the gap). With a wage, `step` may set the accuracy."""
    run = Run("perturbation", problem, settings, "epsilon", "step")
    if "step" in run.options and ("epsilon" in run.options or problem.wage == 0):
        raise InputError("the option step of perturbation needs a wage, and replaces epsilon. Leave it out.")
    routes, epsilon = open_routes(problem), run.options.get("epsilon", settings.gap)
    drivers = _welfare_optimum(routes, problem.city.drivers)
    bound = _riders(routes, drivers, 0.0)
    if not drivers.any():
        return _finished(run, routes, drivers, problem.wage, bound, epsilon)
    rate = float(routes.best_pay(drivers)[drivers > 0].min())
    for _ in range(MOST_HALVINGS):
        if run.out_of_time():
            return run.stopped(bound=bound)
        rate /= 2
        if rate < problem.wage or _riders(routes, drivers, rate) * (1 + epsilon) >= bound:
            break
    if rate < problem.wage or "step" in run.options:
        return _with_wage(run, bound)
    return _finished(run, routes, drivers, rate, bound, epsilon)


def _riders(routes: Routes, drivers: Array, rate: float) -> float:
    return float(routes.value(drivers, routes.lowest_margin(drivers, rate), 0.0).sum())


def _welfare_optimum(routes: Routes, fleet: float) -> Array:
    """x*: the whole fleet, placed to serve the most riders at the lowest fares."""
    knee, stretch = routes.knee(0.0), routes.b * routes.M
    if fleet == 0 or not len(routes):
        return np.zeros(len(routes))
    if knee.sum() <= fleet:
        return knee * (fleet / knee.sum())
    # One more driver adds a + bM·(1 − 2x/k) riders. Halve on the common value of that.
    low, high = 0.0, float((routes.a + stretch).max())
    more, fewer = knee, np.zeros(len(routes))
    while high - low > ROUNDING * high:
        middle = (low + high) / 2
        wanted = np.clip(routes.k * (routes.a - middle + stretch) / (2 * stretch), 0.0, knee)
        if wanted.sum() >= fleet:
            low, more = middle, wanted
        else:
            high, fewer = middle, wanted
    return fewer + (more - fewer) * ((fleet - fewer.sum()) / (more.sum() - fewer.sum()))


def _with_wage(run: Run, bound: float) -> Solution:
    """Pay the wage on the dynamic program's allocation, refining its step once if `epsilon` asks for that."""
    planner, wage = dp.program(run.problem), run.problem.wage
    routes, step = planner.routes, run.options.get("step", planner.default_step)
    for refined in (False, True):
        drivers, complete = planner.allocate(step, run.out_of_time)
        if not complete:
            return run.stopped(point(run.problem, drivers, planner.margins(drivers)), bound)
        riders = _riders(routes, drivers, wage)
        bound = min(bound, riders + step * planner.lipschitz)
        reached = max(bound - riders, 0.0) / max(riders, TINY)
        epsilon = run.options.get("epsilon", reached)
        if refined or reached <= epsilon:
            break
        step = epsilon / (1 + epsilon) * riders / planner.lipschitz
        if not planner.fits(step):
            raise Refused(
                f"with a wage, epsilon={epsilon:g} needs too large a table. Leave epsilon out to get "
                f"{reached:.2g}, use --option step={planner.fitting_step(step):g}, or use the method exact."
            )
    return _finished(run, routes, drivers, wage, bound, epsilon, step=step)


def _finished(
    run: Run, routes: Routes, drivers: Array, rate: float, bound: float, epsilon: float, **details: float
) -> Solution:
    within = bound * epsilon / (1 + epsilon)
    return run.finished(
        point(run.problem, drivers, routes.lowest_margin(drivers, rate)),
        Guarantee(
            "value", within, f"riders are within a factor 1 + {epsilon:.3g} of the optimum (Theorem 4)"
        ),
        bound,
        f"The planner's allocation, held in place by fares that pay {rate:.6g} on every used route.",
        {"epsilon": epsilon, **details},
    )
