"""Where a solve begins, and the plain starts, which know nothing of the optimum."""

from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array
from jitney.models.formulations.scaled import Scaled


@dataclass(frozen=True, eq=False)
class Start:
    """The supply z and the common pay at the fares of `routes`, and how to solve from there.

    Attributes:
        loosest: The ε at which the solve begins.
        emphasis: How much the objective outweighs the barrier.
        promise: For a start from the grid, its value there.
        idle: For a start from the grid, whether drivers may be idle. A plain start serves either case.
    """

    routes: Scaled
    z: Array
    pay: float
    loosest: float
    emphasis: float
    promise: float | None = None
    idle: bool | None = None

    @property
    def kind(self) -> str:
        """What the option `start` calls it."""
        return "plain" if self.promise is None else "grid"


#: The margin u, the first ε and the emphasis of the starts that spread the fleet evenly.
_EVEN = ((0.5, 1e-2, 10.0), (0.9, 1e-1, 1.0), (0.2, 1e-3, 10.0), (0.7, 1e-1, 100.0))


def plain_starts(routes: Scaled, count: int, seed: int) -> list[Start]:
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
