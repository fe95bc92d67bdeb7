"""The table of methods. `methods`, `crosscheck`, `bench` and the tests all read it."""

from collections.abc import Callable
from dataclasses import replace

from jitney._support.text import quoted, suggestion
from jitney.errors import InputError
from jitney.problem import Problem
from jitney.problem.options import CURVES, FARE_LIMITS, FARE_RULES, FLOORS, TARIFFS
from jitney.solvers.method import Method
from jitney.solvers.user import plugins


def _takes(**fields: object) -> Callable[[Problem], bool]:
    return lambda problem: all(getattr(problem, key) == value for key, value in fields.items())


def _is_convex(problem: Problem) -> bool:
    return problem.fares == "fixed" or _takes(control="planner", alpha=0, wage=0)(problem)


def _suits_nlp(problem: Problem) -> bool:
    if problem.fares == "fixed" and problem.rider_elasticity is not None:  # `convex` has no model of it
        return problem.control == "planner" or _takes(alpha=1, elasticity=None)(problem)
    return problem.fares == "free"


def _pyomo(name: str, guarantee: str, crosscheck_routes: float = 0) -> Method:
    """A variant of `nlp` or `mpec`."""
    runner = f"jitney.solvers.formulations.nonlinear.method:{name.upper().replace('-', '_')}"
    if name == "nlp-raw":
        return Method(name, runner, "pyomo", "free fares", _takes(fares="free"), guarantee, crosscheck_routes)
    if name.startswith("nlp"):
        solves = (
            "free fares; with rider_elasticity, also fixed ones for a planner, or for profit without tastes"
        )
        supports = (*FARE_LIMITS, "elasticity", "rider_elasticity")
        return Method(name, runner, "pyomo", solves, _suits_nlp, guarantee, crosscheck_routes, supports)
    applies = _takes(control="equilibrium")
    return Method(name, runner, "pyomo", "equilibrium", applies, guarantee, crosscheck_routes, FARE_LIMITS)


_TABLE = (
    Method(
        "exact",
        "jitney.solvers.exact.entry:solve",
        "numpy",
        "every problem",
        _takes(),
        "proved global optimum, within the gap; with vary, a local one",
        supports={"budget", "elasticity", "vary", "future", "whole_drivers", *FARE_RULES, *CURVES, *FLOORS},
    ),
    Method(
        "convex",
        "jitney.solvers.formulations.convex.method:solve",
        "cvxpy",
        "fixed fares; planner, free fares, riders, no wage",
        _is_convex,
        "proved global optimum, within the gap",
        crosscheck_routes=20_000,
        supports={"budget", "elasticity"},
    ),
    Method(
        "milp",
        "jitney.solvers.formulations.milp.method:solve",
        "pyomo",
        "a fare step, a tariff or whole drivers",
        lambda problem: not problem.features.isdisjoint(("fare_step", "whole_drivers", *TARIFFS)),
        "proved global optimum, within the gap",
        crosscheck_routes=30,
        supports={"whole_drivers", *FARE_RULES},
    ),
    _pyomo("nlp", "local optimum", crosscheck_routes=2_000),
    _pyomo("mpec", "local optimum (active sets, or Scholtes relaxation)", crosscheck_routes=2_000),
    Method(
        "grid",
        "jitney.solvers.paper.grid:solve",
        "numpy",
        "equilibrium, fixed fares",
        _takes(control="equilibrium", fares="fixed"),
        "pay within one grid step",
    ),
    Method(
        "bisection",
        "jitney.solvers.paper.bisection:solve",
        "numpy",
        "equilibrium, free fares, profit",
        _takes(control="equilibrium", fares="free", alpha=1),
        "within an additive epsilon (Theorem 6)",
    ),
    Method(
        "dp",
        "jitney.solvers.paper.dp:solve",
        "numpy",
        "planner, free fares",
        _takes(control="planner", fares="free"),
        "loses at most step x the Lipschitz constants (Theorem 7)",
        crosscheck_routes=1_000,
    ),
    Method(
        "perturbation",
        "jitney.solvers.paper.perturbation:solve",
        "numpy",
        "equilibrium, free fares, riders",
        _takes(control="equilibrium", fares="free", alpha=0),
        "within a factor 1 + epsilon (Theorem 4)",
        crosscheck_routes=1_000,
    ),
    _pyomo("nlp-raw", "local optimum (the paper's units, unscaled)"),
    _pyomo("nlp-multistart", "the best local optimum of many seeded starts"),
    _pyomo("mpec-fb", "local optimum (smoothed Fischer-Burmeister)"),
    _pyomo("mpec-penalty", "local optimum (penalised products)"),
    _pyomo("mpec-duality", "local optimum (strong duality)"),
    _pyomo("mpec-disjunctive", "global optimum if SCIP ends in time (mixed-integer)"),
    _pyomo("mpec-sos1", "global optimum if SCIP ends in time (special ordered sets)"),
)
# Every built-in method works route by route, so each takes a capacity that differs by route.
_BUILT_IN = {method.name: replace(method, supports={"capacity", *method.supports}) for method in _TABLE}


def methods() -> dict[str, Method]:
    """List the ways to solve a problem: Jitney's own, then those that installed packages add.

    Returns:
        Each method by its name. `applies(problem)` says whether it takes a problem.

    Examples:
        >>> methods()["mpec"].solves
        'equilibrium'
    """
    return _BUILT_IN | plugins.installed(taken=_BUILT_IN)


def find(method: str | Method | plugins.Algorithm) -> Method:
    """The method of this name, of a `FILE.py:FUNC` reference, or of a function that returns (drivers, fare)."""
    if isinstance(method, Method):
        return method
    if callable(method):
        return plugins.from_function(method)
    if not isinstance(method, str):
        raise InputError(f"a method is a name, FILE.py:FUNC or a function, not {quoted(method)}.")
    if method in _BUILT_IN:
        return _BUILT_IN[method]
    if ":" in str(method):
        return plugins.from_reference(method)
    known = methods()
    if method not in known:
        raise InputError(f"unknown method {quoted(method)}. {suggestion(str(method), known)}")
    return known[method]
