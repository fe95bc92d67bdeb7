"""SCIP as a back end for Pyomo models."""

import math
import time
from collections.abc import Mapping
from functools import partial
from typing import Any

import pyomo.environ as pyo
from pyomo.common.timing import HierarchicalTimer

from jitney._support.text import quoted
from jitney.errors import InputError, Refused, require
from jitney.solvers.backends.base import LONGEST_SECONDS, Backend, Outcome, Run
from jitney.solvers.backends.interrupts import on_a_lasting_thread, pass_on_interrupt
from jitney.solvers.backends.packages import package_version

#: Reaching the gap is convergence, since the bound then says how good the point is.
_OUTCOMES: dict[str, Outcome] = {"optimal": "converged", "gaplimit": "converged", "infeasible": "infeasible"}


def find() -> Backend:
    """SCIP, from pyscipopt."""
    engine = require("pyscipopt", "scip").Model()
    if "scip_direct" not in pyo.SolverFactory:
        raise Refused("this Pyomo cannot call pyscipopt. Run pip install --upgrade pyomo.")

    def check_options(options: Mapping[str, Any]) -> None:
        known = engine.getParams() if options else {}
        for key, value in options.items():
            if key not in known:
                raise InputError(f"SCIP has no option {quoted(key)}. Its names look like 'limits/nodes'.")
            try:
                engine.setParam(key, value)
            except (ValueError, TypeError, OverflowError) as error:
                raise InputError(f"SCIP cannot use {quoted(value)} for the option {quoted(key)}.") from error

    version = f"{engine.getMajorVersion()}.{engine.getMinorVersion()}.{engine.getTechVersion()}"
    origin = f"pyscipopt {package_version('pyscipopt')}"
    return Backend("scip", version, origin, "scip", lambda model: partial(_run, model), check_options)


def limit_time(engine: Any, deadline: float) -> None:
    """Stop SCIP at this reading of `time.perf_counter`, unless its own option stops it sooner."""
    if (left := max(deadline - time.perf_counter(), 0.0)) < LONGEST_SECONDS:
        engine.setParam("limits/time", min(left, engine.getParam("limits/time")))


def _run(model: Any, options: Mapping[str, Any], seconds: float | None) -> Run:
    deadline = math.inf if seconds is None else time.perf_counter() + seconds
    return on_a_lasting_thread(partial(_solve, model, options, deadline))


def _solve(model: Any, options: Mapping[str, Any], deadline: float) -> Run:
    """Pyomo only translates. Its `solve` hides which limit was hit, and takes over the process's streams."""
    from pyomo.contrib.solver.common.factory import SolverFactory

    translator = SolverFactory("scip_direct")
    try:
        config = translator.config(value={"timer": HierarchicalTimer()})
        engine, loader, _ = translator._create_solver_model(model, config)
    except NotImplementedError as error:
        raise Refused(f"the solver scip cannot take this model: {error}. Use ipopt.") from error
    try:
        engine.hideOutput("display/verblevel" not in options)
        engine.setParams(dict(options))
        limit_time(engine, deadline)
        engine.optimizeNogil()
        if (ending := engine.getStatus()) == "userinterrupt":
            pass_on_interrupt()
        if has_point := engine.getNSols() > 0:
            loader.load_vars()
        outcome = _OUTCOMES.get(ending, "limit" if ending.endswith("limit") else "error")
        bound = engine.getDualbound()
        bound = bound if abs(bound) < engine.infinity() else math.copysign(math.inf, bound)
        return Run(outcome, f"SCIP: {ending}", has_point, engine.getNNodes(), bound)
    finally:
        engine.freeProb()  # in this thread, and not in whichever collects the garbage
