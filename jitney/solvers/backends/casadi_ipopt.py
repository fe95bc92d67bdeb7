"""The IPOPT inside the casadi wheel, as a back end."""

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import casadi
import numpy as np

from jitney._support.arrays import Array
from jitney._support.streams import prints_to
from jitney._support.text import quoted
from jitney.errors import InputError
from jitney.solvers.backends import ipopt_options
from jitney.solvers.backends.base import Run, Session, ampl_outcome
from jitney.solvers.backends.interrupts import turn
from jitney.solvers.backends.nl_file import for_solving
from jitney.solvers.backends.nl_reader import Program, read_nl

NAME = "ipopt_embedded"

#: The solve code that an executable reports for each ending. Any other ending is a failure.
_CODES = {
    "Solve_Succeeded": 0,
    "Solved_To_Acceptable_Level": 1,
    "Feasible_Point_Found": 2,
    "Infeasible_Problem_Detected": 200,
    "Diverging_Iterates": 300,
    "Maximum_Iterations_Exceeded": 400,
    "Maximum_CpuTime_Exceeded": 401,
    "Maximum_WallTime_Exceeded": 402,
}
_FAILURE = 500
#: A constraint with more variables than this is a dense row of the Jacobian.
_DENSE = 30
#: casadi cannot pass scaling factors to IPOPT, so under this option they are applied to the program.
_USER_SCALING = ("nlp_scaling_method", "user-scaling")
#: With no name for an options file, IPOPT would read any ipopt.opt in the working folder.
_DEFAULTS: dict[str, Any] = {"print_level": 0, "sb": "yes", "option_file_name": ""}
_CASADI: dict[str, Any] = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
}


@dataclass(frozen=True, eq=False)
class Found:
    """How a solve ended. The multipliers have AMPL's signs; `on_bounds` sums those of a variable's two bounds."""

    code: int
    message: str
    iterations: int | None
    x: Array
    duals: Array
    on_bounds: Array


class Differentiated:
    """A program whose derivatives are worked out once, to be solved from many points and bounds."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self._functions: dict[bool, tuple[Any, dict[str, Any]]] = {}
        self._functions_for(False)

    def __call__(self, start: Array, bounds: Array, options: Mapping[str, Any]) -> Found:
        """Solve, with options that name no options file."""
        program, options = self.program, _DEFAULTS | dict(options)
        if scaled := _USER_SCALING in options.items():
            options["nlp_scaling_method"] = "none"
        of_x, of_g, of_f = self._factors(scaled)
        to_ampl, sides = -program.sign / of_f, program.constraint_bounds
        warm = sum(program.values((f"ipopt_{side}_in", "x"), len(of_x)) for side in ("zL", "zU"))
        duals = program.values("d", len(of_g))
        with turn():
            nlp, derivatives = self._functions_for(scaled)
            solver = casadi.nlpsol("ipopt", "ipopt", nlp, _CASADI | {"ipopt": options, "cache": derivatives})
            found = solver(
                x0=start * of_x,
                lbx=bounds[:, 0] * of_x,
                ubx=bounds[:, 1] * of_x,
                lbg=sides[:, 0] * of_g,
                ubg=sides[:, 1] * of_g,
                lam_g0=duals / of_g / to_ampl,
                lam_x0=warm / of_x / to_ampl,
            )
            x, on_g, on_x = (found[key].full().ravel() for key in ("x", "lam_g", "lam_x"))
            stats = solver.stats()
            del solver  # IPOPT is taken down within the turn, too
        if (ending := stats["return_status"]) == "NonIpopt_Exception_Thrown":  # how casadi reports Ctrl-C
            raise KeyboardInterrupt
        code, words = _CODES.get(ending, _FAILURE), ending.replace("_", " ")
        return Found(
            code, words, stats.get("iter_count"), x / of_x, on_g * of_g * to_ampl, on_x * of_x * to_ampl
        )

    def _factors(self, scaled: bool) -> tuple[Array, Array, float]:
        """What multiplies the variables, the constraints and the objective."""
        program, name = self.program, "scaling_factor" if scaled else None
        sizes = {"x": len(program.x_bounds), "constraint": len(program.constraint_bounds), "objective": 1}
        of_x, of_g, of_f = (program.values((name, kind), size, 1.0) for kind, size in sizes.items())
        if min(*of_x, *of_g, *of_f) <= 0:
            raise InputError("every scaling_factor must be above zero.")
        return of_x, of_g, float(of_f[0])

    def _functions_for(self, scaled: bool) -> tuple[Any, dict[str, Any]]:
        with turn():
            if scaled not in self._functions:
                x, outputs = (
                    self.program.x,
                    [self.program.sign * self.program.objective, self.program.constraints],
                )
                if scaled:
                    of_x, of_g, of_f = self._factors(scaled)
                    outputs = casadi.substitute([outputs[0] * of_f, outputs[1] * of_g], [x], [x / of_x])
                nlp = casadi.Function("nlp", [x, casadi.SX.sym("p", 0)], outputs, ["x", "p"], ["f", "g"])
                known = {"nlp_jac_g": _jacobian(x, outputs[1])}
                first = casadi.nlpsol("ipopt", "ipopt", nlp, _CASADI | {"ipopt": _DEFAULTS, "cache": known})
                self._functions[scaled] = (
                    nlp,
                    {name: first.get_function(name) for name in first.get_function()},
                )
            return self._functions[scaled]


def _jacobian(x: Any, constraints: Any) -> Any:
    """The constraints and their Jacobian, as casadi's IPOPT wants them.

    casadi needs a sweep for every variable if one row and one column are both dense, as the fleet and the common
    pay are. With the dense rows taken apart, a few sweeps do for each part.
    """
    entries = np.diff(casadi.jacobian_sparsity(constraints, x).T.colind())
    parts = [np.flatnonzero(part).tolist() for part in (entries <= _DENSE, entries > _DENSE)]
    if all(parts):
        stacked = casadi.vertcat(*(casadi.jacobian(constraints[part], x) for part in parts))
        jacobian = stacked[np.argsort(parts[0] + parts[1]).tolist(), :]
    else:
        jacobian = casadi.jacobian(constraints, x)
    inputs = [x, casadi.SX.sym("p", 0)]
    return casadi.Function("nlp_jac_g", inputs, [constraints, jacobian], ["x", "p"], ["g", "jac_g_x"])


def compiled(model: Any) -> Session:
    """Open a Pyomo model in the embedded IPOPT."""
    with for_solving(model) as (path, written), turn():
        if isinstance(written, Run):
            return lambda options, seconds: written
        return _Compiled(Differentiated(read_nl(path)), written)


class _Compiled:
    def __init__(self, solve: Differentiated, written: Any) -> None:
        self._solve = solve
        self._variables, self._constraints = written.variables, written.constraints

    def __call__(self, options: Mapping[str, Any], seconds: float | None) -> Run:
        """Solve from the model's present values and bounds, and leave the point in it."""
        options = ipopt_options.limited(ipopt_options.expanded(options), "max_wall_time", seconds)
        bounds = np.array([variable.bounds for variable in self._variables], dtype=float)
        bounds = np.where(np.isnan(bounds), [-np.inf, np.inf], bounds)
        if (bounds[:, 0] > bounds[:, 1]).any():
            return Run("infeasible", "A variable's lower bound is above its upper bound")
        start = np.array([variable.value or 0.0 for variable in self._variables])
        found = self._solve(start, bounds, options)
        if has_point := bool(np.isfinite(found.x).all()):
            for variable, value in zip(self._variables, found.x.tolist(), strict=True):
                variable.set_value(value, skip_validation=True)
        return Run(
            ampl_outcome(found.code),
            found.message,
            has_point,
            iterations=found.iterations,
            linear_solver=options.get("linear_solver", _banner()[1]),
            duals=dict(zip(self._constraints, found.duals.tolist(), strict=True)),
        )


def _probe(options: Mapping[str, Any]) -> tuple[str, str]:
    """How IPOPT ends a trivial problem with these options, and what it prints."""
    with turn(), prints_to(printed := io.StringIO()):
        x, told = casadi.SX.sym("x"), _DEFAULTS | {"print_level": 5} | dict(options)
        solver = casadi.nlpsol("ipopt", "ipopt", {"x": x, "f": x**2}, _CASADI | {"ipopt": told})
        solver(x0=1)
        return solver.stats()["return_status"], printed.getvalue()


@cache
def _banner() -> tuple[str, str]:
    found = re.search(r"Ipopt version (\S+), running with linear solver (.+)\.", _probe({})[1])
    return (found[1], found[2]) if found else ("unknown", "unknown")


def version() -> str:
    """IPOPT's own version."""
    return _banner()[0]


def check_options(options: Mapping[str, Any]) -> None:
    """Raise `InputError` for the first option that IPOPT does not know or cannot use."""
    for key, value in ipopt_options.to_try(options).items():
        if (key, value) == _USER_SCALING:
            continue
        rejected = f"IPOPT cannot use the value {quoted(value)} for the option {quoted(key)}."
        try:
            status, printed = _probe({"print_user_options": "yes", key: value})
            if isinstance(value, float) and value % 1 and re.search(rf" {key} = -?\d+ ", printed):
                status = "Invalid_Option"  # casadi has cut it to a whole number
        except (RuntimeError, NotImplementedError) as error:
            if "No such IPOPT option" in str(error):
                rejected = f"IPOPT has no option {quoted(key)}."
            status = "Invalid_Option"
        if status == "Invalid_Option":
            raise InputError(f"{rejected} See https://coin-or.github.io/Ipopt/OPTIONS.html.")
