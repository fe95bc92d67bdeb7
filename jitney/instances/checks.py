"""The checks that each field of a city passes on the way in."""

from collections import Counter
from typing import Any

import numpy as np

from jitney._support.arguments import LARGEST, SMALLEST, checked_number
from jitney._support.arrays import Array, Mask, Names
from jitney._support.text import listed, quoted
from jitney.errors import InputError
from jitney.instances.fields import FIELDS, UNSET


def checked_scalar(key: str, value: Any) -> float:
    """One of a city's numbers as a float, or an error that says what it must be."""
    return checked_number(key, value, positive=FIELDS[key].positive)


def checked_text(key: str, value: Any) -> str:
    """Text that can be written to a file, or an error that names `key`."""
    if not isinstance(value, str):
        raise InputError(f"{key} must be text, not {quoted(value)}.")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise InputError(f"{key} is not valid Unicode: {quoted(value)}. Type it again.") from None
    return str(value)


def checked_names(value: Any) -> Names:
    """The routes' names as a read-only array. Each must be text, and none blank or repeated."""
    names = value.tolist() if isinstance(value, np.ndarray) else list(value)
    if not names:
        raise InputError("routes is empty. A city needs at least one route.")
    for number, name in enumerate(names, 1):
        if not (type(name) is str and name.isascii()):
            checked_text(f"route {number}: its name (route)", name)
        if not name.strip():
            raise InputError(f"route {number}: its name (route) is blank. Give it one.")
    if len(set(names)) < len(names):
        twice = [name for name, count in Counter(names).items() if count > 1]
        raise InputError(f"duplicate route name {listed(twice)}. Give each route its own name.")
    array = np.array(names, dtype=object)
    array.flags.writeable = False
    return array


def is_set(key: str, column: Array) -> Mask:
    """The routes on which an optional column has a value."""
    return ~np.isnan(column) & (column != UNSET[key])


def checked_column(key: str, value: Any, names: Names) -> Array:
    """A route column as a read-only array. One number serves for every route, and None means "not set"."""
    positive, unset = FIELDS[key].positive, UNSET.get(key)
    if value is None and unset is not None:
        return np.broadcast_to(unset, names.shape)

    def check(i: int, item: Any) -> float:
        if type(item) is int and 0 <= item <= LARGEST:  # common in files, so no message is prepared
            return float(item)
        if unset is not None and item is None:
            return unset
        if isinstance(item, float):  # its range is checked below, with the whole column
            return item
        return checked_number(f"route {quoted(names[i])}: {key}", item, positive=positive)

    value = _one_each(key, value, names)
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
        column = value.astype(float)
    else:
        column = np.array([item if type(item) is float else check(i, item) for i, item in enumerate(value)])
    good = (column >= SMALLEST) & (column <= LARGEST)
    if not positive:
        good |= column == 0
    if unset is not None:
        good |= np.isnan(column) if np.isnan(unset) else column == unset
    if not good.all():
        first = int(np.argmin(good))
        checked_number(f"route {quoted(names[first])}: {key}", column[first], positive=positive)
    column.flags.writeable = False
    return column


def _one_each(key: str, value: Any, names: Names) -> Any:
    if not isinstance(value, list | tuple):
        value = np.asarray(value)
        if value.ndim == 0:
            value = np.broadcast_to(value, names.shape)
    if len(value) != len(names) or getattr(value, "ndim", 1) != 1:
        which = f"each of the {len(names)} routes" if len(names) > 1 else "the one route"
        raise InputError(f"{key} must have one value for {which}, not {len(value)}.")
    return value


def checked_lines(value: Any, names: Names) -> Names:
    """Each route's place on a map: None, or a tuple of one or more (longitude, latitude) in degrees."""
    if value is None:
        return np.broadcast_to(np.array(None, dtype=object), names.shape)
    lines = np.empty(len(names), dtype=object)
    for i, points in enumerate(_one_each("line", value, names)):
        lines[i] = None if points is None else _checked_points(points, names[i])
    lines.flags.writeable = False
    return lines


def _checked_points(points: Any, name: str) -> tuple[tuple[float, float], ...]:
    refusal = InputError(
        f"route {quoted(name)}: line must be a list of [longitude, latitude] in degrees, not {quoted(points)}."
    )
    try:
        array = np.asarray(points)
    except ValueError:
        raise refusal from None
    shaped = array.dtype.kind in "fiu" and array.ndim == 2 and array.shape[1] == 2 and len(array) > 0
    if not shaped or not (np.abs(array) <= (180, 90)).all():
        raise refusal
    return tuple((lon, lat) for lon, lat in array.astype(float).tolist())
