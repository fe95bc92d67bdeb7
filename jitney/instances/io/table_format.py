"""Instances as route tables. A table holds the route columns; the scalars come from flags."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jitney._support.arguments import LARGEST, checked_number
from jitney._support.arrays import Array
from jitney._support.decoding import naming
from jitney._support.files import PathLike
from jitney._support.text import flag, quoted
from jitney.errors import InputError
from jitney.instances.city import City, table_columns
from jitney.instances.fields import COLUMNS, FIELDS, PER_ROUTE, SCALARS, UNSET, Field
from jitney.instances.io.unset import cells, fill, shared_or_own
from jitney.instances.table import Column, Kind, Table, write_table

_KINDS = {"minutes": Kind.MINUTES, "money": Kind.MONEY, "km": Kind.KILOMETRES}


def _column(field: Field) -> Column:
    # A table that opened before a column existed must not be refused for a heading that resembles it.
    kind = _KINDS.get(field.unit, Kind.COUNT)
    settings = {"refuse_near": field.format == 1, "adds_up": field.unit in ("riders", "drivers")}
    return Column(field.name, kind, field.spellings, field.name not in COLUMNS, **settings)


ROUTE_COLUMNS = {key: _column(FIELDS[key]) for key in (*COLUMNS, *PER_ROUTE)}


def from_table(table: Table, scalars: Mapping[str, Any]) -> City:
    """The city of a table that was read with ROUTE_COLUMNS. `scalars` may include its name and currency."""
    check_amounts(table)
    with naming(table.label):
        held = {*scalars, *table.columns}
        if missing := [key for key in SCALARS if FIELDS[key].default is None and key not in held]:
            raise InputError(
                f"a route table does not hold {', '.join(missing)}. "
                f"Give {' '.join(map(flag, missing))} (in Python, as keywords of load)."
            )
        fields: dict[str, Any] = {**scalars, **route_columns(table.columns, scalars, table.names)}
        return City(route=table.names, **fields)


def route_columns(
    columns: Mapping[str, Array], scalars: Mapping[str, Any], names: Sequence[str]
) -> dict[str, Any]:
    """The route columns among a table's, as keywords of `City`: an empty cell is "not set", or the city's figure."""
    found: dict[str, Any] = {key: columns[key] for key in PER_ROUTE if key in columns}
    for key in found.keys() & UNSET.keys():
        found[key] = fill(found[key], UNSET[key])
    for key in found.keys() & set(SCALARS):
        found[key] = shared_or_own(key, found[key], scalars.get(key), names)
    return found


def optional(*keys: str) -> list[Column]:
    """These route columns, for a table that may leave them out."""
    return [replace(ROUTE_COLUMNS[key], optional=True) for key in keys]


def check_amounts(table: Table, signed: tuple[str, ...] = ()) -> None:
    """Refuse a negative or absurdly large number, by its row, which a City does not know."""
    for key, values in table.columns.items():
        positive = key in FIELDS and FIELDS[key].positive
        bad = ((values > LARGEST) & (UNSET.get(key) != np.inf)) | ((values < 0) & (key not in signed))
        if positive:
            bad |= values == 0
        if bad.any():
            i = int(bad.argmax())
            where = f"{table.label}: row {table.rows[i]} (route {quoted(table.names[i])}), column '{key}'"
            checked_number(where, float(values[i]), positive=positive)


def save_table(city: City, path: PathLike) -> None:
    """Write the city's routes to a CSV, TSV or xlsx file."""
    keys = ("route", *table_columns(city))
    columns = [getattr(city, key).tolist() if UNSET.get(key) == 0 else cells(city, key) for key in keys]
    write_table(path, keys, list(zip(*columns, strict=True)))


def template() -> City:
    """Two made-up routes, to be overwritten with real ones."""
    examples: dict[str, Any] = {key: field.example for key, field in FIELDS.items() if field.example}
    return City(name="my-city", route=["East", "West"], **examples)
