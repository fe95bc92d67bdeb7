"""What a reader of a stress test must know about the plan itself, before any figure is drawn."""

import numpy as np

from jitney._support.arrays import Array
from jitney._support.flags import spelt
from jitney._support.text import listed
from jitney.checker import Verdict, check, relative
from jitney.plans import Plan
from jitney.problem import Problem
from jitney.problem.options import FARE_LIMITS
from jitney.solvers.consequences import mean_pay
from jitney.solvers.robust.cities import AS_GIVEN
from jitney.tolerances import AGREEMENT

#: The checker's conditions that are about drivers' choices. Drivers choose afresh, so no plan breaks them.
_CHOICES = ("fleet", "wage", "wardrop", "taste")
_RULES, _COLUMNS = (*FARE_LIMITS, "fare_step"), ("min_fare", "max_fare")


def cautions(plan: Plan, subsidy: Array | None) -> tuple[list[str], list[str]]:
    """A sentence for each rule that the plan breaks in the city as given, and one for each other doubt."""
    problem, today = plan.problem, plan.problem.at_fares(plan.city.fare).replace(budget=None)
    found, usual = AS_GIVEN.outcomes(problem, plan.fare, subsidy), AS_GIVEN.outcomes(today, today.city.fare)
    verdict = check(problem, found.drivers[0], plan.fare, subsidy=subsidy, on_grid=False)
    doubts, value = [], float(found.value[0])
    pay, before = mean_pay(verdict) or 0.0, mean_pay(check(today, usual.drivers[0], today.city.fare)) or 0.0
    if np.array_equal(plan.fare, plan.city.fare) and (subsidy is None or not subsidy.any()):
        doubts.append("this plan keeps today's fares and pays no subsidy, so its gain is 0 in every draw.")
    if (closed := (usual.served[0] > 0) & ~today.open_at(plan.fare)).any():
        doubts.append(
            f"this plan closes route {listed(plan.city.route[closed])}: its fare is below the cost of a seat, or above "
            "what riders accept."
        )
    if found.assured[0] < value:
        doubts.append(
            "drivers earn nothing under this plan, so nothing keeps them at work or on any one route. Wherever that "
            "is so, the plan is taken to carry nobody. Solve again with a wage."
        )
    elif verdict.working and pay < before / 2:
        quitting = (
            f"drivers stop work only below {problem.wage:,.6g}" if problem.wage else "no driver stops work"
        )
        doubts.append(
            f"this plan cuts a driver's pay from {before:,.6g} to {pay:,.6g}, and the test assumes that {quitting}. "
            "Set wage to the least that they would work for."
        )
    if plan.value is not None and relative(abs(plan.value - value), value) > 10 * AGREEMENT:
        doubts.append(
            f"the plan states a value of {plan.value:,.9g}, but in this city drivers who choose give it "
            f"{value:,.9g}. The promised gain is measured from the latter."
        )
    return _broken(problem, plan.fare, verdict), doubts


def _broken(problem: Problem, fare: Array, verdict: Verdict) -> list[str]:
    broken = []
    for found in verdict.violations:
        if found.condition == "fare":
            broken += _broken_fare_rules(problem, fare, found.message)
        elif found.condition not in _CHOICES:
            rule = "a floor" if found.condition == "service" else f"the {found.condition}"
            broken.append(f"{rule}: {found.message}")
    return broken


def _broken_fare_rules(problem: Problem, fare: Array, together: str) -> list[str]:
    """The checker judges all the rules together. To name those at fault, it is shown one at a time."""
    if problem.fares == "fixed":
        return [f"fixed fares: {together}"]
    city = problem.city
    bare = city.replace(**dict.fromkeys((*_COLUMNS, "min_riders")))
    alone = {
        f"{key} {spelt(value)[0]}": Problem(bare, fares="free", **{key: value})
        for key, value in problem.options.items()
        if key in _RULES
    }
    for key in filter(city.has, _COLUMNS):
        alone[f"the column {key}"] = Problem(bare.replace(**{key: getattr(city, key)}), fares="free")
    return [
        f"{rule}: {found.message}"
        for rule, each in alone.items()
        for found in check(each, np.zeros(len(city)), fare).violations
        if found.condition == "fare"
    ]
