"""What a feed says of each route in one period: its round trip, and how many of them are run."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jitney._support.text import counted, listed, quoted
from jitney.errors import InputError, warn
from jitney.instances.gtfs import doubts
from jitney.instances.gtfs.calendar import Calendar, busiest_period, clock, parse_period
from jitney.instances.gtfs.feed import Feed, check
from jitney.instances.gtfs.pairing import find_pairs
from jitney.instances.gtfs.rules import Rules
from jitney.instances.gtfs.trips import BACK, LOOP, OUT, Timetable, departures, read_timetable, runs

#: Bus and trolleybus; and, of the extended types, coach, bus, trolleybus and taxi.
ROAD_TYPES = frozenset([3, 11, *range(200, 300), *range(700, 900), *range(1500, 1600)])

_SHOWN_PAIRS = 5


@dataclass(frozen=True)
class Service:
    """The routes that run, by route_id, and why each of the others is left out.

    `routes` has name, round_trip_min, round_trips, one_way (its return is assumed) and a typical trip_id.
    `pairs` gives, for a route_id that is only a way back, the one that stands for both. `spells` are those
    that depart in the period.
    """

    routes: pd.DataFrame
    left_out: dict[str, str]
    period: tuple[float, float]
    notes: list[str]
    pairs: dict[str, str]
    timetable: Timetable
    spells: pd.DataFrame


def route_table(feed: Feed) -> pd.DataFrame:
    """routes.txt by route_id."""
    return feed["routes"].drop_duplicates("route_id").set_index("route_id", drop=False).rename_axis(None)


def route_names(routes: pd.DataFrame) -> pd.Series:
    """By route_id: the short and long name, with the id where they do not tell routes apart."""
    short, long = routes["route_short_name"], routes["route_long_name"]
    names = (short + " " + long.where(long != short, "")).str.strip()
    names = names.where(names != "", routes["route_id"])
    while (twice := names.duplicated(keep=False)).any():
        names = names.where(~twice, names + " (" + routes["route_id"] + ")")
    return names


def read_service(feed: Feed, rules: Rules, period_min: float | None) -> Service:
    """The service of the chosen route types in the chosen period, or else in the busiest."""
    day, period, route_types = rules.day, rules.period, rules.route_types
    rows, table = feed["routes"], route_table(feed)
    modes = pd.to_numeric(rows["route_type"], errors="coerce")
    wanted = modes.isin(ROAD_TYPES if route_types is None else route_types)
    ids, types = rows["route_id"], table["route_type"]
    chosen = table["route_id"].isin(ids[wanted])
    check(ids, ids.duplicated() & ids.isin(ids[wanted]), "unique", "routes")
    if not chosen.any():
        raise InputError(
            f"it has only routes of route_type {listed(types.unique())}. Choose with --route-type."
        )
    if modes.isna().any():
        feed.flag_rows(
            "routes", rows.index[modes.isna()], "route_type is not a number, so the route is left out"
        )
    timetable = read_timetable(feed, types.index[chosen])
    trips = timetable.trips
    if trips.empty:
        raise InputError("stop_times.txt: no trip has times at its first and last stops, the last the later.")
    calendar, spells = Calendar(feed, trips["service_id"]), runs(feed, trips)
    doubts.flag_strays(feed, timetable, types.index[~chosen])
    given = None if period is None else parse_period(period)
    date = calendar.choose_day(day, spells, given)
    daily = departures(spells, 0, np.inf) * spells["service_id"].isin(calendar.running(date))
    window = given or busiest_period(spells[daily > 0], period_min)
    spells = spells.assign(daily=daily, count=calendar.departures(spells, date, window))
    if not spells["count"].any():
        raise InputError(f"no trip departs in {clock(window)} on {date}. Choose another --period or --day.")
    doubts.flag_twins(feed, spells[(daily > 0) & (spells["count"] > 0)])
    typical = commonest_trips(spells[(daily > 0) | (spells["count"] > 0)], ["daily", "count", "lasts"])
    pairs = find_pairs(feed, timetable, typical) if rules.pair_directions else {}
    spells = _joined(spells, pairs)
    routes, names = _round_trips(spells), route_names(table.drop(list(pairs)))

    reasons = pd.Series("", index=types.index, dtype=object)
    for remaining, reason in (  # the last reason that holds is the most basic
        (routes.index, f"no trip departs in {clock(window)}"),
        (spells["route_id"][daily > 0], f"it does not run on {date}"),
        (trips["route_id"], "none of its trips has usable times at its first and last stops"),
        (feed["trips"]["route_id"], "it has no trips"),
        (types.index[chosen], "its route_type, '" + types + "', is not among those chosen"),
    ):
        reasons = reasons.where(reasons.index.isin(remaining) | reasons.index.isin(routes.index), reason)

    kinds = (
        "bus, trolleybus, coach and shared-taxi routes" if route_types is None else "the chosen route types"
    )
    which_day, which_hours = (
        "as given" if day else "a typical busy day",
        "as given" if given else "the busiest",
    )
    notes = [
        f"The service is that of {kinds} on {date:%A} {date} ({which_day}), departing in "
        f"{clock(window)} ({which_hours}). The feed's calendar covers {calendar.first} to {calendar.last}.",
        "A round trip is the mean scheduled time out plus the mean time back, or once around a loop. "
        "Vehicles in service are the departures a minute in the busier direction times the round trip.",
    ]
    if routes["one_way"].any():
        one_way = listed(names[routes.index[routes["one_way"]]])
        notes.append(f"The feed has only one direction of {one_way}: the return is taken to last as long.")
    if len(loops := spells["route_id"][(spells["count"] > 0) & (spells["direction"] == LOOP)].unique()):
        notes.append(
            f"Trips of {listed(names[loops])} end at or near their start: each is a whole round trip."
        )
    if pairs:
        notes.append(f"route: {_pairs_named(pairs, len(pairs))}")
        warn(_pairs_named(pairs, _SHOWN_PAIRS))
    left_out = {names[key]: reason for key, reason in reasons.items() if reason and key not in pairs}
    routes = routes.loc[types.index[types.index.isin(routes.index)]]
    running = spells[spells["count"] > 0]
    doubts.flag_unplaced(feed, timetable, running)
    return Service(routes.assign(name=names), left_out, window, notes, pairs, timetable, running)


def _pairs_named(pairs: dict[str, str], most: int) -> str:
    shown = ", ".join(f"{quoted(out)} with {quoted(back)}" for back, out in list(pairs.items())[:most])
    return (
        f"The feed gives each direction of {counted(len(pairs), 'route')} its own route_id, so these were paired: "
        f"{shown}{' and others' * (len(pairs) > most)}. To keep them apart, give --no-pair-directions."
    )


def commonest_trips(spells: pd.DataFrame, by: list[str], key: str = "route_id") -> pd.Series:
    """For each route, the trip_id of the spell that is greatest in the columns `by`."""
    ranked = spells.sort_values(by, ascending=False, kind="stable")
    return ranked.drop_duplicates(key).set_index(key)["trip_id"]


def _joined(spells: pd.DataFrame, pairs: dict[str, str]) -> pd.DataFrame:
    """The spells with each pair as one route. `published` keeps the feed's own route_id."""
    ids = spells["route_id"]
    direction = spells["direction"].mask(ids.isin(pairs.values()), OUT).mask(ids.isin(pairs), BACK)
    return spells.assign(
        published=ids, route_id=ids.map(lambda key: pairs.get(key, key)), direction=direction
    )


def _round_trips(spells: pd.DataFrame) -> pd.DataFrame:
    def by_direction(values: pd.Series) -> pd.DataFrame:
        sums = values.groupby([spells["route_id"], spells["direction"]]).sum().unstack()
        return sums.reindex(columns=[OUT, BACK, LOOP]).fillna(0.0)

    count, daily = by_direction(spells["count"]), by_direction(spells["daily"])
    # A direction that rests in the period, as in tidal service, has its mean time over the day.
    lasts = (by_direction(spells["count"] * spells["lasts"]) / count).fillna(
        by_direction(spells["daily"] * spells["lasts"]) / daily
    )
    lines = count[[OUT, BACK]].max(axis=1)
    there_and_back = 2 * lasts[[OUT, BACK]].mean(axis=1)
    round_trips = lines + count[LOOP]
    driven = (lines * there_and_back).fillna(0.0) + (count[LOOP] * lasts[LOOP]).fillna(0.0)
    routes = pd.DataFrame(
        {
            "round_trip_min": driven / round_trips,
            "round_trips": round_trips,
            "one_way": (lines > 0) & lasts[[OUT, BACK]].isna().any(axis=1),
            "trip_id": commonest_trips(spells[spells["count"] > 0], ["count", "lasts"]),
        }
    )
    return routes[routes["round_trips"] > 0]
