"""The IPOPT inside the casadi wheel, for any continuous Pyomo model.

Importing this module registers it with Pyomo: `pyomo.environ.SolverFactory("ipopt_embedded")`.
"""

import io
import re
import sys
import tempfile
from collections.abc import Mapping
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from typing import Any

import casadi
import numpy as np
import pyomo.environ as pyo
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

from jitney._support.text import quoted
from jitney.errors import InputError
from jitney.solvers.backends.base import Outcome, Run
from jitney.solvers.backends.nl_file import write_nl

NAME = "ipopt_embedded"

_OUTCOMES: dict[str, Outcome] = {
    "Solve_Succeeded": "converged",
    "Solved_To_Acceptable_Level": "converged",
    "Feasible_Point_Found": "converged",
    "Infeasible_Problem_Detected": "infeasible",
    "Maximum_Iterations_Exceeded": "limit",
    "Maximum_CpuTime_Exceeded": "limit",
    "Maximum_WallTime_Exceeded": "limit",
}
_QUIET: dict[str, Any] = {"print_level": 0, "sb": "yes"}
_CASADI: dict[str, Any] = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
}


class Compiled:
    """A model written as an NL file and differentiated once, to be solved from many points and bounds."""

    def __init__(self, model: Any) -> None:
        reader = casadi.NlpBuilder()
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.nl")
            written = write_nl(model, path, for_ipopt=True)
            reader.import_nl(str(path))
        self._variables, self._constraints = written.variables, written.constraints
        self._sign = 1 if written.objectives and written.objectives[0].sense == pyo.maximize else -1
        self._sides = {"lbg": casadi.DM(reader.g_lb), "ubg": casadi.DM(reader.g_ub)}
        inputs = [casadi.vertcat(*reader.x), casadi.MX.sym("p", 0)]
        outputs = [reader.f if written.objectives else casadi.MX(0), casadi.vertcat(*reader.g)]
        self._nlp = casadi.Function("nlp", inputs, outputs, ["x", "p"], ["f", "g"]).expand()
        first = casadi.nlpsol("ipopt", "ipopt", self._nlp, _CASADI | {"ipopt": _QUIET})
        self._derivatives = {name: first.get_function(name) for name in first.get_function()}

    def __call__(self, options: Mapping[str, Any], seconds: float | None, log: Any = None) -> Run:
        """Solve. Whatever a `print_level` makes IPOPT say goes to `log`, or else to standard error."""
        options = _QUIET | dict(options)
        if seconds is not None:
            options["max_wall_time"] = min(seconds, options.get("max_wall_time", seconds))
        bounds = np.array([variable.bounds for variable in self._variables], dtype=float)
        with redirect_stdout(log or sys.stderr):
            solver = casadi.nlpsol(
                "ipopt", "ipopt", self._nlp, _CASADI | {"ipopt": options, "cache": self._derivatives}
            )
            found = solver(
                x0=[variable.value or 0.0 for variable in self._variables],
                lbx=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
                ubx=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
                **self._sides,
            )
        stats = solver.stats()
        if stats["return_status"] == "NonIpopt_Exception_Thrown":  # how casadi reports Ctrl-C
            raise KeyboardInterrupt
        x = found["x"].full().ravel()
        if has_point := bool(np.isfinite(x).all()):
            for variable, value in zip(self._variables, x.tolist(), strict=True):
                variable.set_value(value, skip_validation=True)
        return Run(
            _OUTCOMES.get(stats["return_status"], "error"),
            stats["return_status"].replace("_", " "),
            has_point,
            iterations=stats.get("iter_count"),
            linear_solver=options.get("linear_solver", _banner()[1]),
            duals=dict(zip(self._constraints, (self._sign * found["lam_g"]).nonzeros(), strict=True)),
        )


def _probe(options: Mapping[str, Any]) -> tuple[str, str]:
    """How IPOPT ends a trivial problem with these options, and what it prints."""
    x, printed = casadi.SX.sym("x"), io.StringIO()
    with redirect_stdout(printed), redirect_stderr(printed):
        solver = casadi.nlpsol("ipopt", "ipopt", {"x": x, "f": x**2}, _CASADI | {"ipopt": dict(options)})
        solver(x0=1)
    return solver.stats()["return_status"], printed.getvalue()


@cache
def _banner() -> tuple[str, str]:
    found = re.search(
        r"Ipopt version (\S+), running with linear solver (.+)\.", _probe({"print_level": 5})[1]
    )
    return (found[1], found[2]) if found else ("unknown", "unknown")


def version() -> str:
    """IPOPT's own version."""
    return _banner()[0]


def check_options(options: Mapping[str, Any]) -> None:
    """Raise `InputError` for the first option that IPOPT does not know or cannot use."""
    for key, value in options.items():
        rejected = f"IPOPT cannot use the value {quoted(value)} for the option {quoted(key)}."
        try:
            status, printed = _probe({"print_level": 5, "print_user_options": "yes", key: value})
            if isinstance(value, float) and value % 1 and re.search(rf" {key} = -?\d+ ", printed):
                status = "Invalid_Option"  # casadi has cut it to a whole number
        except (RuntimeError, NotImplementedError) as error:
            if "No such IPOPT option" in str(error):
                rejected = f"IPOPT has no option {quoted(key)}."
            status = "Invalid_Option"
        if status == "Invalid_Option":
            raise InputError(f"{rejected} See https://coin-or.github.io/Ipopt/OPTIONS.html.")


@pyo.SolverFactory.register(NAME, doc="The IPOPT inside the casadi wheel")
class EmbeddedIpopt:
    """Pyomo's usual solver interface. The point is loaded into the model, with duals if it has that suffix."""

    name = NAME

    def __init__(self, options: Mapping[str, Any] | None = None) -> None:
        self.options = dict(options or {})

    def __enter__(self) -> "EmbeddedIpopt":
        return self

    def __exit__(self, *_: object) -> None:
        """There is nothing to release."""

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in re.findall(r"\d+", version()))

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        timelimit: float | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> SolverResults:
        options = ({"print_level": 5} if tee else {}) | self.options | dict(options or {})
        check_options(options)
        run = Compiled(model)(options, timelimit, sys.stdout if tee else None)
        if isinstance(model.component("dual"), pyo.Suffix) and model.dual.import_enabled():
            model.dual.update(run.duals)
        results = SolverResults()
        results.solver.name, results.solver.message, results.solver.iterations = (
            NAME,
            run.message,
            run.iterations,
        )
        limit = (
            TerminationCondition.maxTimeLimit if "Time" in run.message else TerminationCondition.maxIterations
        )
        results.solver.status, results.solver.termination_condition = {
            "converged": (SolverStatus.ok, TerminationCondition.optimal),
            "limit": (SolverStatus.warning, limit),
            "infeasible": (SolverStatus.warning, TerminationCondition.infeasible),
            "error": (SolverStatus.error, TerminationCondition.error),
        }[run.outcome]
        return results
