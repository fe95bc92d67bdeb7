"""Solving every policy of a report."""

from dataclasses import dataclass, field
from typing import Any

from jitney._support.arguments import Progress
from jitney.analysis.report import policies
from jitney.analysis.report.outcome import Outcome
from jitney.analysis.report.policies import CEILING, TODAY
from jitney.analysis.report.terms import Terms
from jitney.analysis.solving import AnyMethod, Solver
from jitney.analysis.subsidies import for_plan
from jitney.analysis.subsidies.tastes import within_reach
from jitney.errors import InputError, Refused
from jitney.problem import Problem
from jitney.tolerances import REPORT_GAP

#: Above this many routes, only today and the ceilings are solved.
MOST_ROUTES = 5_000

#: The seconds after which a search beyond the paper's own problems stops, unless the user sets a limit.
SECONDS = 15.0

#: Progress counts one step for each of the ceilings and policies, and these for the rest.
_OTHER_STEPS = 5


class Work:
    """Solves the problems of one report with the user's method and settings, and counts the steps."""

    def __init__(self, terms: Terms, method: AnyMethod, progress: Progress, **settings: Any) -> None:
        ceilings, fares = policies.unrestricted(terms), policies.fare_policies(terms)
        kinds = [*ceilings.values(), terms.today.replace(budget=0)]
        kinds += [posed for each in fares.values() if isinstance(posed := _posed(terms.today, each), Problem)]
        self._solver = Solver(method, kinds, **settings)
        self._progress, self._done, self._steps = progress, 0, len(ceilings) + len(fares) + _OTHER_STEPS

    def begin(self, doing: str) -> None:
        """Say what comes next."""
        self._progress(self._done, self._steps, doing)
        self._done += 1

    def outcome(self, name: str, problem: Problem, elasticity: float | None = None) -> Outcome:
        """Solve a policy. A planner's gets the transfers that hold drivers of this `elasticity` to it.

        A search that the report's own time limit stops is still shown, with its gap.
        """
        asked, own = self._solver.settings, {}
        if asked.time_limit is None and problem.features - {"capacity"}:
            own["time_limit"] = SECONDS
        if asked.open_gap and problem.elasticity and problem.fares != "fixed":
            own["gap"] = REPORT_GAP
        solution = self._solver(problem, **own)
        shown = solution.usable if "time_limit" in own else solution.solved
        planned = shown and problem.control == "planner"
        transfers = for_plan(problem, solution, elasticity) if planned else None
        return Outcome(name, problem, solution, shown, transfers)

    def attempt(self, name: str, today: Problem, keywords: dict[str, Any]) -> Outcome | str:
        """Solve today's problem with these keywords changed, or say why that cannot be done."""
        problem = _posed(today, keywords)
        if isinstance(problem, str):
            return problem
        try:
            return self.outcome(name, problem)
        except Refused as error:
            if self._solver.method.name != "exact" and self._solver.method.applies(problem):
                raise  # the user's own choice of method or solver
            return str(error)


def _posed(today: Problem, keywords: dict[str, Any]) -> Problem | str:
    try:
        return today.replace(**keywords)
    except InputError as error:
        return str(error)


@dataclass(frozen=True, eq=False)
class Study:
    """The solved policies.

    Attributes:
        ceilings: Today and the unrestricted policies, by name.
        applicable: The policies that a city can apply, by name.
        impossible: Why each of the others could not be posed.
        budgets: The outcome of each budget that was tried, rising.
    """

    ceilings: dict[str, Outcome]
    applicable: dict[str, Outcome] = field(default_factory=dict)
    impossible: dict[str, str] = field(default_factory=dict)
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
    def solves(self) -> list[Outcome]:
        """Every policy and every budget, once each."""
        return list((self.found | {outcome.name: outcome for outcome in self.budgets}).values())


def floor(today: Outcome) -> float:
    """The wage that new fares must meet. Without today's pay as a floor, fares for riders would fall to cost."""
    return max(today.problem.wage, (today.solution.pay or 0.0) if today.row["working"] else 0.0)


def solve_all(terms: Terms, work: Work) -> Study:
    """Solve today, the ceilings, the fares on the coin and the budgets."""
    study = Study({})
    for name, problem in policies.unrestricted(terms).items():
        work.begin(name)
        if name == CEILING:
            problem = problem.replace(wage=floor(study.today))
        elif problem.control == "planner" and terms.today.elasticity:
            problem = problem.replace(city=within_reach(terms.city))
        study.ceilings[name] = work.outcome(name, problem, terms.today.elasticity)
    if not study.today.shown or len(terms.city) > MOST_ROUTES:
        return study
    for name, keywords in policies.fare_policies(terms).items():
        work.begin(name)
        found = work.attempt(name, terms.today, keywords | {"wage": floor(study.today)})
        if isinstance(found, str):
            study.impossible[name] = found
        else:
            study.applicable[name] = found
    work.begin("Riders against budget")
    tried, shown = policies.budgets(terms, study.today.totals.profit)
    for budget in tried:
        study.budgets.append(
            outcome := work.outcome(policies.budget_name(budget), terms.today.replace(budget=budget))
        )
        if budget == shown:
            study.applicable[outcome.name] = outcome
    return study
