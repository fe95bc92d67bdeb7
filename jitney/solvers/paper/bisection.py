"""The free-fare equilibrium for profit by the nested binary search of Theorem 6.

Profit is D·ρ*, with ρ* the highest pay at which the routes together support the fleet. The outer search is
over ρ; the inner one finds each route's u(ρ), the most drivers that some fare pays ρ. Where even the wage W
does not draw the whole fleet, drivers stay idle and profit is W·Σu(W).

The inner search is inexact, and the paper does not count its error. A route's best profit x·q(x) never falls,
so ρ·Σu(ρ) never rises with ρ. A pay that seems not to support the fleet therefore proves only that
ρ* ≤ ρ·max(1, U/D), with U an upper bound on Σu(ρ). That is the bound reported.
"""

import numpy as np

from jitney._support.arrays import Array
from jitney.models.paper import Routes, open_routes, point
from jitney.problem import Problem
from jitney.solution import Guarantee, Solution
from jitney.solvers.paper.common import Run
from jitney.solvers.settings import Settings
from jitney.tolerances import ROUNDING, TIE

#: Halvings that cross the whole range of sizes that a city may have, and then every digit of a float.
MOST_HALVINGS = 500


def supported(routes: Routes, pay: float, fleet: float, precision: float = ROUNDING) -> tuple[Array, float]:
    """Each u(ρ) from below, by binary search on [0, D], and a bound on Σu(ρ) within `precision` of their sum."""
    drivers = np.where(routes.best_pay(np.full(len(routes), fleet)) >= pay, fleet, 0.0)
    unsettled = (routes.best_pay(drivers) >= pay) & (drivers < fleet)
    width, count = fleet, int(unsettled.sum())
    for _ in range(MOST_HALVINGS):
        if count * width <= precision * drivers.sum():
            break
        width /= 2
        trial = drivers + width
        np.copyto(drivers, trial, where=unsettled & (routes.best_pay(trial) >= pay))
    return drivers, float(drivers.sum()) + count * width


def solve(problem: Problem, settings: Settings) -> Solution:
    """Find profit to within the option `epsilon`, in money; by default, to within the relative gap."""
    run = Run("bisection", problem, settings, "epsilon")
    routes, fleet, wage = open_routes(problem), problem.city.drivers, problem.wage
    low, high = wage, float(np.max(routes.best_pay(np.zeros(len(routes))), initial=wage))
    bound, rounds = fleet * high, 0

    def precision() -> float:
        """The relative error allowed to each of the two searches."""
        wanted = run.options["epsilon"] / bound if "epsilon" in run.options and bound else settings.gap
        return max(min(wanted, 1.0) / 3, ROUNDING)

    def answer() -> tuple[Array, Array]:
        placed = drivers * (fleet / drivers.sum()) if drivers.sum() > fleet else drivers
        return point(problem, placed, routes.lowest_margin(placed, low))

    drivers, most = supported(routes, wage * (1 - TIE), fleet, precision())
    if drivers.sum() < fleet or fleet == 0:
        high, bound = wage, wage * most
    while high - low > precision() * low and rounds < MOST_HALVINGS:
        if run.out_of_time():
            return run.stopped(answer(), bound)
        middle, rounds = (low + high) / 2, rounds + 1
        found, most = supported(routes, middle, fleet, precision())
        if found.sum() >= fleet:
            low, drivers = middle, found
        else:
            high, bound = middle, min(bound, middle * max(fleet, most))
    profit = low * min(float(drivers.sum()), fleet)
    epsilon = max(run.options.get("epsilon", settings.gap * profit), bound - profit)
    return run.finished(
        answer(),
        Guarantee("value", epsilon, f"profit is within {epsilon:.3g} of the optimum (Theorem 6)"),
        bound,
        f"The best common pay is {low:.9g}, after {rounds} halvings.",
        {"epsilon": epsilon, "iterations": rounds},
    )
