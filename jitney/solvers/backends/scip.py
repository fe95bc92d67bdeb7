"""SCIP as a back end for Pyomo models."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

from jitney._support.text import quoted
from jitney.errors import InputError, Refused, require
from jitney.solvers.backends.base import LONGEST_SECONDS, Backend, Outcome, Run
from jitney.solvers.backends.guard.options import doubt
from jitney.solvers.backends.interrupts import on_a_lasting_thread, pass_on_interrupt
from jitney.solvers.backends.packages import package_version

#: Reaching the gap is convergence, since the bound then says how good the point is.
_OUTCOMES: dict[str, Outcome] = {"optimal": "converged", "gaplimit": "converged", "infeasible": "infeasible"}
_SHORT_SUM = 8


def find() -> Backend:
    """SCIP, from pyscipopt."""
    engine = require("pyscipopt", "scip").Model()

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


def optimise(engine: Any, options: Mapping[str, Any], deadline: float) -> Run:
    """Solve the model that SCIP holds. The bound is SCIP's own, whatever the options."""
    engine.hideOutput("display/verblevel" not in options)
    engine.setParams(dict(options))
    limit_time(engine, deadline)
    engine.optimizeNogil()
    if (ending := engine.getStatus()) == "userinterrupt":
        pass_on_interrupt()
    outcome = _OUTCOMES.get(ending, "limit" if ending.endswith("limit") else "error")
    bound = engine.getDualbound()
    bound = bound if abs(bound) < engine.infinity() else math.copysign(math.inf, bound)
    return Run(outcome, f"SCIP: {ending}", engine.getNSols() > 0, engine.getNNodes(), bound)


def _run(model: Any, options: Mapping[str, Any], seconds: float | None) -> Run:
    deadline = math.inf if seconds is None else time.perf_counter() + seconds
    return on_a_lasting_thread(partial(_solve, model, options, deadline))


def _solve(model: Any, options: Mapping[str, Any], deadline: float) -> Run:
    """Pyomo only translates. Its `solve` hides which limit was hit, and takes over the process's streams."""
    import pyomo.environ as pyo

    if "scip_direct" not in pyo.SolverFactory:
        raise Refused("this Pyomo cannot call pyscipopt. Run pip install --upgrade pyomo.")
    from pyomo.common.timing import HierarchicalTimer
    from pyomo.contrib.solver.common.factory import SolverFactory

    translator = _hurried(SolverFactory("scip_direct"), deadline)
    try:
        config = translator.config(value={"timer": HierarchicalTimer()})
        engine, loader, _ = translator._create_solver_model(model, config)
    except NotImplementedError as error:
        raise Refused(f"the solver scip cannot take this model: {error}. Use ipopt.") from error
    except TimeoutError:
        return Run("limit", "The time limit passed before SCIP had the whole model")
    try:
        run = optimise(engine, options, deadline)
        if run.has_point:
            loader.load_vars()
        if reason := doubt("scip", options):
            return replace(run, message=f"{run.message}. {reason}", bound=None)
        return run
    finally:
        engine.freeProb()  # in this thread, and not in whichever collects the garbage


def _hurried(translator: Any, deadline: float) -> Any:
    """Pyomo's translator, made to look at the clock, and to add up n terms in n steps where it would take n²."""
    from pyomo.core.expr import SumExpression
    from pyscipopt import quicksum

    visitor = translator._expr_visitor

    class Visitor(type(visitor)):  # type: ignore[misc]
        def exitNode(self, node: Any, data: Any) -> Any:
            if time.perf_counter() > deadline:
                raise TimeoutError
            long_sum = isinstance(node, SumExpression) and len(data) > _SHORT_SUM
            if long_sum and not all(isinstance(term, Real) for term in data):
                return quicksum(data)
            return super().exitNode(node, data)

    translator._expr_visitor = Visitor(translator)
    return translator
