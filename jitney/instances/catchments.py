"""The share of the disc around each route's last stop that is nearer to that stop than to any other.

Routes that end at one stop split its catchment: each spot goes in equal parts to those whose radius reaches it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from jitney._support.arrays import Array

#: Stops closer than this are one stop.
SAME_STOP_M = 1.0

#: A disc is a polygon with four times as many sides, which misses 1e-7 of its area.
_QUARTER_SIDES = 2048

#: The area, in square metres, that lies within a radius of a stop and is nearest to it.
_Area = Callable[[int, float], float]


def to_metres(lon: Array, lat: Array) -> Array:
    """East and north of the median stop, in an equidistant projection of the WGS 84 ellipsoid."""
    middle = len(lon) // 2
    plane = pyproj.Proj(proj="aeqd", ellps="WGS84", lon_0=np.sort(lon)[middle], lat_0=np.sort(lat)[middle])
    return np.column_stack(plane(lon.tolist(), lat.tolist()))


def exact_shares(points: Array, radius: Array) -> Array:
    """Each disc cut by its stop's Voronoi cell."""
    stops, stop_of = _distinct(points)
    tree, disc = KDTree(stops), shapely.Point(0, 0).buffer(1, quad_segs=_QUARTER_SIDES)

    def area(stop: int, reach: float) -> float:
        rivals = [other for other in tree.query_ball_point(stops[stop], 2 * reach) if other != stop]
        cell = _cell((stops[rivals] - stops[stop]) / reach)
        return np.pi * reach**2 * (disc.intersection(cell).area / disc.area)

    return _split(stop_of, radius, area)


def _cell(rivals: Array) -> shapely.Polygon:
    """The part of the square around the unit disc that is nearer to the origin than to any rival.

    It is cut one half-plane at a time, since shapely.voronoi_polygons errs where stops lie on a circle.
    """
    cell = shapely.box(-1, -1, 1, 1)
    for rival in rivals[np.argsort(np.hypot(*rivals.T))]:
        distance = np.hypot(*rival)
        if distance / 2 >= np.hypot(*shapely.get_coordinates(cell).T).max():
            break  # the rest are farther still
        ahead = 3 * rival / distance  # long enough to span the square
        aside = np.array([-ahead[1], ahead[0]])
        ours = rival / 2 + np.array([aside, -aside, -aside - ahead, aside - ahead])
        cell = cell.intersection(shapely.Polygon(ours))
    return cell


def sampled_shares(points: Array, radius: Array, samples: int, seed: int) -> Array:
    """The paper's way: draw homes uniformly in each disc, and count those that are nearest to its stop."""
    stops, stop_of = _distinct(points)
    tree, random = KDTree(stops), np.random.default_rng(seed)

    def area(stop: int, reach: float) -> float:
        distance, angle = reach * np.sqrt(random.random(samples)), 2 * np.pi * random.random(samples)
        homes = stops[stop] + distance[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        return np.pi * reach**2 * np.mean(tree.query(homes)[1] == stop)

    return _split(stop_of, radius, area)


def _distinct(points: Array) -> tuple[Array, NDArray[Any]]:
    """The distinct stops, and which of them each route ends at."""
    places, place_of = np.unique(points, axis=0, return_inverse=True)
    near = KDTree(places).query_pairs(SAME_STOP_M, output_type="ndarray")
    links = coo_array((np.ones(len(near)), near.T), shape=(len(places), len(places)))
    _, stop_of = connected_components(links, directed=False)
    return places[np.unique(stop_of, return_index=True)[1]], stop_of[place_of.ravel()]


def _split(stop_of: NDArray[Any], radius: Array, area: _Area) -> Array:
    served = np.zeros(len(radius))
    by_stop = np.split(np.argsort(stop_of, kind="stable"), np.cumsum(np.bincount(stop_of))[:-1])
    for stop, routes in enumerate(by_stop):
        inner = 0.0
        for reach in np.unique(radius[routes]):
            sharing, outer = routes[radius[routes] >= reach], max(area(stop, reach), inner)
            served[sharing] += (outer - inner) / len(sharing)
            inner = outer
    return served / (np.pi * radius**2)
