"""A plan as a GeoJSON layer (RFC 7946): one feature for each route, with its flat row as properties."""

import json
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from jitney.errors import InputError
from jitney.instances.city import City
from jitney.plans.flat import SHARED, check_headings, shared_fields

Point = tuple[float, float]


def dumps(rows: Sequence[Mapping[str, Any]], city: City) -> str:
    """The layer as text, one feature a line. A route with no place has a null geometry."""
    lines = dict(zip(city.route, city.line, strict=True))
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    features = ",\n".join(
        encode({"type": "Feature", "properties": row, "geometry": _geometry(lines[row["route"]])})
        for row in rows
    )
    return f'{{"type": "FeatureCollection", "features": [\n{features}\n]}}\n'


def _geometry(line: Sequence[Point] | None) -> dict[str, Any] | None:
    if line is None:
        return None
    if len(set(line)) == 1:
        return {"type": "Point", "coordinates": line[0]}
    parts = [[line[0]]]
    for (lon, lat), after in pairwise(line):
        if abs(after[0] - lon) > 180:  # the standard asks for a cut at the antimeridian
            edge = 180.0 if lon > 0 else -180.0
            crossing = lat + (after[1] - lat) * (edge - lon) / (after[0] + 2 * edge - lon or 1.0)
            parts[-1].append((edge, crossing))
            parts.append([(-edge, crossing)])
        parts[-1].append(after)
    if parts[1:]:
        return {"type": "MultiLineString", "coordinates": parts}
    return {"type": "LineString", "coordinates": parts[0]}


def to_document(layer: Mapping[str, Any]) -> dict[str, Any]:
    """The plan's JSON document, from a parsed FeatureCollection."""
    features = layer.get("features")
    if not isinstance(features, list) or not all(
        isinstance(feature, dict) and isinstance(feature.get("properties"), dict) for feature in features
    ):
        raise InputError(
            "a GeoJSON plan has a list of features, each with the properties route, drivers and fare."
        )
    rows = [feature["properties"] for feature in features]
    headings = {key for row in rows for key in row}
    check_headings(headings)
    shared = shared_fields({key: [row.get(key) for row in rows] for key in headings & SHARED.keys()})
    routes = [
        {key: cell for key, cell in row.items() if key not in SHARED and cell is not None} for row in rows
    ]
    return shared | {"routes": routes}
