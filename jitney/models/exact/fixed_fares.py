"""Riders per driver at given fares, as the lines and hyperbolas that `exact` sorts.

With a = FΔ/2l seats per driver and σ = S·(1/ηE + 1/ηL)/Δ, a driver on a route with x drivers carries

    a·(1 + σ) − (a²σ/Λ)·x     up to the knee x = Λ/(a·max(1, σ)), where everyone is served
    Λ/x                       beyond it
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from jitney._support.arrays import Array, Mask, Part
from jitney.instances.city import City
from jitney.tolerances import TIE


@dataclass(frozen=True, eq=False)
class Curves:
    """One entry per route kept. Riders per driver fall from `first` to `last` between 0 and `knee` drivers."""

    demand: Array
    margin: Array
    first: Array
    last: Array
    knee: Array

    @classmethod
    def of(cls, demand: Array, seats: Array, margin: Array, sigma: Array) -> Self:
        """From the seats a that one driver offers in the period, and σ. The last two have the shape of the result."""
        last = seats * np.maximum(sigma, 1.0)
        return cls(demand, margin, seats * (1 + sigma), last, demand / last)

    def weight(self, alpha: float) -> Array:
        """α·p + 1 − α: what one rider adds to the objective."""
        return alpha * self.margin + (1 - alpha)

    def served(self, drivers: Array) -> Array:
        """Riders carried."""
        x = np.minimum(drivers, self.knee)
        return x * (self.first - (self.first - self.last) * (x / self.knee))

    def per_driver(self, drivers: Any) -> Array:
        """The riders that each driver carries. On an empty route, those of the first."""
        queueing = self.first - (self.first - self.last) * (drivers / self.knee)
        return np.where(drivers < self.knee, queueing, self.demand / np.maximum(drivers, self.knee))

    def most_drivers(self, pay: Array | float) -> Array:
        """The most drivers who can each earn `pay` > 0. Flat pay that ties with it counts as enough."""
        top, bottom = self.margin * self.first, self.margin * self.last
        with np.errstate(divide="ignore", invalid="ignore"):  # flat pay is all or nothing
            sloping = np.where(top > pay, self.knee * (top - pay) / (top - bottom), 0.0)
        full = (pay <= bottom) | (np.maximum(top, pay) <= bottom * (1 + TIE))
        return np.where(full, np.maximum(self.margin * self.demand / pay, self.knee), sloping)


def curves_at(city: City, fare: Array) -> Curves:
    """The curves of routes that are open at these fares. `fare` may have many rows."""
    sigma = city.surplus(fare) * ((1 / city.early_penalty + 1 / city.late_penalty) / city.period_min)
    seats = (city.capacity * city.period_min) / city.round_trip_min
    return Curves.of(city.demand, seats, city.margin(fare), sigma)


class Network:
    """A city's open routes at given fares. `network[part]` computes the curves of some of them."""

    def __init__(self, city: City, fare: Array, keep: Mask) -> None:
        self._city, self._fare = city, fare
        self._kept = None if keep.all() else np.flatnonzero(keep)

    def __len__(self) -> int:
        return len(self._fare if self._kept is None else self._kept)

    def __getitem__(self, part: Part) -> Curves:
        chosen = part if self._kept is None else self._kept[part]
        return curves_at(self._city.view(chosen), self._fare[chosen])

    def everywhere(self, drivers: Array) -> Array:
        """Drivers on every route of the city, from those on the open ones."""
        if self._kept is None:
            return drivers
        full = np.zeros(len(self._fare))
        full[self._kept] = drivers
        return full
