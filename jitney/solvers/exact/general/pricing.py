"""The Lagrangian over a list of options for each route: put prices on drivers and money, and let each choose."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jitney._support.arrays import Array, Index
from jitney.solvers.exact.general.cells import ByRoute
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.prices import Bracket, Prices, Quote, descend
from jitney.tolerances import TIE

#: Prices stay within this multiple of their scale, which limits cancellation in the bound.
_DEAREST = 1e5


@dataclass(frozen=True, eq=False)
class Picks(Quote):
    """Each route's best option at one price of a driver."""

    picks: Index


@dataclass(frozen=True, eq=False)
class Mix(Quote):
    """At one price of the budget: the picks on either side of the best price of a driver, and their mix."""

    sides: Bracket[Picks]
    drivers: Array
    cost: Array

    @property
    def prices(self) -> Prices:
        """The two prices behind the bound."""
        return Prices(self.sides.best.price, self.price)


@dataclass(frozen=True, eq=False)
class Options(ByRoute):
    """Each option's route, its drivers, its value and what it takes from the budget."""

    route: Index
    drivers: Array
    value: Array
    cost: Array

    def gains(self, prices: Prices) -> Array:
        """What each option is worth, less the price of what it uses."""
        gains = self.value - prices.driver * self.drivers
        return gains - prices.money * self.cost if prices.money else gains

    @cached_property
    def worth(self) -> float:
        """What one driver adds to the objective, roughly."""
        best = self.best(self.value)
        return float(self.value[best].sum() / (self.drivers[best].sum() or 1.0)) or 1.0

    def bound(self, band: Band, budget: float, prices: Prices) -> float:
        """The Lagrangian at these prices."""
        return float(self.greatest(self.gains(prices)).sum()) + _rent(band, budget, prices)

    def priced(
        self,
        band: Band,
        budget: float,
        start: Prices,
        precision: float,
        enough: float,
        like: "Options | None" = None,
    ) -> Bracket[Mix]:
        """The prices at which the Lagrangian is least, to within `precision`, or down to `enough`.

        The scale of the prices is that of these options, or of others that they are `like`.
        """
        worth, last = (like or self).worth, start.driver
        # What a driver may cost the city, roughly.
        each = self.greatest(self.cost / np.maximum(self.drivers, 1e-100)).mean() if budget else 0.0
        payroll = float(each) + budget / band.most

        def mixed(money: float) -> Mix:
            nonlocal last
            net, dearest = self.gains(Prices(0.0, money)), _DEAREST * (worth + money * payroll)
            sides = descend(
                lambda price: self._picks(net, band, budget, Prices(price, money)),
                last,
                (worth + abs(last)) / 30,
                lambda _: precision / 2,
                enough=enough,
                least=-dearest if band.fewest else 0.0,
                most=_DEAREST * worth,
                balanced=TIE * band.most / 10,
            )
            last, picks = sides.best.price, [sides.cheap.picks, sides.dear.picks]
            drivers, cost = sides.mixed(*self.drivers[picks]), sides.mixed(*self.cost[picks])
            return Mix(money, sides.best.bound, budget - float(cost.sum()), sides, drivers, cost)

        if not budget:
            only = mixed(0.0)
            return Bracket(only, only, True)
        step, most = start.money / 4 + worth / payroll / 300, _DEAREST * worth / payroll
        return descend(mixed, start.money, step, lambda _: precision / 2, enough=enough, least=0.0, most=most)

    def _picks(self, net: Array, band: Band, budget: float, prices: Prices) -> Picks:
        """The best options, given what each is worth before its drivers are paid for."""
        gains = net - prices.driver * self.drivers
        picks = self.best(gains)
        wanted = float(self.drivers[picks].sum())
        working = min(
            max(math.copysign(math.inf, prices.driver) if prices.driver else wanted, band.fewest), band.most
        )
        return Picks(
            prices.driver, float(gains[picks].sum()) + _rent(band, budget, prices), working - wanted, picks
        )


def _rent(band: Band, budget: float, prices: Prices) -> float:
    """The most that the working drivers and the budget are worth, with room for the rounding of either."""
    drivers = (
        max(prices.driver * band.most, prices.driver * band.fewest) + TIE * abs(prices.driver) * band.most
    )
    return drivers + prices.money * budget * (1 + TIE)
