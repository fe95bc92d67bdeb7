"""Instances as JSON files."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from jitney._support import decoding
from jitney._support.arguments import checked_number, of_kind
from jitney._support.files import TABLE_SUFFIXES, PathLike, plain, write_text
from jitney._support.overwriting import suffix_of
from jitney._support.text import quoted, suggestion
from jitney.errors import InputError
from jitney.instances.checks import checked_scalar
from jitney.instances.city import City
from jitney.instances.fields import COLUMNS, FIELDS, PER_ROUTE, SCALARS
from jitney.instances.io.unset import cells, shared_or_own

#: The newest format. A city is written in the oldest one that holds it.
FORMAT = 3
#: The files to which a city can be saved.
CITY_SUFFIXES = (".json", *TABLE_SUFFIXES)
#: What `instances from-gtfs --json` adds to a route. A city does not keep these.
REMARKS = ("route_id", "vehicles")

_TEXTS = ("currency", "source", "assumptions")
_TOP = ("format", "name", *SCALARS, *_TEXTS, "routes")
_OPTIONAL = ("format", "name", *_TEXTS, *(key for key in SCALARS if FIELDS[key].default or key in PER_ROUTE))
_REQUIRED = ("route", *COLUMNS)
_EXTRA = (*(key for key in PER_ROUTE if key not in COLUMNS), "line")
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
    required, known = set(_REQUIRED), {*_REQUIRED, *_EXTRA, *REMARKS}
    used: set[str] = set()
    for number, route in enumerate(routes, 1):
        if not isinstance(route, dict):
            raise InputError(f"route {number} must be an object with the fields {', '.join(_REQUIRED)}.")
        if route.keys() != required:
            if not required <= route.keys() <= known:
                where = f"route {quoted(route.get('route', number))}: "
                stated = {key: value for key, value in route.items() if key not in REMARKS}
                _check_keys(stated, (*_REQUIRED, *_EXTRA), _EXTRA, where)
            used.update(route)
    columns: dict[str, Any] = {key: [route[key] for route in routes] for key in _REQUIRED}
    columns |= {key: [_stated(route, key) for route in routes] for key in _EXTRA if key in used}
    for key in set(SCALARS) & set(PER_ROUTE):
        if key in fields:
            checked_scalar(key, fields[key])
        elif key not in columns:
            raise InputError(f"the field '{key}' is missing. Add it.")
        if key in columns:
            own = np.array(
                [
                    np.nan if x is None else _own(route, key)
                    for route, x in zip(routes, columns[key], strict=True)
                ]
            )
            columns[key] = shared_or_own(key, own, fields.pop(key, None), columns["route"])
    return City(**fields, **columns)


def _stated(route: Mapping[str, Any], key: str) -> Any:
    """An optional field. Infinity and NaN stand for "not set" in a City, but a file says so by leaving it out."""
    value = route.get(key)
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"route {quoted(route['route'])}: {key} must be finite. If it has none, omit it.")
    return value


def _own(route: Mapping[str, Any], key: str) -> float:
    return checked_number(f"route {quoted(route['route'])}: {key}", route[key], positive=FIELDS[key].positive)


def _check_keys(data: Mapping[str, Any], known: tuple[str, ...], optional: Iterable[str], where: str) -> None:
    for key in data:
        if key not in known:
            raise InputError(f"{where}unknown field {quoted(key)}. {suggestion(str(key), known)}")
    for key in known:
        if key not in data and key not in optional:
            raise InputError(f"{where}the field '{key}' is missing. Add it.")


def to_dict(city: City) -> dict[str, Any]:
    """The city as a JSON document."""
    optional = [key for key in _EXTRA if city.has(key)]
    formats = [FIELDS[key].format if key in FIELDS else 2 for key in optional]
    data: dict[str, Any] = {"format": max([1, 1 + bool(city.currency), *formats]), "name": city.name}
    data |= city.scalars | {key: plain(getattr(city, key)) for key in _TEXTS if getattr(city, key)}
    rows = zip(*(getattr(city, key).tolist() for key in _REQUIRED), strict=True)
    data["routes"] = [dict(zip(_REQUIRED, row, strict=True)) for row in rows]
    for key in optional:
        for route, value in zip(data["routes"], cells(city, key), strict=True):
            if value is not None:
                route[key] = plain(value)
    return data


def dumps(city: City, remarks: Mapping[str, Any] | None = None) -> str:
    """The city as JSON text, one route a line. `remarks` has columns named in REMARKS."""
    data = to_dict(city)
    for key, column in (remarks or {}).items():
        for route, value in zip(data["routes"], column, strict=True):
            route[key] = plain(value)
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode
    routes = ",\n    ".join(map(encode, data.pop("routes")))
    head = json.dumps(data, indent=2, ensure_ascii=False).removesuffix("\n}")
    return f'{head},\n  "routes": [\n    {routes}\n  ]\n}}\n'


def save(city: Any, path: PathLike) -> None:
    """Write a city, a solution or an analysis's result to a file, whole or not at all.

    Args:
        city: The city. Anything else is written by its own `save`, such as `Solution.save`.
        path: Its extension chooses the format. For a city it is .json or, for the routes alone as a table, .csv,
            .tsv or .xlsx.

    Raises:
        InputError: If the extension is unknown, the file cannot be written, or it cannot hold so many routes.
    """
    if callable(getattr(city, "save", None)):
        city.save(path)
        return
    of_kind("save", city, City, "Call it as save(city, path) or save(solution, path).")
    from jitney.instances.io.table_format import save_table
    from jitney.instances.table.writer import check_rows

    check_rows(path, len(city))
    if suffix_of(path, CITY_SUFFIXES) in TABLE_SUFFIXES:
        save_table(city, path)
    else:
        write_text(path, dumps(city))
