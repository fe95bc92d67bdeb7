"""Solving a Pyomo model in each of its cases, and judging what comes back."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import ModuleType

import numpy as np
import pyomo.environ as pyo

from jitney._support.arrays import Array
from jitney.models.formulations import complementarity, pyomo_parts
from jitney.models.formulations.pyomo_parts import Model
from jitney.models.formulations.scaled import Scaled
from jitney.solvers.backends.base import Run, Session
from jitney.solvers.formulations import polish
from jitney.solvers.formulations.nonlinear.continuation import Solver
from jitney.solvers.formulations.nonlinear.starts import Start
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
    #: The kind of start that it came from.
    start: str | None = None
    #: The model that was solved, and the values of its `variables`.
    source: "OpenModel | None" = None
    values: Sequence[float] = ()

    @property
    def value(self) -> float:
        """The value of an accepted point, and else −∞."""
        return self.point.verdict.value if self.accepted and self.point else -math.inf


@dataclass(eq=False)
class OpenModel:
    """A model of the module `models`, for `solver`. `excess` says how far its values break a user's edits."""

    models: ModuleType
    routes: Scaled
    model: Model
    solver: Solver
    polished: bool
    excess: Callable[[Model], float] | None = None
    pairs: list[complementarity.Pair] = field(init=False)
    _session: Session = field(init=False)

    def __post_init__(self) -> None:
        if self.routes.problem.control == "equilibrium":
            self.model.employment.deactivate()  # its two cases are solved apart

    def open_relaxed(self, relaxation: complementarity.Relaxation) -> None:
        """Hand the solver the whole model, for `locally` or `globally`."""
        self.pairs = complementarity.relax(self.model, relaxation)
        self._session = self.solver.backend.open(self.model)

    def open_near(self, start: Start, epsilon: float) -> None:
        """Hand the solver the part of the model around a start, for `near`.

        The routes that the start leaves empty stay as they are, and the side of each pair that is zero stays so.
        """
        model, empty = self.model, np.flatnonzero(start.z == 0).tolist()
        self.models.load(model, start.routes, start.z, start.pay)
        for family in self._by_route("z", "q", "s", "u", "y", "v", "delay", "full"):
            for i in empty:
                family[i].fix(skip_validation=True)
        if model.component("way") is not None:
            model.way.fix()
            epsilon *= 100  # `paid` and `not_overpaid` leave a route no more room than ε
        self.pairs = complementarity.hold(model)
        if model.component("epsilon") is not None:
            model.epsilon.fix(epsilon, skip_validation=True)
        self._session = self.solver.backend.open(model)

    def _by_route(self, *names: str) -> list[Model]:
        return [each for each in self.model.component_objects(pyo.Var) if each.name in names]

    def _cases(self, start: Start | None = None) -> list[Model]:
        """For each case to solve, the variable that it holds at its lower bound."""
        model, routes = self.model, self.routes
        if routes.problem.control == "planner" or model.idle.ub == 0:
            return [None]
        if start and start.idle is not None:
            return [model.rho if start.idle else model.idle]
        wage = routes.problem.wage
        if routes.free:
            may_employ_all = routes.demand @ routes.M >= wage * routes.fleet
        else:
            may_employ_all = routes.k @ routes.supply(wage * (1 - TIE)) >= routes.fleet
        return [model.idle, model.rho] if may_employ_all else [model.rho]

    def near(self, start: Start) -> Iterator[Attempt]:
        """Find the optimum next to the start at which the model was opened."""
        families = self._by_route("z", "q", "s", "u")
        boxed = [each for family in families for each in family.values() if not each.fixed]
        with _held(self._cases(start)[0]):
            ends = [
                (run, self._values()) for run in self.solver.near(self._session, self.model, start, boxed)
            ]
        yield from self._last_accepted(ends, start)

    def locally(self, start: Start, schedule: Sequence[float]) -> Iterator[Attempt]:
        """Follow the schedule from a start, in each case."""
        for case in self._cases():
            self._load(start)
            with _held(case):
                runs = self.solver.follow(self._session, self.model, start, schedule)
                ends = [(run, self._values()) for run in runs]
            yield from self._last_accepted(ends, start)

    def _last_accepted(self, ends: list[tuple[Run, list[float]]], start: Start) -> Iterator[Attempt]:
        """Judge the last run. The one before stands in if that is no answer."""
        for run, values in reversed(ends):
            self.restore(values)
            attempt = replace(self._judge(run), start=start.kind, source=self, values=self._values())
            yield attempt
            if attempt.accepted:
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
                run = self.solver.call(self._session, options, 1 / (len(cases) - number))
            yield replace(self._judge(run, any_point=True), source=self, values=self._values())

    @cached_property
    def variables(self) -> list[Model]:
        """Every variable of the model."""
        return list(self.model.component_data_objects(pyo.Var))

    def _values(self) -> list[float]:
        return [variable.value for variable in self.variables]

    def restore(self, values: Sequence[float]) -> None:
        """Give the `variables` these values."""
        for variable, value in zip(self.variables, values, strict=True):
            variable.set_value(value, skip_validation=True)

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
