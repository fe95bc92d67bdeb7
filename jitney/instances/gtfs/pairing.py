"""Finding the lines that a feed publishes as two route_ids, one for each direction."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from jitney.instances.gtfs.feed import Feed
from jitney.instances.gtfs.places import in_space, station_of
from jitney.instances.gtfs.trips import LOOP, Timetable

#: One route ends where another begins if the stops are this near, or twice as far if their short names agree,
#: and that is at most this share of the way between the terminals.
_TERMINAL_M, _TERMINAL_SHARE = 500.0, 0.2


def find_pairs(feed: Feed, timetable: Timetable, typical: pd.Series) -> dict[str, str]:
    """For each route_id that is only the way back of another, that other, which comes first in routes.txt.

    `typical` is the commonest trip of each route that runs on the day, by route_id.
    """
    ways = timetable.trips.groupby("route_id")["direction"].agg(["nunique", "first"])
    one_way = ways.index[(ways["nunique"] == 1) & (ways["first"] != LOOP)].intersection(typical.index)
    routes = feed["routes"][feed["routes"]["route_id"].isin(one_way)].drop_duplicates("route_id")
    if len(routes) < 2:
        return {}
    trips = timetable.trips.loc[typical[routes["route_id"]]]
    start, end = (in_space(timetable.stops, trips[key]) for key in ("first", "last"))
    origin, goal = (station_of(timetable.stops, trips[key]).to_numpy() for key in ("first", "last"))
    calls = timetable.calls[timetable.calls["trip_id"].isin(trips.index)]
    paths = {trip: in_space(timetable.stops, ids) for trip, ids in calls.groupby("trip_id")["stop_id"]}
    ids, number, mode, agency = (
        routes[key].to_list() for key in ("route_id", "route_short_name", "route_type", "agency_id")
    )

    ranked = []
    for a, b in _neighbours(start, end, origin, goal):
        alike = number[a] == number[b] != ""
        near = np.fmin(_TERMINAL_M * (1 + alike), _TERMINAL_SHARE * np.linalg.norm(start[a] - end[a]))
        meet = (
            goal[i] == origin[j] != "" or np.linalg.norm(end[i] - start[j]) <= near
            for i, j in ((a, b), (b, a))
        )
        if mode[a] == mode[b] and all(meet):
            detour = _detour(paths[trips.index[a]], paths[trips.index[b]])
            ranked.append((not alike, agency[a] != agency[b], detour, b - a, a, b))
    pairs, taken = {}, set[int]()
    for *_, a, b in sorted(ranked):
        if taken.isdisjoint((a, b)):
            taken.update((a, b))
            pairs[ids[b]] = ids[a]
    return pairs


def _neighbours(
    start: np.ndarray, end: np.ndarray, origin: np.ndarray, goal: np.ndarray
) -> set[tuple[int, int]]:
    """The pairs of routes of which one begins at or near the end of the other."""
    leaving = pd.Series(origin).groupby(origin).indices
    found = {(a, int(b)) for a, station in enumerate(goal) if station for b in leaving.get(station, ())}
    placed = np.flatnonzero(np.isfinite(start).all(axis=1))
    tree = KDTree(start[placed])
    for a in np.flatnonzero(np.isfinite(end).all(axis=1)).tolist():
        found.update((a, b) for b in placed[tree.query_ball_point(end[a], 2 * _TERMINAL_M)].tolist())
    return {(a, b) for a, b in found if a < b and (b, a) in found}


def _detour(one: np.ndarray, other: np.ndarray) -> float:
    """The mean metres from a stop of either trip to the nearest of the other."""
    one, other = (path[np.isfinite(path).all(axis=1)] for path in (one, other))
    if not len(one) or not len(other):
        return np.inf
    return float(np.concatenate([KDTree(one).query(other)[0], KDTree(other).query(one)[0]]).mean())
