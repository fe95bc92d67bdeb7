"""The methods `nlp` and `mpec` and their variants: which model, which solver, and what may be claimed."""

import math
import time
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

import pyomo.environ as pyo

from jitney._support.text import quoted
from jitney.checker import relative
from jitney.errors import InputError, Refused
from jitney.models.formulations import complementarity, mpec, nlp, nlp_raw
from jitney.models.formulations.scaled import Scaled
from jitney.problem import Problem
from jitney.solution import Seconds, Solution
from jitney.solvers.backends import pyomo_solvers
from jitney.solvers.backends.base import Backend
from jitney.solvers.conclusion import conclude
from jitney.solvers.formulations.common import modelled, nothing_to_place, own_options
from jitney.solvers.formulations.nonlinear.continuation import Solver
from jitney.solvers.formulations.nonlinear.open_model import Attempt
from jitney.solvers.formulations.nonlinear.trial import Edited, Trial
from jitney.solvers.settings import Settings
from jitney.tolerances import TIE

#: A global search may never end, so it stops after this many seconds unless it is given a limit.
GLOBAL_SECONDS = 60.0

_SOLVER_INFINITY = 1e19

_STARTS = ("grid", "plain")
_RESCUED = "The grid led to no answer, so this one is from a plain start"

_SCHEDULE = (1e-1, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-10)
#: A penalty is exact at a finite weight, and a larger one only drowns the objective.
_PENALTIES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)


@dataclass(frozen=True)
class Variant:
    """A module of `models` with `build` and `load`, and how its model is solved."""

    name: str
    models: ModuleType
    relaxation: complementarity.Relaxation = complementarity.scholtes
    #: The usual first start. Variants that are there to be compared leave all the work to the solver.
    start: str = "plain"
    #: The number of starts, if that is not left to the search.
    starts: int | None = None
    schedule: tuple[float, ...] = _SCHEDULE
    #: The ε of an exported model, which is solved in one go.
    exported_epsilon: float = 0.0

    @property
    def discrete(self) -> bool:
        """Whether the model needs a solver that branches."""
        return self.relaxation in (complementarity.disjunctive, complementarity.sos1)

    def __call__(self, problem: Problem, settings: Settings) -> Solution:
        """Build the model of a problem, and solve it."""
        backend = self.backend(settings)
        started = time.perf_counter()
        routes = modelled(problem)
        if not len(routes):
            return nothing_to_place(routes, self.name, str(backend))
        return self.solve(routes, backend, settings, started)

    def solve(
        self,
        routes: Scaled,
        backend: Backend,
        settings: Settings,
        started: float,
        edited: Edited | None = None,
    ) -> Solution:
        """Solve the model of the routes, or else an edited one, which this changes and leaves at the answer."""
        grid, own, options = self.options(settings)
        is_global = backend.family == "scip" or self.discrete
        limit = settings.time_limit or (GLOBAL_SECONDS if is_global else None)
        solver = Solver(backend, options, limit and started + limit)
        trial = Trial(
            self.models, self.relaxation, self.schedule, routes, solver, bool(own["polish"]), edited
        )
        began = time.perf_counter()
        if is_global:
            trial.globally(settings.gap)
        else:
            count = own["starts"] if self.starts or "starts" in settings.options else None
            trial.locally(grid, self.start == "grid", count, own["seed"])
        attempts, ceiling = trial.attempts, edited.ceiling if edited else None
        best, bound = _best(attempts), _bound(attempts)
        if edited and best.source:
            best.source.restore(best.values)
        status, words = (
            ("local" if bound is None else "optimal") if best.accepted else "failed",
            best.run.message,
        )
        stopped = [each.run for each in attempts if each.run.outcome == "limit"]
        if stopped and (is_global or solver.expired or not best.accepted):
            status, words = "limit", stopped[-1].message
        rescued = (
            grid and best.accepted and not any(each.accepted for each in attempts if each.start == "grid")
        )
        source = ""
        if ceiling is not None and (bound is None or ceiling < bound):
            bound, source = ceiling, "The bound is that of the unedited problem"
        if ceiling is not None and bound is not None and best.accepted and best.point:
            value = best.point.verdict.value
            status = "optimal" if relative(bound - value, value) <= settings.gap else status
        return conclude(
            routes.problem,
            best.point.routes.point(best.point.z) if best.point else None,
            method=self.name,
            solver=str(backend),
            status=status,
            message=" ".join(
                f"{sentence.rstrip('.')}."
                for sentence in (words, _RESCUED * rescued, best.note, source)
                if sentence
            ),
            seconds=Seconds(began - started + trial.building, time.perf_counter() - began - trial.building),
            bound=bound,
            gap=settings.gap,
            driver_price=_driver_price(routes, best),
            details={"start": None if is_global else _STARTS[not grid]} | _details(solver, best),
        )

    def backend(self, settings: Settings) -> Backend:
        """The solver asked for, if it can take this model and these options."""
        backend = pyomo_solvers.find(settings.solver or ("scip" if self.discrete else None))
        if self.discrete and backend.family == "ipopt":
            parts = "SOS sets" if self.relaxation is complementarity.sos1 else "binary variables"
            raise Refused(f"{self.name} has {parts}, which IPOPT cannot take. Use the solver scip.")
        if backend.family == "scip" and self.relaxation in (
            complementarity.fischer_burmeister,
            complementarity.penalty,
        ):
            raise Refused(
                f"{self.name} is exact only in the limit, so scip could prove nothing. Use mpec with it."
            )
        if (backend.family == "scip" or self.discrete) and settings.options.get("start") == "grid":
            raise Refused(f"{backend.name} searches globally and is given no start, so leave out start=grid.")
        backend.check_options(self.options(settings)[2])
        return backend

    def options(self, settings: Settings) -> tuple[bool, dict[str, int], dict[str, Any]]:
        """Whether the first start is the grid's, the method's other options, and the solver's."""
        others = dict(settings.options)
        if not isinstance(start := others.pop("start", self.start), str) or start not in _STARTS:
            raise InputError(f"the option start must be {' or '.join(_STARTS)}, not {quoted(start)}.")
        own, solvers = own_options(
            replace(settings, options=others), starts=self.starts or 1, seed=0, polish=1
        )
        return start == "grid", own, solvers


NLP = Variant("nlp", nlp, start="grid")
NLP_RAW = Variant("nlp-raw", nlp_raw)
NLP_MULTISTART = Variant("nlp-multistart", nlp, starts=20)
MPEC = Variant("mpec", mpec, start="grid")
MPEC_FB = Variant("mpec-fb", mpec, complementarity.fischer_burmeister, exported_epsilon=1e-10)
MPEC_PENALTY = Variant("mpec-penalty", mpec, complementarity.penalty, schedule=_PENALTIES)
MPEC_DUALITY = Variant("mpec-duality", mpec, complementarity.duality)
MPEC_DISJUNCTIVE = Variant("mpec-disjunctive", mpec, complementarity.disjunctive)
MPEC_SOS1 = Variant("mpec-sos1", mpec, complementarity.sos1)
VARIANTS = {
    each.name: each
    for each in (
        NLP,
        NLP_RAW,
        NLP_MULTISTART,
        MPEC,
        MPEC_FB,
        MPEC_PENALTY,
        MPEC_DUALITY,
        MPEC_DISJUNCTIVE,
        MPEC_SOS1,
    )
}


def _best(attempts: list[Attempt]) -> Attempt:
    """The first of the best accepted points, so that rounding never picks; failing that, the most telling run."""
    if accepted := [each for each in attempts if each.accepted]:
        most = max(each.value for each in accepted)
        return next(each for each in accepted if relative(most - each.value, most) <= TIE)
    order = ("infeasible", "error", "converged", "limit")
    return max(attempts, key=lambda each: (bool(each.point), order.index(each.run.outcome)))


def _bound(attempts: list[Attempt]) -> float | None:
    """The largest of the solver's bounds, if it has one for every case."""
    highest = max(math.inf if each.run.bound is None else each.run.bound for each in attempts)
    if abs(highest) < _SOLVER_INFINITY and (source := attempts[0].source):
        return highest * pyo.value(source.model.value_unit)
    return None


def _driver_price(routes: Scaled, best: Attempt) -> float | None:
    if routes.problem.control != "planner" or not best.accepted or not best.source:
        return None
    model = best.source.model
    if (fleet := model.component("fleet")) not in best.run.duals:
        return None
    return abs(best.run.duals[fleet]) * pyo.value(model.value_unit) * fleet.ub / routes.fleet


def _details(solver: Solver, best: Attempt) -> dict[str, Any]:
    runs, source = solver.runs, best.source
    counts = [run.iterations for run in runs if run.iterations is not None]
    variables = source.variables if source else []
    constraints = source.model.component_data_objects(pyo.Constraint, active=True) if source else []
    details: dict[str, Any] = {
        "best_start": best.start,
        "iterations": sum(counts) if counts else None,
        "solves": len(runs),
        "variables": sum(not each.fixed and (each.lb != each.ub or each.lb is None) for each in variables),
        "constraints": sum(1 for _ in constraints),
        "residual_before_polish": best.point.residual if best.point else None,
    }
    if source and source.pairs:
        details["complementarity"] = best.complementarity
    if solver.backend.family == "ipopt":
        details["linear_solver"] = next((run.linear_solver for run in runs if run.linear_solver), None)
    return details
