"""The method `convex`: the programs of `models.convex`, with a bound that does not rest on the solver's word."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace

import cvxpy as cp
import numpy as np

from jitney.checker import relative
from jitney.instances.city import Array
from jitney.models import convex
from jitney.models.scaled import Scaled, scale
from jitney.problem import Problem
from jitney.solution import Seconds, Solution
from jitney.solvers.admission import admit
from jitney.solvers.backends import conic
from jitney.solvers.conclusion import conclude
from jitney.solvers.modelling import nothing_to_place, own_options, prepare, unsolved
from jitney.solvers.polish import Point, as_found, finish
from jitney.solvers.settings import Settings
from jitney.tolerances import BOUND_SLACK, FEASIBILITY


def solve(problem: Problem, settings: Settings) -> Solution:
    """Solve a problem that is convex."""
    return _sweep([problem], settings)[0]


def sweep_fleet(
    problem: Problem, fleets: Iterable[float], settings: Settings | None = None
) -> list[Solution]:
    """Solve `problem` for each size of the fleet, compiling it once."""
    problems = [problem.replace(city=problem.city.replace(drivers=fleet)) for fleet in fleets]
    cautions = prepare(problem.replace(city=problems[0].city) if problems else problem, "convex")
    for each in problems:
        admit(each)
    return [replace(found, warnings=cautions) for found in _sweep(problems, settings or Settings())]


def _sweep(problems: Sequence[Problem], settings: Settings) -> list[Solution]:
    solver, solutions = conic.find(settings.solver), []
    compiled = None
    for problem in problems:
        started = time.perf_counter()
        if compiled is None:  # scaled for the largest fleet, whose bounds hold for the rest
            compiled = Compiled.of(scale(max(problems, key=lambda each: each.open_fleet)))
        if compiled is None or problem.open_fleet == 0:
            solutions.append(nothing_to_place(scale(problem), "convex", str(solver)))
        else:
            solutions.append(compiled.solve(problem, solver, settings, started))
    return solutions


class Compiled:
    """A program, with any constraints that a user has `added`."""

    def __init__(self, routes: Scaled, program: convex.Program, added: Sequence[cp.Constraint] = ()) -> None:
        self.routes, self.program, self.added = routes, program, list(added)
        self.model = cp.Problem(program.objective, [*program.constraints.values(), *added])

    @classmethod
    def of(cls, routes: Scaled) -> "Compiled | None":
        return cls(routes, convex.build(routes)) if len(routes) else None

    def solve(self, problem: Problem, solver: conic.Conic, settings: Settings, started: float) -> Solution:
        """Solve for `problem`, which may differ from the routes' own in its fleet."""
        own, options = own_options(settings, polish=1)
        routes = replace(self.routes, problem=problem)
        self.program.fleet.value = routes.fleet
        built = time.perf_counter() - started
        left = settings.time_limit and max(settings.time_limit - built, 1e-9)
        run, compiling = solver.run(self.model, options, left)
        status, message = unsolved(run.outcome), run.message
        point = bound = price = None
        if run.has_point:
            point = as_found(routes, self.program.z.value)
        if point and run.outcome == "converged":
            bound, price = self._bound(routes)
            clean = finish(routes, point.z, polish=bool(own["polish"]), allowed=self._allowed)
            if clean or not point.verdict.ok:
                point = clean or point
                bound = point.verdict.value if point.settled else bound
                bound = bound and bound * (1 + BOUND_SLACK)
                status, message = self._claim(point, bound, settings.gap, message)
            else:
                message += ". The point breaks an added constraint"
        built += compiling
        sizes = self.model.size_metrics
        return conclude(
            problem,
            point and point.routes.point(point.z),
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
                "variables": int(sizes.num_scalar_variables),
                "constraints": int(sizes.num_scalar_eq_constr + sizes.num_scalar_leq_constr),
                "residual_before_polish": point and point.residual,
            },
        )

    def _claim(self, point: Point, bound: float | None, gap: float, message: str) -> tuple[str, str]:
        if self.added and self.program.is_potential and not point.verdict.ok:
            return "failed", f"{message}. Drivers do not obey a constraint on the potential; use mpec"
        value = point.verdict.value
        if bound is None or (self.added and relative(bound - value, value) > gap):
            return "local", f"{message}. No bound proves that the point is the best"
        return "optimal", message

    def _bound(self, routes: Scaled) -> tuple[float | None, float | None]:
        """The Lagrangian bound at the solver's multipliers, which holds whatever they are, and the fleet's."""
        multiplier = self.program.constraints["fleet"].dual_value
        if self.program.is_potential or multiplier is None:
            return None, None
        price = max(float(multiplier), 0.0) * self.program.unit / self.routes.driver_unit
        nothing = np.zeros(len(routes))
        constant, on_q, on_z = self._priced_additions()
        priced = constant + price * routes.fleet + _most(routes, on_q, on_z + price * routes.k)
        unpriced = _most(routes, nothing, nothing)
        return (priced, price) if priced < unpriced else (unpriced, 0.0)

    def _priced_additions(self) -> tuple[float, Array, Array]:
        """(c, a, b) with a·q + b·z ≤ c wherever the added constraints hold: their tangents times their multipliers."""
        constant, slopes = 0.0, np.zeros((2, len(self.routes)))
        own = self.program.z.variables()
        for constraint in self.added:
            inequality = isinstance(constraint, cp.constraints.Inequality)
            usable = inequality or isinstance(constraint, cp.constraints.Equality)
            if not usable or constraint.dual_value is None:
                continue
            multiplier = np.maximum(constraint.dual_value, 0.0) if inequality else constraint.dual_value
            term = self.program.unit * cp.sum(cp.multiply(multiplier, constraint.expr))
            gradient = {variable.id: slope for variable, slope in term.grad.items()}
            if any(slope is None for slope in gradient.values()) or set(gradient) - {v.id for v in own}:
                continue
            constant -= float(term.value)
            for row, variable in zip(slopes, own, strict=True):
                slope = _dense(gradient.get(variable.id, 0.0))
                constant += float(np.sum(slope * variable.value))
                row += slope / self.program.size
        return constant, slopes[0] - slopes[1], slopes[1]

    def _allowed(self, point: Point) -> bool:
        """Whether the added constraints hold at the point, each to `FEASIBILITY` of the size of its terms."""
        if not self.added:
            return True
        self.program.load(point.z, point.routes.knee)
        return all(np.all(each.violation() <= FEASIBILITY * _size(each)) for each in self.added)


def _dense(slope: object) -> Array:
    return np.ravel(slope.toarray() if hasattr(slope, "toarray") else np.asarray(slope))


def _size(constraint: cp.Constraint) -> float:
    return max(float(np.max(np.abs(side.value))) for side in constraint.args) or 1.0


def _most(routes: Scaled, on_q: Array, on_z: Array) -> float:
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
