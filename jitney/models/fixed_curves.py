"""Riders per driver at given fares, as the lines and hyperbolas that `exact` sorts.

With a = FΔ/2l seats per driver and σ = S·(1/ηE + 1/ηL)/Δ, a driver on a route with x drivers carries

    a·(1 + σ) − (a²σ/Λ)·x     up to the knee x = Λ/(a·max(1, σ)), where everyone is served
    Λ/x                       beyond it
"""

from dataclasses import dataclass

import numpy as np

from jitney.instances.city import Array, City, Mask


@dataclass(frozen=True, eq=False)
class Curves:
    """One entry per route kept. Riders per driver fall from `first` to `last` between 0 and `knee` drivers."""

    demand: Array
    margin: Array
    first: Array
    last: Array
    knee: Array

    def weight(self, alpha: float) -> Array:
        """α·p + 1 − α: what one rider adds to the objective."""
        return alpha * self.margin + (1 - alpha)

    def served(self, drivers: Array) -> Array:
        """Riders carried."""
        x = np.minimum(drivers, self.knee)
        return x * (self.first - (self.first - self.last) * (x / self.knee))

    def most_drivers(self, pay: float) -> Array:
        """The most drivers who can each earn `pay` > 0."""
        top, bottom = self.margin * self.first, self.margin * self.last
        with np.errstate(divide="ignore", invalid="ignore"):  # flat pay is all or nothing
            sloping = np.where(top > pay, self.knee * (top - pay) / (top - bottom), 0.0)
        return np.where(pay <= bottom, self.margin * self.demand / pay, sloping)


def curves(city: City, fare: Array, keep: Mask) -> Curves:
    """The curves of the routes in `keep`, which must have demand and a surplus of zero or more."""
    chosen = slice(None) if keep.all() else keep
    sigma = city.surplus(fare)[chosen]
    sigma *= (1 / city.early_penalty + 1 / city.late_penalty) / city.period_min
    seats = (city.capacity * city.period_min) / city.round_trip_min[chosen]
    last = seats * np.maximum(sigma, 1.0)
    demand = city.demand[chosen]
    return Curves(demand, city.margin(fare)[chosen], seats * (1 + sigma), last, demand / last)
