"""Solving a Pyomo model once: from a starting point, with its relaxation ε driven towards zero."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jitney.instances.city import Array
from jitney.models.frame import Model
from jitney.models.scaled import Scaled
from jitney.solvers.backends.base import Backend, Run, Session

_IPOPT = {"tol": 1e-9, "bound_relax_factor": 0.0, "max_iter": 1000}


@dataclass(frozen=True, eq=False)
class Start:
    """Where a solve begins, the ε at which it does, and how much the objective outweighs the barrier."""

    routes: Scaled
    z: Array
    pay: float
    loosest: float
    emphasis: float


#: The margin u, the first ε and the emphasis of the fixed starts.
_FIXED = ((0.5, 1e-2, 10.0), (0.9, 1e-1, 1.0), (0.2, 1e-3, 10.0), (0.7, 1e-1, 100.0))


def starts(routes: Scaled, count: int, seed: int) -> Iterator[Start]:
    """A few fixed starts that spread the fleet evenly, then random ones.

    Even the fixed ones are a little uneven, or identical routes would stay together at a saddle point.
    """
    fixed, random = np.random.default_rng(0), np.random.default_rng(seed)
    for number in range(count):
        u, loosest, emphasis = _FIXED[number % len(_FIXED)]
        if number < len(_FIXED):
            z, margins = 1 + 0.1 * fixed.random(len(routes)), np.full(len(routes), u)
        else:
            z, margins = random.random(len(routes)) ** 2 + 1e-3, random.random(len(routes))
            loosest, emphasis = 1e-3, 100.0
        z *= routes.reach
        z *= routes.fleet / float(routes.k @ z)
        if routes.problem.control == "planner":
            z = np.clip(np.minimum(z, 0.9), routes.z_min, routes.z_max)
        priced = routes.at(margins)
        pay = max(float(priced.pay(z) @ (routes.k * z)) / routes.fleet, routes.problem.wage)
        yield Start(priced, z, pay, loosest, emphasis)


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
        return self.deadline is not None and time.perf_counter() >= self.deadline

    def call(self, defaults: Mapping[str, Any], share: float = 1.0) -> Run:
        """Run the solver once, for at most this share of the time left."""
        left = None if self.deadline is None else share * (self.deadline - time.perf_counter())
        if left is not None and left <= 0:
            return Run("limit", "The time limit passed")
        self.runs.append(self.session({**defaults, **self.options}, left))
        return self.runs[-1]

    def follow(self, start: Start, schedule: Sequence[float]) -> Iterator[Run]:
        """Solve at each ε from the point before, and yield the runs that may be the answer: the last two."""
        if self.model.component("epsilon") is None:
            yield self.call(self._defaults(start, None))
            return
        stages = [epsilon for epsilon in schedule if epsilon <= start.loosest]
        for number, epsilon in enumerate(stages):
            self.model.epsilon.bounds = (epsilon, epsilon)
            self.model.epsilon.set_value(epsilon)
            run = self.call(self._defaults(start, epsilon if number else None))
            if epsilon in schedule[-2:] and run.outcome == "converged":
                yield run
            elif run.outcome != "converged" and (not number or not run.has_point or self.expired):
                yield run
                return
        if run.outcome != "converged":
            yield run

    def _defaults(self, start: Start, warm: float | None) -> dict[str, Any]:
        if self.backend.family != "ipopt":
            return {}
        options = _IPOPT | {"obj_scaling_factor": start.emphasis}
        if warm is not None:  # or IPOPT would push the point far from the bounds that it has just found
            pushes = ("mu_init", "bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")
            options |= dict.fromkeys(pushes, warm / 10)
        return options
