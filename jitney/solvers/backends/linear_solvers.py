"""The solvers of mixed-integer linear models: HiGHS, which is handed the matrices, and SCIP through Pyomo."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney._support.streams import prints_to_stderr
from jitney._support.text import quoted
from jitney.errors import InputError, Refused
from jitney.models.formulations.linear import Linear, joined
from jitney.solvers.backends.base import Backend, Outcome, Run
from jitney.solvers.backends.interrupts import interrupt_highs, interruptible
from jitney.solvers.backends.packages import package_version

#: The models have binary variables with large coefficients, on which the solvers' own 1e-6 lets too much through.
_TOLERANCE = 1e-8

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
        seconds: The time left.
        options: The user's options for the solver.
    """

    gap: float
    cutoff: float
    seconds: float | None
    options: Mapping[str, Any]


@dataclass(frozen=True)
class LinearSolver:
    """An installed solver. `run` gives how it ended, and the variables' values if it has a point."""

    name: str
    run: Callable[[Linear, Request], tuple[Run, Array | None]]
    check_options: Callable[[Mapping[str, Any]], Any]

    def __str__(self) -> str:
        return self.name


def find(solver: str | None) -> LinearSolver:
    """The solver of this name, in any letter case. The default is HiGHS."""
    name = (solver or "highs").lower()
    if name == "highs":
        return LinearSolver(f"highs {package_version('highspy')} (highspy)", _run_highs, _highs)
    if name == "scip":
        from jitney.solvers.backends.scip import find as find_scip

        scip = find_scip()
        return LinearSolver(
            str(scip), lambda model, request: _run_scip(scip, model, request), scip.check_options
        )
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
def _run_highs(model: Linear, request: Request) -> tuple[Run, Array | None]:
    import highspy

    integer = joined(model.columns, "integer")
    own: dict[str, Any] = {
        "mip_rel_gap": request.gap,
        "mip_abs_gap": 0.0,
        "mip_feasibility_tolerance": _TOLERANCE,
    }
    if not integer.any():  # on these models it takes five times as long as the simplex method
        own["presolve"] = "off"
    elif request.cutoff > 0:
        own["objective_bound"] = -request.cutoff
    if request.seconds is not None:
        own["time_limit"] = request.seconds
    engine, matrix, lp = _highs(own | dict(request.options)), model.matrix(), highspy.HighsLp()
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
    interruptible(engine.run, lambda _: interrupt_highs(engine))
    ending, info = engine.getModelStatus().name, engine.getInfo()
    outcome = _OUTCOMES.get(ending, "limit" if ending.endswith("Limit") else "error")
    has_point = info.primal_solution_status == highspy.kSolutionStatusFeasible
    bound = {"infeasible": -math.inf, "converged": -info.objective_function_value}.get(outcome)
    if integer.any() and outcome in ("converged", "limit") and math.isfinite(info.mip_dual_bound):
        bound = -info.mip_dual_bound
    run = Run(outcome, f"HiGHS: {ending}", has_point, max(info.simplex_iteration_count, 0), bound)
    return run, np.array(engine.getSolution().col_value) if has_point else None


def _run_scip(scip: Backend, model: Linear, request: Request) -> tuple[Run, Array | None]:
    from jitney.models.formulations import linear_pyomo

    built = linear_pyomo.build(model)
    own = {"limits/gap": request.gap, "numerics/feastol": _TOLERANCE}
    run = scip.open(built)(own | dict(request.options), request.seconds)
    if run.outcome == "error":
        run = replace(run, bound=None)
    values = [variable.value or 0.0 for variable in linear_pyomo.variables_of(built, model)]
    return run, np.array(values) if run.has_point else None
