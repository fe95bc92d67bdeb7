"""A budget that can buy the planner's optimum, and the cheapest way to buy it.

Below that optimum more money always buys more value, so only here can the best plans differ in cost.
"""

from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney.models.exact.fixed_fares import Curves, Network
from jitney.solvers.exact.equilibrium.budget.at_pay import Subsidised
from jitney.solvers.exact.search.threshold import threshold
from jitney.solvers.water_filling.breakpoints import best_first
from jitney.solvers.water_filling.planner import Placement, place
from jitney.tolerances import TIE


@dataclass(frozen=True, eq=False)
class Optima:
    """All the best plans of a planner who has no wage to meet. No subsidies can do better than its `bound`.

    If a driver has no price, they are the plans that give each route what it `needs`. Otherwise they are `drivers`,
    with those of the `tied` routes shared out among them in any way.
    """

    network: Network
    routes: Curves
    alpha: float
    fleet: float
    found: Placement

    @classmethod
    def of(cls, network: Network, alpha: float, fleet: float) -> "Optima":
        """The optima on these routes."""
        nobody = np.zeros(len(network))
        return cls(
            network, network[:], alpha, fleet, place(network, alpha, 0.0, fleet, nobody, nobody + np.inf)
        )

    @property
    def needs(self) -> Array:
        """The drivers who carry everyone, on each route whose riders are worth anything."""
        return self.routes.knee * (self.routes.weight(self.alpha) > 0)

    @property
    def tied(self) -> Mask:
        """The routes on which every driver up to the knee adds just the price."""
        routes, weight, price = self.routes, self.routes.weight(self.alpha), self.found.price
        last = weight * (2 * routes.last - routes.first)
        return (weight * routes.first <= price * (1 + TIE)) & (last >= price * (1 - TIE))


def cheapest(optima: Optima, city: Subsidised, wage: float) -> tuple[Array, float]:
    """For identical drivers: the optimum that takes the least money to hold, and that money."""
    routes = optima.routes
    if optima.found.price:
        drivers = optima.found.drivers.copy()
        # A tied route's pay is flat, so it needs the same subsidy however many it has. For profit they all pay alike.
        if optima.alpha < 1 and (tied := optima.tied).any():
            pays = (routes.margin * routes.first)[tied]
            drivers[tied] = best_first(routes.knee[tied], float(drivers[tied].sum()), pays)
    else:
        needs, pay = optima.needs, wage
        fleet = max(optima.fleet, float(needs.sum()))

        def fits(pay: float) -> bool:
            return float(np.maximum(needs, city.fewest(pay)).sum()) <= fleet

        if not (wage and fits(wage)):
            pay = threshold(fits, wage, 2 * float((routes.margin * routes.first).max()))[1]
        drivers = np.maximum(needs, city.fewest(pay))
    earned = routes.margin * routes.per_driver(drivers)
    return drivers, float((earned.max(initial=wage) - earned) @ drivers)
