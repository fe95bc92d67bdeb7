"""The best fares so far, and the choice among fares that tie."""

import math

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.models.exact.posted_fares import Offers
from jitney.solvers.exact.equilibrium.rules.postings import CLOSED, Postings
from jitney.solvers.exact.search.ledger import Point
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.water_filling.batched import Outcomes, outcomes
from jitney.tolerances import BOUND_SLACK, TIE

#: The most routes times rows that are spent on moving fares back to today's.
_TIDYING = 600_000


class Best:
    """Judges fares by the equilibrium that they induce, and tells a search of each that is better.

    With `profit` given, the objective is riders, among the fares that earn at least that.
    """

    def __init__(self, postings: Postings, search: Search, profit: float | None = None) -> None:
        self.postings, self.search, self.profit = postings, search, profit
        self.alpha = postings.problem.alpha if profit is None else 0.0
        self.fleet, self.wage = postings.problem.fleet, postings.problem.wage
        self.fare, self.value, self.riders, self.pay = postings.today, -math.inf, 0.0, 0.0
        city = postings.city
        #: The riders that one driver carries on a typical route.
        self.seats = float(city.demand.sum() / city.full_service_drivers.sum())

    def judge(self, fares: Array) -> tuple[Array, Outcomes]:
        """The objective and the equilibrium of each row of fares. A fare at cost counts as closing its route."""
        problem = self.postings.problem
        posted = np.full((len(fares), len(problem.city)), CLOSED)
        posted[:, problem.open_routes] = np.where(self.postings.city.margin(fares) > 0, fares, CLOSED)
        found = outcomes(problem, posted)
        if self.profit is None:
            return found.value, found
        return np.where(found.profit >= self.profit * (1 - 2 * TIE), found.riders, -math.inf), found

    def offer(self, fares: Array) -> Array:
        """Keep the best row of fares if it is better, or ties and carries more riders. Return each row's value."""
        values, found = self.judge(fares)
        best = max(float(values.max()), self.value)
        row = int(np.where(values >= best * (1 - BOUND_SLACK), found.riders, -1.0).argmax())
        value, riders = float(values[row]), float(found.riders[row])
        ties = value >= best * (1 - BOUND_SLACK) > -math.inf
        if value > self.value * (1 + BOUND_SLACK) or (ties and riders > self.riders * (1 + BOUND_SLACK)):
            self.fare, self.value, self.riders, self.pay = fares[row], value, riders, float(found.pay[row])
        if values[row := int(values.argmax())] > -math.inf:
            pay, working = float(found.pay[row]), float(found.drivers[row].sum())
            self.search.offer(Point(float(values[row]), fare=fares[row], pay=pay, working=working))
        return values

    def tidied(self) -> Array:
        """The best fares, with as many moved back to today's as a few cheap tries show to cost nothing."""
        today, fare = self.postings.today, self.fare
        tops = Offers.at(self.postings.city, np.stack([fare, today])).top
        fare = np.where((tops < self.pay * (1 - 2 * TIE)).all(axis=0), today, fare)  # unused either way
        moved, budget = np.flatnonzero(fare != today), _TIDYING
        while moved.size and (budget := budget - 2 * moved.size * len(fare)) > 0:
            moved = moved[self._costless(fare, moved, np.eye(moved.size, dtype=bool))]
            if not moved.size:
                break
            # Each of these can go back alone. Take the longest run of them that can go back together.
            runs = self._costless(fare, moved, np.tri(moved.size, dtype=bool))
            count = int(np.flatnonzero(runs).max(initial=0)) + 1
            fare = fare.copy()
            fare[moved[:count]], moved = today[moved[:count]], moved[count + 1 :]
        return fare

    def _costless(self, fare: Array, routes: Index, chosen: Mask) -> Mask:
        """For each row of `chosen`, whether giving those of the routes today's fares loses nothing."""
        rows = np.tile(fare, (len(chosen), 1))
        rows[:, routes] = np.where(chosen, self.postings.today[routes], fare[routes])
        values, found = self.judge(rows)
        return (values >= self.value * (1 - BOUND_SLACK)) & (found.riders >= self.riders * (1 - BOUND_SLACK))
