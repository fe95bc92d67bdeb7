"""A city from a survey of stops and densities, by the catchment method of the paper's appendix.

demand = π·radius² × share nearest to the stop × density × commuting share
"""

import os
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

import numpy as np

from jitney._support.arguments import checked_number, is_frame
from jitney._support.arrays import Array
from jitney._support.decoding import check_size, naming
from jitney._support.text import counted, listed, quoted, suggestion
from jitney.errors import InputError, warn
from jitney.instances import cost_rules
from jitney.instances.city import City
from jitney.instances.fields import PER_ROUTE, SCALARS
from jitney.instances.io.load import BUNDLED, DATA, load, split_keywords, stem
from jitney.instances.io.table_format import ROUTE_COLUMNS, check_amounts, optional, route_columns
from jitney.instances.io.unit_warnings import warn_of_slips
from jitney.instances.io.unset import fill
from jitney.instances.table import Column, Kind, Table, read_table

SHARES = ("exact", "monte-carlo")
MOST_ROUTES, MOST_SAMPLES = 100_000, 10_000_000

#: At this distance from the middle stop the projection stretches lengths by 0.1%.
_FARTHEST_M = 500_000.0
_SHORT_ROUTE_M = 100.0

_COLUMNS = (
    Column("length_m", Kind.METRES, ("length",)),
    Column("lon", Kind.DEGREES, ("longitude", "lng", "long", "stop lon")),
    Column("lat", Kind.DEGREES, ("latitude", "stop lat")),
    Column("ward_density_per_km2", Kind.DENSITY, ("density per km2", "ward density", "density")),
    ROUTE_COLUMNS["round_trip_min"],
    ROUTE_COLUMNS["fare"],
    *optional(*(key for key in PER_ROUTE if key not in ("demand", "round_trip_min", "fare", "length_km"))),
)


@dataclass(frozen=True)
class Rules:
    """The method's settings. The defaults are the paper's."""

    radius_m: float = 390.0
    long_radius_m: float = 780.0
    long_route_m: float = 5000.0
    commuting_share: float = 0.4
    cost_share: float = cost_rules.COST_SHARE
    fare_cap: float = cost_rules.FARE_CAP
    walk_m_per_min: float = 78.0
    shares: str = "exact"
    samples: int = 5000
    seed: int = 0

    def __post_init__(self) -> None:
        for key in ("radius_m", "long_radius_m"):
            if not 1 <= checked_number(key, getattr(self, key)) <= _FARTHEST_M:
                raise InputError(f"{key} must be 1 to {_FARTHEST_M:,.0f} metres, not {getattr(self, key):g}.")
        for key in ("commuting_share", "cost_share"):
            cost_rules.check_share(key, getattr(self, key))
        checked_number("long_route_m", self.long_route_m)
        checked_number("walk_m_per_min", self.walk_m_per_min, positive=True)
        if self.fare_cap != np.inf:
            checked_number("fare_cap", self.fare_cap)
        if self.shares not in SHARES:
            raise InputError(f"unknown shares {quoted(self.shares)}. {suggestion(str(self.shares), SHARES)}")
        if not isinstance(self.samples, Integral) or not 1 <= self.samples <= MOST_SAMPLES:
            raise InputError(
                f"samples must be a whole number from 1 to {MOST_SAMPLES:,}, not {self.samples}."
            )
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"seed must be a whole number from 0, not {quoted(self.seed)}.")


@dataclass(frozen=True)
class Calibration:
    """A calibrated city, and the catchment of each of its routes."""

    city: City
    radius_m: Array
    catchment_share: Array


def calibrate(survey: Any, **options: Any) -> City:
    """Estimate a city's demand and costs from a survey of its routes, by the paper's catchment method.

    Args:
        survey: A path, a DataFrame or "nalasopara". Its columns are route, lon and lat (the last stop, in degrees),
            length_m, round_trip_min, fare and ward_density_per_km2.
        **options: The rules of the estimate, such as `radius_m`, `commuting_share` and `cost_share`, and the
            keywords of `load`. A figure of the whole city that is not given is taken from Nalasopara.

    Returns:
        The city. Its `assumptions` say how each figure was made.

    Raises:
        InputError: If the table or an option is bad.

    Examples:
        >>> len(calibrate("nalasopara", commuting_share=0.3))
        18
    """
    return calibration(survey, **options).city


def calibration(survey: Any, **options: Any) -> Calibration:
    """`calibrate`, with its working."""
    given = split_keywords("calibrate", options, [field.name for field in fields(Rules)])
    rules, paper = Rules(**given.own), load(BUNDLED[0])
    bundled = isinstance(survey, str) and survey in BUNDLED and not os.path.isfile(survey)
    source = DATA / f"{survey}_survey.csv" if bundled else survey
    # The bundled survey also holds the paper's own results, to compare with.
    table = read_table(
        source, _COLUMNS, known=("catchment_share", "demand") if bundled else (), **given.reader
    )
    check_amounts(table, signed=("lon", "lat"))
    scalars = {key: getattr(paper.replace(**given.scalars), key) for key in SCALARS}
    with naming(table.label):
        radius = np.where(table.columns["length_m"] > rules.long_route_m, rules.long_radius_m, rules.radius_m)
        share = _shares(table, radius, rules)
        residents = np.pi * (radius / 1000) ** 2 * share * table.columns["ward_density_per_km2"]
        city = City(
            name=given.name or ("city" if is_frame(survey) else stem(survey)),
            source=paper.source if bundled else "",
            assumptions=_assumptions(
                table,
                rules,
                {k: v for k, v in scalars.items() if k not in given.scalars and not _complete(table, k)},
            ),
            route=table.names,
            demand=rules.commuting_share * residents,
            currency=given.currency or "",
            **_figures(table, rules, scalars, given.scalars),
        )
    if np.median(table.columns["length_m"]) < _SHORT_ROUTE_M:
        warn(
            f"{table.label}: length_m is typically under {_SHORT_ROUTE_M:g}. If it is in km, multiply it by 1,000."
        )
    warn_of_slips(city)
    return Calibration(city, radius, share)


def _shares(table: Table, radius: Array, rules: Rules) -> Array:
    from jitney.instances import catchments

    check_size(len(radius), MOST_ROUTES, "routes to calibrate")
    for key, most in (("lon", 180), ("lat", 90)):
        if (outside := np.abs(table.columns[key]) > most).any():
            raise InputError(
                f"row {table.rows[outside.argmax()]}, column '{key}': give degrees from -{most} to {most}."
            )
    points = catchments.to_metres(table.columns["lon"], table.columns["lat"])
    if (far := np.flatnonzero(~(np.hypot(*points.T) <= _FARTHEST_M))).size:
        raise InputError(
            f"the stop of {listed(table.names[i] for i in far)} (row {table.rows[far[0]]}) is over "
            f"{_FARTHEST_M / 1000:g} km from the rest. Check its lon and lat, or calibrate each city alone."
        )
    if rules.shares == "exact":
        return catchments.exact_shares(points, radius)
    return catchments.sampled_shares(points, radius, rules.samples, rules.seed)


def _complete(table: Table, key: str) -> bool:
    return key in table.columns and not np.isnan(table.columns[key]).any()


def _figures(table: Table, rules: Rules, scalars: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """The city's scalars and its columns other than demand: the survey's, and by rule where it has none."""
    needed = {key: value for key, value in scalars.items() if key in given or not _complete(table, key)}
    figures = scalars | route_columns(table.columns, needed, table.names)
    fare, round_trip_min = table.columns["fare"], table.columns["round_trip_min"]
    outside_cost = scalars["value_of_time"] * table.columns["length_m"] / rules.walk_m_per_min
    if rules.fare_cap != np.inf:
        ride = cost_rules.other_ride(fare, round_trip_min, scalars["value_of_time"], rules.fare_cap)
        outside_cost = np.minimum(outside_cost, ride)
    by_rule = {
        "trip_cost": cost_rules.trip_cost(fare, figures["capacity"], rules.cost_share),
        "outside_cost": outside_cost,
    }
    return figures | {key: fill(table.columns.get(key), rule) for key, rule in by_rule.items()}


def _assumptions(table: Table, rules: Rules, borrowed: dict[str, float]) -> list[str]:
    how = (
        "computed exactly"
        if rules.shares == "exact"
        else f"from {counted(rules.samples, 'point')}, seed {rules.seed}"
    )
    notes = [
        f"Demand is {100 * rules.commuting_share:g}% of those who live within {rules.radius_m:g} m of a route's last "
        f"stop ({rules.long_radius_m:g} m for a route over {rules.long_route_m:g} m) and nearest to it, {how}. "
        "Routes that share a stop split its catchment."
    ]
    cap = (
        ""
        if rules.fare_cap == np.inf
        else f", or of a ride at {rules.fare_cap:g} times the fare if that is less"
    )
    for key, rule in (
        ("trip_cost", f"a round trip costs a driver {100 * rules.cost_share:g}% of a full vehicle's fares"),
        (
            "outside_cost",
            f"a rider's alternative has the cost of walking at {rules.walk_m_per_min:g} m/min{cap}",
        ),
    ):
        if not _complete(table, key):
            notes.append(f"Where the survey gives no {key}, {rule}.")
    if borrowed:
        values = ", ".join(f"{key} {value:g}" for key, value in borrowed.items())
        notes.append(f"Not given, so taken from the paper's Nalasopara (money in rupees): {values}.")
    return notes
