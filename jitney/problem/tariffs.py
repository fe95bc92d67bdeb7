"""Tariffs: fares that follow one formula, with parameters on a stated grid.

Every tariff is base + slope × basis, rounded to the step and moved into each route's limits:

    flat        a base alone
    uniform     a slope alone, called the factor; the basis is today's fare
    distance    a base and a slope, called the rate; the basis is length_km, or else the ride's minutes

A bound on a tariff's value holds for the grid. The grid depends on the city and the step, not on the limits, so
wider limits never give a coarser one.
"""

import math
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array
from jitney._support.text import listed
from jitney.errors import InputError
from jitney.instances.city import City
from jitney.problem.fare_rules import FareRules, multiples, steps_above

#: The most flat fares (without a step), factors and rates on a grid. Each has at least a fifth as many.
_MOST_FARES, _MOST_FACTORS, _MOST_RATES = 1_000, 1_000, 200
#: Without a step, a base that comes with a rate is spaced this many times as widely as a flat fare.
_COARSER = 10


@dataclass(frozen=True, eq=False)
class Tariff:
    """One city's family of tariffs, and its grid.

    Attributes:
        kind: "flat", "uniform" or "distance".
        rules: What may be posted.
        basis: What the slope multiplies, for each route.
        slopes: The grid's factors or rates, rising. A flat fare has only 0.
        spacing: The distance between flat fares on the grid.
        top: The fare above which no route gains or loses a rider: each is closed or at its limit.
        per: What a rate is charged for: "km" or "minute".
    """

    kind: str
    rules: FareRules
    basis: Array
    slopes: Array
    spacing: float
    top: float
    per: str

    def base_spacing(self, slope: float) -> float:
        """The distance between the bases that go with this slope."""
        return self.spacing if slope == 0 or self.rules.step else multiples(_COARSER, self.spacing)

    def base_count(self, slope: float) -> int:
        """How many bases go with this slope, without listing them."""
        return 1 if self.kind == "uniform" else int(steps_above(self.top, self.base_spacing(slope))) + 2

    def bases(self, slope: float) -> Array:
        """The bases that go with this slope: 0 and its multiples until past `top`. Higher ones change nothing."""
        return multiples(np.arange(self.base_count(slope), dtype=float), self.base_spacing(slope))

    @property
    def size(self) -> int:
        """The number of points on the grid."""
        return sum(map(self.base_count, self.slopes.tolist()))

    def fares(self, base: float | Array, slope: float | Array) -> Array:
        """What each route posts. Arrays of m bases and slopes give m rows."""
        base, slope = np.asarray(base)[..., None], np.asarray(slope)[..., None]
        return self.rules.nearest(base + slope * self.basis)

    def named(self, base: float, slope: float) -> dict[str, float]:
        """The parameters as a solution shows them."""
        base, slope = float(base), float(slope)
        return {"flat": {"fare": base}, "uniform": {"factor": slope}}.get(
            self.kind, {"base": base, "rate": slope}
        )

    def describe(self) -> str:
        """The grid in words."""
        if self.kind == "flat":
            return f"every fare that is a multiple of {self.spacing:g}"
        spacing = self.slopes[-1] - self.slopes[-2]
        slopes = f"from 0 to {self.slopes[-1]:g} in steps of {spacing:.6g}"
        if self.kind == "uniform":
            return f"the factor 1 and every factor {slopes}"
        finer = "" if self.rules.step else f" ({self.spacing:g} at the rate 0)"
        bases = f"every base that is a multiple of {self.base_spacing(spacing):g}{finer}"
        return f"{bases}, with every rate a {self.per} {slopes}"


def tariff(kind: str, city: City, rules: FareRules) -> Tariff:
    """The tariffs of this kind that the city may post.

    Raises:
        InputError: For a distance tariff, if only some routes have `length_km`.
    """
    accepted = np.where(city.demand > 0, np.maximum(city.highest_fare, 0.0), 0.0)
    reach = float(accepted.max()) or 1.0
    spacing = rules.step or _round_spacing(reach / _MOST_FARES)
    top, per = float(np.minimum(accepted, rules.highest).max()), "km" if city.has("length_km") else "minute"
    if kind == "flat":
        return Tariff(kind, rules, np.zeros(len(city)), np.zeros(1), spacing, top, per)
    basis = city.fare if kind == "uniform" else _ride(city)
    steepest = float(((accepted + (rules.step or 0.0))[basis > 0] / basis[basis > 0]).max(initial=0.0))
    if kind == "uniform":
        steepest = max(steepest, 1.0)
        unit = _round_spacing(steepest / _MOST_FACTORS)
    else:  # counted in steps, so that the grid is the same in any currency
        coin = rules.step or 1.0
        unit = float(f"{coin * _round_spacing((steepest or coin) / coin / _MOST_RATES):.12g}")
    slopes = multiples(np.arange(steps_above(steepest, unit) + 3), unit)
    return Tariff(kind, rules, basis, np.union1d(slopes, [float(kind == "uniform")]), spacing, top, per)


def _ride(city: City) -> Array:
    if not city.has("length_km"):
        return city.round_trip_min / 2
    if (unknown := np.isnan(city.length_km)).any():
        raise InputError(
            f"a distance tariff charges by length_km, which route {listed(city.route[unknown])} lacks. "
            "Give it for every route, or for none to charge by the minute."
        )
    return city.length_km


def _round_spacing(least: float) -> float:
    """The smallest of 1, 5, 10, 50 and so on, or of their tenths and so on, that is not below `least`."""
    power = math.floor(math.log10(least))
    return next(size for lead in (1, 5, 10) if (size := float(f"{lead}e{power}")) >= least * (1 - 1e-9))
