"""One trial: the algorithm runs in a worker, and the checker and the proved bound judge it here."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney._support.records import Record
from jitney._support.text import counted, quoted
from jitney.benchmark.isolation.pickling import Parcel, unpack_once
from jitney.benchmark.isolation.worker import START_LIMIT, Stopped, Worker
from jitney.benchmark.reference import prove
from jitney.checker import Verdict, check, relative
from jitney.errors import InputError, JitneyWarning, Refused
from jitney.pages.numbers import fare_text
from jitney.problem import Problem
from jitney.solution import Solution
from jitney.solvers.feasibility import Infeasible, admit
from jitney.solvers.settings import Settings
from jitney.tolerances import CURVE_GAP

#: The proof is asked to be this much finer than the tolerance, and is given this many seconds.
_FINER, _PROOF_SECONDS = 100, 20.0
#: The search behind a curve or a floor slows down quickly with its gap, so its first proof is only this much finer.
_ROUGH = 10


@dataclass(frozen=True, eq=False)
class Finding(Record):
    """What is wrong. `kind` is infeasible, suboptimal, answer, exception, failed, hang, crash or memory.

    `amount` is relative: the residual of the broken `condition`, or the share of the optimum that is lost.
    """

    kind: str
    message: str
    condition: str | None = None
    route: str | None = None
    amount: float | None = None


@dataclass(frozen=True, eq=False)
class Trial:
    """How one problem went: passed, tied, declined, undecided or impossible, or wrong with a `finding`.

    A feasible answer has its `loss`, as a share of the best value that `exact` found, which is that of `optimum`.
    """

    problem: Problem
    outcome: str
    finding: Finding | None = None
    answer: Solution | None = None
    optimum: Solution | None = None
    reason: str = ""
    loss: float | None = None


@dataclass(frozen=True)
class Judge:
    """Tries one method on one problem at a time."""

    parcel: Parcel
    settings: Settings
    tolerance: float
    feasibility: float
    worker: Worker

    def admit(self, problem: Problem) -> None:
        """Import the method, and raise `InputError` unless it takes this kind of problem."""
        try:
            self.worker.call(_admit, self.parcel, problem, seconds=START_LIMIT)
        except Stopped as stop:
            raise InputError(f"cannot import {self.parcel.name}: {stop.reason}") from None

    def __call__(self, problem: Problem) -> Trial:
        """Run the method on a problem, and judge what comes back."""
        admit(problem)
        self.admit(problem)  # a worker that was stopped starts again here, outside the time limit
        assert self.settings.time_limit is not None
        best = None
        if problem.has_floors:  # only a search can tell whether there is any plan for the method to find
            found = self._optimum(problem, rough=True)
            if isinstance(found, Trial):
                return found
            best = found
        try:
            seconds = 1.5 * self.settings.time_limit + 1
            answer = self.worker.call(_answer, self.parcel, problem, self.settings, seconds=seconds)
        except Stopped as stop:
            return Trial(problem, "wrong", Finding(stop.kind, stop.reason))
        except Refused as refusal:
            return Trial(problem, "declined", reason=str(refusal))
        if answer.drivers is None or answer.fare is None:
            return Trial(problem, "wrong", Finding(answer.details.get("fault", "failed"), answer.message))
        return replace(
            self._assess(problem, answer.drivers, answer.fare, answer.subsidy, best), answer=answer
        )

    def _optimum(self, problem: Problem, rough: bool) -> Solution | Trial:
        """The best point with its bound, or else the trial that ends for lack of one."""
        finer = _ROUGH if rough and problem.default_gap >= CURVE_GAP else _FINER
        try:
            best = prove(problem, self.tolerance / finer, _PROOF_SECONDS)
        except Infeasible as reason:
            return Trial(problem, "impossible", reason=str(reason))
        except Refused as refusal:
            return Trial(problem, "undecided", reason=str(refusal))
        proved = best.feasible and best.value is not None and best.bound is not None
        return best if proved else Trial(problem, "undecided", reason=best.message)

    def _assess(
        self, problem: Problem, drivers: Array, fare: Array, subsidy: Array | None, best: Solution | None
    ) -> Trial:
        verdict = check(problem, drivers, fare, self.feasibility, subsidy=subsidy)
        if not verdict.ok:
            first = verdict.violations[0]  # the fleet and the fares come first, as causes of the rest
            words = f"{first.message} (the {first.condition} condition, broken by {_share(first.amount)})."
            return Trial(
                problem, "wrong", Finding("infeasible", words, first.condition, first.route, first.amount)
            )
        trial = self._against(best or self._optimum(problem, rough=True), problem, drivers, fare, verdict)
        if trial.outcome == "undecided" and trial.optimum and problem.default_gap >= CURVE_GAP:
            return self._against(self._optimum(problem, rough=False), problem, drivers, fare, verdict)
        return trial

    def _against(
        self, best: Solution | Trial, problem: Problem, drivers: Array, fare: Array, verdict: Verdict
    ) -> Trial:
        if isinstance(best, Trial):
            return best
        assert best.value is not None
        assert best.bound is not None
        loss = relative(best.value - verdict.value, best.value)
        passed = Trial(problem, "passed", optimum=best, loss=max(loss, 0.0))
        if (problem.control, problem.fares, problem.budget) == ("equilibrium", "fixed", None):
            # Nothing is chosen here: what the checker passes is an equilibrium, though maybe not the best.
            return replace(passed, outcome="tied") if loss > self.tolerance and not best.unique else passed
        if loss > self.tolerance:
            return replace(
                passed, outcome="wrong", finding=_shortfall(problem, drivers, fare, verdict, best, loss)
            )
        if relative(verdict.value - best.bound, best.bound) > _FINER * max(self.feasibility, self.tolerance):
            reason = f"{verdict.value:.9g} exceeds the bound {best.bound:.9g}"
            return replace(passed, outcome="undecided", reason=reason)
        if relative(best.bound - verdict.value, best.value) > self.tolerance * (1 + 1 / _FINER):
            return replace(passed, outcome="undecided", reason=best.message)
        return passed


def remarks(trials: list[Trial]) -> tuple[str, ...]:
    """A sentence for each way in which some trials ended without a plain pass or a fault."""
    wording = {
        "tied": "it returned an equilibrium, but not the best of those that tie",
        "declined": "it declined to answer",
        "undecided": "Jitney could not prove whether its answer is optimal",
        "impossible": "it was not judged, since no plan meets the problem's conditions",
    }
    return tuple(
        f"On {len(some):,} of the cities {words} (first: {some[0].problem.city.name}). {some[0].reason}".strip()
        for key, words in wording.items()
        if (some := [trial for trial in trials if trial.outcome == key])
    )


def _shortfall(
    problem: Problem, drivers: Array, fare: Array, verdict: Verdict, best: Solution, loss: float
) -> Finding:
    """The loss, and the route that gives up the most against the optimum."""
    optimum: Any = best  # it has a point, so none of its arrays is None
    profit = optimum.route_pay * optimum.drivers - verdict.route_pay * drivers
    riders = optimum.route_riders - verdict.route_riders
    i = int(np.argmax(problem.alpha * profit + (1 - problem.alpha) * riders))
    route = problem.city.route[i]

    def choice(placed: Array, charged: Array) -> str:
        return counted(float(f"{placed[i]:.6g}"), "driver") + (
            f" at the fare {fare_text(charged[i])}" if problem.fares != "fixed" else ""
        )

    words = (
        f"its answer is worth {verdict.value:.9g}, but the optimum is {best.value:.9g}: {_share(loss)} is lost. "
        f"Route {quoted(route)} has {choice(drivers, fare)}, and {choice(optimum.drivers, optimum.fare)} "
        "at the optimum."
    )
    return Finding("suboptimal", words, "optimality", route, loss)


def _share(amount: float) -> str:
    return f"{100 * amount:.3g}%" if 1e-4 <= amount <= 1 else f"a relative {amount:.3g}"


def _admit(parcel: Parcel, problem: Problem) -> None:
    method = unpack_once(parcel)
    if reason := replace(method, name=parcel.name).refusal(problem):
        raise InputError(f"{reason} Set control, fares, objective, wage and the options to match.")
    method.load()


def _answer(parcel: Parcel, problem: Problem, settings: Settings) -> Solution:
    # The edge cases close routes on purpose, so a method that calls `solve` need not warn of them.
    warnings.filterwarnings(
        "ignore", "route .* gets no drivers|the fleet of .* is rounded down", JitneyWarning
    )
    return unpack_once(parcel).run(problem, settings)
