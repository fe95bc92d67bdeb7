"""Drivers who differ, for the formulations: the fitted tastes, and the drivers that each route draws.

With e = 1/ε, a route holds the share w = x/D of the fleet if what its drivers take home satisfies

    log take-home = level + e·log w − liking        liking = e·log A,   level = log ρ − e·log(N/D)

All of it stays in logarithms divided by ε, so that no elasticity overflows. Identical drivers are the case e = 0.
The other symbols are those of `scaled`.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from jitney._support.arrays import Array, Mask
from jitney.models.formulations.scaled import Scaled, offered
from jitney.problem import Problem

_MOST_STEPS = 100
_LARGEST_LOG = 200.0
#: The step in log z over which a slope is measured.
_STEP = 1e-7


def logarithm(values: Array | float) -> Array:
    """The logarithm, which is −∞ at 0 without a warning."""
    with np.errstate(divide="ignore"):
        return np.log(values)


@dataclass(frozen=True, eq=False)
class Tastes:
    """The drivers' tastes for `routes`. `liking` is −∞ for a route that was counted empty."""

    routes: Scaled
    e: float
    liking: Array

    @property
    def usable(self) -> Mask:
        """The routes that can draw a driver: some like them, and they pay or can be subsidised."""
        return (self.liking > -np.inf) & ((self.routes.margin > 0) | bool(self.routes.problem.budget))

    @property
    def share(self) -> Array:
        """The share of the fleet that one unit of supply takes."""
        return self.routes.k / self.routes.fleet

    def index(self, pay: Array) -> float:
        """log ρ, where the routes pay this much."""
        return self.e * float(logsumexp((self.liking + logarithm(pay)) / self.e))

    def level(self, pay: Array | float, working: Array | float) -> Array:
        """The level at which `working` drivers have the index of pay `pay`."""
        return logarithm(pay) - self.e * np.log(np.maximum(working / self.routes.fleet, 1e-300))

    def take_home(self, level: float, z: Array) -> Array:
        """What the drivers of each route must take home for it to hold the supply z."""
        liked = self.liking > -np.inf
        exponent = level + self.e * logarithm(self.share * z) - np.where(liked, self.liking, 0.0)
        return np.where(liked, np.exp(np.minimum(exponent, _LARGEST_LOG)), np.exp(_LARGEST_LOG))

    def drawn(self, level: Array | float) -> tuple[Array, Array]:
        """log z at which each route's own pay is the take-home at `level`, and how fast that falls with the level.

        Past the knee it is linear. Before it, the condition is convex in log z, so Newton's steps from above converge.
        """
        routes, e = self.routes, self.e
        target = self.liking + logarithm(routes.flat_pay) - e * np.log(self.share) - level
        paying = target > -np.inf
        target, sigma = np.where(paying, target, 0.0), routes.sigma
        if routes.problem.rider_elasticity:
            t, slope = self._searched(target)
            return np.where(paying & (routes.knee > 0), t, -np.inf), 1 / slope
        full, knee = target / (1 + e), np.log(routes.knee)
        queueing = full < knee
        t = np.minimum((target + np.log1p(sigma)) / e, knee)
        for _ in range(_MOST_STEPS):
            lost = sigma * np.exp(t)
            slope = e + lost / (1 + sigma - lost)
            step = np.maximum(e * t - np.log1p(sigma - lost) - target, 0.0) * queueing / slope
            t = t - step
            if not (step * slope > 1e-15 * (1 + np.abs(target))).any():
                break
        return np.where(paying, np.where(queueing, t, full), -np.inf), 1 / np.where(queueing, slope, 1 + e)

    def _searched(self, target: Array) -> tuple[Array, Array]:
        """The t = log z at which e·t − log v is `target`, for any curve v, and the slope there."""
        routes, e = self.routes, self.e
        knee = np.log(np.where(routes.knee > 0, routes.knee, 1.0))

        def excess(t: Array) -> Array:
            return (
                e * t
                - np.log(np.maximum(routes.carried(np.exp(np.minimum(t, knee))), 1.0))
                + np.maximum(t - knee, 0.0)
                - target
            )

        t = high = np.minimum((target + np.log1p(routes.sigma)) / e, (target + knee) / (1 + e))
        low = np.minimum(target / e, high)
        for _ in range(_MOST_STEPS):
            over = excess(t)
            slope = np.maximum((over - excess(t - _STEP)) / _STEP, e)
            if (unsolved := (np.abs(over) > 1e-14 * (1 + np.abs(target))) & (high - low > 1e-14)).any():
                low, high = np.where(over < 0, t, low), np.where(over > 0, t, high)
                newton = t - over / slope
                t = np.where(
                    unsolved, np.where((low <= newton) & (newton < high), newton, (low + high) / 2), t
                )
            else:
                break
        return t, slope


def fitted(routes: Scaled) -> Tastes:
    """The tastes of the routes' problem. They are fitted to its baseline, and sum to 1 over all of its routes."""
    problem = routes.problem
    if problem.elasticity is None:
        return Tastes(routes, 0.0, np.zeros(len(routes)))
    today, e = problem.baseline, 1 / problem.elasticity
    if today.has("counted_drivers"):
        used = np.flatnonzero(today.counted_drivers > 0)
        counts, now = (
            today.counted_drivers[used],
            offered(Problem(today, rider_elasticity=problem.rider_elasticity), used, today.fare[used]),
        )
        liking = np.full(len(today), -np.inf)
        liking[used] = e * np.log(counts) - np.log(now.pay(counts / now.k))
    else:
        liking = e * logarithm(today.full_service_drivers)
    if (top := liking.max()) > -np.inf:
        liking = liking - top - e * logsumexp((liking - top) / e)
    return Tastes(routes, e, liking[routes.index])
