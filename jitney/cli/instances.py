"""`jitney instances`: list, generate, convert and calibrate cities, and derive them from GTFS feeds."""

import os
import shlex
import textwrap
from typing import Any

import click

from jitney._support.files import TABLE_SUFFIXES
from jitney._support.overwriting import allow_rewrite, check_output, note_input, same_file, suffix_of
from jitney._support.text import counted, flag
from jitney.cli.options import Command, json_option, output_option, reader_options, scalar_options
from jitney.cli.output import WIDTH, number_of, print_json, print_table, progress, say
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
_name_option = click.option("--name", help="The city's name.  [default: the file's]")


def _rule(rules: type, key: str, text: str, kind: Any = float) -> Any:
    """The option for a field of a Rules class, with that field's default."""
    return click.option(flag(key), type=kind, default=getattr(rules, key), show_default=True, help=text)


def _cost_options(command: Command) -> Command:
    share = _rule(gtfs.Rules, "cost_share", "A round trip's cost, as a share of a full vehicle's fares.")
    return share(_rule(gtfs.Rules, "fare_cap", "The price of riders' other ride, in fares.")(command))


@click.group()
def command() -> None:
    """List, generate, convert or calibrate cities."""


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
@click.option(
    "--family", type=click.Choice([*generators.FAMILIES, *_TIGHT]), default="hard", show_default=True
)
@click.option("--routes", type=int, help="How many.  [default: 12]")
@click.option("--seed", type=int, help="[default: 0]")
@click.option(
    "--fleet", type=float, help="Drivers, as a share of those that would carry everyone.  [default: 0.5]"
)
@click.option("--epsilon", type=float, help="How near a tight family comes to its bound.  [default: 0.005]")
@click.option("--ratio", type=float, help="Widest over narrowest margin, for tight-riders.  [default: 3]")
@_out_option
@json_option
def generate(family: str, out: str | None, as_json: bool, **options: Any) -> None:
    """Make a seeded random city, or one that is tight for a bound on the price of anarchy."""
    given = {key: value for key, value in options.items() if value is not None}
    make, keys = _TIGHT.get(family, (generators.generate, ("routes", "seed", "fleet")))
    for key in given.keys() - keys:
        raise InputError(f"the family {family} takes {', '.join(map(flag, keys))}, not {flag(key)}.")
    check_rows(out or "the city", given.get("routes", 0))
    _deliver(make(**given) if family in _TIGHT else make(family=family, **given), out, as_json)


@command.command()
@click.argument("instance", required=False)
@click.option(
    "--template", "blank", is_flag=True, help="Write two example routes to fill in, from no INSTANCE."
)
@click.option("--out", metavar="FILE", help=f"{_OUT_HELP} It ends in {', '.join(CITY_SUFFIXES)}.")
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
@click.argument("survey")
@_out_option
@_name_option
@_rule(calibration.Rules, "radius_m", "How far riders walk to a route's last stop.")
@_rule(calibration.Rules, "long_radius_m", "The same for a long route.")
@_rule(calibration.Rules, "long_route_m", "The length above which a route is long.")
@_rule(calibration.Rules, "commuting_share", "The share of residents who travel in the period.")
@_cost_options
@_rule(calibration.Rules, "walk_m_per_min", "The speed of riders who walk instead.")
@_rule(calibration.Rules, "shares", "How to find nearest-stop shares.", click.Choice(calibration.SHARES))
@_rule(calibration.Rules, "samples", "Points for each stop, with monte-carlo.", int)
@_rule(calibration.Rules, "seed", "For monte-carlo.", int)
@scalar_options
@reader_options
@json_option
def calibrate(survey: str, out: str | None, as_json: bool, reader: dict, **options: Any) -> None:
    """Estimate demand and costs from a table of stops and densities, by the paper's catchment method.

    SURVEY has the columns route, lon, lat, length_m, round_trip_min, fare and ward_density_per_km2; or it is
    `nalasopara`.
    """
    result = calibration.calibration(survey, **reader, **options)
    city = result.city
    routes = {"radius_m": result.radius_m, "catchment_share": result.catchment_share, "demand": city.demand}
    _deliver(city, out, as_json, routes)


@command.command("from-gtfs")
@click.argument("feed")
@_out_option
@_name_option
@click.option("--day", help="A date, or a day of the week.  [default: the busiest weekday]")
@click.option("--period", metavar="HH:MM-HH:MM", help="[default: the busiest three hours]")
@click.option(
    "--route-type", type=int, multiple=True, help="A route_type to keep; repeat for more.  [default: road]"
)
@click.option(
    "--pair-directions/--no-pair-directions",
    default=True,
    show_default=True,
    help="Join two route_ids that are the two directions of one line.",
)
@click.option("--table", metavar="FILE", help="Any of the route columns, for any of the routes.")
@_rule(gtfs.Rules, "layover_min", "Minutes at the terminals in each round trip.")
@click.option("--fare", type=float, help="One fare for every route, in place of the feed's.")
@click.option(
    "--fare-id",
    "fare_ids",
    multiple=True,
    metavar="ID",
    help="The feed's fare to use where a route has several; repeat for more.",
)
@_rule(gtfs.Rules, "demand_per_seat", "Riders who want each seat offered.")
@click.option("--cost-per-min", type=float, help="A driver's cost of a minute, in place of --cost-share.")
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
        click.echo(dumps(city, remarks).encode(), nl=False)
        return
    save(city, out)
    scalars = city.scalars
    if suffix_of(out) in TABLE_SUFFIXES:
        words = [
            word for key, value in scalars.items() for word in (flag(key), str(value).removesuffix(".0"))
        ]
        words += ["--currency", city.currency] if city.currency else []
        absent = ["the assumptions"] * bool(city.assumptions) + ["their places on a map"] * city.has("line")
        lost = f", not {' or '.join(absent)}" if absent else ""
        warn(f"a table holds only the routes{lost}. Use it with {shlex.join(words)}")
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
