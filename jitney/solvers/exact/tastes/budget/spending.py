"""The best use of a budget at one level t: a convex program, solved by pricing the drivers and the budget.

To hold x drivers a route must hand each of them e^t·(x/A)^(1/ε), and the city pays what the fares do not.

    maximise Σ weight·served    subject to    x ≥ unaided,    Σx = N,    Σ (payroll − margin·served) ≤ B
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.fixed_fares import Curves
from jitney.models.exact.tastes import log, on_line
from jitney.solvers.exact.search.prices import Prices, Quote, descend
from jitney.tolerances import TINY


@dataclass(frozen=True, eq=False)
class _Choice(Quote):
    """The drivers that routes want at both prices, one of which is being sought."""

    prices: Prices
    drivers: Array


@dataclass(frozen=True, eq=False)
class Spending:
    """The open routes that some driver likes, with log(A)/ε and the worth of a rider on each, and the budget."""

    routes: Curves
    appeal: Array
    weight: Array
    elasticity: float
    budget: float

    def take_home(self, drivers: Array, level: float | Array) -> Array:
        """What each route must hand over to each of these drivers."""
        return np.exp(np.minimum(level - self.appeal + log(drivers) / self.elasticity, 300.0))

    def cost(self, drivers: Array, level: float) -> float:
        """What the city pays to hold these drivers."""
        return float(
            drivers @ self.take_home(drivers, level) - self.routes.margin @ self.routes.served(drivers)
        )

    def gains(self, drivers: Array, level: float | Array, prices: Prices) -> Array:
        """What each route is worth, less the prices of its drivers and of its subsidies."""
        worth = (self.weight + prices.money * self.routes.margin) * self.routes.served(drivers)
        return worth - drivers * (prices.driver + prices.money * self.take_home(drivers, level))

    def wanted(self, level: float | Array, prices: Prices, fewest: Array, most: float) -> Array:
        """The drivers between the limits that gain each route the most. The gain is concave in them, and μ > 0."""
        routes, elasticity = self.routes, self.elasticity
        weight = self.weight + prices.money * routes.margin
        top = weight * routes.first - prices.driver
        shown = np.where(top > 0, top, 1.0)
        fall = np.maximum(2 * weight * (routes.first - routes.last) / shown, TINY) / routes.knee
        # One more driver costs μ·(1 + 1/ε) times the take-home pay, so the drivers are drawn as if by taste.
        lead = self.appeal - level - math.log(prices.money * (1 + 1 / elasticity))
        logs = on_line(elasticity * (np.log(shown) + lead), np.log(fall), elasticity)[0]
        logs = np.where(top > 0, np.minimum(logs, np.log(routes.knee)), -np.inf)
        if prices.driver < 0:
            logs = np.maximum(logs, elasticity * (math.log(-prices.driver) + lead))
        return np.maximum(np.exp(np.minimum(logs, math.log(most))), fewest)

    def best(
        self,
        level: float,
        unaided: Array,
        working: float,
        start: Prices,
        scale: float,
        precision: float,
        enough: float,
    ) -> tuple[Prices, Array]:
        """The prices with the least bound, and drivers who are within `precision` of it, if any are feasible.

        `scale` is roughly the value. The search is given up once the bound is below `enough`.
        """
        working = max(working, float(unaided.sum()))  # they differ by rounding at most
        payroll = self.budget + float(self.routes.margin @ self.routes.served(unaided))
        #: The best prices at each price of money so far, and how fast the drivers left over rose with their price.
        path, response = [start], [0.0]

        def priced(money: float) -> _Choice:
            @cache
            def quote(driver: float) -> _Choice:
                prices = Prices(driver, money)
                drivers = self.wanted(level, prices, unaided, 2 * working)
                bound = (
                    driver * working + money * self.budget + float(self.gains(drivers, level, prices).sum())
                )
                return _Choice(driver, bound, working - float(drivers.sum()), prices, drivers)

            near = sorted(path[1:] or path, key=lambda prices: abs(prices.money - money))[:2]
            rate = -payroll / working / 2
            if near[0].money != near[-1].money:
                rate = (near[1].driver - near[0].driver) / (near[1].money - near[0].money)
            moved = rate * (money - near[0].money)
            driver, step = near[0].driver + moved, abs(moved) / 2 + (scale + money * payroll) / working / 300
            if response[0]:
                step = min(step, max(1.5 * abs(quote(driver).slope) / response[0], step / 1000))
            found = descend(quote, driver, step, lambda _: precision / 10, enough=enough)
            cheap, dear = found.cheap, found.dear
            if cheap is not dear:
                response[0] = (dear.slope - cheap.slope) / (dear.price - cheap.price)
            path.append(found.best.prices)
            drivers = found.mixed(cheap.drivers, dear.drivers)
            return _Choice(
                money, found.best.bound, self.budget - self.cost(drivers, level), path[-1], drivers
            )

        least = max(precision / payroll / 100, TINY)
        step = start.money / 8 + scale / payroll / 1000
        found = descend(priced, start.money, step, lambda _: precision, enough=enough, least=least)
        # Value is concave and cost is convex, so a mix is worth no less and costs no more than its parts.
        return found.best.prices, found.mixed(found.cheap.drivers, found.dear.drivers)
