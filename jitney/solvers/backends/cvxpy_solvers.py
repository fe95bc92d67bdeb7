"""The solvers that cvxpy calls: choosing one, and reading how it ended."""

import math
import threading
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from types import FrameType
from typing import Any

import cvxpy as cp

from jitney._support.streams import prints_to_stderr
from jitney._support.text import listed, quoted
from jitney.errors import InputError, Refused, warn
from jitney.solvers.backends.base import LONGEST_SECONDS, Outcome, Run
from jitney.solvers.backends.interrupts import (
    interrupt_highs,
    interruptible,
    on_a_lasting_thread,
    pass_on_interrupt,
    turn,
)
from jitney.solvers.backends.packages import CVXPY_PACKAGES, package_version

#: The checker wants more than these solvers give by default.
_ACCURACY: dict[str, dict[str, Any]] = {
    "CLARABEL": {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10},
    "OSQP": {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iter": 200_000},
    "SCS": {"eps_abs": 1e-9, "eps_rel": 1e-9},
}
_TIME_LIMIT = {
    **dict.fromkeys(("CLARABEL", "OSQP", "HIGHS"), "time_limit"),
    **{"SCS": "time_limit_secs", "SCIP": "limits/time", "GUROBI": "TimeLimit", "XPRESS": "maxtime"},
}
#: So that `max_iter` means the same to every solver that Jitney is tested with.
_MAX_ITER = {"SCS": "max_iters", "HIGHS": "qp_iteration_limit"}

_OUTCOMES: dict[str, Outcome] = {
    cp.OPTIMAL: "converged",
    cp.OPTIMAL_INACCURATE: "converged",
    cp.USER_LIMIT: "limit",
    cp.INFEASIBLE: "infeasible",
    cp.INFEASIBLE_INACCURATE: "infeasible",
}

#: In a solver's own status, in lower case, these mean that one of its limits stopped it.
_LIMITS = ("max", "limit", "objectivebound", "objectivetarget")
#: These leave Ctrl-C alone, and may run side by side.
_DEAF = ("CLARABEL", "HIGHS")

#: cvxpy's compiler and Python's filter of warnings have global state.
_COMPILING = threading.RLock()


@dataclass(frozen=True)
class Conic:
    """An installed cvxpy solver."""

    name: str

    def __str__(self) -> str:
        version = package_version(CVXPY_PACKAGES.get(self.name, self.name.lower())) or "unknown"
        return f"{self.name.lower()} {version} (cvxpy {cp.__version__})"

    @prints_to_stderr()
    def run(self, program: cp.Problem, given: Mapping[str, Any], seconds: float | None) -> tuple[Run, float]:
        """Solve, and return also the seconds that compiling took. A second call reuses the compiled program.

        For a mixed-integer program, HiGHS and SCIP give a `bound` on its objective, and count nodes as iterations.
        """
        started = time.perf_counter()
        try:
            with _COMPILING:
                data, chain, inverse = program.get_problem_data(self.name, solver_opts={})
        except cp.SolverError as error:
            raise Refused(
                f"the solver {self.name.lower()} cannot take this program: {_lacks(program)}"
            ) from error
        compiling = time.perf_counter() - started
        deadline = started + seconds if seconds is not None and seconds < LONGEST_SECONDS else math.inf
        try:
            raw = self._call(chain, program, data, given, deadline)
        except TimeoutError:
            return Run("limit", "The time limit passed before the solver had the whole program"), compiling
        except (TypeError, ValueError, KeyError, AttributeError, OverflowError, cp.SolverError) as error:
            if not given:
                return Run("error", f"{self.name}: {error}"), compiling
            raise InputError(
                f"the solver {self.name.lower()} rejects the option {listed(given)}: {quoted(error, 200)}"
            ) from error
        return self._read(program, raw, chain, inverse), compiling

    def _call(
        self, chain: Any, program: cp.Problem, data: Any, given: Mapping[str, Any], deadline: float
    ) -> Any:
        if self.name in _DEAF:
            options = self._options(given, deadline)
            call = partial(chain.solve_via_data, program, data, solver_opts=options)
            return interruptible(call, _cancel_highs if self.name == "HIGHS" else None)
        with turn():
            options = self._options(given, deadline)
            if self.name == "SCIP":
                from jitney.solvers.backends.cvxpy_scip import TimedScip

                return on_a_lasting_thread(
                    partial(TimedScip(deadline).solve_via_data, data, False, False, options)
                )
            return chain.solve_via_data(program, data, solver_opts=options)

    def _read(self, program: cp.Problem, raw: Any, chain: Any, inverse: Any) -> Run:
        words = self._words(raw)
        if "interrupt" in words.lower():
            pass_on_interrupt()
        stopped = any(sign in words.lower() for sign in _LIMITS)
        try:
            with _COMPILING, warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the message says so instead
                program.unpack_results(raw, chain, inverse)
        except (cp.SolverError, ValueError):  # the latter for a status that cvxpy does not know
            return Run("limit" if stopped else "error", f"solver_error{words}")
        outcome = "limit" if stopped else _OUTCOMES.get(program.status, "error")
        message = f"{program.status}{words}"
        has_point = all(variable.value is not None for variable in program.variables())
        if not (has_point and program.is_mixed_integer() and self.name in ("HIGHS", "SCIP")):
            return Run(outcome, message, has_point, program.solver_stats.num_iters)
        if self.name == "HIGHS":
            info = raw["info"]
            best, proved, nodes = info.objective_function_value, info.mip_dual_bound, info.mip_node_count
        else:
            best, proved, nodes = raw["search"]
            outcome = "converged" if "gaplimit" in words else outcome
        if not math.isfinite(best):  # cvxpy fills the variables even so
            return Run(outcome, message, False, nodes)
        # The solver minimises, and leaves out the objective's constant. cvxpy's own value may be the better one.
        sign = -1 if isinstance(program.objective, cp.Maximize) else 1
        bound = sign * (proved + float(inverse[-1][cp.settings.OFFSET])) if abs(proved) < 1e19 else None
        return Run(outcome, message, True, nodes, bound)

    def _options(self, given: Mapping[str, Any], deadline: float) -> dict[str, Any]:
        options = _ACCURACY.get(self.name, {}) | dict(given)
        if "max_iter" in options:
            options[_MAX_ITER.get(self.name, "max_iter")] = options.pop("max_iter")
        if deadline < math.inf and (key := _TIME_LIMIT.get(self.name)):
            left = max(deadline - time.perf_counter(), 1e-9)
            options[key] = min(left, options.get(key) or left)
        elif deadline < math.inf:
            warn(f"the time limit cannot reach {self.name.lower()}. Set the solver's own option instead.")
        return options

    def _words(self, raw: Any) -> str:
        """The solver's own status, which cvxpy's can hide: SCS at its limit is "optimal_inaccurate"."""
        readers = {
            "CLARABEL": lambda: raw.status,
            "OSQP": lambda: raw.info.status,
            "SCS": lambda: raw["info"]["status"],
            "HIGHS": lambda: raw["model_status"],
            "SCIP": lambda: raw["scip_status"],
        }
        return f" ({readers[self.name]()})" if self.name in readers else ""


def _cancel_highs(frame: FrameType) -> bool:
    """Interrupt HiGHS if cvxpy, which keeps that object to itself, has made it yet."""
    return any(interrupt_highs(each) for each in frame.f_locals.values() if type(each).__name__ == "Highs")


def size_of(program: cp.Problem) -> dict[str, int]:
    """The numbers of variables and constraints of a cvxpy problem."""
    sizes = program.size_metrics
    return {
        "variables": int(sizes.num_scalar_variables),
        "constraints": int(sizes.num_scalar_eq_constr + sizes.num_scalar_leq_constr),
    }


def _lacks(program: cp.Problem) -> str:
    if program.is_mixed_integer():
        return "it has integer variables. Use highs if it is linear, or else scip."
    if cp.log in program.atoms():
        return "it has a logarithm, which needs the exponential cone. Use clarabel or scs."
    return "it has quadratic terms or cones that the solver lacks. Use clarabel or scs."


def find(solver: str | None) -> Conic:
    """The cvxpy solver of this name, in any letter case. The default is Clarabel."""
    name = (solver or "clarabel").upper()
    found = cp.installed_solvers()
    if name not in found:
        cure = f"Run pip install {CVXPY_PACKAGES[name]}, or use" if name in CVXPY_PACKAGES else "Use"
        raise Refused(
            f"a cvxpy model needs a cvxpy solver, and {quoted(solver)} is not an installed one. "
            f"{cure} one of: {', '.join(found).lower()}."
        )
    return Conic(name)
