"""Routes whose fares are to be chosen, as functions of the logarithm of the margin p."""

from dataclasses import dataclass, fields

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.models.exact.fixed_fares import Curves
from jitney.models.exact.tastes import Offers, log
from jitney.problem import Problem
from jitney.tolerances import TINY


@dataclass(frozen=True, eq=False)
class Routes:
    """One entry for each route. Margins and drivers may have more axes in front.

    Attributes:
        alpha: α.
        elasticity: ε.
        demand: Λ.
        seats: a = FΔ/2l, the riders that a driver carries with no queue.
        widest: M, the margin at the most that riders accept.
        stretch: What σ gains for each unit of margin below M.
        appeal: log(A)/ε.
    """

    alpha: float
    elasticity: float
    demand: Array
    seats: Array
    widest: Array
    stretch: Array
    appeal: Array

    @classmethod
    def of(cls, problem: Problem, appeal: Array, keep: Mask) -> "Routes":
        """The routes of the city that are kept."""
        city = problem.city
        stretch = (1 / city.early_penalty + 1 / city.late_penalty) / (city.period_min * city.value_of_time)
        seats, widest = city.seats * city.period_min / city.round_trip_min, city.margin(city.highest_fare)
        columns = (city.demand, seats, widest, np.full(len(city), stretch), appeal)
        return cls(problem.alpha, problem.elasticity or 1.0, *(column[keep] for column in columns))

    def __getitem__(self, index: Index | Mask) -> "Routes":
        columns = (getattr(self, field.name)[index] for field in fields(self)[2:])
        return Routes(self.alpha, self.elasticity, *columns)

    def sigma(self, margin: Array) -> Array:
        """σ at these margins."""
        return self.stretch * np.maximum(self.widest - margin, 0.0)

    def curves(self, margin: Array) -> Curves:
        """The curves at these margins."""
        return Curves.of(self.demand, self.seats, margin, self.sigma(margin))

    def drawn(self, curves: Curves, lead: Array) -> Array:
        """The drivers drawn, where `lead` is log p − t. It may be that of another margin than the curves have."""
        offers = Offers.of(curves, np.ones(1, dtype=bool), self.elasticity)
        return np.exp(offers.drawn(self.elasticity * (np.log(curves.first) + self.appeal + lead))[0])

    def overfull(self, log_margin: Array, level: Array) -> Array:
        """A smooth measure that is positive where the route draws more drivers than its knee, and negative before."""
        last = self.seats * np.maximum(self.sigma(np.exp(log_margin)), 1.0)
        return log_margin + np.log(last) + self.appeal - level - np.log(self.demand / last) / self.elasticity

    def log_margins_for(self, drivers: Array, level: Array | float) -> tuple[Array, Array]:
        """The lower and the higher log p that draw these drivers at the level t. If none does, one that comes near."""
        pay = np.exp(np.minimum(level - self.appeal + log(drivers) / self.elasticity, 300.0))
        bend = self.stretch * np.maximum(self.seats - self.seats**2 * drivers / self.demand, 0.0)
        rise = self.seats + bend * self.widest  # before the knee, pay is p·(rise − bend·p)
        peak = rise / np.maximum(2 * bend, TINY)
        root = np.minimum(2 * pay / (rise + np.sqrt(np.maximum(rise**2 - 4 * bend * pay, 0.0))), peak)
        return log(np.maximum(root, pay * drivers / self.demand)), log(2 * peak - root)
