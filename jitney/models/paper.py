"""The formulas of the paper's own algorithms, in its raw units and the notation of the proof of Theorem 6.

    a = FΔ/2l                       seats that one driver offers in the period
    b = F(ηE + ηL)/(2l·ηE·ηL·ηT)    further riders per driver for each unit of money that riders are left with
    M = cO − ηT·l − c/F             the widest margin; the margin p lies in [0, M]
    k = Λ/a,  H = Λ/b

A driver on a route with x drivers carries min(a + b·(M − p)·(1 − x/k)₊, Λ/x) riders (Proposition 1).
The paper's b has no ηT, because it leaves the unit of the riders' surplus implicit.
"""

from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array
from jitney.problem import Problem
from jitney.tolerances import ROUNDING, TIE


@dataclass(frozen=True, eq=False)
class Routes:
    """One entry per open route. The methods take the drivers x and the margins p of each."""

    demand: Array
    a: Array
    b: Array
    M: Array
    k: Array
    H: Array

    def __len__(self) -> int:
        return len(self.demand)

    def one(self, i: int) -> "Routes":
        """Route i alone, so that the methods take many allocations of it at once."""
        return Routes(**{key: array[i : i + 1] for key, array in vars(self).items()})

    def _slope(self, x: Array) -> Array:
        """b·(1 − x/k)₊: the riders that each driver loses to one more unit of margin."""
        return self.b * np.maximum(1 - x / self.k, 0.0)

    def per_driver(self, x: Array, p: Array | float) -> Array:
        """Riders per driver; on an empty route, those of its first driver."""
        with np.errstate(divide="ignore"):
            return np.minimum(self.a + self._slope(x) * (self.M - p), self.demand / x)

    def value(self, x: Array, p: Array | float, alpha: float) -> Array:
        """(α·p + 1 − α)·riders."""
        return (alpha * p + (1 - alpha)) * x * self.per_driver(x, p)

    def knee(self, p: Array | float) -> Array:
        """k̃*: the drivers from which everyone is served."""
        return self.demand / np.maximum(self.a, self.b * (self.M - p))

    def best_margin(self, x: Array, alpha: float = 1.0) -> Array:
        """The margin worth most for α > 0: the quadratic's stationary point, projected onto [p_sat, M]."""
        with np.errstate(divide="ignore"):
            saturating = np.maximum(self.M - self.H / x, 0.0)
            stationary = (self.M + self.H / np.maximum(self.k - x, 0.0) - (1 - alpha) / alpha) / 2
        return np.minimum(np.maximum(stationary, saturating), self.M)

    def best_pay(self, x: Array) -> Array:
        """q(x) of Theorem 6: the most that any fare pays each of x drivers."""
        p = self.best_margin(x)
        return p * self.per_driver(x, p)

    def lowest_margin(self, x: Array, pay: float) -> Array:
        """The lowest margin that gives each driver `pay`, which must not be above `best_pay`."""
        slope = self._slope(x)
        intercept = self.a + slope * self.M
        smaller_root = 2 * pay / (intercept + np.sqrt(np.maximum(intercept**2 - 4 * slope * pay, 0.0)))
        return np.minimum(np.maximum(smaller_root, pay * x / self.demand), self.M)

    def planned_margin(self, x: Array, alpha: float, wage: float) -> Array:
        """The margin worth most among those that pay the wage.

        The wage never binds from above: no α asks for more than the margin that pays drivers best.
        """
        lowest = self.lowest_margin(x, wage)
        return np.maximum(self.best_margin(x, alpha), lowest) if alpha > 0 else lowest

    def lipschitz(self, alpha: float) -> Array:
        """L = max over p of (α·p + 1 − α)·(a + b·(M − p)): the most that one more driver can add."""
        empty = np.zeros(len(self))
        p = self.planned_margin(empty, alpha, 0.0)
        return (alpha * p + (1 - alpha)) * self.per_driver(empty, p)

    def drivers_earning(self, pay: float, p: Array) -> Array:
        """The most drivers who each earn `pay` > 0 at these margins. Flat pay (p = M) is all or nothing."""
        first, stretch = p * (self.a + self.b * (self.M - p)), p * self.b * (self.M - p)
        with np.errstate(divide="ignore", invalid="ignore"):
            queueing = np.where(first > pay, self.k * (first - pay) / stretch, 0.0)
        serving_all = p * self.demand / pay
        return np.where(serving_all >= self.knee(p) * (1 - TIE), serving_all, queueing)


def open_routes(problem: Problem) -> Routes:
    """The routes of the problem that can carry riders without a loss."""
    city, keep = problem.city, problem.open_routes
    if problem.fares == "fixed":  # so that M − p is exactly zero where the city's surplus is
        widest = city.margin(city.fare) + city.surplus(city.fare) * city.value_of_time
    else:
        widest = city.highest_fare - city.lowest_fare
    early, late = city.early_penalty, city.late_penalty
    rate, demand = (city.capacity / city.round_trip_min)[keep], city.demand[keep]
    a, b = rate * city.period_min, rate * (early + late) / (early * late * city.value_of_time)
    return Routes(demand, a, b, widest[keep], demand / a, demand / b)


def point(problem: Problem, x: Array, p: Array) -> tuple[Array, Array]:
    """Drivers and free fares for every route of the city. A margin is rounded up, so that it still pays."""
    city, keep = problem.city, problem.open_routes
    lowest = city.lowest_fare[keep]
    raised = np.nextafter(lowest + np.maximum(p, 2 * ROUNDING * lowest), np.inf)
    return problem.expand(x, np.minimum(np.where(p > 0, raised, lowest), city.highest_fare[keep]))
