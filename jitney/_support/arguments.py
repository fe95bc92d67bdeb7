"""Checks of the arguments that several public functions share."""

import os
import sys
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from jitney._support.text import quoted
from jitney.errors import InputError

#: A number is zero or lies between these, so that no product in the formulas overflows.
SMALLEST, LARGEST = 1e-30, 1e30

#: Called with the steps done, the steps in all, and what comes next.
Progress = Callable[[int, int, str], None]

_Kind = TypeVar("_Kind")


def checked_number(key: str, value: Any, *, positive: bool = False) -> float:
    """`value` as a float, or an error that names `key` and says what it must be."""
    if isinstance(value, bool | np.bool_) or not isinstance(value, Real):
        raise InputError(f"{key} must be a number, not {quoted(value)}.")
    number: Any = value  # an int may be too large for a float, so compare before converting
    if number != number or number in (np.inf, -np.inf):
        raise InputError(f"{key} must be a finite number, not {value}.")
    if number < 0 or (positive and number == 0):
        raise InputError(
            f"{key} must be {'above zero' if positive else 'zero or more'}, not {quoted(value)}."
        )
    if number != 0 and not SMALLEST <= number <= LARGEST:
        raise InputError(f"{key} must lie between {SMALLEST:g} and {LARGEST:g}, not {quoted(value)}.")
    return float(number) + 0.0


def of_kind(function: str, value: Any, kind: type[_Kind], cure: str) -> _Kind:
    """`value` if it is of the class that `function` needs, or an error that ends with `cure`."""
    if not isinstance(value, kind):
        raise InputError(f"{function} needs a {kind.__name__}, not a {type(value).__name__}. {cure}")
    return value


def checked_progress(progress: Any) -> Progress:
    """A user's `progress(done, total, doing)`, or one that does nothing."""
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of (done, total, doing), not {quoted(progress)}.")
    return progress or (lambda *_: None)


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


def is_frame(source: Any) -> bool:
    """Whether this is a DataFrame, without importing pandas to ask."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame)
