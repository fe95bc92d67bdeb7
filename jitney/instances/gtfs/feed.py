"""A feed's files as tables of text.

gtfs-kit's own reader takes an id such as NA or null for a blank, a missing path for a URL, and an archive of any
size. So the files are read here, and gtfs-kit is handed the tables.
"""

import io
import os
import zipfile
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from jitney._support import decoding
from jitney._support.files import PathLike
from jitney._support.text import counted, listed, quoted
from jitney.errors import InputError, require, warn
from jitney.instances.gtfs.rows import mend

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

#: For each file that is used, its required and its optional fields.
_FIELDS = {
    "routes": ("route_id route_type", "route_short_name route_long_name agency_id network_id"),
    "trips": ("route_id service_id trip_id", "direction_id shape_id"),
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
    "shapes": ("shape_id shape_pt_lat shape_pt_lon shape_pt_sequence", ""),
    "feed_info": ("", "feed_publisher_name"),
    "agency": ("", "agency_name"),
}
REQUIRED = ("routes", "trips", "stop_times")
#: The files that a city can do without: one that cannot be read is passed over, with a warning.
_DISPENSABLE = ("stops", "shapes", "feed_info", "agency")
#: The files in which a repeated row would count twice.
_COUNTED = ("routes", "trips", "stop_times", "frequencies")

_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_SHOWN_ROWS = 5


class Feed:
    """Every table by its name, indexed by row number. A missing file is an empty table, and a missing value "".

    A file is read when it is first asked for, so a flaw in one that is not needed does no harm. `notes` keeps
    every warning, for the city's assumptions.
    """

    def __init__(self, members: list[str], read: Callable[[str], bytes], encoding: str | None) -> None:
        paths = {PurePosixPath(member.replace("\\", "/").lower()): member for member in members}
        folders = [
            path.parent for path in paths if path.name == "routes.txt" and "__macosx" not in path.parts
        ]
        if len(folders) > 1 and PurePosixPath() not in folders:
            raise InputError(f"it holds several feeds, in {listed(map(str, folders))}. Give one of them.")
        folder = folders[0] if len(folders) == 1 else PurePosixPath()
        self._members = {name: paths.get(folder / f"{name}.txt") for name in _FIELDS}
        self._read, self._encoding = read, encoding
        self._tables: dict[str, pd.DataFrame] = {}
        self.notes: list[str] = []

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.table(name, needed=name not in _DISPENSABLE)

    def table(self, name: str, *, needed: bool) -> pd.DataFrame:
        """A file's table. If it cannot be read, that is an error if it is `needed`, and otherwise a warning."""
        if name not in self._tables:
            try:
                self._tables[name] = self._parse(name, self._text(name), needed)
                if name in REQUIRED and self._tables[name].empty:
                    raise InputError("a GTFS feed needs this file, but it is missing or has no rows.")
            except InputError as error:
                if needed:
                    raise InputError(f"{name}.txt: {error}") from None
                self.flag(f"{name}.txt was not used: {error}")
                self._tables[name] = self._parse(name, "", needed)
        return self._tables[name]

    def flag(self, message: str, about: str | None = "source") -> None:
        """Warn, and keep a note that begins with the city's field: `about`, or None if the message begins so."""
        warn(message)
        self.notes.append(f"{about}: {message}" if about else message)

    def flag_rows(self, name: str, rows: Sequence[int], flaw: str) -> None:
        """Warn of a flaw that some rows of a file share."""
        shown = ", ".join(map(str, rows[:_SHOWN_ROWS]))
        more = f" and {counted(len(rows) - _SHOWN_ROWS, 'other')}" * (len(rows) > _SHOWN_ROWS)
        self.flag(f"{name}.txt: {'row' if len(rows) == 1 else 'rows'} {shown}{more}: {flaw}.")

    def _text(self, name: str) -> str:
        member = self._members[name]
        try:
            data = b"" if member is None else self._read(member)
        except InputError:
            raise
        except _ZIP_ERRORS as error:
            raise InputError(f"it cannot be unpacked ({error}). Download the feed again.") from None
        if not data.strip(b"\xef\xbb\xbf \t\r\n"):
            return ""
        try:
            return decoding.decode(data, f"{name}.txt", self._encoding)
        except InputError:
            text = data.decode("utf-8-sig", "replace")
            damaged = [i for i, line in enumerate(text.split("\n"), 1) if "\ufffd" in line]
            if self._encoding or not damaged or damaged[0] == 1:
                raise
        self.flag_rows(
            name, damaged, "bytes that are not UTF-8 were replaced. If that looks wrong, give --encoding"
        )
        return text

    def _parse(self, name: str, text: str, needed: bool) -> pd.DataFrame:
        required, optional = (fields.split() for fields in _FIELDS[name])
        fields = required + optional
        if not text:
            return pd.DataFrame(columns=fields, dtype=object)
        decoding.check_size(text.count(",") + text.count("\n"), 2 * decoding.MOST_CELLS, "cells")
        file = mend(text)
        if missing := [field for field in required if field not in file.headings]:
            raise InputError(f"the field {listed(missing)} is missing from its first line. Add it.")
        if file.unreadable and needed:
            raise InputError(
                f"row {file.unreadable[0]} has more cells than the first line has fields. "
                "Put quotes around a cell that holds a comma."
            )
        if file.unreadable:
            self.flag_rows(name, file.unreadable, "the row has too many cells, and was ignored")
        for flaw, rows in file.flaws.items():
            self.flag_rows(name, rows, flaw)
        places = {file.headings.index(field): field for field in fields if field in file.headings}
        heading = ",".join(places.get(i, str(i)) for i in range(len(file.headings)))
        try:
            table = pd.read_csv(
                io.BytesIO("\n".join([heading, *file.lines[1:]]).encode(errors="replace")),
                usecols=list(places),
                dtype=object,
                na_filter=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                index_col=False,
            ).reindex(columns=fields, fill_value="")
        except ValueError as error:
            raise InputError(f"it is not valid CSV: {str(error).strip()}") from None
        table = pd.DataFrame({field: table[field].fillna("").str.strip() for field in table}, dtype=object)
        table.index += 2
        table = table[(table != "").any(axis=1)]
        repeated = table.duplicated([field for field in fields if name != "trips" or field != "shape_id"])
        if name in _COUNTED and repeated.any():
            self.flag_rows(
                name, table.index[repeated], "the row repeats another, so they overlap and count once"
            )
        return table[~repeated]


def read_feed(path: PathLike, encoding: str | None = None) -> Feed:
    """The feed in a zip file or a folder, at its top or inside one folder."""
    if os.path.isdir(path):
        found = [*Path(path).glob("*.*"), *Path(path).glob("*/*.*")]
        files = {file.relative_to(path).as_posix(): file for file in found}
        return Feed(list(files), lambda name: decoding.read_bytes(files[name]), encoding)
    data = decoding.read_bytes(path)
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _ZIP_ERRORS as error:
        raise InputError(f"it is not a readable zip file ({error}). Give a GTFS zip or its folder.") from None
    decoding.check_archive(archive)
    return Feed(archive.namelist(), archive.read, encoding)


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
