"""The method `convex`: the programs of its model, with a bound that does not rest on the solver's word."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from jitney._support.arrays import Array
from jitney.checker import relative
from jitney.models.formulations.scaled import Scaled, scale
from jitney.models.formulations.tastes import fitted
from jitney.problem import Problem
from jitney.solution import Seconds, Solution
from jitney.solvers.backends import cvxpy_solvers
from jitney.solvers.conclusion import conclude
from jitney.solvers.feasibility import admit
from jitney.solvers.formulations.common import (
    for_cones,
    modelled,
    nothing_to_place,
    own_options,
    prepare,
)
from jitney.solvers.formulations.convex import budget
from jitney.solvers.formulations.convex.compiled import Compiled, program_of
from jitney.solvers.formulations.polish import Point, as_found, finish
from jitney.solvers.formulations.polish.tastes import polished
from jitney.solvers.settings import Settings
from jitney.tolerances import BOUND_SLACK, FEASIBILITY


def solve(problem: Problem, settings: Settings) -> Solution:
    """Solve a problem that is convex."""
    return _sweep([problem], settings)[0]


def sweep_fleet(
    problem: Problem, fleets: Iterable[float], settings: Settings | None = None
) -> list[Solution]:
    """Solve a problem by `convex` for each size of the fleet.

    The program is compiled once, unless the problem has a budget or an elasticity.

    Args:
        problem: The problem.
        fleets: The numbers of drivers.
        settings: The solver, gap, time limit and options of each solve.

    Returns:
        A solution for each fleet, in the same order.

    Raises:
        Refused: If `convex` does not take the problem.
        InputError: If a fleet is bad, or too small for the routes' `min_drivers`.
    """
    problems = [problem.varied(drivers=fleet) for fleet in fleets]
    if not problems:
        return []
    cautions = prepare(problems[0], "convex")
    for each in problems:
        admit(each)
    return [
        replace(found, warnings=cautions)
        for found in _sweep(problems, (settings or Settings.asked()).on(problem))
    ]


def _sweep(problems: Sequence[Problem], settings: Settings) -> list[Solution]:
    solver, solutions = cvxpy_solvers.find(settings.solver), []
    if len(problems) > 1 and (problems[0].budget or problems[0].elasticity):
        return [solve(problem, settings) for problem in problems]
    started = time.perf_counter()
    routes = modelled(max(problems, key=lambda each: each.open_fleet))  # its bounds hold for smaller fleets
    program = program_of(routes) if len(routes) else None
    compiled = program and Compiled(routes, program, program.problem())
    for problem in problems:
        if compiled and problem.open_fleet:
            solutions.append(solve_compiled(compiled, problem, solver, settings, started))
        else:
            solutions.append(nothing_to_place(scale(problem), "convex", str(solver)))
        started = time.perf_counter()
    return solutions


def solve_compiled(
    compiled: Compiled, problem: Problem, solver: cvxpy_solvers.Conic, settings: Settings, started: float
) -> Solution:
    """Solve for `problem`, which may differ from the routes' own in its fleet."""
    own, options = own_options(settings, polish=1)
    if problem.budget:
        return budget.solve(compiled, solver, replace(settings, options=options), own["polish"], started)
    routes = replace(compiled.routes, problem=problem)
    compiled.program.fleet.value = routes.fleet
    built = time.perf_counter() - started
    left = settings.time_limit and max(settings.time_limit - built, 1e-9)
    if problem.elasticity:  # polishing supplies the last digits
        loose = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-7 if own["polish"] else 1e-10)
        options = for_cones(solver.name, options, equilibrate_enable=False, **loose)
    run, compiling = solver.run(compiled.model, options, left)
    status, message = "limit" if run.outcome == "limit" else "failed", run.message
    point = bound = price = None
    if run.has_point:
        point = as_found(routes, np.asarray(compiled.program.z.value))
    if point and run.outcome == "converged":
        bound, price = _bound(compiled, routes)
        clean = _finish(compiled, point, bool(own["polish"]))
        if clean or not point.verdict.ok:
            point = clean or point
            bound = point.verdict.value if point.settled else bound
            bound = bound and bound * (1 + BOUND_SLACK)
            status, message = _claim(compiled, point, bound, settings.gap, message)
        else:
            message += ". The point breaks an added constraint"
    built += compiling
    return conclude(
        problem,
        point.routes.point(point.z) if point else None,
        method="convex",
        solver=str(solver),
        status=status,
        message=message,
        seconds=Seconds(built, time.perf_counter() - started - built),
        bound=bound,
        gap=settings.gap,
        driver_price=price if problem.control == "planner" else None,
        details={
            "iterations": run.iterations,
            **cvxpy_solvers.size_of(compiled.model),
            "residual_before_polish": point and point.residual,
        },
    )


def _finish(compiled: Compiled, found: Point, polish: bool) -> Point | None:
    """The cleanest form of the solver's point that passes the checker and keeps the added constraints."""
    routes = found.routes
    if routes.problem.elasticity is None:
        return finish([(routes, found.z)], polish, compiled.excess)
    if polish and (z := polished(fitted(routes), found.z)) is not None:
        found = replace(as_found(routes, z), residual=found.residual, settled=True)
    return found if found.verdict.ok and compiled.excess(found) <= FEASIBILITY else None


def _claim(
    compiled: Compiled, point: Point, bound: float | None, gap: float, message: str
) -> tuple[str, str]:
    if compiled.added and compiled.program.is_potential and not point.verdict.ok:
        return "failed", f"{message}. No equilibrium at these fares keeps the added constraints"
    value = point.verdict.value
    if bound is None or (compiled.added and relative(bound - value, value) > gap):
        return "local", f"{message}. No bound proves that the point is the best"
    return "optimal", message


def _bound(compiled: Compiled, routes: Scaled) -> tuple[float | None, float | None]:
    """The Lagrangian bound at the solver's multipliers, which holds whatever they are, and the fleet's."""
    multiplier = compiled.program.constraints["fleet"].dual_value
    if compiled.program.is_potential or multiplier is None:
        return None, None
    price = max(float(multiplier), 0.0) * compiled.program.unit / compiled.routes.driver_unit
    cut = compiled.cut()
    priced = cut.constant + price * routes.fleet + _most(routes, cut.on_q, cut.on_z + price * routes.k)
    unpriced = _most(routes, 0.0, 0.0)
    return (priced, price) if priced < unpriced else (unpriced, 0.0)


def _most(routes: Scaled, on_q: Array | float, on_z: Array | float) -> float:
    """max Σ weight·((1 + σ)·q − σ·q²) − on_q·q − on_z·z over each route's own limits, where q = min(z, knee)."""
    fewest, most = routes.limits()
    most = np.maximum(np.minimum(most, routes.fleet / routes.k), fewest)
    slope, curvature = routes.weight * (1 + routes.sigma) - on_q, routes.weight * routes.sigma
    peak = np.divide(slope - on_z, 2 * curvature, out=np.zeros(len(routes)), where=curvature > 0)

    def gain(z: Array) -> Array:
        z = np.clip(z, fewest, most)
        q = np.minimum(z, routes.knee)
        return q * (slope - curvature * q) - on_z * z

    return float(np.max([gain(z) for z in (fewest, peak, routes.knee, most)], axis=0).sum())
