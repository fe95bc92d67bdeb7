"""From whatever a user calls an instance to a City."""

import difflib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jitney._support import decoding
from jitney._support.arguments import is_frame
from jitney._support.text import printable, quoted, suggestion
from jitney.errors import InputError
from jitney.instances import library
from jitney.instances.checks import checked_scalar
from jitney.instances.city import City
from jitney.instances.fields import SCALARS
from jitney.instances.io import json_format
from jitney.instances.io.unit_warnings import warn_of_slips

DATA = Path(__file__).parents[1] / "data"
BUNDLED = ("nalasopara",)


#: The keywords that settle how a file is read.
READER_KEYS = ("decimal", "encoding", "sheet", "totals")


@dataclass(frozen=True)
class Keywords:
    """The keywords of a function that makes a city, by what they are for."""

    name: str | None
    currency: str | None
    scalars: dict[str, Any]
    reader: dict[str, Any]
    own: dict[str, Any]


def split_keywords(function: str, keywords: Mapping[str, Any], own: Sequence[str] = ()) -> Keywords:
    """Sort keywords, drop those that are None, and refuse a misspelt one."""
    known = ("name", "currency", *SCALARS, *READER_KEYS, *own)
    for key in keywords:
        if key not in known:
            raise InputError(f"{function} has no keyword {quoted(key)}. {suggestion(key, known)}")
    groups = (
        {key: keywords[key] for key in keys if keywords.get(key) is not None}
        for keys in (SCALARS, READER_KEYS, own)
    )
    return Keywords(keywords.get("name"), keywords.get("currency"), *groups)


def load(source: Any, **options: Any) -> City:
    """Read a city.

    Args:
        source: A JSON, CSV, TSV or xlsx file, the name of a bundled city, a DataFrame, a dict or a `City`.
        **options: `name`, `currency` and the city's scalars, such as `drivers=500`, supply or override those of
            the source. `decimal` ("." or ","), `encoding` and `sheet` settle what a file leaves open.
            `totals=False` reads every row as a route.

    Returns:
        The checked city.

    Raises:
        InputError: If the source cannot be read. The message names the file, the row and the field.

    Examples:
        >>> load("nalasopara", drivers=500)
        City('nalasopara', 18 routes, 500 drivers)
    """
    given = split_keywords("load", options)
    # Checked here, so that a bad override is not blamed on the file.
    changes: dict[str, Any] = {key: checked_scalar(key, value) for key, value in given.scalars.items()}
    changes |= {key: getattr(given, key) for key in ("name", "currency") if getattr(given, key) is not None}
    if isinstance(source, City):
        return source.replace(**changes) if changes else source
    if isinstance(source, Mapping):
        city = json_format.from_dict(source, "city", changes)
    elif is_frame(source):
        city = _table(source, {"name": "city"} | changes, **given.reader)
    elif not isinstance(source, str | os.PathLike):
        raise InputError(
            f"an instance is a path, a name, a DataFrame or a dict, not a {type(source).__name__}."
        )
    elif source in library.names() and not os.path.isfile(source):
        city = library.load(str(source)).replace(**changes)
    else:
        city = _from_file(_find(source), changes, given.reader)
    warn_of_slips(city)
    return city


def stem(path: str | os.PathLike[str]) -> str:
    """The name of a city that its file does not name."""
    return printable(os.fsencode(Path(path).stem).decode(errors="replace"))


def _find(source: str | os.PathLike[str]) -> str | os.PathLike[str]:
    if source in BUNDLED and not os.path.isfile(source):
        return DATA / f"{source}.json"
    if not os.path.exists(source):
        close = difflib.get_close_matches(str(source).lower()[:100], [*BUNDLED, *library.names()], n=1)
        cure = f"Did you mean '{close[0]}'?" if close else "`jitney instances list` shows the bundled ones."
        raise InputError(f"{source} is neither a file nor a bundled city. {cure}")
    return source


def is_json(path: str | os.PathLike[str], data: bytes) -> bool:
    """Whether a file is JSON. A pipe has no suffix, so its first character counts too."""
    first = data[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1]  # past any mark, space and UTF-16's zeros
    return Path(path).suffix.lower() == ".json" or first == b"{"


def _from_file(path: str | os.PathLike[str], changes: dict[str, Any], reader: dict[str, Any]) -> City:
    with decoding.naming(path):
        data = decoding.read_bytes(path)
        if is_json(path, data):
            document = json_format.parse(decoding.decode(data, path, reader.get("encoding")))
            return json_format.from_dict(document, stem(path), changes)
    return _table(path, {"name": stem(path)} | changes, content=data, **reader)


def _table(source: Any, changes: dict[str, Any], **reader: Any) -> City:
    """The readers of tables are slow to import, and most runs need none."""
    from jitney.instances.io.table_format import ROUTE_COLUMNS, from_table
    from jitney.instances.table import read_table

    return from_table(read_table(source, list(ROUTE_COLUMNS.values()), **reader), changes)
