"""`jitney instances`: list, generate, convert and calibrate cities, and derive them from GTFS feeds."""

import os
import textwrap
from typing import Any

import click

from jitney._support.files import TABLE_SUFFIXES
from jitney._support.flags import as_flags
from jitney._support.overwriting import allow_rewrite, check_output, note_input, same_file, suffix_of
from jitney._support.text import counted, flag
from jitney.cli import values
from jitney.cli.help import (
    OUTPUT,
    PROBLEM,
    Decorator,
    Subcommand,
    argument,
    option,
)
from jitney.cli.options import (
    ABOUT_INSTANCE,
    Command,
    json_option,
    output_option,
    reader_options,
    scalar_options,
)
from jitney.cli.output import WIDTH, number_of, print_json, print_table, print_text, progress, say
from jitney.errors import InputError, warn
from jitney.instances import calibration, generators, gtfs, library, tight
from jitney.instances.city import City
from jitney.instances.io.in_place import loses_nothing
from jitney.instances.io.json_format import CITY_SUFFIXES, REMARKS, dumps, save
from jitney.instances.io.load import BUNDLED, load
from jitney.instances.io.table_format import template
from jitney.instances.table.writer import check_rows
from jitney.pages.numbers import fare_text

_TIGHT: dict[str, tuple[Command, tuple[str, ...]]] = {
    "tight-profit": (tight.tight_profit, ("epsilon",)),
    "tight-riders": (tight.tight_riders, ("epsilon", "ratio")),
    "tight-free-fares": (tight.tight_free_fares, ("epsilon",)),
}
_SHOWN_ROUTES = 30

_OUT_HELP = "Where to save the city. Without it, the city is printed."
_out_option = output_option("--out", CITY_SUFFIXES, _OUT_HELP)
_name_option = option(
    "--name", group=OUTPUT, metavar="NAME", help="What to call the city.", usual="its file's name"
)
_SERVICE, _RIDERS, _COSTS = "Which service to take", "How riders are estimated", "Fares and costs"
_TIGHT_GROUP = "For the tight families"


def _rule(rules: type, key: str, group: str, kind: click.ParamType, text: str) -> Decorator:
    """The flag for a field of a Rules class, with that field's default."""
    return option(flag(key), group=group, type=kind, default=getattr(rules, key), help=text)


def _cost_options(command: Command) -> Command:
    share = "What a round trip costs the driver, as a share of the fares of a full vehicle."
    cap = "Riders can take another ride, such as a taxi, at this many times today's fare. Nobody pays more than that."
    command = _rule(gtfs.Rules, "fare_cap", _COSTS, values.NUMBER, cap)(command)
    return _rule(gtfs.Rules, "cost_share", _COSTS, values.SHARE, share)(command)


@click.group()
def command() -> None:
    """List, generate, convert or calibrate cities."""


command.command_class = Subcommand


@command.command("list")
@json_option
def list_(as_json: bool) -> None:
    """List the names that serve as INSTANCE."""
    rows = [(name, len(load(name)), "real: the paper's case study") for name in BUNDLED]
    rows += [(name, library.routes(name), library.describe(name)) for name in library.names()]
    headers = ("name", "routes", "about")
    if as_json:
        print_json({"instances": [dict(zip(headers, row, strict=True)) for row in rows]})
    else:
        print_table(headers, rows)


@command.command()
@option(
    "--family",
    group=PROBLEM,
    type=click.Choice([*generators.FAMILIES, *_TIGHT]),
    metavar="NAME",
    default="hard",
    help="The kind of city. With free fares, easy has no local optima in profit, hard has many, and mixed has routes "
    "of both kinds. In tight-profit, tight-riders and tight-free-fares, drivers who choose lose nearly as much as the "
    "paper's bounds allow.",
)
@option("--routes", group=PROBLEM, type=values.COUNT, help="How many routes a random city has.", usual="12")
@option(
    "--drivers",
    group=PROBLEM,
    metavar="NUMBER|PERCENT%",
    help="How many drivers a random city has: a number, or a percentage of those that would carry everyone.",
    usual="50%",
)
@option(
    "--fleet", group=PROBLEM, type=values.SHARE, hidden=True, help="The percentage of --drivers, as a share."
)
@option(
    "--seed", group=PROBLEM, type=values.COUNT, help="The same seed always gives the same city.", usual="0"
)
@option(
    "--epsilon",
    group=_TIGHT_GROUP,
    type=values.SHARE,
    help="The smaller this is, the nearer the city comes to the paper's bound.",
    usual="0.005",
)
@option(
    "--ratio",
    group=_TIGHT_GROUP,
    type=values.NUMBER,
    help="For tight-riders: how many times as much a driver keeps from each rider on the best route as on the worst.",
    usual="3",
)
@_out_option
@json_option
def generate(family: str, out: str | None, as_json: bool, **options: Any) -> None:
    """Make a seeded random city, or one that is tight for a bound on the price of anarchy."""
    given = {key: value for key, value in options.items() if value is not None}
    make, keys = _TIGHT.get(family, (_random_city, ("routes", "drivers", "seed")))
    for key in given.keys() - {*keys, *["fleet"] * ("drivers" in keys)}:
        raise InputError(f"the family {family} takes {', '.join(map(flag, keys))}, not {flag(key)}.")
    check_rows(out or "the city", given.get("routes", 0))
    _deliver(make(**given) if family in _TIGHT else make(family=family, **given), out, as_json)


def _random_city(drivers: str | None = None, **given: Any) -> City:
    if drivers is None:
        return generators.generate(**given)
    if "fleet" in given:
        raise InputError("--drivers and --fleet both set the number of drivers. Keep --drivers.")
    if drivers.rstrip().endswith("%"):
        return generators.generate(fleet=values.SHARE.read("--drivers", drivers), **given)
    return generators.generate(**given).replace(drivers=values.NUMBER.read("--drivers", drivers))


@command.command()
@argument("instance", ABOUT_INSTANCE, required=False)
@option(
    "--template",
    "blank",
    group=OUTPUT,
    is_flag=True,
    help="Write a table with two example routes, to fill in with your own. Name no INSTANCE.",
)
@option("--out", group=OUTPUT, metavar="FILE", help=f"{_OUT_HELP} It ends in {', '.join(CITY_SUFFIXES)}.")
@_name_option
@scalar_options
@reader_options
@json_option
def convert(
    instance: str | None, blank: bool, out: str | None, as_json: bool, reader: dict, **options: Any
) -> None:
    """Check a city and write it in another format, or write a template."""
    if blank == (instance is not None):
        raise InputError("give either INSTANCE or --template.")
    if blank and out is not None and os.path.exists(out):
        raise InputError(f"{out} exists, and may be a template already filled in. Choose another name.")
    in_place = instance is not None and out is not None and same_file(instance, out)
    if out is not None:
        (suffix_of if in_place else check_output)(out, CITY_SUFFIXES)
    city = load(template() if blank else instance, **reader, **options)
    if out is not None and in_place:
        if not loses_nothing(city, out):
            raise InputError(
                f"writing {out} would overwrite the file that this run reads, and lose what it holds beside the "
                "city, such as other sheets, columns, notes or formulas. Choose another name."
            )
        allow_rewrite(out)
    _deliver(city, out, as_json)


@command.command()
@argument(
    "survey",
    "A table with the columns route, lon, lat, length_m, round_trip_min, fare and ward_density_per_km2; or "
    "nalasopara, for the paper's survey.",
)
@_out_option
@_name_option
@_rule(calibration.Rules, "radius_m", _RIDERS, values.METRES, "How far people walk to a route's last stop.")
@_rule(calibration.Rules, "long_radius_m", _RIDERS, values.METRES, "How far they walk if the route is long.")
@_rule(calibration.Rules, "long_route_m", _RIDERS, values.METRES, "The length above which a route is long.")
@_rule(
    calibration.Rules,
    "commuting_share",
    _RIDERS,
    values.SHARE,
    "The share of residents who travel in the period.",
)
@_rule(
    calibration.Rules,
    "shares",
    _RIDERS,
    click.Choice(calibration.SHARES),
    "People near several stops walk to the nearest. Measure each stop's area exactly, or with random points.",
)
@_rule(
    calibration.Rules, "samples", _RIDERS, values.COUNT, "With monte-carlo: the random points for each stop."
)
@_rule(
    calibration.Rules, "seed", _RIDERS, values.COUNT, "With monte-carlo: the same seed gives the same points."
)
@_cost_options
@_rule(
    calibration.Rules,
    "walk_m_per_min",
    _COSTS,
    values.NUMBER,
    "The speed of people who walk the whole way instead, in metres a minute.",
)
@scalar_options
@reader_options
@json_option
def calibrate(survey: str, out: str | None, as_json: bool, reader: dict, **options: Any) -> None:
    """Estimate demand and costs from a table of stops and densities, by the paper's catchment method."""
    result = calibration.calibration(survey, **reader, **options)
    city = result.city
    routes = {"radius_m": result.radius_m, "catchment_share": result.catchment_share, "demand": city.demand}
    _deliver(city, out, as_json, routes)


@command.command("from-gtfs")
@argument("feed", "A GTFS feed, which is a city's published timetable: a zip file or a folder.")
@_out_option
@_name_option
@option(
    "--day",
    group=_SERVICE,
    metavar="DAY",
    help="The day whose timetable is read: a date such as 2024-03-05, or a day of the week.",
    usual="the busiest weekday",
)
@option(
    "--period",
    group=_SERVICE,
    metavar="HH:MM-HH:MM",
    help="The hours of that day to model, such as 06:00-09:00.",
    usual="the busiest three hours",
)
@option(
    "--route-type",
    group=_SERVICE,
    type=values.COUNT,
    multiple=True,
    help="Keep the routes with this route_type in the feed, such as 3 for buses. Repeat the flag for more.",
    usual="those on roads",
)
@option(
    "--pair-directions/--no-pair-directions",
    group=_SERVICE,
    default=True,
    help="Where the feed lists a line's two directions as two routes, they are joined. With --no-pair-directions "
    "they stay apart.",
)
@_rule(
    gtfs.Rules, "layover_min", _SERVICE, values.MINUTES, "The time spent at the terminals in each round trip."
)
@option(
    "--table",
    group=_RIDERS,
    metavar="FILE",
    help="A table of your own figures, such as demand or fare, for some or all of the routes. They replace the "
    "estimates.",
)
@_rule(
    gtfs.Rules,
    "demand_per_seat",
    _RIDERS,
    values.NUMBER,
    "How many people want to ride for each seat that the timetable offers.",
)
@option("--fare", group=_COSTS, type=values.MONEY, help="One fare for every route, in place of the feed's.")
@option(
    "--fare-id",
    "fare_ids",
    group=_COSTS,
    multiple=True,
    metavar="ID",
    help="The fare_id to use where the feed gives a route several fares. Repeat the flag for more.",
)
@option(
    "--cost-per-min",
    group=_COSTS,
    type=values.MONEY,
    help="What a minute of driving costs the driver. It takes the place of --cost-share.",
)
@_cost_options
@scalar_options
@reader_options
@json_option
def from_gtfs(
    feed: str, out: str | None, route_type: tuple[int, ...], as_json: bool, reader: dict, **options: Any
) -> None:
    """Derive a city from a GTFS zip or folder, and state every assumption."""
    for path in filter(None, (feed, options["table"])):  # the table is read only after the slow work
        note_input(path)
    with progress() as step:
        result = gtfs.derivation(feed, route_types=route_type or None, progress=step, **reader, **options)
    city = result.city
    routes = {"route_id": result.route_id, "round_trip_min": city.round_trip_min, "vehicles": result.vehicles}
    left_out = [{"route": name, "reason": reason} for name, reason in result.left_out.items()]
    paired = [list(pair) for pair in result.paired.items()]
    routes |= {"fare": city.fare, "demand": city.demand}
    _deliver(city, out, as_json, routes, left_out=left_out, paired=paired)


def _deliver(city: City, out: str | None, as_json: bool, columns: dict | None = None, **more: Any) -> None:
    """Write the city and say what was written; or, with no file named, print the city itself."""
    if out is None:
        _print_assumptions(city, err=True)
        remarks = {key: columns[key] for key in REMARKS if as_json and columns and key in columns}
        print_text(dumps(city, remarks).encode())
        return
    save(city, out)
    scalars = city.scalars
    if suffix_of(out) in TABLE_SUFFIXES:
        flags = as_flags(scalars | {"currency": city.currency or None})
        absent = ["the assumptions"] * bool(city.assumptions) + ["their places on a map"] * city.has("line")
        lost = f", not {' or '.join(absent)}" if absent else ""
        warn(f"a table holds only the routes{lost}. Use it with {flags}")
    headers = ["route", *(columns or ())]
    rows = list(zip(city.route, *columns.values(), strict=True)) if columns else []
    if as_json:
        working = {"routes": [dict(zip(headers, row, strict=True)) for row in rows]} if rows else {}
        summary = {"out": out, "name": city.name, "route_count": len(city), **scalars}
        print_json(summary | {"assumptions": city.assumptions} | working | more)
        return
    if rows:
        shown = [
            [fare_text(cell) if key == "fare" else cell for key, cell in zip(headers, row, strict=True)]
            for row in rows[:_SHOWN_ROUTES]
        ]
        print_table(headers, shown, right=["fare"])
        say(f"... and {len(rows) - _SHOWN_ROUTES:,} more; --json lists all." if rows[_SHOWN_ROUTES:] else "")
        _print_assumptions(city, err=False)
    say(f"Wrote {out}: {counted(len(city), 'route')}, {number_of(city.drivers, 'driver')}.")


def _print_assumptions(city: City, *, err: bool) -> None:
    if city.assumptions:
        say("Assumptions:", err=err)
    for note in city.assumptions:
        for line in textwrap.wrap(
            note, WIDTH, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
        ):
            say(line, err=err)
