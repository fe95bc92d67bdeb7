"""Checks of the arguments that several public functions share."""

import os
from collections.abc import Iterable
from numbers import Integral
from typing import Any

from jitney._support.text import quoted
from jitney.errors import InputError


def whole_number(key: str, value: Any, least: int, most: int | None = None) -> int:
    """`value` as an int, or an error that names `key` and its range."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or value < least or (most is not None and value > most):
        upper = "" if most is None else f" to {most:,}"
        raise InputError(f"{key} must be a whole number from {least}{upper}, not {quoted(value)}.")
    return int(value)


def as_list(items: Any) -> list[Any]:
    """A list, also of one name, path, city, table or function that was given bare."""
    bare = (
        isinstance(items, str | os.PathLike) or not isinstance(items, Iterable) or hasattr(items, "columns")
    )
    return [] if items is None else [items] if bare else list(items)
