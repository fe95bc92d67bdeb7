"""A convex program that cvxpy compiles once, and what a user's constraints add to it."""

from dataclasses import dataclass
from typing import NamedTuple

import cvxpy as cp

from jitney._support.arrays import Array
from jitney.models.formulations import convex, convex_budget, convex_tastes
from jitney.models.formulations.scaled import Scaled
from jitney.solvers.formulations.polish import Point


def program_of(routes: Scaled, *, spare: bool = False) -> convex.Program:
    """The program of the routes' problem. With `spare`, a planner may place drivers past the knee."""
    if routes.problem.budget:
        return convex_budget.build(routes)
    return convex_tastes.build(routes) if routes.problem.elasticity else convex.build(routes, spare=spare)


class Cut(NamedTuple):
    """on_q·q + on_z·z ≤ constant, in units of value: true of every point that a user's constraints allow."""

    constant: float = 0.0
    on_q: Array | float = 0.0
    on_z: Array | float = 0.0


@dataclass(frozen=True, eq=False)
class Compiled:
    """A program that cvxpy compiles once. A subclass may add constraints to its `model`."""

    routes: Scaled
    program: convex.Program
    model: cp.Problem

    @property
    def added(self) -> list[cp.Constraint]:
        """A user's own constraints."""
        return []

    def excess(self, point: Point) -> float:
        """How far the point breaks the added constraints, beside the size of their terms."""
        return 0.0

    def cut(self) -> Cut:
        """What the added constraints imply, at the solver's multipliers."""
        return Cut()
