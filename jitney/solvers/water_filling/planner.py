"""The planner with fixed fares: water-filling.

A route's marginal value falls linearly until its knee and is zero beyond. At the price λ of a driver each
route takes drivers while they add more than λ.
"""

from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Part
from jitney.models.exact.fixed_fares import Curves, Network
from jitney.solvers.water_filling.breakpoints import Level, Ramps, best_first, blocks, clearing, fill
from jitney.tolerances import TIE


@dataclass(frozen=True, eq=False)
class Placement:
    """Optimal drivers, the price of one more, and the Lagrangian bound at that price."""

    drivers: Array
    price: float
    bound: float


def place(network: Network, alpha: float, wage: float, fleet: float, fewest: Array, most: Array) -> Placement:
    """Maximise the objective with Σx ≤ fleet, fewest ≤ x ≤ most, and pay at least the wage.

    Of plans that tie on profit, it gives the one with the most riders.
    """
    limited = wage > 0 or fewest.max(initial=0.0) > 0 or most.min(initial=np.inf) < np.inf

    def choices(part: Part, alpha: float = alpha) -> tuple[Curves, Array, Ramps]:
        """The curves, the most drivers allowed, and the drivers wanted above the minimum."""
        routes, allowed = network[part], most[part]
        if wage > 0:
            allowed = np.maximum(np.minimum(allowed, routes.most_drivers(wage)), fewest[part])
        weight = routes.weight(alpha)
        top, bottom, width = weight * routes.first, weight * (2 * routes.last - routes.first), routes.knee
        if limited:
            start, end = np.minimum(fewest[part], width), np.minimum(allowed, width)
            slope = (top - bottom) / width
            top, bottom, width = top - slope * start, top - slope * end, end - start
        return routes, allowed, Ramps(top, bottom, width, np.zeros(len(width)))

    spare = max(fleet - float(fewest.sum()), 0.0)
    level = clearing(lambda part: choices(part)[2], len(network), 0.0, spare)
    price = level.value
    drivers, room, knee = (np.empty(len(network)) for _ in range(3))
    bound, tied = price * spare, np.zeros(len(network), dtype=bool)
    for part in blocks(len(network)):
        routes, allowed, ramps = choices(part)
        drivers[part] = fewest[part] + ramps.drivers(level)
        wanted = ramps.drivers(
            Level(price, price)
        )  # the bound needs each route's own best, whatever they sum to
        bound += float((routes.weight(alpha) * routes.served(fewest[part] + wanted) - price * wanted).sum())
        if alpha == 1:
            tied[part] = (ramps.top <= price * (1 + TIE)) & (ramps.bottom >= price * (1 - TIE))
        if price == 0:
            room[part], knee[part] = np.maximum(allowed - drivers[part], 0.0), routes.knee
    if np.count_nonzero(tied) > (price > 0):
        chosen = np.flatnonzero(tied)
        routes, allowed, riders = choices(chosen, 0.0)
        held = float((drivers - fewest)[chosen].sum())
        if price > 0:  # these routes add the same profit, so the riders decide
            drivers[chosen] = fewest[chosen] + best_first(riders.width, held, routes.last)
        else:  # these add no profit, and take the drivers who can add none elsewhere
            held += max(fleet - float(drivers.sum()), 0.0)
            shared = clearing(lambda part: choices(chosen[part], 0.0)[2], len(chosen), 0.0, held)
            drivers[chosen] = fewest[chosen] + riders.drivers(shared)
            room[chosen] = np.maximum(allowed - drivers[chosen], 0.0)
    surplus = fleet - float(drivers.sum())
    if price == 0 and surplus > TIE * fleet:
        drivers = fill(drivers, room, surplus, knee)
    return Placement(drivers, price, bound)
