"""The solvers that cvxpy calls: choosing one, and reading how it ended."""

import sys
import time
import warnings
from collections.abc import Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from typing import Any

import cvxpy as cp

from jitney._support.text import listed, quoted
from jitney.errors import InputError, Refused, warn
from jitney.solvers.backends.base import Outcome, Run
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


@dataclass(frozen=True)
class Conic:
    """An installed cvxpy solver."""

    name: str

    def __str__(self) -> str:
        version = package_version(CVXPY_PACKAGES.get(self.name, self.name.lower())) or "unknown"
        return f"{self.name.lower()} {version} (cvxpy {cp.__version__})"

    def run(self, program: cp.Problem, given: Mapping[str, Any], seconds: float | None) -> tuple[Run, float]:
        """Solve, and return also the seconds that compiling took. A second call reuses the compiled program."""
        started = time.perf_counter()
        try:
            data, chain, inverse = program.get_problem_data(self.name, solver_opts={})
        except cp.SolverError as error:
            raise Refused(
                f"the solver {self.name.lower()} cannot take this program: {_lacks(program)}"
            ) from error
        compiling = time.perf_counter() - started
        options = self._options(given, seconds and max(seconds - compiling, 1e-9))
        try:
            with redirect_stdout(sys.stderr):
                raw = chain.solve_via_data(program, data, solver_opts=options)
        except (TypeError, ValueError, KeyError, AttributeError, OverflowError, cp.SolverError) as error:
            if not given:
                return Run("error", f"{self.name}: {error}"), compiling
            raise InputError(
                f"the solver {self.name.lower()} rejects the option {listed(given)}: {quoted(error, 200)}"
            ) from error
        words = self._words(raw)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the message says so instead
                program.unpack_results(raw, chain, inverse)
        except cp.SolverError:
            return Run("limit" if _stopped(words) else "error", f"solver_error{words}"), compiling
        outcome = "limit" if _stopped(words) else _OUTCOMES.get(program.status, "error")
        has_point = all(variable.value is not None for variable in program.variables())
        return Run(outcome, f"{program.status}{words}", has_point, program.solver_stats.num_iters), compiling

    def _options(self, given: Mapping[str, Any], seconds: float | None) -> dict[str, Any]:
        options = _ACCURACY.get(self.name, {}) | dict(given)
        if "max_iter" in options:
            options[_MAX_ITER.get(self.name, "max_iter")] = options.pop("max_iter")
        if seconds is not None and self.name in _TIME_LIMIT:
            options.setdefault(_TIME_LIMIT[self.name], seconds)
        elif seconds is not None:
            warn(f"the time limit cannot reach {self.name.lower()}. Set the solver's own option instead.")
        return options

    def _words(self, raw: Any) -> str:
        """The solver's own status, which cvxpy's can hide: SCS at its limit is "optimal_inaccurate"."""
        readers = {
            "CLARABEL": lambda: raw.status,
            "OSQP": lambda: raw.info.status,
            "SCS": lambda: raw["info"]["status"],
            "HIGHS": lambda: raw["model_status"],
        }
        return f" ({readers[self.name]()})" if self.name in readers else ""


def _stopped(words: str) -> bool:
    return any(sign in words.lower() for sign in ("max", "limit"))


def _lacks(program: cp.Problem) -> str:
    if program.is_mixed_integer():
        return "it has integer variables. Use scip."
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
            f"the method convex needs a cvxpy solver, and {quoted(solver)} is not an installed one. "
            f"{cure} one of: {', '.join(found).lower()}."
        )
    return Conic(name)
