"""The methods `nlp` and `mpec` and their variants: which model, which solver, and what may be claimed."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import pyomo.environ as pyo

from jitney.checker import relative
from jitney.errors import Refused
from jitney.models.formulations import complementarity, mpec, nlp, nlp_raw
from jitney.models.formulations.pyomo_parts import Model
from jitney.models.formulations.scaled import Scaled
from jitney.problem import Problem
from jitney.solution import Seconds, Solution
from jitney.solvers.backends import pyomo_solvers
from jitney.solvers.backends.base import Backend
from jitney.solvers.conclusion import conclude
from jitney.solvers.formulations.common import modelled, nothing_to_place, own_options
from jitney.solvers.formulations.nonlinear.continuation import Continuation, starts
from jitney.solvers.formulations.nonlinear.multistart import Attempt, Search
from jitney.solvers.formulations.nonlinear.race import SMALL_CITY, Race, lined_up
from jitney.solvers.settings import Settings
from jitney.tolerances import TIE

#: A global search may never end, so it stops after this many seconds unless it is given a limit.
GLOBAL_SECONDS = 60.0

_SOLVER_INFINITY = 1e19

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
    #: Whether IPOPT first hurries through the starts, in a `Race`. It takes its time only if that finds no answer.
    raced: bool = False

    def __call__(self, problem: Problem, settings: Settings) -> Solution:
        """Build the model of a problem, and solve it."""
        backend = self.backend(settings)
        started = time.perf_counter()
        routes = modelled(problem)
        if not len(routes):
            return nothing_to_place(routes, self.name, str(backend))
        return self.solve(routes, self.models.build(routes), backend, settings, started)

    def solve(
        self,
        routes: Scaled,
        model: Model,
        backend: Backend,
        settings: Settings,
        started: float,
        excess: Callable[[Model], float] | None = None,
        ceiling: float | None = None,
    ) -> Solution:
        """Solve a model, which this changes.

        `excess` says how far the model's values break a user's edits, and `ceiling` bounds the value without them.
        """
        own, options = self.options(settings)
        if routes.problem.control == "equilibrium":
            model.employment.deactivate()  # its two cases are solved apart
        raced = self.raced and backend.family == "ipopt" and len(routes) > SMALL_CITY
        pairs = complementarity.relax(model, self.relaxation, compact=raced)
        is_global = backend.family == "scip" or self.relaxation is complementarity.disjunctive
        limit = settings.time_limit or (GLOBAL_SECONDS if is_global else None)
        solver = Continuation(model, backend, backend.open(model), options, limit and started + limit)
        search = Search(self.models, routes, model, pairs, solver, bool(own["polish"]), excess)
        built = time.perf_counter()
        points = starts(routes, own["starts"], own["seed"])
        attempts = list(search.globally(points[0], settings.gap)) if is_global else []
        if raced:
            race = Race(stop_early="starts" not in settings.options)
            attempts = list(search.locally(lined_up(points), self.schedule, race))
        if not is_global and not any(each.accepted for each in attempts):
            attempts += search.locally(points, self.schedule)
        best, bound = _best(attempts), _bound(model, attempts)
        status, words = (
            ("local" if bound is None else "optimal") if best.accepted else "failed",
            best.run.message,
        )
        stopped = [each.run for each in attempts if each.run.outcome == "limit"]
        if stopped and (is_global or solver.expired or not best.accepted):
            status, words = "limit", stopped[-1].message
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
                f"{sentence.rstrip('.')}." for sentence in (words, best.note, source) if sentence
            ),
            seconds=Seconds(built - started, time.perf_counter() - built),
            bound=bound,
            gap=settings.gap,
            driver_price=_driver_price(routes, model, best),
            details=_details(search, best),
        )

    def backend(self, settings: Settings) -> Backend:
        """The solver asked for, if it can take this model and these options."""
        discrete = self.relaxation is complementarity.disjunctive
        backend = pyomo_solvers.find(settings.solver or ("scip" if discrete else None))
        if discrete and backend.family == "ipopt":
            raise Refused(f"{self.name} has binary variables, which IPOPT cannot take. Use the solver scip.")
        if backend.family == "scip" and not discrete and self.relaxation is not complementarity.scholtes:
            raise Refused(
                f"{self.name} is exact only in the limit, so scip could prove nothing. Use mpec with it."
            )
        backend.check_options(self.options(settings)[1])
        return backend

    def options(self, settings: Settings) -> tuple[dict[str, int], dict[str, Any]]:
        """The method's own options, and the solver's."""
        return own_options(settings, starts=self.starts, seed=0, polish=1)


NLP = Variant("nlp", nlp)
NLP_RAW = Variant("nlp-raw", nlp_raw)
NLP_MULTISTART = Variant("nlp-multistart", nlp, starts=20)
MPEC = Variant("mpec", mpec, raced=True)
MPEC_FB = Variant("mpec-fb", mpec, complementarity.fischer_burmeister, exported_epsilon=1e-10)
MPEC_PENALTY = Variant("mpec-penalty", mpec, complementarity.penalty, schedule=_PENALTIES)
MPEC_DISJUNCTIVE = Variant("mpec-disjunctive", mpec, complementarity.disjunctive)
VARIANTS = {
    each.name: each for each in (NLP, NLP_RAW, NLP_MULTISTART, MPEC, MPEC_FB, MPEC_PENALTY, MPEC_DISJUNCTIVE)
}


def _best(attempts: list[Attempt]) -> Attempt:
    """The first of the best accepted points, so that rounding never picks; failing that, the most telling run."""
    accepted = [(each, each.point.verdict.value) for each in attempts if each.accepted and each.point]
    if accepted:
        most = max(value for _, value in accepted)
        return next(each for each, value in accepted if relative(most - value, most) <= TIE)
    order = ("infeasible", "error", "converged", "limit")
    return max(attempts, key=lambda each: (bool(each.point), order.index(each.run.outcome)))


def _bound(model: Model, attempts: list[Attempt]) -> float | None:
    """The largest of the solver's bounds, if it has one for every case."""
    highest = max(math.inf if each.run.bound is None else each.run.bound for each in attempts)
    return highest * pyo.value(model.value_unit) if abs(highest) < _SOLVER_INFINITY else None


def _driver_price(routes: Scaled, model: Model, best: Attempt) -> float | None:
    if routes.problem.control != "planner" or not best.accepted or model.fleet not in best.run.duals:
        return None
    return abs(best.run.duals[model.fleet]) * pyo.value(model.value_unit) * model.fleet.ub / routes.fleet


def _details(search: Search, best: Attempt) -> dict[str, Any]:
    runs = search.solver.runs
    counts = [run.iterations for run in runs if run.iterations is not None]
    details: dict[str, Any] = {
        "iterations": sum(counts) if counts else None,
        "solves": len(runs),
        "variables": sum(each.lb != each.ub or each.lb is None for each in search.variables),
        "constraints": sum(1 for _ in search.model.component_data_objects(pyo.Constraint, active=True)),
        "residual_before_polish": best.point.residual if best.point else None,
    }
    if search.pairs:
        details["complementarity"] = best.complementarity
    if search.solver.backend.family == "ipopt":
        details["linear_solver"] = next((run.linear_solver for run in runs if run.linear_solver), None)
    return details
