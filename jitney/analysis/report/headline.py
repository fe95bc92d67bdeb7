"""The policy that a report leads with, who gains and loses by it, and how sure that is."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney.analysis.report.outcome import Outcome
from jitney.analysis.report.policies import ROBUST
from jitney.analysis.report.study import Study, Work
from jitney.analysis.report.terms import OTHER_ELASTICITIES, Terms
from jitney.analysis.stress import Stress, stress
from jitney.problem import Problem
from jitney.solvers.robust.draws import compared
from jitney.tolerances import RESAVED

#: A change below this share of the figure before it is not worth a planner's attention.
NOTICEABLE = 0.001

#: A gentler policy leads if it has this share of the greatest gain.
NEARLY_AS_GOOD = 0.9

#: The cities on which a policy is tested, and the share of them in which it may backfire before safer fares are sought.
DRAWS, RISKY = 1_000, 0.05


def _lead(study: Study) -> Outcome | None:
    """The gentlest fares with nearly the greatest gain in riders, or else the budget. None if nothing gains."""
    policies = study.applicable.values()
    fares = [outcome for outcome in policies if outcome.problem.budget is None]
    return _gentlest(fares, study.today) or _gentlest(policies, study.today)


def _gentlest(policies: Iterable[Outcome], today: Outcome) -> Outcome | None:
    gains = {outcome: outcome.totals.riders - today.totals.riders for outcome in policies if outcome.shown}
    if not gains or (best := max(gains.values())) <= NOTICEABLE * today.totals.riders:
        return None
    return next(outcome for outcome, gain in gains.items() if gain >= NEARLY_AS_GOOD * best)


@dataclass(frozen=True, eq=False)
class Shift:
    """The routes on which a figure moves one way.

    Attributes:
        routes: Their names, the largest move first.
        total: The moves, summed.
        most: The largest move as a share of today's figure. None if that is zero on one of the routes.
        people: Those on these routes whom the move affects.
    """

    routes: list[str]
    total: float
    most: float | None
    people: float


@dataclass(frozen=True, eq=False)
class Effects:
    """How a policy differs from today, route by route."""

    dearer: Shift
    cheaper: Shift
    subsidised: Shift
    fewer_riders: Shift
    deserted: Shift
    lower_pay: Shift
    joined: Shift
    #: The drivers who change route, and those who stop work.
    moving: float
    stopping: float


def effects(policy: Outcome, today: Outcome) -> Effects:
    """Compare a policy with today."""
    names = today.problem.city.route
    riders, before = policy.totals.route_riders, today.totals.route_riders

    def shift(
        move: Array, base: Array, people: Array, where: Mask | bool = True, least: float = 0.0
    ) -> Shift:
        at = np.flatnonzero((move > least * base + RESAVED * np.abs(base).max()) & where)
        at = at[np.argsort(-move[at], kind="stable")]
        most = float((move[at] / base[at]).max(initial=0.0)) if base[at].all() else None
        return Shift(names[at].tolist(), float(move[at].sum()), most, float(people[at].sum()))

    rise, moved = policy.fare - today.fare, policy.drivers - today.drivers
    subsidy = np.zeros(len(names)) if policy.totals.subsidy is None else policy.totals.subsidy
    fewer = shift(before - riders, before, before, least=NOTICEABLE)
    worked = (today.drivers > 0) & (policy.drivers > 0)
    stopping = today.totals.working - policy.totals.working
    return Effects(
        dearer=shift(rise, today.fare, riders),
        cheaper=shift(-rise, today.fare, riders),
        subsidised=shift(subsidy, today.take_home, policy.drivers, policy.drivers > 0),
        fewer_riders=fewer,
        deserted=shift(before, before, before, riders <= NOTICEABLE * before),
        lower_pay=shift(
            today.take_home - policy.take_home, today.take_home, policy.drivers, worked, NOTICEABLE
        ),
        joined=shift(moved, today.drivers, moved),
        moving=float(min(moved.clip(min=0.0).sum(), -moved.clip(max=0.0).sum())),
        stopping=stopping if stopping > NOTICEABLE * today.totals.working else 0.0,
    )


@dataclass(frozen=True, eq=False)
class Headline:
    """What the first screen says.

    Attributes:
        policy: The policy to lead with.
        effects: Who gains and loses by it.
        stress: Its gain when the city's figures are off, and no driver quits.
        elasticities: Its gain in riders, as a share, at each elasticity. Empty if drivers are all alike.
        safer: Fares under the same rules that were chosen for uncertain figures, with their test, if those are safer.
    """

    policy: Outcome
    effects: Effects
    stress: Stress
    elasticities: dict[float, float | None]
    safer: tuple[Outcome, Stress] | None


def headline(terms: Terms, study: Study, work: Work) -> Headline | None:
    """Choose the policy to lead with and test it. Safer fares, if they are found, join the study."""
    work.begin("Testing the best policy on uncertain figures")
    if not study.today.shown or (policy := _lead(study)) is None:
        return None
    tested, safer = _tested(terms, policy), None
    work.begin("Seeking safer fares")
    if tested.worse_share > RISKY and policy.problem.fares != "fixed":
        # Drivers' pay is no longer held at today's: a floor would send them home in every draw with higher costs.
        found = work.attempt(ROBUST, policy.problem, {"vary": terms.vary, "wage": terms.today.wage})
        if isinstance(found, str):
            study.impossible[ROBUST] = found
        elif found.shown and (again := _tested(terms, found)).worse_share < tested.worse_share:
            study.applicable[ROBUST], safer = found, (found, again)
    return Headline(policy, effects(policy, study.today), tested, _elasticities(terms, policy), safer)


def _tested(terms: Terms, policy: Outcome) -> Stress:
    """The floor under drivers' pay is a promise of the policy. Only the user's own wage makes a driver quit."""
    return stress(policy.solution, vary=terms.vary, draws=DRAWS, wage=terms.today.wage)


def _elasticities(terms: Terms, policy: Outcome) -> dict[float, float | None]:
    if (assumed := terms.today.elasticity) is None:
        return {}
    return {
        each: _gain(terms.today.replace(elasticity=each), policy)
        for each in sorted({assumed, *OTHER_ELASTICITIES})
    }


def _gain(today: Problem, policy: Outcome) -> float | None:
    """The policy's gain in riders, as a share, if today's city were this one."""
    found = compared(today, policy.fare, policy.totals.subsidy)
    return float(found["plan"][0] / found["today"][0]) - 1 if found["today"][0] else None
