"""Route columns with figures that are not set, as every format reads and writes them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney._support.text import flag, listed
from jitney.errors import InputError, warn
from jitney.instances.checks import is_set
from jitney.instances.city import City
from jitney.instances.fields import UNSET


def fill(column: Array | None, default: Any) -> Any:
    """An optional column, with `default` where it is empty or absent."""
    return default if column is None else np.where(np.isnan(column), default, column)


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


def cells(city: City, key: str) -> list[Any]:
    """One of the city's columns, with None where it is not set."""
    column = getattr(city, key)
    if key not in UNSET:
        return column.tolist()
    return [
        value if given else None for value, given in zip(column.tolist(), is_set(key, column), strict=True)
    ]
