"""A city from a GTFS feed. The feed gives supply; demand and costs are given or estimated, and stated."""

from dataclasses import dataclass, fields
from typing import Any

from jitney._support.arguments import checked_number
from jitney._support.arrays import Array
from jitney._support.decoding import naming
from jitney._support.files import PathLike
from jitney.errors import InputError, require
from jitney.instances.city import City
from jitney.instances.fields import COLUMNS, SCALARS, UNSET
from jitney.instances.gtfs.rules import Rules
from jitney.instances.io.load import split_keywords, stem
from jitney.instances.io.unit_warnings import warn_of_slips


@dataclass(frozen=True)
class Derivation:
    """A feed's city; each of its routes' id and vehicles in service; and why each other route is left out."""

    city: City
    route_id: list[str]
    vehicles: Array
    left_out: dict[str, str]


def from_gtfs(feed: PathLike, **options: Any) -> City:
    """The city that a GTFS zip or folder describes. `city.assumptions` says what was assumed and left out.

    The keywords are the fields of `Rules` and those of `load`.
    """
    return derivation(feed, **options).city


def derivation(path: PathLike, **options: Any) -> Derivation:
    """`from_gtfs`, with its working."""
    given = split_keywords("from_gtfs", options, [field.name for field in fields(Rules)])
    rules = Rules(**given.own)
    if "period_min" in given.scalars and rules.period is not None:
        raise InputError("give --period or --period-min, not both.")
    scalars = {
        key: checked_number(key, given.scalars[key], positive=key != "drivers") for key in given.scalars
    }
    require("gtfs_kit", "gtfs")
    # These load pandas, which `jitney instances --help` must not.
    from jitney.instances.gtfs import economics, fares, feed, joining, service

    with naming(path):
        tables = feed.read_feed(path, given.reader.get("encoding"))
        running = service.read_service(tables, rules, scalars.get("period_min"))
    figures = joining.read_figures(rules.table, tables, given.reader).reindex(running.routes.index)
    with naming(path):
        estimates = economics.Estimates(figures, scalars, rules)
        estimates.supply(running.routes, running.period[1] - running.period[0])
        unpriced = figures["fare"].isna() & (rules.fare is None)
        estimates.fares(*fares.read_fares(tables, running.routes["trip_id"][unpriced]))
        estimates.costs()
        city = City(
            name=given.name or stem(path),
            currency=given.currency or "",
            source=feed.credit(tables),
            assumptions=[
                *running.notes,
                *estimates.notes,
                *(f"Left out: {name}: {reason}." for name, reason in running.left_out.items()),
            ],
            route=running.routes["name"].to_list(),
            **{key: estimates.routes[key].to_numpy(float) for key in (*COLUMNS, *UNSET)},
            **{key: estimates.scalars[key] for key in SCALARS},
        )
    warn_of_slips(city)
    return Derivation(
        city, running.routes.index.to_list(), estimates.routes["vehicles"].to_numpy(), running.left_out
    )
