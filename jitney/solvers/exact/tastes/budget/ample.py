"""The cheapest way to buy the planner's optimum from drivers who differ. docs/exact-tastes.md has the argument."""

import math
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.tastes import Offers, log
from jitney.solvers.exact.equilibrium.budget.ample import Optima
from jitney.solvers.exact.search.threshold import threshold
from jitney.solvers.exact.tastes.budget.spending import Spending
from jitney.solvers.water_filling.by_taste import log_sum, log_wage
from jitney.solvers.water_filling.planner import place
from jitney.tolerances import TINY


def cheapest(optima: Optima, spending: Spending, wage: float, loss: float) -> Array:
    """The drivers of the optimum that takes the least money to hold.

    No subsidy can empty a route that pays anything, so the plan may fall short of the optimum by the share `loss`.
    """
    plans = _Plans(optima, spending, log_wage(wage))
    return plans.scarce(loss) if optima.found.price else plans.plenty()


@dataclass(frozen=True, eq=False)
class _Plans:
    optima: Optima
    spending: Spending
    log_wage: float

    def _at_wage(self, working: float) -> float:
        """The level at which so many drivers have the wage as their index of pay."""
        return self.log_wage - math.log(working) / self.spending.elasticity

    def _levels(self, drivers: Array) -> Array:
        """The level at which each route draws these drivers unaided."""
        routes, spending = self.optima.routes, self.spending
        pay = routes.margin * routes.per_driver(drivers)
        return log(pay) + spending.appeal - np.log(np.maximum(drivers, TINY)) / spending.elasticity

    def scarce(self, loss: float) -> Array:
        """Every driver is needed. The level is the lowest at which no route draws more than the optimum gives it."""
        optima, elasticity = self.optima, self.spending.elasticity
        routes, found, tied = optima.routes, optima.found, optima.tied
        spare = loss * found.bound / found.price
        dust = spare / max(int(np.count_nonzero(found.drivers < spare)), 1)
        most = np.where(tied, routes.knee, np.maximum(found.drivers, dust))
        level = max(float(self._levels(most).max()), self._at_wage(optima.fleet))
        heights = log(routes.margin * routes.first) + self.spending.appeal
        if (heights[tied] > -np.inf).any():
            pool = max(float(found.drivers[tied].sum()), dust)
            level = max(level, (float(log_sum(elasticity * heights[tied])) - math.log(pool)) / elasticity)
        if level == -math.inf:  # no fare has a margin, so any level will do
            return found.drivers
        offers = Offers.of(routes, np.ones(len(most), dtype=bool), elasticity)
        fewest = np.minimum(np.exp(offers.drawn(elasticity * (heights - level))[0]), most)
        fewest *= min(optima.fleet / (float(fewest.sum()) or 1.0), 1.0)
        drivers = place(optima.network, optima.alpha, 0.0, optima.fleet, fewest, fewest + np.inf).drivers
        if np.count_nonzero(tied) > 1:
            drivers[tied] = self._shared(float(drivers[tied].sum()), fewest[tied], level)
        return drivers

    def _shared(self, pool: float, fewest: Array, level: float) -> Array:
        """The tied routes' drivers, shared out so that one more would cost the same on each."""
        routes, tied, elasticity = self.optima.routes, self.optima.tied, self.spending.elasticity
        knee, pay, markup = routes.knee[tied], (routes.margin * routes.first)[tied], 1 + 1 / elasticity
        lead = self.spending.appeal[tied] - level - math.log(markup)

        def taken(cost: float) -> Array:
            return np.maximum(np.exp(np.minimum(elasticity * (log(cost + pay) + lead), np.log(knee))), fewest)

        dearest = 2 * markup * float(self.spending.take_home(routes.knee, level)[tied].max())
        fewer, more = map(taken, threshold(lambda cost: taken(cost).sum() >= pool, 0.0, dearest))
        share = (pool - float(fewer.sum())) / (float((more - fewer).sum()) or 1.0)
        return fewer + (more - fewer) * min(max(share, 0.0), 1.0)

    def plenty(self) -> Array:
        """Every rider can be served. The cost is convex along the path of equilibria, and rises once all work."""
        optima, spending = self.optima, self.spending
        needs, elasticity = optima.needs, spending.elasticity
        fleet, power = max(optima.fleet, float(needs.sum())), elasticity / (1 + elasticity)
        heights = log(optima.routes.margin * optima.routes.demand) + spending.appeal

        def fewest(level: float) -> Array:
            return np.maximum(needs, np.exp(np.minimum(power * (heights - level), math.log(2 * fleet))))

        def dearer_with_more(working: float) -> bool:
            least = fewest(self._at_wage(working))
            if least.sum() > working:
                return False
            log_share = self._spread(least, working)[1]
            premium = (log(needs) - log_share) / elasticity - spending.appeal
            premium = np.expm1(np.clip(premium, 0.0, 300.0)) * (least == needs)
            return working * elasticity >= float(needs @ premium)

        if self.log_wage > -math.inf and fewest(self._at_wage(fleet)).sum() <= fleet:
            working = threshold(dearer_with_more, float(needs.sum()), fleet)[1]
            return self._spread(fewest(self._at_wage(working)), working)[0]
        if heights.max() == -np.inf:
            return self._spread(needs, fleet)[0]
        low = max(float(log_sum(power * heights) - math.log(fleet)) / power, self._at_wage(fleet))
        rise = max(float(self._levels(optima.routes.knee).max()) - low, 0.0) + 1
        rise = threshold(lambda rise: fewest(low + rise - 1).sum() <= fleet, 1.0, rise + 1)[1]
        return self._spread(fewest(low + rise - 1), fleet)[0]

    def _spread(self, fewest: Array, working: float) -> tuple[Array, float]:
        """The drivers with the least payroll, max(fewest, c·A), that add up to `working`, and log c."""
        tastes = self.spending.elasticity * self.spending.appeal
        order = np.argsort(log(fewest) - tastes)
        spare = max(working - float(fewest.sum()), 0.0)
        log_share = float(
            (log(spare + np.cumsum(fewest[order])) - np.logaddexp.accumulate(tastes[order])).min()
        )
        return np.maximum(fewest, np.exp(log_share + tastes)), log_share
