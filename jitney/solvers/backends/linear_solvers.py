"""The solvers of mixed-integer linear models: HiGHS and SCIP, which are handed the matrices."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney._support.streams import prints_to_stderr
from jitney._support.text import quoted
from jitney.errors import InputError, Refused
from jitney.models.formulations.linear import Linear, joined
from jitney.solvers.backends import scip
from jitney.solvers.backends.apart import call_apart
from jitney.solvers.backends.base import Outcome, Run
from jitney.solvers.backends.interrupts import interrupt_highs, interruptible, on_a_lasting_thread
from jitney.solvers.backends.packages import package_version

#: The models have binary variables with large coefficients, on which the solvers' own 1e-6 lets too much through.
_TOLERANCE = 1e-8
#: A model with more variables is solved in a process of its own, which takes half a second to start.
_LARGE_LINEAR, _LARGE_INTEGER = 50_000, 15_000
#: The seconds that such a process gets to stop by itself once its time is up.
_GRACE = 1.0

_OUTCOMES: dict[str, Outcome] = {
    "kOptimal": "converged",
    # Every variable with a cost is bounded, and a model that cannot beat the cutoff counts as infeasible.
    **dict.fromkeys(("kInfeasible", "kUnboundedOrInfeasible", "kObjectiveBound"), "infeasible"),
}


@dataclass(frozen=True)
class Request:
    """How to solve one model.

    Attributes:
        gap: The relative gap at which to stop.
        cutoff: Points worth no more than this are of no interest, so a `Run`'s bound holds only above it.
        deadline: When to stop, by `time.time`, which reads the same in every process.
        options: The user's options for the solver.
    """

    gap: float
    cutoff: float
    deadline: float
    options: Mapping[str, Any]

    def left(self) -> float:
        """The seconds that are left."""
        return max(self.deadline - time.time(), 0.0)


#: How a solver ended, and the variables' values if it has a point.
Answer = tuple[Run, Array | None]


@dataclass(frozen=True)
class LinearSolver:
    """An installed solver. `label` has its version too."""

    name: str
    label: str
    solve: Callable[[Linear, Request], Answer]
    check_options: Callable[[Mapping[str, Any]], Any]

    def __str__(self) -> str:
        return self.label

    def run(self, model: Linear, request: Request) -> Answer:
        """Solve a model. On a large one a solver can be deaf for minutes, so it gets a process that can be killed."""
        if model.size <= (_LARGE_INTEGER if joined(model.columns, "integer").any() else _LARGE_LINEAR):
            return self.solve(model, request)
        try:
            return call_apart(partial(self.solve, model, request), request.left() + _GRACE)
        except TimeoutError:
            return Run("limit", "The time limit passed"), None
        except ChildProcessError as error:
            raise Refused(
                f"{self.name} could not finish a model of {model.size:,} variables: {error}. It may have run out of "
                "memory. Use a larger fare_step or tighter limits, or the method exact."
            ) from error


def find(solver: str | None) -> LinearSolver:
    """The solver of this name, in any letter case. The default is HiGHS."""
    name = (solver or "highs").lower()
    if name == "highs":
        return LinearSolver(name, f"highs {package_version('highspy')} (highspy)", _run_highs, _highs)
    if name == "scip":
        found = scip.find()
        return LinearSolver(name, str(found), _run_scip, found.check_options)
    raise Refused(
        f"the method milp needs a mixed-integer solver, and takes highs or scip, not {quoted(solver)}. "
        "For another, export the model."
    )


def _highs(options: Mapping[str, Any]) -> Any:
    import highspy

    engine = highspy.Highs()
    engine.setOptionValue("output_flag", False)
    for key, value in options.items():
        try:
            rejected = engine.setOptionValue(key, value) == highspy.HighsStatus.kError
        except TypeError:
            rejected = True
        if rejected:
            raise InputError(
                f"HiGHS cannot use {quoted(value)} for the option {quoted(key)}, or has no such option."
            )
    return engine


@prints_to_stderr()
def _run_highs(model: Linear, request: Request) -> Answer:
    import highspy

    integer, options = joined(model.columns, "integer"), dict(request.options)
    own: dict[str, Any] = {
        "mip_rel_gap": request.gap,
        "mip_abs_gap": 0.0,
        "mip_feasibility_tolerance": _TOLERANCE,
    }
    if not integer.any():  # on these models it takes five times as long as the simplex method
        own["presolve"] = "off"
    elif request.cutoff > 0:
        own["objective_bound"] = -request.cutoff
    engine, matrix, lp = _highs(own | options), model.matrix(), highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = -model.costs()
    lp.col_lower_, lp.col_upper_ = (joined(model.columns, side) for side in ("lower", "upper"))
    lp.row_lower_, lp.row_upper_ = (joined(model.rows, side) for side in ("lower", "upper"))
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    if integer.any():
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        lp.integrality_ = [kinds[each] for each in integer.tolist()]
    if engine.passModel(lp) == highspy.HighsStatus.kError:
        return Run("error", "HiGHS: the model's numbers are too far apart in size"), None
    engine.setOptionValue("time_limit", min(request.left(), engine.getOptions().time_limit))
    interruptible(engine.run, lambda _: interrupt_highs(engine))
    ending, info = engine.getModelStatus().name, engine.getInfo()
    outcome = _OUTCOMES.get(ending, "limit" if ending.endswith("Limit") else "error")
    has_point = info.primal_solution_status == highspy.kSolutionStatusFeasible
    bound = {"infeasible": -math.inf, "converged": -info.objective_function_value}.get(outcome)
    # Some options make HiGHS leave out the integers. It then counts no nodes, and its dual bound means nothing.
    if integer.any() and info.mip_node_count >= 0 and outcome in ("converged", "limit"):
        bound = -info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else None
    run = Run(outcome, f"HiGHS: {ending}", has_point, max(info.simplex_iteration_count, 0), bound)
    return run, np.array(engine.getSolution().col_value) if has_point else None


def _run_scip(model: Linear, request: Request) -> Answer:
    return on_a_lasting_thread(partial(_solve_by_scip, model, request))


def _solve_by_scip(model: Linear, request: Request) -> Answer:
    from pyscipopt import Expr, ExprCons, Model
    from pyscipopt.scip import Term

    engine = Model()
    try:
        columns = (joined(model.columns, field).tolist() for field in ("integer", "lower", "upper"))
        variables = [
            engine.addVar(vtype="I" if whole else "C", lb=_finite(lower), ub=_finite(upper), obj=cost)
            for whole, lower, upper, cost in zip(*columns, model.costs().tolist(), strict=True)
        ]
        engine.setMaximize()
        matrix, terms = model.matrix(), [Term(variable) for variable in variables]
        ends, places, weights = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
        sides = (map(_finite, joined(model.rows, side).tolist()) for side in ("lower", "upper"))
        for first, last, lower, upper in zip(ends, ends[1:], *sides, strict=False):
            if lower is not None or upper is not None:
                body = Expr({terms[places[at]]: weights[at] for at in range(first, last)})
                engine.addCons(ExprCons(body, lower, upper))
        own = {"limits/gap": request.gap, "numerics/feastol": _TOLERANCE}
        run = scip.optimise(engine, own | dict(request.options), time.perf_counter() + request.left())
        point = np.array([engine.getVal(variable) for variable in variables]) if run.has_point else None
        return replace(run, bound=None) if run.outcome == "error" else run, point
    finally:
        engine.freeProb()  # in this thread, and not in whichever collects the garbage


def _finite(side: float) -> float | None:
    return side if math.isfinite(side) else None
