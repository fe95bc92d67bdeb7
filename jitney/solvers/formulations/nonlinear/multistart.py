"""Solving a Pyomo model in each of its cases and from each start, and judging what comes back."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType

import numpy as np
import pyomo.environ as pyo

from jitney._support.arrays import Array
from jitney.models.formulations import complementarity, pyomo_parts
from jitney.models.formulations.pyomo_parts import Model
from jitney.models.formulations.scaled import Scaled
from jitney.solvers.backends.base import Run
from jitney.solvers.formulations import polish
from jitney.solvers.formulations.nonlinear.continuation import Continuation, Start
from jitney.solvers.formulations.nonlinear.race import Race
from jitney.tolerances import FEASIBILITY, TIE

_OPTIMISTIC = (
    "The model is optimistic here: its optimum has no margins, so that any allocation counts as an equilibrium. "
    "The fares returned are just above cost, and induce this allocation (Theorem 4)"
)
_BROKEN = "No form of the point passes both the checker and the added constraints"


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
    """A model of the module `models`, open in `solver`. `excess` says how far its values break a user's edits."""

    models: ModuleType
    routes: Scaled
    model: Model
    pairs: list[complementarity.Pair]
    solver: Continuation
    polished: bool
    excess: Callable[[Model], float] | None

    def _cases(self) -> list[Model]:
        """For each case to solve, the variable that it holds at its lower bound."""
        model, routes = self.model, self.routes
        if routes.problem.control == "planner" or model.idle.ub == 0:
            return [None]
        wage = routes.problem.wage
        if routes.free:
            may_employ_all = routes.demand @ routes.M >= wage * routes.fleet
        else:
            may_employ_all = routes.k @ routes.supply(wage * (1 - TIE)) >= routes.fleet
        return [model.idle, model.rho] if may_employ_all else [model.rho]

    def locally(
        self, starts: Sequence[Start], schedule: Sequence[float], race: Race | None = None
    ) -> Iterator[Attempt]:
        """Follow the schedule from each start. The run before the last stands in if the last is no answer.

        In a `race`, a path that cannot win is left early, and so are the starts that the race has no need of.
        """
        for start in starts:
            for number, case in enumerate(self._cases()):
                if race and not race.wants(number):
                    continue
                self._load(start)
                promising = race.enter(start, number, self.model.value) if race else None
                with _held(case):
                    ends = [(run, self._snapshot()) for run in self.solver.follow(start, schedule, promising)]
                attempt = None
                for run, values in reversed(ends):
                    for variable, value in values:
                        variable.set_value(value, skip_validation=True)
                    yield (attempt := self._judge(run))
                    if attempt.accepted:
                        break
                if self.solver.expired:
                    yield Attempt(Run("limit", "The time limit passed"))
                    return
                if attempt and attempt.point and attempt.accepted:
                    if not self.routes.free and attempt.point.settled:
                        return  # at fixed fares there is no better equilibrium to find
                    if race:
                        race.finish(attempt.point.verdict.value)
            if race and race.decided:
                return

    def globally(self, start: Start, gap: float) -> Iterator[Attempt]:
        """Solve each case once, with no relaxation, in its share of the time."""
        # At a tighter tolerance SCIP calls some feasible models infeasible.
        options = (
            {"limits/gap": gap / 4, "numerics/feastol": 1e-8} if self.solver.backend.family == "scip" else {}
        )
        cases = self._cases()
        for number, case in enumerate(cases):
            self._load(start)
            with _held(case):
                run = self.solver.call(options, 1 / (len(cases) - number))
            yield self._judge(run, any_point=True)

    @cached_property
    def variables(self) -> list[Model]:
        """Every variable of the model."""
        return list(self.model.component_data_objects(pyo.Var))

    def _snapshot(self) -> list[tuple[Model, float]]:
        return [(variable, variable.value) for variable in self.variables]

    def _load(self, start: Start) -> None:
        self.models.load(self.model, start.routes, start.z, start.pay)
        complementarity.refresh(self.pairs)

    def _judge(self, run: Run, any_point: bool = False) -> Attempt:
        """Read the model's point, and accept it if the solver converged and every condition holds."""
        if not run.has_point:
            return Attempt(run)
        routes, z = self.routes.at(pyomo_parts.read(self.model.u)), pyomo_parts.read(self.model.z)
        slack = complementarity.residual(self.pairs) if self.pairs else None
        forms, note = [(routes, z)], ""
        if routes.free and routes.problem.control == "equilibrium":
            pay, least = self._take_home(), polish.least_pay(routes, z)
            if pay.max() < least and self.model.idle.value <= FEASIBILITY and not routes.u_limits[0].any():
                pay, note = least * self._take_home(1.0) / self._take_home(1.0).max(), _OPTIMISTIC
            forms.insert(0, polish.inducing(routes, z, pay))
        if run.outcome == "converged" or any_point:
            if slack is not None and slack > FEASIBILITY:
                note = f"The complementarity is loose by {slack:.1e}"
            elif point := polish.finish(forms, self.polished, self._excess):
                return Attempt(run, point, True, slack, note)
            else:
                note = _BROKEN if self.excess else ""
        return Attempt(run, polish.as_found(*forms[-1 if self.excess else 0]), False, slack, note)

    def _take_home(self, rho: float | None = None) -> Array:
        """What the model gives each route's drivers, at its own common pay or at another."""
        found = self.model.rho.value
        self.model.rho.set_value(found if rho is None else rho, skip_validation=True)
        if self.routes.problem.elasticity:
            pay = pyomo_parts.read(self.model.take_home)
        else:
            pay = np.full(len(self.routes), pyo.value(self.model.pay))
        self.model.rho.set_value(found, skip_validation=True)
        return pay

    def _excess(self, point: polish.Point) -> float:
        if self.excess is None:
            return 0.0
        self.models.load(self.model, point.routes, point.z, point.verdict.pay or 0.0)
        complementarity.refresh(self.pairs)
        return self.excess(self.model) if complementarity.residual(self.pairs) <= FEASIBILITY else math.inf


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
