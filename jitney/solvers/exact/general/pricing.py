"""The Lagrangian over a list of options for each route: put prices on drivers and money, and let each choose."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jitney._support.arrays import Array, Index
from jitney.solvers.exact.general.cells import ByRoute
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.prices import Bracket, Quote, descend
from jitney.tolerances import TIE

#: Prices stay within this multiple of their scale, which limits cancellation in the bound.
_DEAREST = 1e5


@dataclass(frozen=True)
class Prices:
    """λ, the price of a driver, and μ, the price of the budget."""

    driver: float = 0.0
    money: float = 0.0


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
        worth, last, places = (like or self).worth, [start.driver], np.arange(len(self.route))

        def mixed(money: float) -> Mix:
            net = self.gains(Prices(0.0, money))

            def picked(price: float) -> Picks:
                gains = net - price * self.drivers
                top = self.greatest(gains)
                picks = self.greatest(places * (gains == top[self.route]))
                wanted = float(self.drivers[picks].sum())
                working = (
                    band.most
                    if price > 0
                    else band.fewest
                    if price
                    else min(max(wanted, band.fewest), band.most)
                )
                return Picks(
                    price,
                    float(top.sum()) + _rent(band, budget, Prices(price, money)),
                    working - wanted,
                    picks,
                )

            scale = worth + abs(last[0])
            sides = descend(
                picked,
                last[0],
                scale / 30,
                lambda _: precision / 2,
                enough=enough,
                least=-_DEAREST * worth * (1 + money * payroll / worth) if band.fewest else 0.0,
                most=_DEAREST * worth,
                balanced=TIE * band.most / 10,
            )
            last[0] = sides.best.price
            drivers, cost = (
                sides.mixed(of[sides.cheap.picks], of[sides.dear.picks]) for of in (self.drivers, self.cost)
            )
            return Mix(money, sides.best.bound, budget - float(cost.sum()), sides, drivers, cost)

        # What a driver may cost the city, roughly.
        payroll = (
            (float(self.greatest(self.cost / np.maximum(self.drivers, 1e-100)).mean()) + budget / band.most)
            if budget
            else 0.0
        )
        if not budget:
            only = mixed(0.0)
            return Bracket(only, only, True)
        scale = worth / payroll
        step = start.money / 4 + scale / 300
        return descend(
            mixed, start.money, step, lambda _: precision / 2, enough=enough, least=0.0, most=_DEAREST * scale
        )


def _rent(band: Band, budget: float, prices: Prices) -> float:
    """The most that the working drivers and the budget are worth, with room for the rounding of either."""
    drivers = (
        max(prices.driver * band.most, prices.driver * band.fewest) + TIE * abs(prices.driver) * band.most
    )
    return drivers + prices.money * budget * (1 + TIE)


def sided(options: Options, sides: Bracket[Picks], fleet: float) -> tuple[Index, Index]:
    """Two ways to pick between the sides, route by route: one that just fits the fleet, and one just too large."""
    cheap, dear = sides.cheap.picks, sides.dear.picks
    more = options.drivers[cheap] - options.drivers[dear]
    under, left, last = np.where(more < 0, cheap, dear), fleet - float(options.drivers[dear].sum()), None
    left -= float(more[more < 0].sum())
    for route in np.argsort(-more)[: np.count_nonzero(more > 0)].tolist():
        if more[route] <= left + TIE * fleet:
            under[route], left = cheap[route], left - more[route]
        else:
            last = route
    over = under.copy()
    if last is not None and math.isfinite(left):
        over[last] = cheap[last]
    return under, over
