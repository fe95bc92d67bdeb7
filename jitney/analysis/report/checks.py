"""The report's own checks, and what it says of each solve that proved no optimum."""

import numpy as np

from jitney.analysis.anarchy import Loss, loss
from jitney.analysis.report.outcome import Outcome
from jitney.analysis.report.study import Study, Work
from jitney.analysis.solving import doubts
from jitney.analysis.timeline import DiscreteCheck, timeline
from jitney.pages.numbers import part
from jitney.problem import OBJECTIVES, Problem
from jitney.tolerances import SLOT_ERROR

#: The riders of this many routes are solved again in this many slots.
CHECKED_ROUTES, CHECKED_SLOTS = 5, 1_000


def losses(study: Study, work: Work) -> dict[str, Loss]:
    """What drivers' free choice of route loses against a planner, in each objective."""
    today = study.today
    chosen = {"riders": today, "profit": work.outcome(today.name, today.problem.replace(alpha=1))}
    plans = {name: study.ceilings[f"Subsidies, most {name}"] for name in OBJECTIVES}
    return {name: loss(plan.problem, plan.solution, chosen[name].solution) for name, plan in plans.items()}


def slot_checks(today: Problem) -> list[DiscreteCheck]:
    """Proposition 1 against discrete time on the largest routes, at half service, where riders must queue."""
    if today.rider_elasticity:  # the page then rests on another formula
        return []
    city = today.city
    riders = timeline(today, (city.full_service_drivers / 2, city.fare))
    largest = riders.routes.select(np.argsort(-riders.routes["riders"], kind="stable")[:CHECKED_ROUTES])
    running = [row for row in largest if row["riders"]]
    return [riders.check(city, row["service_min"] / CHECKED_SLOTS, row["route"]) for row in running]


def failures(study: Study, lost: dict[str, Loss], slots: list[DiscreteCheck]) -> list[str]:
    """A sentence for each check that failed."""
    return [
        *(f"{o.name}: the transfers failed their check." for o in study.solves if o.shown and not o.ok),
        *(f"The loss in {name} was not confirmed." for name, each in lost.items() if not each.ok),
        *(f"{c.route}: the riders' equilibrium was not confirmed." for c in slots if c.error > SLOT_ERROR),
    ]


def unproved(outcome: Outcome) -> list[str]:
    """A sentence if the policy was not proved to be the best of its kind."""
    solution = outcome.solution
    if outcome.problem.vary and solution.status == "local":  # the page says so beside them
        return []
    if not (outcome.shown and solution.status == "limit"):
        return doubts([outcome.evidence])
    room = "" if solution.gap is None else f", but another could be up to {part(solution.gap, 1)} better"
    return [
        f"{outcome.name}: the search stopped at its limit. The answer was checked and gives what is shown{room}. "
        "A longer --time-limit lets it go on."
    ]
