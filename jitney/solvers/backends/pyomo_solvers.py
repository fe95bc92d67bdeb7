"""Any other solver that Pyomo knows by name, SCIP among them."""

import io
import logging
import math
import os
import shutil
from collections.abc import Mapping
from functools import partial
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from jitney._support.text import quoted
from jitney.errors import InputError, Refused, require, warn
from jitney.solvers.backends import ipopt
from jitney.solvers.backends.base import Backend, Outcome, Run
from jitney.solvers.backends.packages import CVXPY_PACKAGES, package_version

_OUTCOMES: dict[str, Outcome] = {
    **dict.fromkeys(("optimal", "locallyOptimal", "globallyOptimal"), "converged"),
    **dict.fromkeys(("maxTimeLimit", "maxIterations", "maxEvaluations", "resourceInterrupt"), "limit"),
    "infeasible": "infeasible",
}

#: Solvers of linear, quadratic or conic programs, under the names that Pyomo or cvxpy give them.
_CONVEX_ONLY = {*map(str.lower, CVXPY_PACKAGES), "appsi_highs", "glpk", "cbc", "clp", "ecos"} - {"scip"}


def find(solver: str | None) -> Backend:
    """The back end for `solver=`: IPOPT by default, an executable that speaks its options, or a Pyomo name."""
    name = (solver or "ipopt").lower()
    if name == "ipopt":
        return ipopt.find()
    if name == ipopt.EMBEDDED:
        return ipopt.find(name)
    if os.path.dirname(name) or (name not in pyo.SolverFactory and name.startswith(("ipopt", "pounce"))):
        return ipopt.find(solver)
    if name in ("scip", "scip_direct"):
        return _scip()
    if name in _CONVEX_ONLY:
        raise Refused(
            f"the solver {name} takes only convex programs, and this model is not convex. Use ipopt or scip."
        )
    with LoggingIntercept(io.StringIO(), "pyomo"):  # a missing solver is reported below, not logged
        known = name in pyo.SolverFactory or shutil.which(name)
        if not (known and pyo.SolverFactory(name).available(exception_flag=False)):
            raise Refused(
                f"the solver {quoted(solver)} is not installed, or Pyomo does not know it. "
                "`jitney methods` lists those at hand; give an IPOPT executable by its path."
            )
        version = ".".join(map(str, getattr(pyo.SolverFactory(name), "version", tuple)() or ())) or "unknown"
    return Backend(name, version, "through Pyomo", "other", lambda model: partial(_run, name, model))


def _scip() -> Backend:
    engine = require("pyscipopt", "scip").Model()
    if "scip_direct" not in pyo.SolverFactory:
        raise Refused("this Pyomo cannot call pyscipopt. Run pip install --upgrade pyomo.")

    def check_options(options: Mapping[str, Any]) -> None:
        known = engine.getParams()
        for key, value in options.items():
            if key not in known:
                raise InputError(f"SCIP has no option {quoted(key)}. Its names look like 'limits/nodes'.")
            try:
                engine.setParam(key, value)
            except (ValueError, TypeError, OverflowError) as error:
                raise InputError(f"SCIP cannot use {quoted(value)} for the option {quoted(key)}.") from error

    version = f"{engine.getMajorVersion()}.{engine.getMinorVersion()}.{engine.getTechVersion()}"
    origin = f"pyscipopt {package_version('pyscipopt')}"
    return Backend("scip", version, origin, "scip", lambda model: partial(_run_scip, model), check_options)


def _run_scip(model: Any, options: Mapping[str, Any], seconds: float | None) -> Run:
    from pyomo.contrib.solver.common.factory import SolverFactory

    results = SolverFactory("scip_direct").solve(
        model,
        solver_options=dict(options),
        time_limit=seconds,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    ending = results.termination_condition.name
    if ending == "interrupted":
        raise KeyboardInterrupt
    if has_point := results.incumbent_objective is not None:
        results.solution_loader.load_vars()
    outcomes: dict[str, Outcome] = {
        "convergenceCriteriaSatisfied": "converged",
        "provenInfeasible": "infeasible",
    }
    outcome = outcomes.get(ending, "limit" if ending.endswith("Limit") else "error")
    bound = -math.inf if outcome == "infeasible" else results.objective_bound
    return Run(outcome, f"SCIP: {ending}", has_point, getattr(results.extra_info, "NNodes", None), bound)


def _run(name: str, model: Any, options: Mapping[str, Any], seconds: float | None) -> Run:
    keywords: dict[str, Any] = {"options": dict(options)} if options else {}
    if seconds is not None:
        keywords["timelimit"] = math.ceil(seconds)
    said = io.StringIO()
    try:
        with LoggingIntercept(said, "pyomo", logging.WARNING):  # Pyomo would log to standard output
            results = pyo.SolverFactory(name).solve(model, load_solutions=False, **keywords)
            if has_point := len(results.solution) > 0 and results.solver.status != "error":
                model.solutions.load_from(results)
    except Exception as error:  # each interface has its own way to say that the model is not its kind
        words = " ".join(f"{error} {said.getvalue()}".split())
        given = f" with the options {', '.join(map(quoted, options))}" if options else ""
        raise Refused(f"the solver {name} cannot take this model{given}: {quoted(words, 400)}") from error
    ending = str(results.solver.termination_condition)
    if said.getvalue() and _OUTCOMES.get(ending) == "converged":
        warn(f"{name}: {' '.join(said.getvalue().split())}")
    return Run(_OUTCOMES.get(ending, "error"), f"{name}: {ending}", has_point)
