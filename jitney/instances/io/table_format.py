"""Instances as route tables. A table holds the route columns; the scalars come from flags."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from jitney._support.decoding import naming
from jitney._support.files import PathLike
from jitney._support.text import quoted
from jitney.errors import InputError
from jitney.instances.city import COLUMNS, LARGEST, LIMITS, SCALARS, Array, City, checked_number
from jitney.instances.table import Column, Kind, Table, write_table

ROUTE_COLUMNS = {
    column.name: column
    for column in (
        Column("demand"),
        Column("round_trip_min", Kind.MINUTES, ("round trip", "round trip time")),
        Column("fare", Kind.MONEY),
        Column("trip_cost", Kind.MONEY),
        Column("outside_cost", Kind.MONEY),
        Column("min_drivers", aliases=("minimum drivers", "drivers min"), optional=True),
        Column("max_drivers", aliases=("maximum drivers", "drivers max"), optional=True),
    )
}

#: The value of a limit that is not set.
NO_LIMIT = {"min_drivers": 0.0, "max_drivers": np.inf}

_REQUIRED_SCALARS = SCALARS[:4]


def flag(key: str) -> str:
    """The command line's flag for a scalar."""
    return "--" + key.replace("_", "-")


def from_table(table: Table, scalars: Mapping[str, Any]) -> City:
    """The city of a table that was read with ROUTE_COLUMNS. `scalars` may include its name."""
    check_amounts(table)
    with naming(table.label):
        if missing := [key for key in _REQUIRED_SCALARS if key not in scalars]:
            raise InputError(
                f"a route table does not hold {', '.join(missing)}. "
                f"Give {' '.join(map(flag, missing))} (in Python, as keywords of load)."
            )
        limits = {key: fill(table.columns.get(key), unset) for key, unset in NO_LIMIT.items()}
        fields: dict[str, Any] = {**table.columns, **limits, **scalars}
        return City(route=table.names, **fields)


def optional(*keys: str) -> list[Column]:
    """These route columns, for a table that may leave them out."""
    return [replace(ROUTE_COLUMNS[key], optional=True) for key in keys]


def fill(column: Array | None, default: Any) -> Any:
    """An optional column, with `default` where it is empty or absent."""
    return default if column is None else np.where(np.isnan(column), default, column)


def check_amounts(table: Table, signed: tuple[str, ...] = ()) -> None:
    """Refuse a negative or absurdly large number, by its row, which a City does not know."""
    for key, values in table.columns.items():
        bad = ((values > LARGEST) & (key != "max_drivers")) | ((values < 0) & (key not in signed))
        if key == "round_trip_min":
            bad |= values == 0
        if bad.any():
            i = int(bad.argmax())
            where = f"{table.label}: row {table.rows[i]} (route {quoted(table.names[i])}), column '{key}'"
            checked_number(where, float(values[i]), positive=key == "round_trip_min")


def save_table(city: City, path: PathLike) -> None:
    """Write the city's routes to a CSV, TSV or xlsx file."""
    keys = ("route", *COLUMNS, *(LIMITS if city.has_limits else ()))
    columns = [getattr(city, key).tolist() for key in keys]
    if city.has_limits:
        columns[-1] = [None if most == np.inf else most for most in columns[-1]]
    write_table(path, keys, list(zip(*columns, strict=True)))


def template() -> City:
    """Two made-up routes, to be overwritten with real ones."""
    return City(
        name="my-city",
        route=["East", "West"],
        demand=[4500, 6000],
        round_trip_min=[20, 9],
        fare=[20, 10],
        trip_cost=[64, 32],
        outside_cost=[50, 24],
        drivers=120,
        capacity=4,
        period_min=420,
        value_of_time=2.5,
    )
