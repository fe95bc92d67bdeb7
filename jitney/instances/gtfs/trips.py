"""Each trip's running time and direction, and when it departs."""

import numpy as np
import pandas as pd
import pyproj

from jitney.instances.gtfs.feed import Feed, check, minutes, numbers

OUT, BACK, LOOP = "out", "back", "loop"

#: A trip is a loop if it ends this near its start, and that is this small a share of how far it goes.
_LOOP_M, _LOOP_SHARE = 300.0, 0.2

#: Headways are counted to this many decimals, so that rounding cannot add a departure.
_DIGITS = 9

_EARTH = pyproj.Geod(ellps="WGS84")


def timed_trips(feed: Feed, route_ids: pd.Index) -> pd.DataFrame:
    """By trip_id: route_id, service_id, leaves and lasts (minutes), first and last stop, and direction.

    A trip is left out unless its first and last stops have times, the last later than the first.
    """
    trips = feed["trips"][feed["trips"]["route_id"].isin(route_ids)].set_index("trip_id")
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
    trips = trips.assign(lasts=trips["arrives"] - trips["leaves"])
    trips = trips[trips["lasts"] > 0].rename_axis("trip_id")
    return trips.assign(direction=_directions(feed, trips, calls) if len(trips) else OUT)


def _time(calls: pd.DataFrame, field: str, otherwise: str) -> pd.Series:
    times = minutes(calls[field], "stop_times").fillna(minutes(calls[otherwise], "stop_times"))
    return times.set_axis(calls["trip_id"])


def _directions(feed: Feed, trips: pd.DataFrame, calls: pd.DataFrame) -> pd.Series:
    """By direction_id where a route states both and leaves none blank; otherwise by where trips go."""
    stops = feed["stops"].drop_duplicates("stop_id").set_index("stop_id")
    station = stops["parent_station"][stops["parent_station"] != ""].to_dict()
    start, end = (trips[key].map(lambda stop: station.get(stop, stop)) for key in ("first", "last"))
    heading, apart = _course(stops, trips["first"], trips["last"])
    loop = ((start == end) & (start != "")) | (
        apart < np.minimum(_LOOP_M, _LOOP_SHARE * _reach(stops, trips, calls))
    )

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
    back = back.where(~line["route"].isin(trusted.index[trusted.astype(bool)]), stated == "1")
    return pd.Series(np.select([loop, back], [LOOP, BACK], OUT), index=trips.index)


def _course(stops: pd.DataFrame, origin: pd.Series, destination: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The compass heading and the metres from stop to stop; NaN where a stop has no position."""
    lon, lat = (
        pd.to_numeric(stops[field], errors="coerce").astype(float) for field in ("stop_lon", "stop_lat")
    )
    ends = [ids.map(degrees).tolist() for ids in (origin, destination) for degrees in (lon, lat)]
    heading, _, metres = _EARTH.inv(*ends)
    return pd.Series(heading, index=origin.index, dtype=float), pd.Series(
        metres, index=origin.index, dtype=float
    )


def _reach(stops: pd.DataFrame, trips: pd.DataFrame, calls: pd.DataFrame) -> pd.Series:
    """How far from its first stop each trip gets."""
    calls = calls[calls["trip_id"].isin(trips.index)]
    legs = pd.DataFrame(
        {"trip": calls["trip_id"], "a": calls["trip_id"].map(trips["first"]), "b": calls["stop_id"]}
    )
    pairs = legs[["a", "b"]].drop_duplicates()
    pairs = pairs.assign(metres=_course(stops, pairs["a"], pairs["b"])[1])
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
    check(table["end_time"], end < start, "after start_time; 01:00 next morning is 25:00:00", "frequencies")
    spells = pd.DataFrame(
        {"start": start, "end": end, "headway": headway, "exact": table["exact_times"] == "1"}
    )
    leaves = trips["leaves"][~trips.index.isin(table["trip_id"])]
    single = pd.DataFrame({"start": leaves, "end": leaves + 0.5, "headway": 1.0, "exact": True})
    parts = [part for part in (spells.set_axis(table["trip_id"]), single) if len(part)] or [single]
    return pd.concat(parts).rename_axis("trip_id").reset_index().join(trips, on="trip_id")


def departures(spells: pd.DataFrame, opens: float, closes: float) -> pd.Series:
    """How many times each spell departs from `opens` up to `closes`. A mere headway may give a fraction."""
    start, end, headway, exact = (spells[key].to_numpy() for key in ("start", "end", "headway", "exact"))
    low, high = ((np.clip(time, start, end) - start) / headway for time in (opens, closes))
    whole = np.ceil(high.round(_DIGITS)) - np.ceil(low.round(_DIGITS))
    return pd.Series(np.where(exact, whole, high - low), index=spells.index)
