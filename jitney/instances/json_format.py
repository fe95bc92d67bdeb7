"""Instances as JSON files."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jitney.errors import InputError
from jitney.files import PathLike, write_text
from jitney.instances.city import COLUMNS, LIMITS, SCALARS, City
from jitney.text import quoted, suggestion

FORMAT = 1

_OPTIONAL = ("format", "name", "source", "assumptions", "early_penalty", "late_penalty")
_TOP = ("format", "name", *SCALARS, "source", "assumptions", "routes")
_ROUTE = ("route", *COLUMNS, *LIMITS)


def read_json(path: PathLike) -> Any:
    """The content of any JSON file that a user hands in."""
    try:
        return json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON: {error}.") from error


def check_format(data: Mapping[str, Any], newest: int = FORMAT) -> None:
    """Refuse a file that a newer Jitney wrote."""
    version = data.get("format", newest)
    if isinstance(version, bool) or not isinstance(version, int | float) or version % 1 or version < 1:
        raise InputError(f"format must be a whole number from 1, not {quoted(version)}.")
    if version > newest:
        raise InputError(
            f"format {quoted(version)} is newer than this Jitney reads ({newest}). Upgrade Jitney."
        )


def from_dict(data: Any, name: str = "city", **overrides: float) -> City:
    """The city that a parsed JSON document describes."""
    if not isinstance(data, Mapping):
        raise InputError(
            "an instance is a JSON object with the fields " + ", ".join((*SCALARS, "routes")) + "."
        )
    check_format(data)
    fields = {"name": name, **data, **overrides}
    _check_keys(fields, _TOP, _OPTIONAL, "")
    fields.pop("format", None)
    routes = fields.pop("routes")
    if not isinstance(routes, list):
        raise InputError(f"routes must be a list, not {quoted(routes)}.")
    required, known = set(_ROUTE) - set(LIMITS), set(_ROUTE)
    for number, route in enumerate(routes, 1):
        if not isinstance(route, dict):
            raise InputError(f"route {number} must be an object with the fields {', '.join(_ROUTE[:-2])}.")
        if not required <= route.keys() <= known:
            _check_keys(route, _ROUTE, LIMITS, f"route {quoted(route.get('route', number))}: ")
    for key in ("route", *COLUMNS):
        fields[key] = [route[key] for route in routes]
    for key, unset in zip(LIMITS, (0.0, np.inf), strict=True):
        fields[key] = [unset if route.get(key) is None else route[key] for route in routes]
    return City(**fields)


def _check_keys(data: Mapping[str, Any], known: tuple[str, ...], optional: Iterable[str], where: str) -> None:
    for key in data:
        if key not in known:
            raise InputError(f"{where}unknown field {quoted(key)}. {suggestion(str(key), known)}")
    for key in known:
        if key not in data and key not in optional:
            raise InputError(f"{where}the field '{key}' is missing. Add it.")


def to_dict(city: City) -> dict[str, Any]:
    """The city as a JSON document."""
    data: dict[str, Any] = {"format": FORMAT, "name": city.name}
    data |= {key: getattr(city, key) for key in SCALARS}
    if city.source:
        data["source"] = city.source
    if city.assumptions:
        data["assumptions"] = list(city.assumptions)
    keys = ("route", *COLUMNS)
    rows = zip(*(getattr(city, key).tolist() for key in keys), strict=True)
    data["routes"] = [dict(zip(keys, row, strict=True)) for row in rows]
    for key, given in zip(LIMITS, (city.min_drivers > 0, np.isfinite(city.max_drivers)), strict=True):
        for i in np.flatnonzero(given):
            data["routes"][i][key] = float(getattr(city, key)[i])
    return data


def dumps(city: City) -> str:
    """The city as JSON text, one route a line."""
    data = to_dict(city)
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    routes = ",\n    ".join(map(encode, data.pop("routes")))
    head = json.dumps(data, indent=2, ensure_ascii=False).removesuffix("\n}")
    return f'{head},\n  "routes": [\n    {routes}\n  ]\n}}\n'


def save(city: City, path: PathLike) -> None:
    """Write the city to a JSON file, atomically."""
    write_text(path, dumps(city))
