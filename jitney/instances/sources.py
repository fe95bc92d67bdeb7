"""From whatever a user calls an instance to a City."""

import difflib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jitney.errors import InputError, warn
from jitney.instances import json_format, library, reading
from jitney.instances.city import SCALARS, City
from jitney.instances.slips import likely_slips
from jitney.instances.table import is_frame, read_table
from jitney.instances.table_format import ROUTE_COLUMNS, from_table
from jitney.text import printable, quoted, suggestion

DATA = Path(__file__).with_name("data")
BUNDLED = ("nalasopara",)


def load(
    source: Any,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    totals: bool = True,
    **overrides: Any,
) -> City:
    """A city from a JSON, CSV, TSV or xlsx file, a bundled name, a DataFrame, a dict or a City.

    Keywords such as `drivers=500` supply or override its scalars and its `name`. `decimal` ("." or ","),
    `encoding` and `sheet` settle what a file leaves open; `totals=False` reads every row as a route.
    """
    for key in overrides:
        if key not in (*SCALARS, "name"):
            raise InputError(f"load has no keyword {quoted(key)}. {suggestion(key, (*SCALARS, 'name'))}")
    given = {key: value for key, value in overrides.items() if value is not None}
    if isinstance(source, City):
        return source.replace(**given) if given else source
    options: dict[str, Any] = {"decimal": decimal, "encoding": encoding, "sheet": sheet, "totals": totals}
    if isinstance(source, Mapping):
        city = json_format.from_dict(source, "city", given)
    elif is_frame(source):
        city = from_table(read_table(source, list(ROUTE_COLUMNS.values()), **options), "city", given)
    elif not isinstance(source, str | os.PathLike):
        raise InputError(
            f"an instance is a path, a name, a DataFrame or a dict, not a {type(source).__name__}."
        )
    elif source in library.names() and not os.path.isfile(source):
        city = library.load(str(source)).replace(**given)
    else:
        city = _from_file(_find(source), given, options)
    for note in likely_slips(city):
        warn(f"{city.name}: {note}")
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


def _from_file(path: str | os.PathLike[str], given: dict[str, Any], options: dict[str, Any]) -> City:
    with reading.naming(path):
        data = reading.read_bytes(path)
        # The content decides, since a pipe has no suffix. What is stripped is marks, space and UTF-16's zeros.
        if (
            Path(path).suffix.lower() == ".json"
            or data[:200].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] == b"{"
        ):
            document = json_format.parse(reading.decode(data, path, options["encoding"]))
            return json_format.from_dict(document, stem(path), given)
    return from_table(
        read_table(path, list(ROUTE_COLUMNS.values()), content=data, **options), stem(path), given
    )
