"""Solving a Pyomo model once: near its start, or from afar with its relaxation ε driven towards zero."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jitney._support.progress import Counting, tell
from jitney.models.formulations.pyomo_parts import Model
from jitney.solvers.backends.base import Backend, Run, Session
from jitney.solvers.formulations.nonlinear.starts import Start
from jitney.tolerances import AGREEMENT

_IPOPT = {"tol": 1e-9, "bound_relax_factor": 0.0}
_PUSHES = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")
#: These models' linear systems are well scaled, and block diagonal but for the fleet's row and the pay's column. That
#: suits the ordering QAMD, and the rest of MUMPS's care is wasted on them.
_LEAN: dict[str, float] = {
    "mumps_pivot_order": 6,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "min_refinement_steps": 0,
}
#: A route whose value is flat has a tiny pivot. MUMPS would put all of those off into one dense block.
_LEAN |= {"mumps_pivtol": 1e-14}
#: Near its start, a solve also ends once it is feasible and its value has stood still for a few iterations.
_IN_HAND = {"iter": 4, "tol": 1e-4, "constr_viol_tol": 1e-7, "compl_inf_tol": 1e-7, "obj_change_tol": 1e-9}
#: Its first barrier is left early: where the value is flat, centring the point under it is many iterations for nothing.
_NEAR = {"max_iter": 200, "mu_init": 1e-6, "barrier_tol_factor": 1e5, "mu_target": 1e-10}
_NEAR |= _LEAN | dict.fromkeys(_PUSHES, 1e-7)
_NEAR |= {f"acceptable_{key}": value for key, value in _IN_HAND.items()}
#: How far a solve near its start may move a route's supply or margin. The next is tried if one is in the way.
_RADII = (0.03, 0.1, 0.3)


@dataclass(eq=False)
class Solver:
    """A back end with the user's options, one deadline for every call, and a tally of them."""

    backend: Backend
    options: Mapping[str, Any]
    deadline: float | None
    runs: list[Run] = field(default_factory=list)

    @property
    def expired(self) -> bool:
        """Whether the deadline has passed."""
        return self.deadline is not None and time.perf_counter() >= self.deadline

    def call(self, session: Session, defaults: Mapping[str, Any], share: float = 1.0) -> Run:
        """Run the solver once, for at most this share of the time left."""
        left = None if self.deadline is None else share * (self.deadline - time.perf_counter())
        if left is not None and left <= 0:
            return Run("limit", "The time limit passed")
        tell(Counting(len(self.runs), None, "solves"))
        self.runs.append(session({**defaults, **self.options}, left))
        return self.runs[-1]

    def near(self, session: Session, model: Model, start: Start, boxed: Sequence[Model]) -> Iterator[Run]:
        """Solve with the variables `boxed` kept near their values, and again while that is in the way.

        Many routes can move at no cost, as where seats are spare. Without the box, the barrier sends those far along
        curved constraints, and one such route shortens the step of all.
        """
        low, high = np.array([variable.bounds for variable in boxed], dtype=float).reshape(-1, 2).T
        for radius in _RADII:
            before = model.value()
            middle = np.clip([variable.value for variable in boxed], low, high)
            reach = radius * np.maximum(middle, 1.0)
            box = np.maximum(middle - reach, low), np.minimum(middle + reach, high)
            for variable, lower, upper in zip(boxed, *(side.tolist() for side in box), strict=True):
                variable.bounds = (lower, upper)
            run = self.call(session, self._for_ipopt(start, _NEAR))
            moved = np.abs([variable.value for variable in boxed] - middle)
            stalled = run.outcome == "converged" and math.isclose(
                model.value(), before, rel_tol=AGREEMENT / 10
            )
            yield run
            if run.outcome == "limit" or not run.has_point or stalled or not (moved > 0.99 * reach).any():
                return

    def follow(
        self, session: Session, model: Model, start: Start, schedule: Sequence[float]
    ) -> Iterator[Run]:
        """Solve at each ε from the point before, and yield the runs that may be the answer: the last two."""
        informed = start.kind == "grid"
        if model.component("epsilon") is None:
            yield self.call(session, self._stage(start, start.loosest if informed else None))
            return
        for number, epsilon in enumerate(each for each in schedule if each <= start.loosest):
            model.epsilon.bounds = (epsilon, epsilon)
            model.epsilon.set_value(epsilon)
            run = self.call(session, self._stage(start, epsilon if number or informed else None))
            if run.outcome == "converged":
                if epsilon in schedule[-2:]:
                    yield run
            elif not number or not run.has_point or self.expired:
                yield run
                return
        if run.outcome != "converged":
            yield run

    def _stage(self, start: Start, warm: float | None) -> dict[str, Any]:
        options: dict[str, Any] = {"max_iter": 1000 + 2 * len(start.z)} | (
            _LEAN if start.kind == "grid" else {}
        )
        if warm is not None:  # or IPOPT would push the point far from the bounds that it has just found
            options |= dict.fromkeys(("mu_init", *_PUSHES), warm / 10)
        return self._for_ipopt(start, options)

    def _for_ipopt(self, start: Start, options: dict[str, Any]) -> dict[str, Any]:
        usual = _IPOPT | {"obj_scaling_factor": start.emphasis}
        return usual | options if self.backend.family == "ipopt" else {}
