"""Tariffs: fares that follow one formula, with parameters on a stated grid.

Every tariff is base + slope × basis, rounded to the step and moved into each route's limits:

    flat        a base alone
    uniform     a slope alone, called the factor; the basis is today's fare
    distance    a base and a slope, called the rate; the basis is length_km, or else the ride's minutes

A bound on a tariff's value holds for the grid. The grid depends on the city and the step, not on the limits, so
wider limits never give a coarser one. From one slope to the next, no fare that riders accept moves by more than a
coin. Long routes close first as the slope grows, so the slopes are closest together near 0. With a step,
slopes give only finitely many sets of fares, and where those are few the grid has a slope for every one of them.
"""

import math
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Index
from jitney._support.text import listed
from jitney.errors import InputError
from jitney.instances.city import City
from jitney.problem.fare_rules import FareRules, multiples, pays, steps_above, steps_below
from jitney.tolerances import ON_STEP, RESAVED

#: Without a step, flat fares cut the highest accepted fare into about so many parts. They cut the median one into
#: about the second number, if that does not give the highest more than the third.
_FARES, _MEDIAN_FARES, _MOST_FARES = 1_000, 200, 5_000
#: At their widest, factors and rates cut their range into at most so many parts, and at least a fifth as many.
_FACTORS, _RATES = 1_000, 200
#: They are made finer than that only while the grid keeps within so many slopes, points, and points times routes.
_MOST_SLOPES, _MOST_POINTS, _MOST_WORK = 20_000, 1_000_000, 20_000_000
#: A grid gets a slope for every set of fares only if that keeps it within so many points times routes.
_COMPLETE_WORK = 2_000_000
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
        stretches: The evenly spaced runs of slopes, in order: the last slope of each, and its spacing.
        leap: None if the next slope moves no accepted fare by more than a coin. Otherwise the most that it does.
        between: None, unless the grid gives every set of fares that any slope can. Then the slopes added for that.
    """

    kind: str
    rules: FareRules
    basis: Array
    slopes: Array
    spacing: float
    top: float
    per: str
    stretches: tuple[tuple[float, float], ...] = ()
    leap: float | None = None
    between: Array | None = None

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
        return self.base_count(0.0) + (len(self.slopes) - 1) * self.base_count(self.slopes[-1])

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

    def paying_point(self, city: City) -> tuple[float, float] | None:
        """A base and slope of the grid at which some route earns its drivers something, or None if there is none.

        It is enough to try, for each route, the points on either side of its highest open fare.
        """
        most, sides = self.rules.open_range(city)[1], np.array([[-1], [0]])
        if self.kind == "uniform":
            above = self.slopes.searchsorted(most / np.where(self.basis > 0, self.basis, 1.0), side="right")
            factors = self.slopes[np.clip(above + sides, 0, len(self.slopes) - 1)]
            found = factors[pays(city, self.rules.nearest(factors * self.basis))]
            return (0.0, float(found[0])) if found.size else None
        for slope in self.slopes.tolist():
            spacing, charge = self.base_spacing(slope), slope * self.basis
            counts = np.clip(np.floor((most - charge) / spacing) + 1 + sides, 0, self.base_count(slope) - 1)
            bases = multiples(counts, spacing)
            if (found := bases[pays(city, self.rules.nearest(bases + charge))]).size:
                return float(found[0]), slope
        return None

    def describe(self) -> str:
        """The grid in words."""
        if self.kind == "flat":
            return f"every fare that is a multiple of {self.spacing:g}"
        runs = (f"to {last:g} in steps of {unit:.6g}" for last, unit in self.stretches)
        slopes = f"from 0 {', then '.join(runs)}"
        if self.between is not None:
            added = f", and {self.between.size:,} between those" * bool(self.between.size)
            slopes += f"{added}. No other gives different fares to any route that is open"
        if self.kind == "uniform":
            return f"the factor 1 and every factor {slopes}"
        finer = "" if self.rules.step else f" ({self.spacing:g} at the rate 0)"
        bases = f"every base that is a multiple of {self.base_spacing(self.slopes[-1]):g}{finer}"
        return f"{bases}, with every rate a {self.per} {slopes}"

    @property
    def caution(self) -> str | None:
        """A sentence for the user, if the limits on its size keep the grid coarse."""
        if self.leap is None:
            return None
        slope, coin = ("factor", self.spacing) if self.kind == "uniform" else ("rate", self.base_spacing(1.0))
        return (
            f"a finer grid of {self.kind} tariffs would be too large, so the next {slope} moves a fare by up to "
            f"{self.leap:.3g} rather than {coin:g}. A better tariff may lie between two {slope}s. "
            "A larger fare_step makes the grid smaller."
        )


def tariff(kind: str, city: City, rules: FareRules) -> Tariff:
    """The tariffs of this kind that the city may post.

    Raises:
        InputError: For a distance tariff, if only some routes have `length_km`.
    """
    accepted = np.where(city.demand > 0, np.maximum(city.highest_fare, 0.0), 0.0)
    reach = float(accepted.max()) or 1.0
    spacing = rules.step or _flat_spacing(accepted, reach)
    top, per = float(np.minimum(accepted, rules.highest).max()), "km" if city.has("length_km") else "minute"
    if kind == "flat":
        return Tariff(kind, rules, np.zeros(len(city)), np.zeros(1), spacing, top, per)
    basis = city.fare if kind == "uniform" else _ride(city)
    # Beyond this slope a route is closed, whatever the base.
    closes = (accepted + (rules.step or 0.0))[basis > 0] / basis[basis > 0]
    steepest = float(closes.max(initial=0.0))
    if kind == "uniform":
        steepest, scale, parts, coin, bases = max(steepest, 1.0), 1.0, _FACTORS, spacing, 1.0
    else:  # counted in steps, so that the grid is the same in any currency
        scale, parts, coin = rules.step or 1.0, _RATES, rules.step or _COARSER * spacing
        bases = reach / coin + 2
    widest = _round_spacing((steepest or scale) / parts, scale)
    end = multiples(float(steps_above(steepest, widest)) + 2, widest)
    most = min(_MOST_SLOPES, min(_MOST_POINTS, _MOST_WORK / len(city)) / bases)
    served = accepted[basis > 0] > 0
    lengths, closes = basis[basis > 0][served], closes[served]
    finest = _stretches(lengths, closes, coin, (end, widest), scale)
    stretches, move = finest, coin
    while len(stretches) > 1 and _count(stretches) > most:
        stretches = _stretches(lengths, closes, move := 1.25 * move, (end, widest), scale)
    starts = (0.0, *(last for last, _ in stretches[:-1]))
    runs = [
        multiples(np.arange(round(start / unit), round(last / unit) + 1.0), unit)
        for start, (last, unit) in zip(starts, stretches, strict=True)
    ]
    slopes = np.unique(np.concatenate([[float(kind == "uniform")], runs[0], *(run[1:] for run in runs[1:])]))
    leaps = (
        unit * lengths.max(where=closes > start, initial=0.0)
        for start, (_, unit) in zip(starts, stretches, strict=True)
    )
    leap = None if stretches is finest else float(max(leaps))
    between = None
    if rules.step:
        counts = steps_below(accepted[basis > 0][served], rules.step) + 1
        if (counts.sum() + len(slopes)) * bases * len(
            city
        ) <= _COMPLETE_WORK and counts.sum() <= _MOST_SLOPES:
            between = _missing(slopes / scale, lengths * (scale / rules.step), counts.astype(int), scale)
            slopes, leap = np.union1d(slopes, between), None
    return Tariff(kind, rules, basis, slopes, spacing, top, per, stretches, leap, between)


def _missing(slopes: Array, lengths: Array, counts: Index, scale: float) -> Array:
    """A round slope for each set of fares that none of `slopes` gives, times `scale`.

    A route's fare steps up wherever slope × length passes a half. Only its first `counts` steps can leave it open.
    """
    steps = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    edges = np.unique((steps + 0.5) / np.repeat(lengths, counts))
    low, high = edges[:-1] * (1 + RESAVED), edges[1:] * (1 - RESAVED)
    empty = (low < high) & (slopes.searchsorted(edges[:-1] * (1 - ON_STEP / 10)) == slopes.searchsorted(high))
    low, high = low[empty], high[empty]
    unit = 10.0 ** np.floor(np.log10(high - low))
    coarse, fine = (np.ceil(low / size) * size for size in (10 * unit, unit))
    return np.array([float(f"{slope:.12g}") for slope in scale * np.where(coarse <= high, coarse, fine)])


def _flat_spacing(accepted: Array, reach: float) -> float:
    """The distance between flat fares if there is no step. One dear route does not make it coarse for the rest."""
    median = float(np.median(accepted[accepted > 0])) if accepted.any() else reach
    return _round_spacing(max(min(reach / _FARES, median / _MEDIAN_FARES), reach / _MOST_FARES))


def _stretches(
    lengths: Array, closes: Array, move: float, widest: tuple[float, float], scale: float
) -> tuple[tuple[float, float], ...]:
    """Runs of slopes, ending with `widest`, in which the next slope moves no open route's fare by more than `move`."""
    stretches, (last, unit) = [widest], widest
    while (leaping := lengths * unit > move * (1 + ON_STEP)).any():
        last = min(multiples(float(steps_above(closes[leaping].max(), unit)), unit), last)
        if last == stretches[-1][0]:
            stretches.pop()
        unit = _round_spacing(unit / 5.5, scale)  # the next round size down, which divides this one
        stretches.append((last, unit))
    return tuple(stretches[::-1])


def _count(stretches: tuple[tuple[float, float], ...]) -> float:
    """How many slopes the runs have."""
    lasts, units = np.array(stretches).T
    return float((np.diff(lasts, prepend=0.0) / units).sum()) + 1


def _ride(city: City) -> Array:
    if not city.has("length_km"):
        return city.round_trip_min / 2
    if (unknown := np.isnan(city.length_km)).any():
        raise InputError(
            f"a distance tariff charges by length_km, which route {listed(city.route[unknown])} lacks. "
            "Give it for every route, or for none to charge by the minute."
        )
    return city.length_km


def _round_spacing(least: float, scale: float = 1.0) -> float:
    """The smallest of 1, 5, 10, 50 and so on, or of their tenths and so on, times `scale`, not below `least`."""
    least /= scale
    power = math.floor(math.log10(least))
    size = next(size for lead in (1, 5, 10) if (size := float(f"{lead}e{power}")) >= least * (1 - 1e-9))
    return float(f"{scale * size:.12g}")
