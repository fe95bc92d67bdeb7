"""The cross-check's verdicts on the answers to one problem.

Nothing that a Solution says about its point is believed: the checker evaluates the drivers and fares again.
What is taken from it are its claims (status, value, bound and guarantee), and they are what is judged.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jitney._support.records import Record, optional
from jitney.checker import Verdict, check, relative
from jitney.plans.answers import route_array
from jitney.problem import Problem
from jitney.solution import SOLVED, Solution
from jitney.tolerances import AGREEMENT, TIE

VERDICTS = ("agrees", "within_guarantee", "local_optimum", "disagrees", "failed", "skipped")
ANSWERED, FAULTY = VERDICTS[:3], VERDICTS[3:5]


@dataclass(frozen=True, eq=False)
class Row(Record):
    """One method on one problem. docs/methods.md defines the fields."""

    control: str
    fares: str
    alpha: float
    wage: float
    method: str
    solver: str | None
    status: str | None
    value: float | None
    bound: float | None
    gap_to_best: float | None
    seconds: float | None
    verdict: str
    reason: str
    options: Mapping[str, Any] | None = optional()


@dataclass(frozen=True, eq=False)
class Comparison:
    """One problem: the best feasible value, whether a standing bound proves it optimal, and each method's row."""

    problem: Problem
    best: float | None
    proved: bool
    rows: tuple[Row, ...]

    @property
    def answers(self) -> int:
        """How many methods gave an answer that stands. It takes two to cross-check."""
        return sum(row.verdict in ANSWERED for row in self.rows)


@dataclass(frozen=True, eq=False)
class Absence:
    """A method that returned no Solution: it `failed` or was `skipped`."""

    method: str
    verdict: str
    reason: str
    seconds: float | None = None


@dataclass(frozen=True, eq=False)
class Answer:
    """A method's Solution, and what the checker finds at its point if it has one."""

    method: str
    solution: Solution
    found: Verdict | None

    @property
    def by_pay(self) -> bool:
        """Whether it promises its pay alone, and no feasible allocation."""
        guarantee = self.solution.guarantee
        return self.solution.status == "approximate" and guarantee is not None and guarantee.quantity == "pay"


def recheck(problem: Problem, method: str, solution: Solution) -> Answer:
    """Run the checker on a Solution's point."""
    if solution.drivers is None:
        return Answer(method, solution, None)
    drivers, fare = (route_array(problem.city, key, getattr(solution, key)) for key in ("drivers", "fare"))
    return Answer(method, solution, check(problem, drivers, fare, subsidy=solution.subsidy))


def compare(problem: Problem, outcomes: Sequence[Answer | Absence]) -> Comparison:
    """Judge each outcome against the checker and against all the others."""
    judge = _Judge(problem, [outcome for outcome in outcomes if isinstance(outcome, Answer)])
    best = max(judge.values.values(), default=None)
    return Comparison(problem, best, judge.proved, tuple(map(judge.row, outcomes)))


def _negligible(problem: Problem) -> float:
    """A value that is rounding error beside what the city could be worth. It matters where the optimum is 0."""
    city, keep = problem.city, problem.open_routes
    margin = (city.fare if problem.fares == "fixed" else city.highest_fare) - city.lowest_fare
    reach = np.minimum(city.demand, city.drivers * city.capacity * city.period_min / city.round_trip_min)
    return TIE * float((problem.alpha * margin[keep] + 1 - problem.alpha) @ reach[keep])


class _Judge:
    def __init__(self, problem: Problem, answers: Sequence[Answer]) -> None:
        self.problem, self.alone = problem, sum(a.found is not None for a in answers) == 1
        feasible = {a.method: a.found for a in answers if a.found is not None and a.found.ok and not a.by_pay}
        self.values = {method: found.value for method, found in feasible.items()}
        self.best = max(feasible.values(), key=lambda found: found.value, default=None)
        self.scale = max(self.best.value if self.best else 0.0, _negligible(problem) / AGREEMENT)
        self.slack = AGREEMENT * self.scale
        #: Methods stop at the problem's default gap, so answers that are this close agree. A bound gets only `slack`.
        self.near = max(AGREEMENT, problem.default_gap) * self.scale
        self.bounds = {a.method: a.solution.bound for a in answers if a.solution.bound is not None}

    def beating(self, bound: float) -> list[str]:
        """The methods whose feasible points are worth more than `bound`."""
        return [method for method, value in self.values.items() if not value <= bound + self.slack]

    @property
    def proved(self) -> bool:
        if self.best is None or any(map(self.beating, self.bounds.values())):
            return False
        return any(bound <= self.best.value + self.near for bound in self.bounds.values())

    def row(self, outcome: Answer | Absence) -> Row:
        problem = self.problem
        asked = (problem.control, problem.fares, problem.alpha, problem.wage, outcome.method)
        options = problem.options or None
        if isinstance(outcome, Absence):
            status = "failed" if outcome.verdict == "failed" else None
            return Row(
                *asked,
                None,
                status,
                None,
                None,
                None,
                outcome.seconds,
                outcome.verdict,
                outcome.reason,
                options,
            )
        solution, found = outcome.solution, outcome.found
        return Row(
            *asked,
            solution.solver,
            solution.status,
            None if found is None else found.value,
            solution.bound,
            self.gap(outcome),
            solution.seconds.build + solution.seconds.solve,
            *self.verdict(outcome),
            options,
        )

    def gap(self, answer: Answer) -> float | None:
        if answer.found is None or self.best is None:
            return None
        if answer.by_pay:
            ours, theirs = answer.found.pay or 0.0, self.best.pay or 0.0
            return relative(abs(theirs - ours), theirs)
        return relative(self.best.value - answer.found.value, self.scale)

    def verdict(self, answer: Answer) -> tuple[str, str]:
        solution, found = answer.solution, answer.found
        if contradiction := self.contradiction(answer):
            return "disagrees", contradiction
        if found is None or solution.status not in SOLVED:
            return "failed", f"it ended as {solution.status}: {solution.message.rstrip('. ')}"
        return self.by_pay(solution, found) if answer.by_pay else self.by_value(solution, found)

    def contradiction(self, answer: Answer) -> str | None:
        """A claim that the checker, or another method's proof, shows to be false."""
        solution, found = answer.solution, answer.found
        called_solved = solution.claimed_status in SOLVED or solution.status in SOLVED
        if found is not None and called_solved and not found.ok and not answer.by_pay:
            return f"called solved, but {found.violations[0].message}"
        if solution.bound is not None and (better := self.beating(solution.bound)):
            best = max(self.values[method] for method in better)
            return f"its bound {solution.bound:.9g} is below the feasible {best:.9g} of {', '.join(better)}"
        if found is None:
            return None
        if solution.value is not None and not abs(solution.value - found.value) <= self.slack:
            return f"it states the value {solution.value:.9g}, but its point is worth {found.value:.9g}"
        # A bound that two methods beat is simply false. With one against one, either may be at fault.
        for method, bound in self.bounds.items():
            if self.beating(bound) == [answer.method]:
                return f"its value {found.value:.9g} is above the bound {bound:.9g} that {method} proved"
        return None

    def by_pay(self, solution: Solution, found: Verdict) -> tuple[str, str]:
        if self.best is None or self.best.pay is None or found.pay is None or solution.guarantee is None:
            return "skipped", "it promises only its pay, and no other method gave a pay to compare"
        off, within = abs(found.pay - self.best.pay), solution.guarantee.within
        reason = f"its pay is {off:.3g} from {self.best.pay:.9g}, and it promises {within:.3g}"
        return "within_guarantee" if off <= within + AGREEMENT * self.best.pay else "disagrees", reason

    def by_value(self, solution: Solution, found: Verdict) -> tuple[str, str]:
        loss = max(self.values.values()) - found.value
        if loss <= self.near:
            return "agrees", "no other method answered, so nothing was compared" if self.alone else ""
        loses = f"it loses {loss:.3g} ({100 * loss / self.scale:.2g}%)"
        if solution.status == "optimal":
            # Its own gap and the best point's tolerance add up, so a standing bound settles it.
            if solution.bound is not None and solution.bound - found.value <= self.near:
                return "within_guarantee", f"{loses}, within its proved gap"
            return "disagrees", f"called optimal, but {loses}"
        if solution.status == "approximate" and solution.guarantee is not None:
            within = solution.guarantee.within
            verdict = "within_guarantee" if loss <= within + self.slack else "disagrees"
            return verdict, f"{loses}, and promises at most {within:.3g}"
        return "local_optimum", loses
