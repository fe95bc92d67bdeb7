"""The methods `nlp` and `mpec` and their variants: a Pyomo model, each case of it, and several starts."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from types import ModuleType
from typing import Any

import pyomo.environ as pyo

from jitney.checker import relative
from jitney.errors import Refused
from jitney.models import complementarity, frame, mpec, nlp, nlp_raw
from jitney.models.frame import Model
from jitney.models.scaled import Scaled, scale
from jitney.problem import Problem
from jitney.solution import Seconds, Solution
from jitney.solvers import polish
from jitney.solvers.backends import named
from jitney.solvers.backends.base import Backend, Run
from jitney.solvers.conclusion import conclude
from jitney.solvers.continuation import Continuation, Start, starts
from jitney.solvers.modelling import nothing_to_place, own_options, unsolved
from jitney.solvers.settings import Settings
from jitney.tolerances import FEASIBILITY, TIE

#: A global search may never end, so it stops after this many seconds unless it is given a limit.
GLOBAL_SECONDS = 60.0

_SCHEDULE = (1e-1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-10)
#: A penalty is exact at a finite weight, and a larger one only drowns the objective.
_PENALTIES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)


@dataclass(frozen=True)
class Variant:
    """A module of `models` with `build` and `load`, and how its model is solved."""

    name: str
    models: ModuleType
    relaxation: complementarity.Relaxation = complementarity.scholtes
    starts: int = 3
    schedule: tuple[float, ...] = _SCHEDULE
    #: The ε of an exported model, which is solved in one go.
    exported_epsilon: float = 0.0

    def __call__(self, problem: Problem, settings: Settings) -> Solution:
        backend = self.backend(settings)
        started = time.perf_counter()
        routes = scale(problem)
        if not len(routes):
            return nothing_to_place(routes, self.name, str(backend))
        return Search(self, routes, self.models.build(routes), backend, settings).solve(started)

    def backend(self, settings: Settings) -> Backend:
        """The solver asked for, if it can take this model and these options."""
        discrete = self.relaxation is complementarity.disjunctive
        backend = named.find(settings.solver or ("scip" if discrete else None))
        if discrete and backend.family == "ipopt":
            raise Refused(f"{self.name} has binary variables, which IPOPT cannot take. Use the solver scip.")
        if backend.family == "scip" and not discrete and self.relaxation is not complementarity.scholtes:
            raise Refused(
                f"{self.name} is exact only in the limit, so scip could prove nothing. Use mpec with it."
            )
        backend.check_options(self.options(settings)[1])
        return backend

    def options(self, settings: Settings) -> tuple[dict[str, int], dict[str, Any]]:
        return own_options(settings, starts=self.starts, seed=0, polish=1)


NLP = Variant("nlp", nlp)
NLP_RAW = Variant("nlp-raw", nlp_raw)
NLP_MULTISTART = Variant("nlp-multistart", nlp, starts=20)
MPEC = Variant("mpec", mpec)
MPEC_FB = Variant("mpec-fb", mpec, complementarity.fischer_burmeister, exported_epsilon=1e-10)
MPEC_PENALTY = Variant(
    "mpec-penalty", mpec, complementarity.penalty, schedule=_PENALTIES, exported_epsilon=1e-5
)
MPEC_DISJUNCTIVE = Variant("mpec-disjunctive", mpec, complementarity.disjunctive)
VARIANTS = {
    each.name: each for each in (NLP, NLP_RAW, NLP_MULTISTART, MPEC, MPEC_FB, MPEC_PENALTY, MPEC_DISJUNCTIVE)
}


@dataclass(frozen=True, eq=False)
class Attempt:
    """What one run left. An `accepted` point has passed the checker and the user's constraints."""

    run: Run
    point: polish.Point | None = None
    accepted: bool = False
    complementarity: float | None = None
    note: str = ""


@dataclass(eq=False)
class Search:
    """One solve of a model, which it changes. `excess` says how far the model's values break a user's edits."""

    variant: Variant
    routes: Scaled
    model: Model
    backend: Backend
    settings: Settings
    excess: Callable[[Model], float] | None = None
    pairs: list[complementarity.Pair] = field(default_factory=list)
    best: Attempt | None = None

    def solve(self, started: float) -> Solution:
        model, limit = self.model, self.settings.time_limit
        own, options = self.variant.options(self.settings)
        if self.routes.problem.control == "equilibrium":
            model.employment.deactivate()  # its two cases are solved apart
        self.pairs = complementarity.relax(model, self.variant.relaxation)
        exact = self.backend.family == "scip" or self.variant.relaxation is complementarity.disjunctive
        limit = limit or (GLOBAL_SECONDS if exact else None)
        solver = Continuation(
            model, self.backend, self.backend.open(model), options, limit and started + limit
        )
        built = time.perf_counter()
        attempts = list(self._exactly(solver, own) if exact else self._locally(solver, own))
        seconds = Seconds(built - started, time.perf_counter() - built)
        return self._conclude(attempts, solver, seconds, exact)

    def _cases(self) -> list[Model]:
        """For each case to solve, the variable that it holds at its lower bound."""
        model, routes = self.model, self.routes
        if routes.problem.control == "planner" or model.idle.ub == 0:
            return [None]
        wage = routes.problem.wage
        most = (
            float(routes.demand @ routes.M) / wage
            if routes.free
            else routes.k @ routes.supply(wage * (1 - TIE))
        )
        return [model.idle, model.rho] if most >= routes.fleet else [model.rho]

    def _locally(self, solver: Continuation, own: dict[str, int]) -> Iterator[Attempt]:
        for start in starts(self.routes, own["starts"], own["seed"]):
            for case in self._cases():
                self._load(start)
                with _held(case):
                    ends = [(run, self._snapshot()) for run in solver.follow(start, self.variant.schedule)]
                for run, values in reversed(ends):
                    for variable, value in values:
                        variable.set_value(value, skip_validation=True)
                    yield (attempt := self._judge(run, bool(own["polish"])))
                    if attempt.accepted:
                        break
                if solver.expired:
                    yield Attempt(Run("limit", "The time limit passed"))
                    return
                if not self.routes.free and attempt.point and attempt.accepted and attempt.point.settled:
                    return  # at fixed fares there is no better equilibrium to find

    def _exactly(self, solver: Continuation, own: dict[str, int]) -> Iterator[Attempt]:
        scip = {"limits/gap": self.settings.gap / 4, "numerics/feastol": 1e-8}
        cases = self._cases()
        for number, case in enumerate(cases):
            self._load(starts(self.routes, 1, 0)[0])
            with _held(case):
                run = solver.call(scip if self.backend.family == "scip" else {}, 1 / (len(cases) - number))
            yield self._judge(run, bool(own["polish"]), any_point=True)

    @cached_property
    def _variables(self) -> list[Model]:
        return list(self.model.component_data_objects(pyo.Var))

    def _snapshot(self) -> list[tuple[Model, float]]:
        return [(variable, variable.value) for variable in self._variables]

    def _load(self, start: Start) -> None:
        self.variant.models.load(self.model, start.routes, start.z, start.pay)
        complementarity.refresh(self.pairs)

    def _judge(self, run: Run, polished: bool, any_point: bool = False) -> Attempt:
        """Read the model's point, and accept it if the solver converged and every condition holds."""
        if not run.has_point:
            return Attempt(run)
        routes, z = self.routes.at(frame.read(self.model.u)), frame.read(self.model.z)
        slack = complementarity.residual(self.pairs) if self.pairs else None
        forms, note = [(routes, z)], ""
        if routes.free and routes.problem.control == "equilibrium":
            pay, least = pyo.value(self.model.pay), polish.least_pay(routes, z)
            if pay < least and self.model.idle.value <= FEASIBILITY:
                pay, note = least, _OPTIMISTIC
            forms.insert(0, polish.inducing(routes, z, pay))
        if run.outcome == "converged" or any_point:
            if slack is not None and slack > FEASIBILITY:
                note = f"The complementarity is loose by {slack:.1e}"
            else:
                if point := polish.finish(forms, polished, self._excess):
                    return Attempt(run, point, True, slack, note)
                note = _BROKEN if self.excess else ""
        return Attempt(run, polish.as_found(*forms[-1 if self.excess else 0]), False, slack, note)

    def _excess(self, point: polish.Point) -> float:
        if self.excess is None:
            return 0.0
        self.variant.models.load(self.model, point.routes, point.z, point.verdict.pay or 0.0)
        complementarity.refresh(self.pairs)
        return self.excess(self.model) if complementarity.residual(self.pairs) <= FEASIBILITY else math.inf

    def _conclude(
        self, attempts: list[Attempt], solver: Continuation, seconds: Seconds, exact: bool
    ) -> Solution:
        problem, runs = self.routes.problem, solver.runs
        order = ("infeasible", "error", "converged", "limit")
        best = max(
            attempts, key=lambda each: (each.accepted, bool(each.point), order.index(each.run.outcome))
        )
        for attempt in attempts:  # the first of equals, so that rounding never picks between two optima
            if attempt.accepted and attempt.point and best.point:
                gain = attempt.point.verdict.value - best.point.verdict.value
                best = attempt if relative(gain, best.point.verdict.value) > TIE else best
        self.best = best
        stopped = [each.run for each in attempts if each.run.outcome == "limit"]
        cut_short = bool(stopped) and (exact or solver.expired or not best.accepted)
        status = "limit" if cut_short else "local" if best.accepted else unsolved(best.run.outcome)
        bounds = [each.run.bound for each in attempts]
        unit, bound = pyo.value(self.model.value_unit), None
        if None not in bounds and abs(highest := max(each for each in bounds if each is not None)) < 1e19:
            bound = highest * unit
            status = "optimal" if status == "local" else status
        price = None
        if problem.control == "planner" and best.accepted and self.model.fleet in best.run.duals:
            price = abs(best.run.duals[self.model.fleet]) * unit * self.model.fleet.ub / self.routes.fleet
        counts = [run.iterations for run in runs if run.iterations is not None]
        details = {
            "iterations": sum(counts) if counts else None,
            "solves": len(runs),
            "variables": sum(each.lb != each.ub or each.lb is None for each in self._variables),
            "constraints": sum(1 for _ in self.model.component_data_objects(pyo.Constraint, active=True)),
            "residual_before_polish": best.point and best.point.residual,
        }
        if self.pairs:
            details["complementarity"] = best.complementarity
        if self.backend.family == "ipopt":
            details["linear_solver"] = next((run.linear_solver for run in runs if run.linear_solver), None)
        return conclude(
            problem,
            best.point and best.point.routes.point(best.point.z),
            method=self.variant.name,
            solver=str(self.backend),
            status=status,
            message=". ".join(filter(None, [(stopped[-1] if cut_short else best.run).message, best.note]))
            + ".",
            seconds=seconds,
            bound=bound,
            gap=self.settings.gap,
            driver_price=price,
            details=details,
        )


_OPTIMISTIC = (
    "The model is optimistic here: its optimum has no margins, so that any allocation counts as an equilibrium. "
    "The fares returned are just above cost, and induce this allocation (Theorem 4)"
)
_BROKEN = "No form of the point passes both the checker and the added constraints"


@contextmanager
def _held(variable: Model) -> Iterator[None]:
    """Hold a variable at its lower bound for a while."""
    if variable is None:
        yield
        return
    upper = variable.ub
    variable.setub(variable.lb)
    variable.set_value(variable.lb)
    try:
        yield
    finally:
        variable.setub(upper)
