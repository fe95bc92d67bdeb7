"""The drivers that a route draws when their tastes differ, in logarithms so that no elasticity overflows.

A route that hands over the pay P to each of its x drivers draws x = N·A·(P/ρ)^ε. P falls as x grows, from its `top`
at x = 0, so x is the one root of

    log x = pull + ε·log(P(x)/top)        pull = log N + log A + ε·log(top/ρ)

P is a line up to the knee and a hyperbola beyond it. On both, the root is that of `_root`.
"""

import math
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.models.exact.fixed_fares import Curves, Network
from jitney.problem import Problem
from jitney.tolerances import TINY


def log(values: Array) -> Array:
    """The logarithm, with −∞ for whatever is not positive."""
    return np.log(values, out=np.full(np.shape(values), -np.inf), where=values > 0)


def appeal(problem: Problem) -> Array:
    """log(A)/ε for every route: what drivers' tastes add to the logarithm of its pay. It is −∞ if nobody likes it."""
    today, elasticity = problem.baseline, problem.elasticity or 1.0
    if today.has("counted_drivers"):
        counted = today.counted_drivers > 0
        routes, counts = Network(today, today.fare, counted)[:], today.counted_drivers[counted]
        logs = np.full(len(today), -np.inf)
        logs[counted] = np.log(counts) / elasticity - np.log(routes.margin * routes.served(counts) / counts)
    else:
        logs = log(today.full_service_drivers) / elasticity
    if (top := float(logs.max())) == -math.inf:
        return logs
    return logs - top - math.log(float(np.exp(elasticity * (logs - top)).sum())) / elasticity


def _root(slope: float, target: Array) -> tuple[Array, Array]:
    """The r > 0 with log(1 − e^−r) + slope·r = target, and that logarithm.

    The left side is concave and rises, so Newton's method converges. It starts from an estimate of Lambert's W.
    """
    floor = -40.0 - max(math.log(slope), 0.0)  # below it the second term is lost in rounding
    level = np.maximum(target, floor)
    scaled = level + math.log(slope)
    soft = np.maximum(np.log1p(np.exp(np.minimum(scaled, 40.0))), scaled)
    r = np.maximum(soft * (1 - np.log1p(soft) / (2 + soft)), level) / slope
    for _ in range(100):
        share = -np.expm1(-r)
        step = (level - np.log(share) - slope * r) * share / (1 + (slope - 1) * share)
        r += step
        if not (np.abs(step) > 1e-8 * r).any():
            break
    return r, np.log(-np.expm1(-r)) + (target - level)


def on_line(pull: Array, log_fall: Array, elasticity: float) -> tuple[Array, Array]:
    """log x, and how fast log P falls with it, where P = top·(1 − fall·x)."""
    r, log_share = _root(elasticity, pull + log_fall)
    return log_share - log_fall, np.expm1(np.minimum(r, 300.0))


@dataclass(frozen=True, eq=False)
class Offers:
    """What routes hand over to each driver, as a share of the most that they do. The arrays have any one shape.

    Attributes:
        elasticity: ε.
        log_top: The logarithm of what the first driver takes home. It is −∞ on a route that draws nobody.
        log_fall: Up to the knee the share is 1 − fall·x.
        log_takings: Beyond the knee it is takings/x + subsidy.
        subsidy: See above. It is None if there are none.
        filling: The pull that brings the route to its knee.
    """

    elasticity: float
    log_top: Array
    log_fall: Array
    log_takings: Array
    subsidy: Array | None
    filling: Array

    @classmethod
    def of(cls, routes: Curves, running: Mask, elasticity: float, subsidy: Array | None = None) -> "Offers":
        """The offers of these routes, of which only those that are `running` may draw drivers."""
        top = routes.margin * routes.first + (0.0 if subsidy is None else subsidy)
        running = running & (top > 0)
        top, knee = np.where(running, top, 1.0), np.where(running, routes.knee, 1.0)
        margin = np.where(running, routes.margin, 0.0) / top
        drop = np.maximum(margin * (routes.first - routes.last), TINY)
        reached = (margin > 0) & (drop < 1)
        filling = np.log(knee) - elasticity * np.log1p(-np.where(reached, drop, 0.0))
        return cls(
            elasticity,
            np.where(running, np.log(top), -np.inf),
            np.log(drop / knee),
            log(margin * routes.demand),
            None if subsidy is None else subsidy / top,
            np.where(reached, filling, np.inf),
        )

    def __getitem__(self, rows: Index | Mask) -> "Offers":
        subsidy = None if self.subsidy is None else self.subsidy[rows]
        columns = (self.log_top[rows], self.log_fall[rows], self.log_takings[rows])
        return Offers(self.elasticity, *columns, subsidy, self.filling[rows])

    def drawn(self, pull: Array) -> tuple[Array, Array]:
        """log x on each route, and its slope in the pull. A pull of −∞ draws nobody."""
        elasticity, full = self.elasticity, pull >= self.filling
        logs, steepness = (pull + elasticity * self.log_takings) / (1 + elasticity), np.ones(pull.shape)
        queue = ~full & (pull > -np.inf)
        logs[~full] = -np.inf
        logs[queue], steepness[queue] = on_line(pull[queue], self.log_fall[queue], elasticity)
        if self.subsidy is not None:
            aided, taxed = full & (self.subsidy > 0), full & (self.subsidy < 0)
            size = np.log(self.subsidy[aided])
            even = self.log_takings[aided] - size  # the log x at which fares and subsidy pay the same
            r, share = _root(elasticity + 1, even - pull[aided] - elasticity * size)
            logs[aided], steepness[aided] = even - r - share, np.exp(share)
            size = np.log(-self.subsidy[taxed])
            even = self.log_takings[taxed] - size
            r, share = _root(1 + 1 / elasticity, (even - pull[taxed]) / elasticity - size)
            logs[taxed], steepness[taxed] = even - r, np.exp(np.minimum(-share, 300.0))
        return logs, 1 / (1 + elasticity * steepness)
