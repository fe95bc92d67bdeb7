"""The policy that a report leads with, who gains and loses by it, and how sure that is."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney.analysis.report.outcome import Outcome
from jitney.analysis.report.policies import ROBUST
from jitney.analysis.report.study import NOTICEABLE, Study, Unmet, Work, keeps_pay, posed_as, stopping
from jitney.analysis.report.terms import OTHER_ELASTICITIES, OTHER_RIDER_ELASTICITIES, RIDER_ELASTICITY, Terms
from jitney.analysis.stress import Stress, run
from jitney.problem import Problem
from jitney.solvers.robust.cities import Uncertainty
from jitney.solvers.robust.draws import compared, in_service
from jitney.tolerances import RESAVED

#: A gentler policy leads if it has this share of the greatest gain.
NEARLY_AS_GOOD = 0.9

#: The cities on which a policy is tested, and the share of them in which it may backfire before safer fares are sought.
DRAWS, RISKY = 1_000, 0.05

#: The first screen names this many of the routes that lose the largest share of their riders.
_MOST_LOSERS = 3


def _lead(study: Study) -> Outcome | None:
    """The gentlest fares with nearly the greatest gain in riders, or else the budget. None if nothing gains."""
    budgets = [outcome for outcome in study.applicable.values() if outcome.problem.budget is not None]
    fares = [
        each for each in study.applicable.values() if each not in budgets and keeps_pay(each, study.today)
    ]
    return _gentlest(fares, study) or _gentlest(budgets, study)


def _gentlest(policies: Iterable[Outcome], study: Study) -> Outcome | None:
    gains = {outcome: study.gain(outcome) for outcome in policies}
    if not gains or (best := max(gains.values())) <= NOTICEABLE * study.today.totals.riders:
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
    #: The routes that lose the largest share of their riders, and the one that loses most, with each one's share.
    losers: dict[str, float]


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
    running = in_service(today.problem, before)
    fewer = shift(before - riders, before, before, running, NOTICEABLE)
    worked = (today.drivers > 0) & (policy.drivers > 0)
    lost = np.flatnonzero(np.isin(names, fewer.routes))
    shares = 1 - riders[lost] / before[lost]
    worst = [*np.lexsort((-before[lost], -shares))[:_MOST_LOSERS], *np.argsort(-shares * before[lost])[:1]]
    return Effects(
        dearer=shift(rise, today.fare, riders),
        cheaper=shift(-rise, today.fare, riders),
        subsidised=shift(subsidy, today.take_home, policy.drivers, policy.drivers > 0),
        fewer_riders=fewer,
        deserted=shift(before, before, before, running & (riders <= NOTICEABLE * before)),
        lower_pay=shift(
            today.take_home - policy.take_home, today.take_home, policy.drivers, worked, NOTICEABLE
        ),
        joined=shift(moved, today.drivers, moved),
        moving=float(min(moved.clip(min=0.0).sum(), -moved.clip(max=0.0).sum())),
        stopping=stopping(policy, today),
        losers={names[lost[i]]: float(shares[i]) for i in worst},
    )


@dataclass(frozen=True, eq=False)
class Headline:
    """What the first screen says.

    Attributes:
        policy: The policy to lead with.
        effects: Who gains and loses by it.
        stress: Its gain when the city's figures are off, and no driver quits.
        elasticities: Its gain in riders, as a share, at each elasticity. Empty if drivers are all alike.
        rider_elasticities: The same at each rider elasticity. Only 0 is there if the city can have no other.
        safer: Fares under the same rules that were chosen for uncertain figures, with their test, if those are safer.
    """

    policy: Outcome
    effects: Effects
    stress: Stress
    elasticities: dict[float, float | None]
    rider_elasticities: dict[float, float | None]
    safer: tuple[Outcome, Stress] | None


def headline(terms: Terms, study: Study, work: Work) -> Headline | None:
    """Choose the policy to lead with and test it. Safer fares, if they are found, join the study."""
    work.begin("Testing the best policy on uncertain figures")
    if not study.today.shown or (policy := _lead(study)) is None:
        return None
    test, safer = _tested(terms, policy), None
    work.begin("Seeking safer fares")
    if test.worse_share > RISKY and policy.problem.fares != "fixed":
        # Today's pay must hold in the city as given. As a wage, it would send drivers home in every dearer draw.
        unknown = {"vary": terms.vary, "future": test.future, "wage": terms.today.wage}
        found = work.attempt(ROBUST, posed_as(policy.problem, unknown), {"least_pay": policy.problem.wage})
        if isinstance(found, Unmet):
            study.unmet[ROBUST] = Unmet(found.reason)
        elif found.shown and keeps_pay(found, study.today):
            again = _tested(terms, found)
            if again.worse_share < test.worse_share and again.gain.mean > 0:
                study.applicable[ROBUST], safer = found, (found, again)
    today = terms.today.replace(budget=policy.problem.budget)
    drivers = (today.elasticity, *OTHER_ELASTICITIES) if today.elasticity else ()
    riders = (today.rider_elasticity or 0.0, RIDER_ELASTICITY, *OTHER_RIDER_ELASTICITIES)
    others = _gains(today, policy, "elasticity", drivers), _gains(today, policy, "rider_elasticity", riders)
    return Headline(policy, effects(policy, study.today), test, *others, safer)


def _tested(terms: Terms, policy: Outcome) -> Stress:
    """The floor under drivers' pay is a promise of the policy. Only the user's own wage makes a driver quit."""
    problem = policy.problem.replace(wage=terms.today.wage)
    unknown = Uncertainty(problem, terms.vary, "future" in terms.asked)
    return run(unknown, policy.fare, policy.totals.subsidy, DRAWS)


def _gains(
    today: Problem, policy: Outcome, option: str, values: Iterable[float]
) -> dict[float, float | None]:
    """The policy's gain in riders, as a share, at each value of an option that the city can take."""
    gains = {}
    for value in sorted(set(values)):
        if isinstance(problem := posed_as(today, {option: value or None}), Problem):
            found = compared(problem, policy.fare, policy.totals.subsidy)
            gains[value] = float(found["plan"][0] / found["today"][0]) - 1 if found["today"][0] else None
    return gains
