"""Each route's line on a map, simplified so that a city's file stays small."""

import numpy as np
import pandas as pd
import shapely

from jitney._support.text import counted, listed
from jitney.instances.gtfs.feed import Feed
from jitney.instances.gtfs.places import positions
from jitney.instances.gtfs.trips import Timetable

_MOST_POINTS, _DECIMALS = 40, 5

#: In degrees: the finest detail kept, about 20 m, and how far a shape may lie from a stop that it passes, about 1 km.
_DETAIL, _ASTRAY = 2e-4, 0.01

#: A shape is usable if it passes this share of the stops. Real ones often break off halfway.
_PASSED = 0.8


def read_lines(feed: Feed, timetable: Timetable, trip_ids: pd.Series) -> list[np.ndarray | None]:
    """For each trip, rows of longitude and latitude: its shape if that is usable, else its stops, else None."""
    shape_ids = timetable.trips.loc[trip_ids, "shape_id"]
    shapes = _shapes(feed, set(shape_ids) - {""})
    calls = timetable.calls[timetable.calls["trip_id"].isin(trip_ids)]
    stops_of = _points_by(calls.join(timetable.stops, on="stop_id").dropna(subset="lon"), "trip_id")
    lines, unusable = [], []
    for trip, shape_id in shape_ids.items():
        points, shape = stops_of.get(trip), shapes.get(shape_id)
        if shape is not None and _follows(shape, points):
            points = shape
        elif shape_id and len(feed["shapes"]):
            unusable.append(shape_id)
        lines.append(None if points is None else _simplified(points))
    if unusable:
        feed.notes.append(
            f"line of {counted(len(unusable), 'route')} joins the stops, as shapes.txt has no shape that "
            f"passes them: shape_id {listed(unusable)}."
        )
    return lines


def _shapes(feed: Feed, wanted: set[str]) -> dict[str, np.ndarray]:
    if not wanted:
        return {}
    rows = feed["shapes"][feed["shapes"]["shape_id"].isin(wanted)]
    points = positions(rows["shape_pt_lon"], rows["shape_pt_lat"]).assign(
        shape_id=rows["shape_id"], order=pd.to_numeric(rows["shape_pt_sequence"], errors="coerce")
    )
    if (bad := points.isna().any(axis=1)).any():
        feed.flag_rows("shapes", rows.index[bad], "the point has no position or no number, and was ignored")
    return _points_by(points[~bad].sort_values("order", kind="stable"), "shape_id")


def _points_by(table: pd.DataFrame, key: str) -> dict[str, np.ndarray]:
    points = table[["lon", "lat"]].to_numpy(float)
    return {name: points[rows] for name, rows in table.groupby(key).indices.items()}


def _follows(shape: np.ndarray, stops: np.ndarray | None) -> bool:
    if len(shape) < 2:
        return False
    if stops is None:
        return True
    near = shapely.distance(shapely.LineString(shape), shapely.points(stops)) < _ASTRAY
    return bool(near.mean() >= _PASSED)


def _simplified(points: np.ndarray) -> np.ndarray:
    detail = _DETAIL
    while len(points) > 2 and (detail == _DETAIL or len(points) > _MOST_POINTS):
        simpler = shapely.get_coordinates(
            shapely.simplify(shapely.LineString(points), detail, preserve_topology=False)
        )
        points, detail = simpler if len(simpler) else points[:1], 1.5 * detail
    return points.round(_DECIMALS)
