"""The search of `milp`: solve the model of the most promising case, then divide the case or add tangents.

Every model is a relaxation of its case, so the greatest of the cases' bounds is a bound on the problem.
"""

import heapq
import itertools
import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from jitney._support.arrays import Array, Index
from jitney._support.progress import Searching, tell
from jitney.checker import Verdict, check
from jitney.models.formulations import milp
from jitney.models.formulations.linear import Linear
from jitney.models.formulations.menus import Menu, fares_follow_drivers
from jitney.models.formulations.pieces import Case, spans
from jitney.solution import Step
from jitney.solvers.backends.linear_solvers import LinearSolver, Request
from jitney.solvers.formulations.milp.cases import NARROW, ceilings, first_cases, halves
from jitney.solvers.formulations.milp.points import Candidate, candidates
from jitney.solvers.settings import Settings
from jitney.tolerances import FEASIBILITY, TIE

#: A wider range of pay is divided unsolved, as its linear relaxation would prove little.
_WIDE = 0.3
#: A case with more tariffs, or at an equilibrium with more choices of whole drivers, is divided unsolved.
_MOST_TARIFFS, _MOST_COUNTS = 100, 2_000
#: The linear relaxations that place a planner's tangents, and the most models for one case.
_RELAXATIONS, _MOST_ROUNDS = 3, 60
#: The solver sees an objective of about this size, so that its tolerances do not depend on the currency.
_OBJECTIVE = 1e3


@dataclass(frozen=True, eq=False)
class Edits:
    """A user's constraints: `extend` adds them to a model, and `kept` says whether a checked point keeps them.

    `kept` gets the solver's values too, for the user's own variables.
    """

    extend: Callable[[Linear], Linear]
    kept: Callable[[Candidate, Verdict, dict[str, Array]], bool]


class CaseSearch:
    """Best-first search over the cases of one menu.

    Attributes:
        best: The best point that the checker passed.
        closed: The cases that are done with. Together with those still waiting, they cover the problem.
        stopped: Why the search gave up, on all cases or on one.
        counts: Figures about the work.
    """

    def __init__(
        self, menu: Menu, solver: LinearSolver, settings: Settings, started: float, edits: Edits | None = None
    ) -> None:
        self.menu, self.solver, self.settings = menu, solver, settings
        self.started, self.edits = started, edits
        self.problem = menu.offers.problem
        self.best: Candidate | None = None
        self.closed: list[Case] = []
        self.stopped: str | None = None
        self.counts: Counter[str] = Counter(iterations=0, solves=0, variables=0, constraints=0)
        self.history: list[Step] = []
        self.solving = 0.0
        self._closed_bound = -math.inf
        self._waiting: list[tuple[float, int, int, Case]] = []
        self._order = itertools.count()
        for case in first_cases(menu):
            self._wait(case, math.inf)

    @property
    def bound(self) -> float:
        """A bound on the problem's value, which is −∞ if it has no feasible point."""
        return max(self._closed_bound, -self._waiting[0][0] if self._waiting else -math.inf)

    @property
    def cases(self) -> list[Case]:
        """Cases that cover the problem, as far as they have been refined."""
        return self.closed + [entry[-1] for entry in self._waiting]

    @property
    def out_of_time(self) -> bool:
        """Whether cases were still waiting when the search ended."""
        return bool(self._waiting)

    def run(self) -> None:
        """Search until every case is closed, or the time is up."""
        while self._waiting:
            if self._left() == 0 and -self._waiting[0][0] > self._enough():
                self.stopped = "the time limit"
                return
            tell(Searching(self.best.value if self.best else -math.inf, self.bound))
            negated, _, rounds, case = heapq.heappop(self._waiting)
            self._visit(case, -negated, rounds)
            if self.best and (not self.history or self.best.value > self.history[-1].value):
                self.history.append(Step(time.perf_counter() - self.started, self.best.value, self.bound))

    def _left(self) -> float | None:
        limit = self.settings.time_limit
        return limit and max(limit - (time.perf_counter() - self.started), 0.0)

    def _enough(self) -> float:
        """A case whose bound is no greater than this can be closed."""
        return self.best.value * (1 + 0.99 * self.settings.gap) if self.best else -math.inf

    def _wait(self, case: Case, bound: float, rounds: int = 0) -> None:
        if (bound := min(bound, float(ceilings(self.menu, case).max()))) > -math.inf:
            heapq.heappush(self._waiting, (-bound, next(self._order), rounds, case))

    def _close(self, case: Case, bound: float) -> None:
        self.closed.append(case)
        self._closed_bound = max(self._closed_bound, bound)

    def _divide(self, case: Case, bound: float, *, by_pay: bool) -> None:
        for half in halves(case, by_pay=by_pay):
            self._wait(half, bound)

    def _visit(self, case: Case, bound: float, rounds: int) -> None:
        if bound <= self._enough():
            return self._close(case, bound)
        if case.tariffs is not None:
            case, left = self._sifted(case, case.tariffs, bound)
            if left == 0:
                return None
            if left > _MOST_TARIFFS:
                return self._divide(case, bound, by_pay=case.width > NARROW / 10)
        if case.width > _WIDE or (case.width > milp.NARROWEST and self._counts(case) > _MOST_COUNTS):
            return self._divide(case, bound, by_pay=True)
        relaxed = rounds < (1 if case.width else _RELAXATIONS)
        return self._solve(case, bound, rounds, relaxed)

    def _counts(self, case: Case) -> float:
        if not self.problem.whole_drivers:
            return 0.0
        least, most = spans(self.menu, case)
        return float(np.maximum(most - least, 0.0) @ self.menu.offers.k)

    def _sifted(self, case: Case, tariffs: Index, bound: float) -> tuple[Case, int]:
        """Try the most promising tariff, close those that cannot beat the best point, and count the rest."""
        case = self._tried(case, milp.posting(self.menu, tariffs[ceilings(self.menu, case).argmax()]), {})
        bounds = np.minimum(ceilings(self.menu, case), bound)
        promising = bounds > self._enough()
        if (beaten := ~promising & (bounds > -math.inf)).any():
            self._close(replace(case, tariffs=tariffs[beaten]), float(bounds[beaten].max()))
        return replace(case, tariffs=tariffs[promising]), int(promising.sum())

    def _tried(self, case: Case, choice: milp.Choice, values: dict[str, Array]) -> Case:
        """Keep any better point that the choice leads to, and give the case tangents at its price."""
        found, price = candidates(self.menu, choice)
        # Whole drivers are not settled afterwards, so a solver's tolerance must not pass for a tie.
        tolerance = 10 * TIE if self.problem.whole_drivers else FEASIBILITY
        for each in found:
            if self.best is None or each.value > self.best.value:
                verdict = check(self.problem, each.drivers, each.fare, tolerance)
                if verdict.ok and (self.edits is None or self.edits.kept(each, verdict, values)):
                    self.best = replace(each, value=verdict.value)
        if price is None or case.width or price in case.prices or fares_follow_drivers(self.problem):
            return case
        return replace(case, prices=(*case.prices, price))

    def _solve(self, case: Case, bound: float, rounds: int, relaxed: bool) -> None:
        model = milp.build(self.menu, [case], figures=self.edits is not None)
        linear = self.edits.extend(model.linear) if self.edits else model.linear
        unit, cutoff = bound / _OBJECTIVE or 1.0, self._enough()
        linear = replace(linear, objective={key: costs / unit for key, costs in linear.objective.items()})
        if relaxed:
            columns = {key: block._replace(integer=False) for key, block in linear.columns.items()}
            linear = replace(linear, columns=columns)
        begun = time.perf_counter()
        deadline = math.inf if (left := self._left()) is None else time.time() + left
        request = Request(self.settings.gap / 2, cutoff / unit, deadline, self.settings.options)
        run, values = self.solver.run(linear, request)
        self.solving += time.perf_counter() - begun
        self.counts.update(iterations=run.iterations or 0, solves=1)
        self.counts |= Counter(
            variables=linear.size, constraints=sum(each.size for each in linear.rows.values())
        )
        if run.bound is not None:
            bound = min(bound, run.bound * unit if relaxed else max(run.bound * unit, cutoff))
        refined = case
        if values is not None:
            choice = model.choice(named := linear.split(values))
            refined = self._tried(case, choice, {} if relaxed else named)
            z = choice.drivers / self.menu.offers.k[choice.offer]
            known = any(
                np.array_equal(offer, choice.offer) and np.allclose(at, z, 1e-9, 0)
                for offer, at in case.points
            )
            if not (relaxed or known):
                refined = replace(refined, points=(*case.points, (choice.offer, z)))
        if bound <= self._enough():
            self._close(refined, bound)
        elif run.outcome == "limit" and self._left() == 0:
            self._wait(refined, bound, rounds)
        elif run.outcome == "limit" or (run.outcome == "error" and not (relaxed or case.width > NARROW / 10)):
            self._give_up(refined, bound, run.message)
        else:
            self._refine(refined, bound, rounds, relaxed, changed=refined is not case)

    def _refine(self, case: Case, bound: float, rounds: int, relaxed: bool, *, changed: bool) -> None:
        if relaxed and case.width <= NARROW:
            self._wait(case, bound, rounds + 1 if changed else _RELAXATIONS)
        elif case.width > milp.NARROWEST:
            self._divide(case, bound, by_pay=True)
        elif changed and rounds < _MOST_ROUNDS:
            self._wait(case, bound, rounds + 1)
        else:
            self._give_up(case, bound, "the limit of the solver's precision")

    def _give_up(self, case: Case, bound: float, reason: str) -> None:
        self.stopped = reason
        self._close(case, bound)
