"""What a feed says of each route in one period: its round trip, and how many of them are run."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jitney._support.text import listed
from jitney.errors import InputError
from jitney.instances.gtfs.calendar import Calendar, busiest_period, clock, parse_period
from jitney.instances.gtfs.feed import Feed
from jitney.instances.gtfs.rules import Rules
from jitney.instances.gtfs.trips import BACK, LOOP, OUT, departures, runs, timed_trips

#: Bus and trolleybus; and, of the extended types, coach, bus, trolleybus and taxi.
ROAD_TYPES = frozenset([3, 11, *range(200, 300), *range(700, 900), *range(1500, 1600)])


@dataclass(frozen=True)
class Service:
    """The routes that run, by route_id, and why each of the others is left out.

    `routes` has name, round_trip_min, round_trips, one_way (its return is assumed) and a typical trip_id.
    """

    routes: pd.DataFrame
    left_out: dict[str, str]
    period: tuple[float, float]
    notes: list[str]


def route_names(feed: Feed) -> pd.Series:
    """By route_id: the short and long name, with the id where they do not tell routes apart."""
    routes = feed["routes"].set_index("route_id", drop=False)
    short, long = routes["route_short_name"], routes["route_long_name"]
    names = (short + " " + long.where(long != short, "")).str.strip()
    names = names.where(names != "", routes["route_id"])
    while (twice := names.duplicated(keep=False)).any():
        names = names.where(~twice, names + " (" + routes["route_id"] + ")")
    return names


def read_service(feed: Feed, rules: Rules, period_min: float | None) -> Service:
    """The service of the chosen route types in the chosen period, or else in the busiest."""
    day, period, route_types = rules.day, rules.period, rules.route_types
    names, types = route_names(feed), feed["routes"].set_index("route_id")["route_type"]
    chosen = pd.to_numeric(types, errors="coerce").isin(ROAD_TYPES if route_types is None else route_types)
    if not chosen.any():
        raise InputError(
            f"it has only routes of route_type {listed(types.unique())}. Choose with --route-type."
        )
    calendar, trips = Calendar(feed), timed_trips(feed, types.index[chosen])
    if trips.empty:
        raise InputError("stop_times.txt: no trip has times at its first and last stops, the last the later.")
    spells = runs(feed, trips)
    date = calendar.choose_day(day, spells)
    daily = departures(spells, 0, np.inf) * spells["service_id"].isin(calendar.running(date))
    window = busiest_period(spells[daily > 0], period_min) if period is None else parse_period(period)
    spells = spells.assign(daily=daily, count=calendar.departures(spells, date, window))
    if not spells["count"].any():
        raise InputError(f"no trip departs in {clock(window)} on {date}. Choose another --period or --day.")
    routes = _round_trips(spells)

    reasons = pd.Series("", index=types.index, dtype=object)
    for remaining, reason in (  # the last reason that holds is the most basic
        (routes.index, f"no trip departs in {clock(window)}"),
        (spells["route_id"][daily > 0], f"it does not run on {date}"),
        (trips["route_id"], "none of its trips has usable times at its first and last stops"),
        (feed["trips"]["route_id"], "it has no trips"),
        (types.index[chosen], "its route_type, '" + types + "', is not among those chosen"),
    ):
        reasons = reasons.where(reasons.index.isin(remaining) | reasons.index.isin(routes.index), reason)

    how = {True: "the busiest", False: "as given"}
    kinds = (
        "bus, trolleybus, coach and shared-taxi routes" if route_types is None else "the chosen route types"
    )
    notes = [
        f"The service is that of {kinds} on {date:%A} {date} ({how[day is None]}), departing in "
        f"{clock(window)} ({how[period is None]}). The feed's calendar covers {calendar.first} to {calendar.last}.",
        "A round trip is the mean scheduled time out plus the mean time back, or once around a loop. "
        "Vehicles in service are the departures a minute in the busier direction times the round trip.",
    ]
    if routes["one_way"].any():
        one_way = listed(names[routes.index[routes["one_way"]]])
        notes.append(f"The feed has only one direction of {one_way}: the return is taken to last as long.")
    stated = feed["trips"][~feed["trips"]["route_id"].isin(types.index[~chosen])]["trip_id"]
    if len(ignored := stated[~stated.isin(trips.index)]):
        notes.append(
            f"Trips without a route or usable times at both ends are ignored: trip_id {listed(ignored)}."
        )
    left_out = {names[key]: reason for key, reason in reasons.items() if reason}
    routes = routes.loc[types.index[types.index.isin(routes.index)]]
    return Service(routes.assign(name=names), left_out, window, notes)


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
    busiest = spells[spells["count"] > 0].sort_values(["count", "lasts"], ascending=False, kind="stable")
    routes = pd.DataFrame(
        {
            "round_trip_min": driven / round_trips,
            "round_trips": round_trips,
            "one_way": (lines > 0) & lasts[[OUT, BACK]].isna().any(axis=1),
            "trip_id": busiest.drop_duplicates("route_id").set_index("route_id")["trip_id"],
        }
    )
    return routes[routes["round_trips"] > 0]
