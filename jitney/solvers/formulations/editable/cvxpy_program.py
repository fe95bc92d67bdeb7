"""A cvxpy program with a user's constraints, which polishing must keep and the bound must use."""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality
from cvxpy.lin_ops.lin_utils import get_id

from jitney._support.text import quoted
from jitney.errors import InputError
from jitney.solution import Solution
from jitney.solvers.backends import cvxpy_solvers
from jitney.solvers.backends.guard.cvxpy_point import dense, excesses, gradient
from jitney.solvers.formulations.convex.compiled import Compiled, Cut, program_of
from jitney.solvers.formulations.convex.method import solve_compiled
from jitney.solvers.formulations.editable.base import Formulation, objective_changed
from jitney.solvers.formulations.polish import Point
from jitney.solvers.settings import Settings


class CvxpyFormulation(Formulation):
    """`model` is a `cvxpy.Problem`, and `constraints` has its own constraints by name."""

    def _build(self) -> dict[str, Callable[[int], Any]]:
        routes = self._routes
        self._program = program = program_of(routes, spare=True)
        self.model, self.constraints = program.problem(), program.constraints
        q = cp.multiply(program.sizes[0], program.z.variables()[0])
        return {
            "drivers": lambda i: routes.k[i] * program.z[i],
            "fare": lambda i: float(routes.fare[i]),
            "riders": lambda i: (
                routes.demand[i] * ((1 + routes.sigma[i]) * q[i] - routes.sigma[i] * q[i] ** 2)
            ),
        }

    def _add(self, constraint: Any) -> None:
        if not isinstance(constraint, cp.Constraint):
            raise InputError(f"expected a cvxpy constraint, not {quoted(constraint)}.")
        _require_convex(constraint)
        own = {variable.id: variable for variable in self._program.z.variables()}
        if any(own.get(variable.id, variable) is not variable for variable in constraint.variables()):
            raise InputError(
                "this constraint has a variable from before the formulation was copied. "
                "Write it with this copy's own drivers and riders, and with variables made since."
            )
        self.model = cp.Problem(self.model.objective, [*self.model.constraints, *_smooth(constraint)])

    @property
    def is_edited(self) -> bool:
        """Whether the model is other than it was built."""
        own = [each.id for each in self.constraints.values()]
        return self.model.objective is not self._program.objective or own != [
            each.id for each in self.model.constraints
        ]

    def _state(self) -> dict[str, Any]:
        return super()._state() | {
            "model": (self.model.objective, self.model.constraints)
        }  # without the solver

    def _restore(self, state: dict[str, Any]) -> None:
        """cvxpy tells its objects apart by numbers, so in another process it must not give these out again."""
        model = cp.Problem(*state["model"])
        highest = max(each.id for each in (*model.variables(), *model.parameters(), *model.constraints))
        while get_id() <= highest:
            pass
        super()._restore(state | {"model": model})

    def _solve(self, settings: Settings, started: float) -> Solution:
        if self.model.objective is not self._program.objective:
            raise objective_changed()
        _require_convex(self.model)
        edited = _Edited(self._routes, self._program, self.model)
        return solve_compiled(edited, self.problem, cvxpy_solvers.find(settings.solver), settings, started)


def _smooth(constraint: cp.Constraint) -> list[cp.Constraint]:
    """A cap on a largest magnitude is written as linear constraints, which the bound can price."""
    if isinstance(constraint, Inequality) and isinstance(constraint.args[0], cp.atoms.norm_inf):
        (inner,), cap = constraint.args[0].args, constraint.args[1]
        if inner.is_affine() and inner.ndim <= 1 and cap.is_scalar():
            return [inner <= cap, -inner <= cap]
    return [constraint]


def _require_convex(part: Any) -> None:
    if not part.is_dcp():
        raise InputError(
            "cvxpy cannot tell that this constraint is convex. Rewrite it, or use a Pyomo method."
        )


class _Edited(Compiled):
    @property
    def added(self) -> list[cp.Constraint]:
        own = {constraint.id for constraint in self.program.constraints.values()}
        return [constraint for constraint in self.model.constraints if constraint.id not in own]

    def excess(self, point: Point) -> float:
        self.program.load(point.z, point.routes.knee)
        return max((share for _, share in excesses(self.added)), default=0.0)

    def cut(self) -> Cut:
        """Each added constraint's tangent, times its multiplier. One with other variables or no slope is left out."""
        own = self.program.z.variables()
        constant, slopes = 0.0, np.zeros((2, len(self.routes)))
        for constraint in self.added:
            if not isinstance(constraint, Inequality | Equality) or constraint.dual_value is None:
                continue
            multiplier = constraint.dual_value
            if isinstance(constraint, Inequality):
                multiplier = np.maximum(multiplier, 0.0)
            term = self.program.unit * cp.sum(cp.multiply(multiplier, constraint.expr))
            found = {variable.id: slope for variable, slope in gradient(term).items()}
            if not found or set(found) - {each.id for each in own}:
                continue
            constant -= float(term.value)
            for row, variable, size in zip(slopes, own, self.program.sizes, strict=True):
                slope = dense(found.get(variable.id, 0.0)).ravel()
                constant += float(np.sum(slope * variable.value))
                row += slope / size
        return Cut(constant, slopes[0] - slopes[1], slopes[1])
