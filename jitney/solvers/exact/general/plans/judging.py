"""What a plan is really worth, and whether it keeps the floors. Every point of the general search comes from here."""

import math
from dataclasses import dataclass, field

import numpy as np

from jitney._support.arrays import Array
from jitney.solvers.exact.general.routes import Routes
from jitney.solvers.exact.search.ledger import Point
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.water_filling.breakpoints import best_first
from jitney.solvers.water_filling.by_curve import held, settle
from jitney.tolerances import TIE, TINY


@dataclass(frozen=True, eq=False)
class Judge:
    """Offers plans to a search. A point has the drivers of the `Routes`, the fares of the whole city, and log ρ."""

    routes: Routes
    search: Search
    _values: dict[bytes, float] = field(default_factory=dict)

    def fares(self, rows: Array) -> float:
        """Let the drivers choose, unaided, at each row of fares. Return the most that any row is worth."""
        keys = {row.tobytes(): place for place, row in enumerate(rows)}
        if fresh := {key: place for key, place in keys.items() if key not in self._values}:
            self._values.update(zip(fresh, self._settled(rows[list(fresh.values())]).tolist(), strict=True))
        return max(self._values[key] for key in keys)

    def _settled(self, rows: Array) -> Array:
        routes, problem = self.routes, self.routes.problem
        found = settle(problem, np.where(problem.open_routes, rows, -1.0))
        drivers, served, worst, margin = (
            each[:, routes.places] for each in (found.drivers, found.served, found.worst, found.margin)
        )
        tied = np.abs(drivers - worst).max(axis=1, initial=0.0) > TIE * routes.fleet
        for row in np.flatnonzero(tied & (served < routes.floor).any(axis=1) & (found.pay > 0)):
            drivers[row], served[row] = self._floors_first(rows[row, routes.places], found.pay[row])
        values = (routes.weight(margin) * served).sum(axis=1)
        # At no pay at all, any allocation would count as an equilibrium.
        unpaid = (found.pay == 0) & (values > 0) & (problem.fares != "fixed" and not routes.spread)
        values[unpaid | (served < routes.floor).any(axis=1)] = -np.inf
        if values[row := values.argmax()] > -np.inf:
            pay = float(found.pay[row])
            self.plan(drivers[row], rows[row], math.log(pay) if pay > 0 else -math.inf, float(values[row]))
        return values

    def _floors_first(self, fare: Array, pay: float) -> tuple[Array, Array]:
        """Of the equilibria that tie at this pay, the best one that keeps the floors, if any does."""
        routes, route = self.routes, np.arange(len(fare))
        least, most = held(routes.problem, routes.places, fare, pay * (1 + np.array([[2 * TIE], [-2 * TIE]])))
        load = routes.load(route, (least + most) / 2, fare)
        needed = np.clip(routes.floor * (1 + TIE) / np.maximum(load, TINY), least, most)
        if needed.sum() > routes.fleet * (1 + TIE):
            return least, np.full(len(fare), -1.0)
        drivers = needed + best_first(most - needed, max(routes.fleet - float(needed.sum()), 0.0), load)
        return drivers, drivers * routes.load(route, drivers, fare)

    def plan(self, drivers: Array, fare: Array, log_pay: float, value: float) -> None:
        """Offer drivers who are placed, or held by subsidies, and who are known to keep every constraint."""
        point = Point(value, drivers=drivers, fare=fare, pay=log_pay, working=float(drivers.sum()))
        self.search.offer(point)
