"""A feed's files as tables of text.

gtfs-kit's own reader takes an id such as NA or null for a blank, a missing path for a URL, and an archive of any
size. So the files are read here, and gtfs-kit is handed the tables.
"""

import io
import os
import warnings
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from jitney._support import decoding
from jitney._support.files import PathLike
from jitney._support.text import listed, quoted
from jitney.errors import InputError, require

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

#: For each file that is used, its required and its optional fields.
_FIELDS = {
    "routes": ("route_id route_type", "route_short_name route_long_name agency_id network_id"),
    "trips": ("route_id service_id trip_id", "direction_id"),
    "stop_times": ("trip_id stop_sequence", "stop_id arrival_time departure_time"),
    "stops": ("stop_id", "stop_lat stop_lon parent_station zone_id"),
    "calendar": ("service_id start_date end_date " + " ".join(WEEKDAYS), ""),
    "calendar_dates": ("service_id date exception_type", ""),
    "frequencies": ("trip_id start_time end_time headway_secs", "exact_times"),
    "fare_attributes": ("fare_id price", "currency_type agency_id"),
    "fare_rules": ("fare_id", "route_id origin_id destination_id contains_id"),
    "fare_products": ("fare_product_id amount", "currency rider_category_id"),
    "fare_leg_rules": ("fare_product_id", "network_id from_area_id to_area_id"),
    "rider_categories": ("rider_category_id", "is_default_fare_category"),
    "route_networks": ("network_id route_id", ""),
    "stop_areas": ("area_id stop_id", ""),
    "feed_info": ("", "feed_publisher_name"),
    "agency": ("", "agency_name"),
}
_REQUIRED = ("routes", "trips", "stop_times")
_KEYS = {"routes": "route_id", "trips": "trip_id"}

#: Every table by its name, indexed by row number. A missing file is an empty table, and a missing value "".
Feed = dict[str, pd.DataFrame]


def read_feed(path: PathLike, encoding: str | None = None) -> Feed:
    """The feed in a zip file or a folder, at its top or inside one folder."""
    if os.path.isdir(path):
        found = [*Path(path).glob("*.*"), *Path(path).glob("*/*.*")]
        files = {file.relative_to(path).as_posix(): file for file in found}
        return _tables(list(files), lambda name: decoding.read_bytes(files[name]), encoding)
    try:
        with zipfile.ZipFile(io.BytesIO(decoding.read_bytes(path))) as archive:
            decoding.check_archive(archive)
            return _tables(archive.namelist(), archive.read, encoding)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(f"it is not a readable zip file ({error}). Give a GTFS zip or its folder.") from None


def _tables(members: list[str], read: Callable[[str], bytes], encoding: str | None) -> Feed:
    paths = {PurePosixPath(member.replace("\\", "/").lower()): member for member in members}
    folders = [path.parent for path in paths if path.name == "routes.txt" and "__macosx" not in path.parts]
    if len(folders) > 1 and PurePosixPath() not in folders:
        raise InputError(f"it holds several feeds, in {listed(map(str, folders))}. Give one of them.")
    folder = folders[0] if len(folders) == 1 else PurePosixPath()
    feed = {}
    for name in _FIELDS:
        member = paths.get(folder / f"{name}.txt")
        with decoding.naming(f"{name}.txt"):
            feed[name] = _table(name, b"" if member is None else read(member), encoding)
            if name in _REQUIRED and feed[name].empty:
                raise InputError("a GTFS feed needs this file, but it is missing or has no rows.")
    return feed


def _table(name: str, data: bytes, encoding: str | None) -> pd.DataFrame:
    required, optional = (fields.split() for fields in _FIELDS[name])
    if not data.strip(b"\xef\xbb\xbf \t\r\n"):
        return pd.DataFrame(columns=required + optional, dtype=object)
    text = decoding.decode(data, f"{name}.txt", encoding)
    decoding.check_size(text.count(","), 2 * decoding.MOST_CELLS, "cells")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)  # it would drop the cells past the header
            table = pd.read_csv(
                io.BytesIO(text.encode()),
                dtype=object,
                na_filter=False,
                skipinitialspace=True,
                index_col=False,
            )
    except (ValueError, pd.errors.ParserWarning) as error:
        raise InputError(f"it is not valid CSV: {str(error).strip()}") from None
    table = table.rename(columns=lambda field: field.strip().lower())
    if missing := [field for field in required if field not in table.columns]:
        raise InputError(f"the field {listed(missing)} is missing from its first line. Add it.")
    table = table.loc[:, ~table.columns.duplicated()].reindex(columns=required + optional, fill_value="")
    table = pd.DataFrame({field: table[field].fillna("").str.strip() for field in table}, dtype=object)
    table.index += 2
    table = table[(table != "").any(axis=1)].drop_duplicates()
    if name in _KEYS:
        check(table[_KEYS[name]], table[_KEYS[name]].duplicated(), "unique")
    return table


def check(values: pd.Series, bad: pd.Series, wanted: str, file: str = "") -> None:
    """Refuse the first bad value of a field, by its row."""
    if bad.any():
        row = bad.idxmax()
        where = f"{file}.txt: " if file else ""
        raise InputError(f"{where}row {row}, field '{values.name}': {quoted(values[row])} must be {wanted}.")


def numbers(values: pd.Series, file: str) -> pd.Series:
    """A field's values as numbers from zero up."""
    parsed = pd.to_numeric(values, errors="coerce").astype(float)
    check(values, ~(np.isfinite(parsed) & (parsed >= 0)), "a number, zero or more", file)
    return parsed


def minutes(values: pd.Series, file: str, *, required: bool = False) -> pd.Series:
    """Times as minutes into the service day, NaN where blank. Hours may have one digit, or pass 24."""
    seconds = require("gtfs_kit", "gtfs").timestr_to_seconds
    distinct = pd.Series(values.unique(), dtype=object)
    valid = distinct[distinct.str.fullmatch(r"[0-9]{1,3}:[0-5]?[0-9](?::[0-5]?[0-9])?")]
    clock = {time: seconds(time if time.count(":") == 2 else f"{time}:00") / 60 for time in valid}
    parsed = values.map(clock).astype(float)
    check(values, parsed.isna() & ((values != "") | required), "a time such as 07:30:00", file)
    return parsed


def credit(feed: Feed) -> str:
    """Who published the feed."""
    names = [*feed["feed_info"]["feed_publisher_name"], *feed["agency"]["agency_name"]]
    publishers = ", ".join(list(dict.fromkeys(filter(None, names)))[:5])
    return f"Derived from a GTFS feed{publishers and ' of '}{publishers}; the feed's licence applies."
