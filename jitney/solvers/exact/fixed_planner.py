"""The planner with fixed fares: water-filling.

A route's marginal value falls linearly until its knee and is zero beyond. At the price λ of a driver each
route takes drivers while they add more than λ; between two breakpoints the total is linear in λ.
"""

from dataclasses import dataclass

import numpy as np

from jitney.instances.city import Array
from jitney.models.fixed_curves import Curves
from jitney.solvers.exact.breakpoints import bracket, fill, ramp


@dataclass(frozen=True, eq=False)
class Placement:
    """Optimal drivers, the price of one more, and the Lagrangian bound at that price."""

    drivers: Array
    price: float
    bound: float


def place(routes: Curves, alpha: float, wage: float, fleet: float, fewest: Array, most: Array) -> Placement:
    """Maximise the objective with Σx ≤ fleet, fewest ≤ x ≤ most, and pay at least the wage."""
    if wage > 0:
        most = np.maximum(np.minimum(most, routes.most_drivers(wage * (1 - 1e-13))), fewest)
    weight = routes.weight(alpha)
    start = np.minimum(fewest, routes.knee)
    end = np.minimum(most, routes.knee)
    width = end - start
    intercept = weight * routes.first
    slope = 2 * weight * (routes.first - routes.last) / routes.knee
    top, bottom = intercept - slope * start, intercept - slope * end
    rate = ramp(top, bottom, width)
    scratch = np.empty_like(top)

    def extra(price: float) -> Array:
        """The fewest drivers above the minimum that are best at this price. The next call overwrites it."""
        np.subtract(top, price, out=scratch)
        np.maximum(scratch, 0.0, out=scratch)
        np.multiply(scratch, rate, out=scratch)
        return np.minimum(scratch, width, out=scratch)

    spare = max(fleet - float(fewest.sum()), 0.0)
    wanted = float(extra(0.0).sum())
    if wanted <= spare:
        price, drivers = 0.0, fewest + scratch
        drivers = fill(drivers, np.maximum(most - drivers, 0.0), spare - wanted, routes.knee)
    else:
        low, high = bracket(top, bottom, 0.0, lambda level: float(extra(level).sum()), spare)
        above = extra(high).copy()
        at = np.where(bottom >= high, width, above)  # with the flat routes that tie at `high` full
        if at.sum() >= spare:
            price, less, more = high, above, at
        else:
            less, more = at, extra(low)
        missing, step = spare - float(less.sum()), float((more - less).sum())
        share = missing / step if step > 0 else 0.0
        if less is at:
            price = high - share * (high - low)
        drivers = fewest + less + share * (more - less)
    best = fewest + extra(price)
    bound = float((weight * routes.served(best)).sum()) + price * (spare - float(scratch.sum()))
    return Placement(drivers, price, bound)
