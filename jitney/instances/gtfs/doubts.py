"""Warnings about a feed that can be read, but is probably not what runs."""

import pandas as pd

from jitney._support.text import counted, listed, quoted
from jitney.instances.gtfs.feed import Feed
from jitney.instances.gtfs.places import course
from jitney.instances.gtfs.trips import Timetable

#: Mean speeds from stop to stop, as the crow flies, beyond which a trip's times are taken for placeholders.
_SLOWEST_KMH, _FASTEST_KMH = 3.0, 110.0

_SHOWN = 5


def flag_strays(feed: Feed, timetable: Timetable, other_modes: pd.Index) -> None:
    """Name the rows that count for nothing, because what they refer to is missing."""
    trips = feed["trips"][~feed["trips"]["route_id"].isin(other_modes)]
    if len(ignored := trips["trip_id"][~trips["trip_id"].isin(timetable.trips.index)]):
        feed.flag(
            f"Trips without a route or usable times at both ends are ignored: trip_id {listed(ignored)}."
        )
    for file in ("stop_times", "frequencies"):
        ids = feed[file]["trip_id"]
        if len(strays := ids[~ids.isin(feed["trips"]["trip_id"])]):
            feed.flag_rows(
                file, strays.index, f"trips.txt lacks trip_id {listed(strays.unique())}, which is ignored"
            )
    services = timetable.trips["service_id"]
    dated = {*feed["calendar"]["service_id"], *feed["calendar_dates"]["service_id"]}
    if len(undated := services[~services.isin(dated)]):
        feed.flag(
            f"The calendar lacks service_id {listed(undated.unique())}, "
            f"which leaves {counted(len(undated), 'trip')} with no day to run on."
        )


def flag_twins(feed: Feed, running: pd.DataFrame) -> None:
    """Name the trips that two services both run on the day, as when timetables overlap."""
    same = ["route_id", "first", "last", "start", "end", "headway"]
    distinct = running.drop_duplicates([*same, "service_id"])
    if len(twins := distinct[distinct.duplicated(same, keep=False)]):
        feed.flag(
            f"The services {listed(twins['service_id'].unique())} run the same trips at the same times, and all are "
            "counted. If their timetables overlap by mistake, choose another --day."
        )


def flag_unplaced(feed: Feed, timetable: Timetable, running: pd.DataFrame) -> None:
    """Name the stops in use that have no position."""
    stops, calls = timetable.stops, timetable.calls
    used = calls["stop_id"][calls["trip_id"].isin(running["trip_id"])].drop_duplicates()
    if len(stops) and len(unplaced := used[(used != "") & used.map(stops["lon"]).isna()]):
        feed.flag(
            f"stops.txt gives no position, or 0,0, for {counted(len(unplaced), 'stop')}: {listed(unplaced)}. "
            "Such a stop is left off the map, and only its id can show that a trip is a loop or a way back."
        )


def flag_speeds(feed: Feed, timetable: Timetable, running: pd.DataFrame, names: pd.Series) -> None:
    """Name the routes, among those of `names`, whose times imply an absurd speed."""
    stops, calls = timetable.stops, timetable.calls
    running = running[running["route_id"].isin(names.index)]
    calls = calls[calls["trip_id"].isin(running["trip_id"]) & calls["stop_id"].map(stops["lon"]).notna()]
    legs = calls.assign(before=calls.groupby("trip_id")["stop_id"].shift()).dropna(subset="before")
    metres = course(stops, legs["before"], legs["stop_id"])[1].groupby(legs["trip_id"]).sum()
    # With a terminal missing the way is longer than it seems, so only a high speed is sure.
    placed = running["first"].map(stops["lon"]).notna() & running["last"].map(stops["lon"]).notna()
    km = running["trip_id"].map(metres).astype(float) / 1000
    trips = running.assign(km=km, hours=running["lasts"] / 60)
    fastest = (trips["km"] / trips["hours"]).groupby([trips["route_id"], trips["direction"]]).median()
    fastest = fastest.groupby(level="route_id").max()
    # One direction may really crawl in the peak, so a low speed is judged over all of a route's trips.
    totals = trips[placed & (km > 0)].groupby("route_id")[["km", "hours"]].sum()
    mean = totals["km"] / totals["hours"]
    odd = fastest[fastest > _FASTEST_KMH].combine_first(mean[mean < _SLOWEST_KMH])
    if len(odd):
        shown = ", ".join(
            f"{speed:,.{int(speed < 10)}f} km/h on {quoted(names[key])}"
            for key, speed in odd[:_SHOWN].items()
        )
        more = f", and the like on {len(odd) - _SHOWN:,} more" * (len(odd) > _SHOWN)
        feed.flag(
            f"round_trip_min is in doubt on {counted(len(odd), 'route')}: the feed's times imply {shown}{more}. "
            "The vehicles follow from those times. If they are placeholders, give round_trip_min in a --table.",
            about=None,
        )
