"""What a route holds at a given common pay once its fare is posted, for many fares at once.

Pay per driver falls along a line from `top` to `bottom` as the route fills up to its knee, and is takings/x beyond.
So the pay ρ fixes the drivers x, unless the line is flat (a fare at exactly what riders accept) and ρ lies on it.
A closed route is one with no margin: it holds nobody at any pay above zero.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney.instances.city import City
from jitney.models.exact.fixed_fares import Curves, curves_at
from jitney.tolerances import TIE, TINY


@dataclass(frozen=True, eq=False)
class Offers(Curves):
    """The curves of routes at posted fares, read from the pay to the drivers."""

    @classmethod
    def at(cls, city: City, fare: Array) -> "Offers":
        """A city whose routes all have demand, at these fares. There may be a row of fares for each of many."""
        curves = curves_at(city, np.minimum(fare, city.highest_fare))
        margin = np.maximum(city.margin(fare), 0.0) * (city.surplus(fare) >= 0)
        return cls(curves.demand, margin, curves.first, curves.last, curves.knee)

    def __getitem__(self, part: Any) -> "Offers":
        return Offers(
            self.demand[part], self.margin[part], self.first[part], self.last[part], self.knee[part]
        )

    @cached_property
    def top(self) -> Array:
        """The pay of the first driver."""
        return self.margin * self.first

    @cached_property
    def bottom(self) -> Array:
        """The pay at the knee."""
        return self.margin * self.last

    @cached_property
    def takings(self) -> Array:
        """What all the drivers earn together once everyone is served."""
        return self.bottom * self.knee

    @cached_property
    def rate(self) -> Array:
        """The drivers gained for each unit by which pay falls, between `top` and `bottom`."""
        return self.knee / np.maximum(self.top - self.bottom, self.top * 2.0**-54 + TINY)

    def drivers(self, pay: Array | float) -> Array:
        """The drivers held at a pay above zero. A flat route that pays exactly that much counts as empty."""
        return np.where(pay < self.bottom, self.takings / pay, np.maximum(self.top - pay, 0.0) * self.rate)

    def tied(self, pay: Array | float) -> Mask:
        """Where pay is flat and equal to `pay`, so that any number of drivers up to the knee may stay."""
        return (self.top <= pay * (1 + TIE)) & (self.bottom >= pay * (1 - TIE))

    def held(self, pay: Array | float) -> tuple[Array, Array]:
        """The fewest and the most drivers that can be in equilibrium at this pay."""
        drivers, tied = self.drivers(pay), self.tied(pay)
        if not tied.any():
            return drivers, drivers
        return np.where(tied, 0.0, drivers), np.where(tied, np.maximum(drivers, self.knee), drivers)

    def pay_with(self, drivers: float) -> Array:
        """The pay that this many drivers get."""
        return self.margin * self.served(np.asarray(drivers)) / drivers

    def peak(self, weight: Array | float, cost: Array | float, fewest: Array, most: Array) -> Array:
        """The maximum of weight·served(x) − cost·x from `fewest` to `most`. Either may have any sign.

        It is a parabola up to the knee and a line beyond, so the maximum is at an end, the vertex or the knee.
        """
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # fmin skips a missing vertex
            vertex = self.knee * np.fmin((self.first - cost / weight) / (2 * (self.first - self.last)), 1.0)
        ends = [weight * self.served(x) - cost * x for x in (fewest, most, np.clip(vertex, fewest, most))]
        return np.maximum(np.maximum(ends[0], ends[1]), ends[2])
