"""A city from a GTFS feed. The feed gives supply; demand and costs are given or estimated, and stated."""

import os
from dataclasses import dataclass, field, fields
from typing import Any

from jitney._support.arguments import Progress, checked_number
from jitney._support.arrays import Array
from jitney._support.decoding import naming
from jitney._support.files import PathLike
from jitney.errors import InputError, require
from jitney.instances.city import City
from jitney.instances.fields import PER_ROUTE, SCALARS
from jitney.instances.gtfs.rules import Rules
from jitney.instances.io.load import split_keywords, stem
from jitney.instances.io.unit_warnings import warn_of_slips

_STEPS = ("reading the feed", "counting departures", "finding fares", "drawing the routes")


@dataclass(frozen=True)
class Derivation:
    """A feed's city, with its working.

    Attributes:
        city: The city.
        route_id: Each route's id in the feed. A pair has the one that comes first in routes.txt.
        vehicles: Each route's vehicles in service, which are the city's `counted_drivers`.
        left_out: By name, why each other route is left out.
        paired: For each `route_id` that was joined with another, that other.
    """

    city: City
    route_id: list[str]
    vehicles: Array
    left_out: dict[str, str]
    paired: dict[str, str] = field(default_factory=dict)


def from_gtfs(feed: PathLike, **options: Any) -> City:
    """Make a city of a GTFS feed. Demand and costs, which a feed lacks, are estimated unless you give them.

    Args:
        feed: A GTFS zip file or folder.
        **options: `day`, `period` (such as "06:00-09:00") and `route_types` choose the service.
            `pair_directions=False` keeps apart two route_ids that are the two directions of one line.
            `fare_ids` chooses among the feed's fares, and `fare` replaces them. `table` is a file or DataFrame of
            your own figures. `layover_min`, `demand_per_seat`, `cost_share`, `cost_per_min` and `fare_cap` steer
            the estimates. `progress(done, total, doing)` is called before each step. The keywords of `load`
            work too.

    Returns:
        The city, with `counted_drivers` and each route's `line`. Its `assumptions` say what was estimated,
        mended and left out.

    Raises:
        InputError: If a file or field that is needed cannot be read, or nothing runs in the period.
    """
    return derivation(feed, **options).city


def derivation(path: PathLike, *, progress: Progress | None = None, **options: Any) -> Derivation:
    """`from_gtfs`, with its working. It takes the same arguments."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"from_gtfs needs the path of a GTFS zip or folder, not a {type(path).__name__}.")
    if progress is not None and not callable(progress):
        raise InputError("progress must be a function of (done, total, doing).")
    given = split_keywords("from_gtfs", options, [rule.name for rule in fields(Rules)])
    rules = Rules(**given.own)
    if "period_min" in given.scalars and rules.period is not None:
        raise InputError("give --period or --period-min, not both.")
    scalars = {
        key: checked_number(key, given.scalars[key], positive=key != "drivers") for key in given.scalars
    }
    require("gtfs_kit", "gtfs")
    # These load pandas, which `jitney instances --help` must not.
    from jitney.instances.gtfs import doubts, economics, fares, feed, joining, lines, service

    def begin(step: int) -> None:
        if progress:
            progress(step, len(_STEPS), _STEPS[step])

    with naming(path):
        tables = feed.read_feed(path, given.reader.get("encoding"))
        begin(0)
        for name in feed.REQUIRED:
            tables.table(name, needed=True)
        begin(1)
        running = service.read_service(tables, rules, scalars.get("period_min"))
    routes = running.routes
    figures = joining.read_figures(rules.table, tables, running, given.reader)
    with naming(path):
        scheduled = routes["name"][figures["round_trip_min"].isna()]
        doubts.flag_speeds(tables, running.timetable, running.spells, scheduled)
        estimates = economics.Estimates(figures, scalars, rules)
        estimates.supply(routes, running.period[1] - running.period[0])
        begin(2)
        unpriced = routes.index[figures["fare"].isna() & (rules.fare is None)]
        published, currency = fares.read_fares(tables, running, unpriced, rules.fare_ids)
        estimates.fares(published, currency)
        estimates.costs()
        begin(3)
        places, source = lines.read_lines(tables, running.timetable, routes["trip_id"]), feed.credit(tables)
        figures_of: dict[str, Any] = {key: estimates.routes[key].to_numpy(float) for key in PER_ROUTE}
        city = City(
            name=given.name or stem(path),
            currency=currency if given.currency is None else given.currency,
            source=source,
            assumptions=[
                *running.notes,
                *estimates.notes,
                *tables.notes,
                *(f"Left out: {name}: {reason}." for name, reason in running.left_out.items()),
            ],
            route=routes["name"].to_list(),
            line=places,
            **figures_of,
            **{key: estimates.scalars[key] for key in SCALARS if key not in PER_ROUTE},
        )
    warn_of_slips(city)
    paired = {out: back for back, out in running.pairs.items()}
    return Derivation(city, routes.index.to_list(), city.counted_drivers, running.left_out, paired)
