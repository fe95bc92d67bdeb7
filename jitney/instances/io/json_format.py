"""Instances as JSON files."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jitney._support import decoding
from jitney._support.files import PathLike, write_text
from jitney._support.text import quoted, suggestion
from jitney.errors import InputError
from jitney.instances.city import COLUMNS, LIMITS, SCALARS, City
from jitney.instances.io.table_format import NO_LIMIT, save_table
from jitney.instances.table.writer import SUFFIXES

FORMAT = 1

_OPTIONAL = ("format", "name", "source", "assumptions", "early_penalty", "late_penalty")
_TOP = ("format", "name", *SCALARS, "source", "assumptions", "routes")
_ROUTE = ("route", *COLUMNS, *LIMITS)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_SPARE_CONTAINERS = 100  # the lists and objects that are not routes
_MOST_CONTAINERS = decoding.MOST_ROWS + _SPARE_CONTAINERS


def read_json(path: PathLike) -> Any:
    """The content of any JSON file that a user hands in."""
    with decoding.naming(path):
        return parse(decoding.decode(decoding.read_bytes(path), path))


def parse(text: str) -> Any:
    """JSON text, within the limits. NaN and Infinity pass, for the check of their field to name them."""
    _check_shape(text)
    try:
        return json.loads(text, object_pairs_hook=_unique, parse_int=_integer)
    except json.JSONDecodeError as error:
        near = quoted(text[max(error.pos - 20, 0) : error.pos + 20].strip())
        raise InputError(
            f"it is not valid JSON at line {error.lineno}, column {error.colno}, near {near}: {error.msg}. "
            "JSON has double quotes, no comments, and no comma after a last item."
        ) from None


def _check_shape(text: str) -> None:
    """Refuse too deep or too many values before any is built."""
    decoding.check_size(text.count(","), decoding.MOST_CELLS, "values")
    unescaped = text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(unescaped.translate(None, _NOT_STRUCTURE), dtype=np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~(quotes | np.logical_xor.accumulate(quotes))]
    opening = (brackets == ord("[")) | (brackets == ord("{"))
    depth = np.cumsum(np.where(opening[: 2 * _MOST_CONTAINERS], np.int8(1), np.int8(-1)), dtype=np.int32)
    decoding.check_size(int(depth.max(initial=0)), decoding.MOST_NESTING, "levels of nesting")
    decoding.check_size(int(opening.sum()) - _SPARE_CONTAINERS, decoding.MOST_ROWS, "routes")


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
        where = f"route {quoted(fields['route'])}: " if "route" in fields else ""
        raise InputError(f"{where}duplicate field {quoted(twice)}. Keep one of them.")
    return fields


def _integer(digits: str) -> int | float:
    """Python refuses a very long integer without saying where it is; as a float it reaches its field's check."""
    return int(digits) if len(digits) < 100 else float(digits)


def check_format(data: Mapping[str, Any], newest: int = FORMAT) -> None:
    """Refuse a file that a newer Jitney wrote."""
    version = data.get("format", newest)
    if isinstance(version, bool) or not isinstance(version, int | float) or version % 1 or version < 1:
        raise InputError(f"format must be a whole number from 1, not {quoted(version)}.")
    if version > newest:
        raise InputError(
            f"format {quoted(version)} is newer than this Jitney reads ({newest}). Upgrade Jitney."
        )


def from_dict(data: Any, name: str = "city", overrides: Mapping[str, Any] | None = None) -> City:
    """The city that a parsed JSON document describes. `name` serves if it has none."""
    if not isinstance(data, Mapping):
        raise InputError(
            "an instance is a JSON object with the fields " + ", ".join((*SCALARS, "routes")) + "."
        )
    check_format(data)
    fields = {"name": name, **data, **(overrides or {})}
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
        if route.get("max_drivers") == np.inf:
            raise InputError(
                f"route {quoted(route['route'])}: max_drivers must be finite. For no limit, omit it."
            )
    for key in ("route", *COLUMNS):
        fields[key] = [route[key] for route in routes]
    for key, unset in NO_LIMIT.items():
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
    """Write the city atomically: as JSON or, if the path ends in .csv, .tsv or .xlsx, its routes as a table."""
    if len(city) > decoding.MOST_ROWS:
        raise InputError(f"cannot write {path}: a file holds at most {decoding.MOST_ROWS:,} routes.")
    if Path(path).suffix.lower() in SUFFIXES:
        save_table(city, path)
    else:
        write_text(path, dumps(city))
