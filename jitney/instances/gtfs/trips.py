"""Each trip's running time and direction, and when it departs."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from jitney._support.text import listed
from jitney.instances.gtfs.feed import Feed, check, minutes, numbers
from jitney.instances.gtfs.places import course, read_stops, station_of

OUT, BACK, LOOP = "out", "back", "loop"

DAY_MIN = 1440

#: A trip is a loop if it ends this near its start, and that is this small a share of how far it goes.
_LOOP_M, _LOOP_SHARE = 300.0, 0.2

#: It may end this far away, if no trip of its route runs the other way round.
_OPEN_LOOP_M = 1500.0

#: An end before its start is on the next day if it then comes at most this much later.
_LONGEST_WRAP_MIN = 12 * 60

#: A headway that ends before this time, and before its start, ends on the next day.
_DAWN_MIN = 5 * 60

#: Headways are counted to this many decimals, so that rounding cannot add a departure.
_DIGITS = 9


@dataclass(frozen=True)
class Timetable:
    """The trips of the chosen routes.

    Attributes:
        trips: By trip_id: route_id, service_id, shape_id, leaves and lasts (minutes), first and last stop,
            and direction.
        calls: Their rows of stop_times.txt, in the order in which they are served.
        stops: By stop_id: lon, lat and station.
    """

    trips: pd.DataFrame
    calls: pd.DataFrame
    stops: pd.DataFrame


def read_timetable(feed: Feed, route_ids: pd.Index) -> Timetable:
    """The routes' trips, less those that lack a time at the first stop or a later one at the last."""
    trips = feed["trips"][feed["trips"]["route_id"].isin(route_ids)]
    check(trips["trip_id"], trips["trip_id"].duplicated(), "unique", "trips")
    trips = trips.set_index("trip_id")
    calls = feed["stop_times"][feed["stop_times"]["trip_id"].isin(trips.index)]
    order = numbers(calls["stop_sequence"], "stop_times")
    calls = calls.assign(order=order).sort_values("order", kind="stable")
    first, last = calls.drop_duplicates("trip_id"), calls.drop_duplicates("trip_id", keep="last")
    ends = pd.DataFrame(
        {
            "leaves": _time(first, "departure_time", "arrival_time"),
            "arrives": _time(last, "arrival_time", "departure_time"),
            "first": first.set_index("trip_id")["stop_id"],
            "last": last.set_index("trip_id")["stop_id"],
        }
    )
    trips = trips.join(ends, how="inner")
    lasts = trips["arrives"] - trips["leaves"]
    if (wraps := (lasts + DAY_MIN).between(0, _LONGEST_WRAP_MIN)).any():
        feed.flag(
            f"stop_times.txt: the times of trip_id {listed(trips.index[wraps])} start again from 00:00 at midnight. "
            "They were read as the next day's."
        )
    trips = trips.assign(lasts=lasts + DAY_MIN * wraps)
    trips = trips[trips["lasts"] > 0].rename_axis("trip_id")
    stops, calls = read_stops(feed), calls[calls["trip_id"].isin(trips.index)]
    return Timetable(
        trips.assign(direction=_directions(stops, trips, calls) if len(trips) else OUT), calls, stops
    )


def _time(calls: pd.DataFrame, field: str, otherwise: str) -> pd.Series:
    spare = calls[otherwise].where(calls[field] == "", "")
    return minutes(calls[field], "stop_times").fillna(minutes(spare, "stop_times")).set_axis(calls["trip_id"])


def _directions(stops: pd.DataFrame, trips: pd.DataFrame, calls: pd.DataFrame) -> pd.Series:
    """By direction_id where a route states both and leaves none blank; otherwise by where trips go."""
    start, end = (station_of(stops, trips[key]) for key in ("first", "last"))
    heading, apart = course(stops, trips["first"], trips["last"])
    near = _LOOP_SHARE * _reach(stops, trips, calls)
    loop = ((start == end) & (start != "")) | (apart < np.minimum(_LOOP_M, near))

    line = pd.DataFrame(
        {"route": trips["route_id"], "start": start, "end": end, "heading": heading, "apart": apart}
    )
    # The trip whose ends lie farthest apart sets the route's axis, so that short workings fall on the right side.
    axis = line[~loop].sort_values("apart", ascending=False, kind="stable").drop_duplicates("route")
    axis = axis.set_index("route").reindex(line["route"]).set_axis(line.index)
    by_compass = np.cos(np.radians(heading - axis["heading"])) < 0
    by_stops = (start == axis["end"]) | (end == axis["start"])
    back = by_compass.where((apart > 0) & (axis["apart"] > 0), by_stops).astype(bool)

    stated = trips["direction_id"].str.removesuffix(".0")
    trusted = stated[~loop].groupby(line["route"]).agg(lambda ids: set(ids) == {"0", "1"})
    by_id = line["route"].isin(trusted.index[trusted.astype(bool)])

    # A line shaped like a horseshoe also ends near its start, but it has a way back.
    curled = apart < 2 * near
    ways = back[~loop & curled].groupby(line["route"]).nunique()
    one_way = line["route"].isin(ways.index[ways == 1])
    stated_line = by_id & line["route"].isin(line["route"][~loop & ~curled])
    loop |= (apart < np.minimum(_OPEN_LOOP_M, near)) & one_way & ~stated_line
    back = back.where(~by_id, stated == "1")
    return pd.Series(np.select([loop, back], [LOOP, BACK], OUT), index=trips.index)


def _reach(stops: pd.DataFrame, trips: pd.DataFrame, calls: pd.DataFrame) -> pd.Series:
    """How far from its first stop each trip gets."""
    legs = pd.DataFrame(
        {"trip": calls["trip_id"], "a": calls["trip_id"].map(trips["first"]), "b": calls["stop_id"]}
    )
    pairs = legs[["a", "b"]].drop_duplicates()
    pairs = pairs.assign(metres=course(stops, pairs["a"], pairs["b"])[1])
    return legs.merge(pairs).groupby("trip")["metres"].max().reindex(trips.index)


def runs(feed: Feed, trips: pd.DataFrame) -> pd.DataFrame:
    """A row for each spell in which a trip departs: its own columns, and start, end, headway and exact.

    A timetabled trip is an exact spell with room for one departure. For a trip in frequencies.txt, the times
    in stop_times.txt give only its length.
    """
    table = feed["frequencies"][feed["frequencies"]["trip_id"].isin(trips.index)]
    start, end = (minutes(table[key], "frequencies", required=True) for key in ("start_time", "end_time"))
    headway = numbers(table["headway_secs"], "frequencies") / 60
    check(table["headway_secs"], headway == 0, "above zero", "frequencies")
    wraps = (end < start) & ((end < _DAWN_MIN) | (end + DAY_MIN - start <= _LONGEST_WRAP_MIN))
    end += DAY_MIN * wraps
    check(table["end_time"], end < start, "after start_time; 01:00 next morning is 25:00:00", "frequencies")
    for rows, flaw in (
        (wraps, "end_time is before start_time, and was read as the next day's"),
        (end == start, "end_time equals start_time, so nothing departs"),
    ):
        if rows.any():
            feed.flag_rows("frequencies", table.index[rows], flaw)
    exact = table["exact_times"].str.removesuffix(".0") == "1"
    spells = pd.DataFrame(
        {"trip_id": table["trip_id"], "start": start, "end": end, "headway": headway, "exact": exact}
    )
    spells = _without_overlaps(feed, spells).set_index("trip_id")
    leaves = trips["leaves"][~trips.index.isin(table["trip_id"])]
    single = pd.DataFrame({"start": leaves, "end": leaves + 0.5, "headway": 1.0, "exact": True})
    parts = [part for part in (spells, single) if len(part)] or [single]
    return pd.concat(parts).rename_axis("trip_id").reset_index().join(trips, on="trip_id")


def _without_overlaps(feed: Feed, spells: pd.DataFrame) -> pd.DataFrame:
    """Where rows of one trip cover the same time, the briefest holds, as a peak does within a day."""
    ordered = spells[spells["end"] > spells["start"]].sort_values("start", kind="stable")
    overlaps = (
        ordered["start"] < ordered.groupby("trip_id")["end"].cummax().groupby(ordered["trip_id"]).shift()
    )
    if not overlaps.any():
        return spells
    trips = ordered["trip_id"][overlaps].unique()
    flaw = f"the times overlap those of another row of trip_id {listed(trips)}. Only the briefer row counts there"
    feed.flag_rows("frequencies", ordered.index[overlaps], flaw)
    pieces = list(spells[~spells["trip_id"].isin(trips)].itertuples(index=False))
    for _, group in ordered[ordered["trip_id"].isin(trips)].groupby("trip_id"):
        rows = sorted(group.itertuples(index=False), key=lambda row: (row.end - row.start, row.headway))
        for opens, closes in pairwise(sorted({*group["start"], *group["end"]})):
            if row := next((row for row in rows if row.start <= opens < row.end), None):
                # Exact departures keep their times in a piece that begins between two of them.
                wait = round((row.start - opens) % row.headway, _DIGITS) % row.headway if row.exact else 0.0
                pieces.append(row._replace(start=min(opens + wait, closes), end=closes))
    return pd.DataFrame(pieces)


def departures(spells: pd.DataFrame, opens: float, closes: float) -> pd.Series:
    """How many times each spell departs from `opens` up to `closes`. A mere headway may give a fraction."""
    start, end, headway, exact = (spells[key].to_numpy() for key in ("start", "end", "headway", "exact"))
    low, high = ((np.clip(time, start, end) - start) / headway for time in (opens, closes))
    whole = np.ceil(high.round(_DIGITS)) - np.ceil(low.round(_DIGITS))
    return pd.Series(np.where(exact, whole, high - low), index=spells.index)
