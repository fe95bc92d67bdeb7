"""Solving every policy of a report."""

import math
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from jitney._support.arguments import Progress
from jitney.analysis.report import policies
from jitney.analysis.report.outcome import Outcome
from jitney.analysis.report.policies import CEILING, TODAY, WIDEST
from jitney.analysis.report.terms import MOST_ROUTES, Terms
from jitney.analysis.solving import AnyMethod, Solver
from jitney.analysis.subsidies import for_plan
from jitney.analysis.subsidies.tastes import within_reach
from jitney.errors import InputError, Refused
from jitney.pages.fares import finer_coins, next_coin
from jitney.problem import Problem
from jitney.solvers.feasibility import Infeasible
from jitney.solvers.robust.draws import least_service
from jitney.tolerances import AGREEMENT, REPORT_GAP

#: The seconds after which a search beyond the paper's own problems stops, unless the user sets a limit.
SECONDS = 15.0

#: Progress counts one step for each of the ceilings and policies, and these for the rest.
_OTHER_STEPS = 6

#: A change below this share of the figure before it is not worth a planner's attention.
NOTICEABLE = 0.001

#: A guessed coin is kept if fares on it gain this share of what they would on the finest that is tried.
FINE_ENOUGH = 2 / 3
#: If no fares on the finest meet the floors, up to this many smaller coins are tried.
_FINER_STILL = 4

#: How often the range of cuts is halved, in seeking the deepest that keeps drivers' pay.
_BISECTIONS = 4


@dataclass(frozen=True)
class Unmet:
    """A policy that cannot be had: why not, and whether that is because no plan meets the floors."""

    reason: str
    infeasible: bool = False


class Work:
    """Solves the problems of one report with the user's method and settings, and counts the steps."""

    def __init__(self, terms: Terms, method: AnyMethod, progress: Progress, **settings: Any) -> None:
        self._solver = Solver(method, kinds(terms), **settings)
        steps = len(policies.UNRESTRICTED) + len(policies.fare_policies(terms, terms.coin)) + _OTHER_STEPS
        self._progress, self._done, self._steps = progress, 0, steps

    def begin(self, doing: str) -> None:
        """Say what comes next."""
        self._progress(self._done, self._steps, doing)
        self._done += 1

    def outcome(
        self,
        name: str,
        problem: Problem,
        elasticity: float | None = None,
        options: dict[str, float] | None = None,
    ) -> Outcome:
        """Solve a policy. A planner's gets the transfers that hold drivers of this `elasticity` to it.

        A search that the report's own time limit stops is still shown, with its gap.
        """
        asked, own = self._solver.settings, dict[str, Any]()
        if options:
            own["options"] = options
        if asked.time_limit is None and problem.features - {"capacity"}:
            own["time_limit"] = SECONDS
        if asked.open_gap and problem.elasticity and problem.fares != "fixed":
            own["gap"] = REPORT_GAP
        solution = self._solver(problem, **own)
        shown = solution.usable if "time_limit" in own else solution.solved
        planned = shown and problem.control == "planner"
        transfers = for_plan(problem, solution, elasticity) if planned else None
        return Outcome(name, problem, solution, shown, transfers, options)

    def attempt(
        self, name: str, problem: Problem | Unmet, options: dict[str, float] | None = None
    ) -> Outcome | Unmet:
        """Solve a policy, or say why that cannot be done."""
        if isinstance(problem, Unmet):
            return problem
        try:
            return self.outcome(name, problem, options=options)
        except Infeasible as error:
            return Unmet(str(error), infeasible=True)
        except Refused as error:
            if self._solver.method.name != "exact" and self._solver.method.applies(problem):
                raise  # the user's own choice of method or solver
            return Unmet(str(error))


def kinds(terms: Terms) -> list[Problem]:
    """A problem of each kind that a report on these terms solves."""
    fares = (posed_as(terms.guarded, each) for each in policies.fare_policies(terms, terms.coin).values())
    posed = [each for each in fares if isinstance(each, Problem)]
    return [*policies.unrestricted(terms).values(), terms.guarded.replace(budget=0), *posed]


def posed_as(problem: Problem, keywords: dict[str, Any]) -> Problem | Unmet:
    """The problem with these keywords changed, or why there is none."""
    try:
        return problem.replace(**keywords)
    except InputError as error:
        return Unmet(str(error))


@dataclass(eq=False)
class Study:
    """The solved policies.

    Attributes:
        coin: The coin of the new fares.
        ceilings: Today and the unrestricted policies, by name.
        applicable: The policies that a city can apply, by name.
        unmet: The others.
        budgets: The outcome of each budget that was tried, rising.
    """

    coin: float
    ceilings: dict[str, Outcome] = field(default_factory=dict)
    applicable: dict[str, Outcome] = field(default_factory=dict)
    unmet: dict[str, Unmet] = field(default_factory=dict)
    budgets: list[Outcome] = field(default_factory=list)

    @property
    def today(self) -> Outcome:
        """The equilibrium at today's fares."""
        return self.ceilings[TODAY]

    @property
    def found(self) -> dict[str, Outcome]:
        """Every policy that is shown in full, by name."""
        return self.ceilings | self.applicable

    @property
    def infeasible(self) -> dict[str, str]:
        """Why each of the policies that cannot meet the floors does not."""
        return {name: each.reason for name, each in self.unmet.items() if each.infeasible}

    @property
    def solves(self) -> list[Outcome]:
        """Every policy and every budget, once each."""
        return list((self.found | {outcome.name: outcome for outcome in self.budgets}).values())

    def add(self, name: str, found: Outcome | Unmet) -> None:
        """Enter a policy that a city can apply, or why it cannot."""
        if isinstance(found, Unmet):
            self.unmet[name] = found
        else:
            self.applicable[name] = found

    def least_service(self, outcome: Outcome) -> float | None:
        """The least share of its riders today that any route keeps."""
        if not (outcome.shown and self.today.shown):
            return None
        return float(
            least_service(outcome.problem, outcome.totals.route_riders, self.today.totals.route_riders)
        )

    def rows(self) -> list[dict[str, Any]]:
        """The totals of every policy. One that cannot meet the floors has only its name and its status."""
        rows = [each.row | {"least_service": self.least_service(each)} for each in self.found.values()]
        blank = dict.fromkeys(rows[0]) | {"status": "infeasible"}
        return rows + [blank | {"policy": name} for name in self.infeasible]

    def gain(self, found: Outcome | Unmet) -> float:
        """The riders that a policy adds. It is −∞ if there is no such policy."""
        if isinstance(found, Unmet) or not found.shown:
            return -math.inf
        return found.totals.riders - self.today.totals.riders


def floor(today: Outcome) -> float:
    """The wage that new fares must meet. Without today's pay as a floor, fares for riders would fall to cost."""
    return max(today.problem.wage, (today.solution.pay or 0.0) if today.row["working"] else 0.0)


def keeps_pay(policy: Outcome, today: Outcome) -> bool:
    """Whether a driver's average pay is at least today's, with nobody sent home by a wage that the report set."""
    sent_home = policy.problem.wage > today.problem.wage and stopping(policy, today)
    return not sent_home and (policy.row["pay"] or 0.0) >= (today.row["pay"] or 0.0) * (1 - AGREEMENT)


def stopping(policy: Outcome, today: Outcome) -> float:
    """The drivers who stop work, if they are noticeably many."""
    fewer = today.totals.working - policy.totals.working
    return fewer if fewer > NOTICEABLE * today.totals.working else 0.0


def solve_all(terms: Terms, work: Work) -> Study:
    """Solve today, the ceilings, the fares on the coin and the budgets."""
    study = Study(terms.coin)
    for name, problem in policies.unrestricted(terms).items():
        work.begin(name)
        if name == CEILING:
            problem = problem.replace(wage=floor(study.today))
        elif problem.control == "planner" and terms.today.elasticity:
            problem = problem.replace(city=within_reach(terms.city))
        study.ceilings[name] = work.outcome(name, problem, terms.today.elasticity)
    if not study.today.shown or len(terms.city) > MOST_ROUTES:
        return study

    @cache
    def fares(name: str, coin: float) -> Outcome | Unmet:
        keywords = policies.fare_policies(terms, coin)[name] | {"wage": floor(study.today)}
        return _keeping_pay(work, work.attempt(name, posed_as(terms.guarded, keywords)), study)

    work.begin("Choosing the coin")
    if terms.guarded.has_floors and "fare_step" not in terms.asked:
        coins = finer_coins(terms.city, terms.coin)
        for _ in range(_FINER_STILL):
            if isinstance(finest := fares(WIDEST, coins[-1]), Unmet) and finest.infeasible:
                coins.append(next_coin(coins[-1]))
        most = study.gain(fares(WIDEST, coins[-1]))
        enough = min(most, most * FINE_ENOUGH) - REPORT_GAP * study.today.totals.riders
        study.coin = next(coin for coin in coins if study.gain(fares(WIDEST, coin)) >= enough)
    for name in policies.fare_policies(terms, study.coin):
        work.begin(name)
        study.add(name, fares(name, study.coin))
    work.begin("Riders against budget")
    tried, shown = policies.budgets(terms, study.today.totals.profit)
    for budget in tried:
        found = work.attempt(name := policies.budget_name(budget), terms.guarded.replace(budget=budget))
        if isinstance(found, Outcome):
            study.budgets.append(found)
        if budget == shown:
            study.add(name, found)
    return study


def _keeping_pay(work: Work, found: Outcome | Unmet, study: Study) -> Outcome | Unmet:
    """The fares or, if they gain riders at the drivers' expense, the best with a limit on cuts that stops that.

    A wage alone does not. It is also met if drivers leave, and drivers who differ hold it against an index of pay.
    """
    today = study.today
    if isinstance(found, Unmet) or found.problem.tariff or study.gain(found) <= 0 or keeps_pay(found, today):
        return found

    def limited(cut: float) -> Outcome | None:
        tried = work.attempt(found.name, posed_as(found.problem, {"max_cut": cut}))
        return tried if isinstance(tried, Outcome) and tried.shown and keeps_pay(tried, today) else None

    fares, kept, low = today.fare[today.fare > 0], None, 0.0
    high = float((1 - found.fare[today.fare > 0] / fares).max(initial=0.0))
    for _ in range(_BISECTIONS if high else 0):
        if tried := limited(cut := float(f"{(low + high) / 2:.2g}")):
            kept, low = tried, cut
        else:
            high = cut
    kept = kept or limited(0.0)
    return found if kept is None else replace(kept, limited=True)
