"""The checks of what drivers earn: the wage, and that none of them would rather be elsewhere."""

from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney._support.text import counted, quoted
from jitney.checker.demand import outcome
from jitney.checker.findings import NOTHING, Violation, on_route, relative, worst
from jitney.problem import Problem
from jitney.tolerances import BUDGET_FLOOR, TIE


@dataclass(frozen=True, eq=False)
class Placed:
    """The drivers on each route, as a number, as a share of the route's scale, and by what they add to the value."""

    drivers: Array
    presence: Array
    worth: Array


def underpaid(
    condition: str, problem: Problem, placed: Placed, pay: Array, due: float, because: str
) -> Violation:
    """Used routes must pay `due`: all of them on average, and each one unless it is all but empty.

    A few stray drivers are forgiven only as long as they add next to nothing to the value, all taken together.
    """
    if pay.min() >= due:
        return NOTHING
    shortfall = np.maximum(due - pay, 0.0) / (due or float(np.abs(pay).max()))
    each = np.minimum(shortfall, placed.presence)
    short = np.flatnonzero((shortfall > TIE) & (placed.worth > 0))
    short = short[np.argsort(-shortfall[short])]
    shares = np.cumsum(placed.worth[short]) / (float(np.abs(placed.worth).sum()) or 1.0)
    each[short] = np.maximum(each[short], np.minimum(shortfall[short], shares))
    average = float((shortfall * placed.drivers).sum()) / (problem.fleet or 1.0)
    i = int(each.argmax())
    words = f"pays its {counted(placed.drivers[i], 'driver')} {pay[i]:.9g} each, but {because} {due:.9g}"
    return on_route(condition, problem.city, i, max(each[i], average), words)


def wardrop(problem: Problem, placed: Placed, pay: Array, offers: Array) -> Violation:
    """Nobody gains by moving: not to another route, not out of work, and not into it.

    `offers` is what each route would pay a driver who joined it. For a continuous fleet that is its pay.
    """
    city, top = problem.city, int(offers.argmax())
    best = max(float(offers[top]), problem.wage)
    joining = "would pay a newcomer" if problem.whole_drivers else "pays"
    rival = f"route {quoted(city.route[top])} {joining}" if offers[top] >= problem.wage else "the wage is"
    idle = problem.fleet - float(placed.drivers.sum())
    share = idle if problem.whole_drivers else idle / (problem.fleet or 1.0)
    words = f"{joining} {best:.9g}, above the wage of {problem.wage:.9g}, with {counted(idle, 'driver')} idle"
    return worst(
        underpaid("wardrop", problem, placed, pay, best, rival),
        on_route("wardrop", city, top, min(share, relative(best - problem.wage, best)), words),
    )


def offers(problem: Problem, drivers: Array, fare: Array, pay: Array) -> Array:
    """What each route would pay a driver who joined it: a whole driver lowers the pay by joining."""
    return outcome(problem, drivers + 1, fare)[1] if problem.whole_drivers else pay


def least_subsidy(problem: Problem, placed: Placed, pay: Array, running: Mask, tolerance: float) -> Array:
    """The cheapest subsidies under which identical drivers would stay where they are."""
    if wardrop(problem, placed, pay, pay).amount <= tolerance:
        return np.zeros(len(pay))
    common = max(float(pay.max()), problem.wage)
    return np.where((placed.drivers > 0) & running, common - pay, 0.0)


def within_budget(problem: Problem, drivers: Array, pay: Array, subsidy: Array) -> Violation:
    """The city only pays, and no more than its budget."""
    budget, spent = problem.budget or 0.0, float(np.maximum(subsidy, 0.0) @ drivers)
    payroll = float(np.abs(pay) @ drivers)
    i = int(subsidy.argmin())
    return worst(
        Violation(
            "budget",
            None,
            relative(spent - budget, budget + BUDGET_FLOOR * payroll),
            f"the subsidies that hold these drivers cost {spent:.9g}, but the budget is {budget:.9g}",
        ),
        on_route(
            "budget",
            problem.city,
            i,
            relative(-subsidy[i], max(float(np.abs(pay).max()), abs(subsidy[i]))),
            f"has a subsidy of {subsidy[i]:.9g}, but a budget cannot tax drivers",
        ),
    )
