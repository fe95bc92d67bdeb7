"""Solving a Pyomo model once: from a starting point, with its relaxation ε driven towards zero."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney.models.formulations.pyomo_parts import Model
from jitney.models.formulations.scaled import Scaled
from jitney.solvers.backends.base import Backend, Run, Session

_IPOPT = {"tol": 1e-9, "bound_relax_factor": 0.0}

#: A hurried stage gives up after this many iterations. The next stage usually mends what it left.
_HURRIED_ITERATIONS = 150
#: A hurried stage before the last two stops at this barrier parameter, as a share of its ε.
BARRIER = 1e-3
#: The linear systems of these models are nearly block diagonal and well scaled, so MUMPS's own care is wasted on them.
_HURRIED_MUMPS = {
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "min_refinement_steps": 0,
}
_PUSHES = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")


@dataclass(frozen=True, eq=False)
class Start:
    """Where a solve begins, the ε at which it does, and how much the objective outweighs the barrier."""

    routes: Scaled
    z: Array
    pay: float
    loosest: float
    emphasis: float


#: The margin u, the first ε and the emphasis of the starts that spread the fleet evenly.
_EVEN = ((0.5, 1e-2, 10.0), (0.9, 1e-1, 1.0), (0.2, 1e-3, 10.0), (0.7, 1e-1, 100.0))


def starts(routes: Scaled, count: int, seed: int) -> list[Start]:
    """A few fixed starts, then random ones. None comes from another method.

    Even the fixed ones are a little uneven, or identical routes would stay together at a saddle point.
    """
    fixed, random, size = np.random.default_rng(0), np.random.default_rng(seed), len(routes)
    chosen = [_greedy(routes, 1 - 0.01 * fixed.random(size))] if routes.problem.control == "planner" else []
    for u, loosest, emphasis in _EVEN[: count - len(chosen)]:
        chosen.append(_spread(routes, 1 + 0.1 * fixed.random(size), np.full(size, u), loosest, emphasis))
    while len(chosen) < count:
        chosen.append(_spread(routes, random.random(size) ** 2 + 1e-3, random.random(size), 1e-3, 100.0))
    return chosen


def _spread(routes: Scaled, shares: Array, u: Array, loosest: float, emphasis: float) -> Start:
    """The whole fleet, spread in proportion to `shares`."""
    z = shares * routes.reach
    z *= routes.fleet / float(routes.k @ z)
    if routes.problem.control == "planner":
        z = np.clip(np.minimum(z, 0.9), routes.z_min, routes.z_max)
    priced = routes.at(u)
    pay = max(float(priced.pay(z) @ (routes.k * z)) / routes.fleet, routes.problem.wage)
    return Start(priced, z, pay, loosest, emphasis)


def _greedy(routes: Scaled, unevenness: Array) -> Start:
    """Full service on the routes worth most per driver, and a little on the rest.

    An even spread puts hard routes where their value is convex, and IPOPT frees them about one per iteration.
    """
    low = np.minimum(0.2 * min(routes.fleet / float(routes.k.sum()), 1.0), 1 / routes.m)
    order = np.argsort(-routes.at(np.ones(len(routes))).weight / routes.k, kind="stable")
    full = np.empty(len(routes), dtype=bool)
    full[order] = (routes.k * (1 - low))[order].cumsum() < routes.fleet - routes.k @ low
    z = np.clip(np.where(full, 1.0, low) * unevenness, routes.z_min, routes.z_max)
    return Start(routes.at(np.where(full, 0.99, 0.55)), z, routes.problem.wage, 1e-2, 100.0)


@dataclass(eq=False)
class Continuation:
    """A model open in a solver, with the user's options, one deadline for every call, and a tally of them."""

    model: Model
    backend: Backend
    session: Session
    options: Mapping[str, Any]
    deadline: float | None
    runs: list[Run] = field(default_factory=list)

    @property
    def expired(self) -> bool:
        """Whether the deadline has passed."""
        return self.deadline is not None and time.perf_counter() >= self.deadline

    def call(self, defaults: Mapping[str, Any], share: float = 1.0) -> Run:
        """Run the solver once, for at most this share of the time left."""
        left = None if self.deadline is None else share * (self.deadline - time.perf_counter())
        if left is not None and left <= 0:
            return Run("limit", "The time limit passed")
        self.runs.append(self.session({**defaults, **self.options}, left))
        return self.runs[-1]

    def follow(
        self, start: Start, schedule: Sequence[float], promising: Callable[[float], bool] | None = None
    ) -> Iterator[Run]:
        """Solve at each ε from the point before, and yield the runs that may be the answer: the last two.

        With `promising` the stages are hurried, and the path is left, with no answer, after any early stage for
        whose ε that function is false.
        """
        if self.model.component("epsilon") is None:
            yield self.call(self._defaults(start, None))
            return
        stages = [epsilon for epsilon in schedule if epsilon <= start.loosest]
        resumed = False
        for number, epsilon in enumerate(stages):
            self.model.epsilon.bounds = (epsilon, epsilon)
            self.model.epsilon.set_value(epsilon)
            options, late = self._defaults(start, epsilon if number else None), epsilon in schedule[-2:]
            run = self.call(options | (self._hurried(start, epsilon, late, resumed) if promising else {}))
            resumed = run.outcome == "converged"
            if run.outcome == "converged":
                if late:
                    yield run
                elif promising and not promising(epsilon):
                    return
            elif not number or not run.has_point or self.expired:
                yield run
                return
        if run.outcome != "converged":
            yield run

    def _defaults(self, start: Start, warm: float | None) -> dict[str, Any]:
        if self.backend.family != "ipopt":
            return {}
        options = _IPOPT | {"obj_scaling_factor": start.emphasis, "max_iter": 1000 + 2 * len(start.z)}
        if warm is not None:  # or IPOPT would push the point far from the bounds that it has just found
            options |= dict.fromkeys(("mu_init", *_PUSHES), warm / 10)
        return options

    def _hurried(self, start: Start, epsilon: float, late: bool, resumed: bool) -> dict[str, Any]:
        """IPOPT's options for a stage that is solved no more finely than its ε deserves."""
        options: dict[str, Any] = {"max_iter": _HURRIED_ITERATIONS} | _HURRIED_MUMPS
        if not late:
            barrier = BARRIER * epsilon * start.emphasis
            options |= {
                "mu_target": barrier,
                "tol": barrier,
                "constr_viol_tol": epsilon,
                "compl_inf_tol": 1.0,
            }
        if resumed and self.backend.keeps_multipliers:
            pushes = (f"warm_start_{key}" for key in (*_PUSHES, "mult_bound_push"))
            options |= {"warm_start_init_point": "yes"} | dict.fromkeys(pushes, epsilon / 10)
        return options
