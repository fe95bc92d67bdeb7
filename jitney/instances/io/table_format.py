"""Instances as route tables. A table holds the route columns; the scalars come from flags."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jitney._support.arguments import LARGEST, checked_number
from jitney._support.arrays import Array
from jitney._support.decoding import naming
from jitney._support.files import PathLike
from jitney._support.text import flag, listed, quoted
from jitney.errors import InputError, warn
from jitney.instances.checks import is_set
from jitney.instances.city import City, table_columns
from jitney.instances.fields import COLUMNS, FIELDS, PER_ROUTE, SCALARS, UNSET, Field
from jitney.instances.table import Column, Kind, Table, write_table

_KINDS = {"minutes": Kind.MINUTES, "money": Kind.MONEY, "km": Kind.KILOMETRES}


def _column(field: Field) -> Column:
    # A table that opened before a column existed must not be refused for a heading that resembles it.
    kind = _KINDS.get(field.unit, Kind.COUNT)
    return Column(field.name, kind, field.spellings, field.name not in COLUMNS, refuse_near=field.format == 1)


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


def shared_or_own(key: str, own: Array, shared: float | None, names: Sequence[str]) -> Array:
    """A field that both a city and its routes may have. A route's own figure holds; NaN takes the city's."""
    lacking = np.isnan(own)
    if shared is None and lacking.any():
        raise InputError(
            f"route {listed(names[i] for i in np.flatnonzero(lacking).tolist())} has no {key}. "
            f"Fill it in, or give {flag(key)} for the routes that have none."
        )
    if shared is not None and not lacking.any() and (own != shared).any():
        warn(f"every route has its own {key}, so the city's {key} of {shared:g} applies to none of them.")
    return fill(own, np.nan if shared is None else shared)


def optional(*keys: str) -> list[Column]:
    """These route columns, for a table that may leave them out."""
    return [replace(ROUTE_COLUMNS[key], optional=True) for key in keys]


def fill(column: Array | None, default: Any) -> Any:
    """An optional column, with `default` where it is empty or absent."""
    return default if column is None else np.where(np.isnan(column), default, column)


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


def cells(city: City, key: str) -> list[Any]:
    """One of the city's columns, with None where it is not set."""
    column = getattr(city, key)
    if key not in UNSET:
        return column.tolist()
    return [
        value if given else None for value, given in zip(column.tolist(), is_set(key, column), strict=True)
    ]


def save_table(city: City, path: PathLike) -> None:
    """Write the city's routes to a CSV, TSV or xlsx file."""
    keys = ("route", *table_columns(city))
    columns = [getattr(city, key).tolist() if UNSET.get(key) == 0 else cells(city, key) for key in keys]
    write_table(path, keys, list(zip(*columns, strict=True)))


def template() -> City:
    """Two made-up routes, to be overwritten with real ones."""
    examples: dict[str, Any] = {key: field.example for key, field in FIELDS.items() if field.example}
    return City(name="my-city", route=["East", "West"], **examples)
