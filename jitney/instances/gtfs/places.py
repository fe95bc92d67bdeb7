"""Where a feed's stops are, and how far apart."""

import numpy as np
import pandas as pd
import pyproj

from jitney._support.text import listed
from jitney.instances.gtfs.feed import Feed

_EARTH = pyproj.Geod(ellps="WGS84")

#: A position this many degrees from 0,0, which is open sea, stands for "unknown".
_NOWHERE = 0.01


def positions(lon: pd.Series, lat: pd.Series) -> pd.DataFrame:
    """The columns lon and lat in degrees, both NaN where the text is no position."""
    table = pd.DataFrame({"lon": lon, "lat": lat}).apply(pd.to_numeric, errors="coerce").astype(float)
    size = table.abs()
    return table.where((size["lon"] <= 180) & (size["lat"] <= 90) & (size.max(axis=1) > _NOWHERE), axis=0)


def read_stops(feed: Feed) -> pd.DataFrame:
    """By stop_id: lon, lat and station, which is the stop itself if it has no parent."""
    rows = feed["stops"]
    if (twice := rows["stop_id"].duplicated()).any():
        feed.flag(
            f"stops.txt has several rows for {listed(rows['stop_id'][twice].unique())}. The first is used."
        )
    rows = rows[~twice].set_index("stop_id", drop=False)
    stops = positions(rows["stop_lon"], rows["stop_lat"])
    station = rows["parent_station"].where(rows["parent_station"] != "", rows["stop_id"])
    return stops.fillna(stops.reindex(station).set_axis(stops.index)).assign(station=station)


def station_of(stops: pd.DataFrame, ids: pd.Series) -> pd.Series:
    """Each stop's station. A stop that stops.txt lacks is its own."""
    return ids.map(stops["station"]).astype(object).where(ids.isin(stops.index), ids)


def course(stops: pd.DataFrame, origin: pd.Series, destination: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The compass heading and the metres from stop to stop; NaN where a stop has no position."""
    ends = [ids.map(stops[axis]).tolist() for ids in (origin, destination) for axis in ("lon", "lat")]
    heading, _, metres = _EARTH.inv(*ends)
    return pd.Series(heading, origin.index, float), pd.Series(metres, origin.index, float)


def in_space(stops: pd.DataFrame, ids: pd.Series) -> np.ndarray:
    """Each stop as x, y and z in metres from the Earth's centre, so that near stops can be looked up in a tree."""
    lon, lat = np.radians(stops[["lon", "lat"]].reindex(ids).to_numpy(float)).T
    return _EARTH.a * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
