"""Choosing the solver of a Pyomo model, and running any that Pyomo knows by name."""

import io
import logging
import math
import os
import shutil
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from jitney._support.text import quoted
from jitney.errors import Refused, warn
from jitney.solvers.backends import ipopt, scip
from jitney.solvers.backends.base import LONGEST_SECONDS, Backend, Outcome, Run, Session
from jitney.solvers.backends.guard.parts import DISCRETE, Part, require_taken
from jitney.solvers.backends.interrupts import heeding_interrupts, turn
from jitney.solvers.backends.packages import CVXPY_PACKAGES

_OUTCOMES: dict[str, Outcome] = {
    **dict.fromkeys(("optimal", "locallyOptimal", "globallyOptimal"), "converged"),
    **dict.fromkeys(("maxTimeLimit", "maxIterations", "maxEvaluations", "resourceInterrupt"), "limit"),
    **dict.fromkeys(("minFunctionValue", "intermediateNonInteger", "userInterrupt"), "limit"),
    "infeasible": "infeasible",
}

#: Solvers of linear, quadratic or conic programs, under the names that Pyomo or cvxpy give them.
_CONVEX_ONLY = {*map(str.lower, CVXPY_PACKAGES), "appsi_highs", "glpk", "cbc", "clp", "ecos"} - {"scip"}
#: The solvers whose optimum is global.
GLOBAL = {"scip", "baron", "couenne", *_CONVEX_ONLY}


def find(solver: str | None, *, nonconvex: bool = True) -> Backend:
    """The back end for `solver=`: IPOPT by default, an executable that speaks its options, or a Pyomo name.

    It refuses to open a model with a part that the solver would pass over. For a model that is known to be
    `nonconvex`, solvers of convex programs are refused at once.
    """
    backend = _named(solver, nonconvex)

    def guarded(model: Any) -> Session:
        require_taken(model, f"the solver {backend.name}", _takes(backend))
        return backend.open(model)

    return replace(backend, open=guarded)


def _takes(backend: Backend) -> Collection[Part]:
    if backend.family == "ipopt":
        return () if backend.origin.startswith("embedded") else (Part.COMPILED_FUNCTION,)
    if backend.family == "scip":
        return DISCRETE
    # Of a solver that is only a name, Pyomo may promise too much. The check of the point then finds it out.
    able = getattr(pyo.SolverFactory(_in_pyomo(backend.name)), "has_capability", lambda _: False)
    return {Part.INTEGER} | ({Part.SOS} if able("sos1") and able("sos2") else set())


def _in_pyomo(name: str) -> str:
    """Pyomo 6.9.0 has only the older interface to HiGHS."""
    return "appsi_highs" if name == "highs" and name not in pyo.SolverFactory else name


def _named(solver: str | None, nonconvex: bool) -> Backend:
    name = (solver or "ipopt").lower()
    if name == "ipopt":
        return ipopt.find()
    if name == ipopt.EMBEDDED:
        return ipopt.find(name)
    if os.path.dirname(name) or (name not in pyo.SolverFactory and name.startswith(("ipopt", "pounce"))):
        return ipopt.find(solver)
    if name in ("scip", "scip_direct"):
        return scip.find()
    if nonconvex and name in _CONVEX_ONLY:
        raise Refused(
            f"the solver {name} takes only convex programs, and this model is not convex. Use ipopt or scip."
        )
    label, name = name, _in_pyomo(name)
    with turn(), LoggingIntercept(io.StringIO(), "pyomo"):  # a missing solver is reported below, not logged
        known = name in pyo.SolverFactory or shutil.which(name)
        if not (known and pyo.SolverFactory(name).available(exception_flag=False)):
            raise Refused(
                f"the solver {quoted(solver)} is not installed, or Pyomo does not know it. "
                "`jitney methods` lists those at hand; give an IPOPT executable by its path."
            )
        version = ".".join(map(str, getattr(pyo.SolverFactory(name), "version", tuple)() or ())) or "unknown"
    return Backend(label, version, "through Pyomo", "other", lambda model: partial(_run, name, model))


def _run(name: str, model: Any, options: Mapping[str, Any], seconds: float | None) -> Run:
    keywords: dict[str, Any] = {"options": dict(options)} if options else {}
    if seconds is not None and seconds < LONGEST_SECONDS:
        keywords["timelimit"] = math.ceil(seconds)
    said = io.StringIO()
    try:
        with heeding_interrupts(), turn(), LoggingIntercept(said, "pyomo", logging.WARNING):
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
