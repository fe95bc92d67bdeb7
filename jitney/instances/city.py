"""A city, and the checks that every one passes on the way in."""

import copy
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jitney._support.text import listed, quoted, suggestion
from jitney.errors import InputError
from jitney.tolerances import ROUNDING

if TYPE_CHECKING:
    import pandas as pd

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Index = NDArray[np.intp]
#: Some of the routes.
Part = slice | Index

SCALARS = ("drivers", "capacity", "period_min", "value_of_time", "early_penalty", "late_penalty")
COLUMNS = ("demand", "round_trip_min", "fare", "trip_cost", "outside_cost")
LIMITS = ("min_drivers", "max_drivers")

#: Small's (1982) estimates, as the paper uses them.
EARLY_PENALTY, LATE_PENALTY = 0.61, 2.4

#: A number is zero or lies between these, so that no product in the formulas overflows.
SMALLEST, LARGEST = 1e-30, 1e30

_POSITIVE = {"capacity", "period_min", "value_of_time", "early_penalty", "late_penalty", "round_trip_min"}


@dataclass(frozen=True, eq=False, init=False, repr=False)
class City:
    """A fleet and its routes: one read-only array per route column, and the scalars that they share.

    `source` credits the data, and `assumptions` lists what was estimated rather than measured.
    """

    name: str
    route: NDArray[np.object_]
    demand: Array
    round_trip_min: Array
    fare: Array
    trip_cost: Array
    outside_cost: Array
    min_drivers: Array
    max_drivers: Array
    drivers: float
    capacity: float
    period_min: float
    value_of_time: float
    early_penalty: float
    late_penalty: float
    source: str
    assumptions: tuple[str, ...]

    def __init__(
        self,
        *,
        demand: ArrayLike,
        round_trip_min: ArrayLike,
        fare: ArrayLike,
        trip_cost: ArrayLike,
        outside_cost: ArrayLike,
        drivers: float,
        capacity: float,
        period_min: float,
        value_of_time: float,
        early_penalty: float = EARLY_PENALTY,
        late_penalty: float = LATE_PENALTY,
        route: Sequence[str] | NDArray[Any] | None = None,
        min_drivers: ArrayLike | None = None,
        max_drivers: ArrayLike | None = None,
        name: str = "city",
        source: str = "",
        assumptions: Sequence[str] = (),
    ) -> None:
        fields = {key: value for key, value in locals().items() if key != "self"}
        if route is None:
            fields["route"] = [f"R{number}" for number in range(1, np.size(demand) + 1)]
        self._assign(fields)

    def _assign(self, fields: dict[str, Any]) -> None:
        for key in sorted(fields, key=lambda key: key != "route"):  # messages need the names first
            object.__setattr__(self, key, self._checked(key, fields[key]))
        crossed = np.flatnonzero(self.min_drivers > self.max_drivers)
        if crossed.size:
            i = crossed[0]
            raise InputError(
                f"route {quoted(self.route[i])}: min_drivers ({self.min_drivers[i]:g}) is above "
                f"max_drivers ({self.max_drivers[i]:g}). Lower the first or raise the second."
            )

    def _checked(self, key: str, value: Any) -> Any:
        if key == "route":
            return _names(value)
        if key in SCALARS:
            return checked_scalar(key, value)
        if key in COLUMNS + LIMITS:
            return _column(key, value, self.route)
        if key == "assumptions":
            if not isinstance(value, list | tuple):
                raise InputError(f"assumptions must be a list of texts, not {quoted(value)}.")
            return tuple(_text("each of assumptions", line) for line in value)
        if key in ("name", "source"):
            return _text(key, value)
        raise InputError(f"a city has no field {quoted(key)}. {suggestion(key, City.__annotations__)}")

    def replace(self, **changes: Any) -> "City":
        """A checked copy with some fields changed: `city.replace(drivers=500)`."""
        if "route" in changes:  # the number of routes may change, so every column is checked again
            changes = {key: getattr(self, key) for key in COLUMNS + LIMITS} | changes
        city = copy.copy(self)
        city._assign(changes)
        return city

    def select(self, index: ArrayLike) -> "City":
        """The city with only these routes (positions or a mask), in this order, and the same fleet."""
        chosen = np.asarray(index)
        return self.replace(**{key: getattr(self, key)[chosen] for key in ("route", *COLUMNS, *LIMITS)})

    def view(self, part: Part) -> "City":
        """Like `select`, but unchecked and without copying a slice: for working through a city in blocks."""
        city = object.__new__(City)
        vars(city).update(
            vars(self), **{key: getattr(self, key)[part] for key in ("route", *COLUMNS, *LIMITS)}
        )
        return city

    def rescale_money(self, factor: float) -> "City":
        """The same city in another currency."""
        money = ("fare", "trip_cost", "outside_cost", "value_of_time")
        return self.replace(**{key: getattr(self, key) * factor for key in money})

    @property
    def lowest_fare(self) -> Array:
        """c/F: the fare that just covers a driver's costs."""
        return self.trip_cost / self.capacity

    @property
    def highest_fare(self) -> Array:
        """cO − ηT·l: above it, nobody rides."""
        return self.outside_cost - (self.value_of_time / 2) * self.round_trip_min

    @property
    def full_service_drivers(self) -> Array:
        """k = 2l·Λ/(FΔ): the drivers that carry everyone with no queue."""
        return self.round_trip_min * self.demand / (self.capacity * self.period_min)

    @property
    def has_limits(self) -> bool:
        """Whether any route has `min_drivers` or `max_drivers`."""
        return bool(self.min_drivers.any() or np.isfinite(self.max_drivers).any())

    def margin(self, fare: Array) -> Array:
        """fare − c/F: what a driver keeps of one rider's fare. A rounding error counts as zero."""
        margin = fare - self.lowest_fare
        margin[np.abs(margin) <= ROUNDING * fare] = 0.0
        return margin

    def surplus(self, fare: Array) -> Array:
        """S = (cO − ηT·l − fare)/ηT, in minutes. A rounding error counts as zero."""
        surplus = self.highest_fare - fare
        surplus[np.abs(surplus) <= ROUNDING * self.outside_cost] = 0.0
        surplus /= self.value_of_time
        return surplus

    def to_frame(self) -> "pd.DataFrame":
        """The route table."""
        import pandas as pd

        keys = ("route", *COLUMNS, *(LIMITS if self.has_limits else ()))
        return pd.DataFrame({key: getattr(self, key) for key in keys})

    def __len__(self) -> int:
        return len(self.route)

    def __repr__(self) -> str:
        return f"City({self.name!r}, {len(self):,} routes, {self.drivers:,g} drivers)"


def checked_scalar(key: str, value: Any) -> float:
    """One of a city's SCALARS as a float."""
    return checked_number(key, value, positive=key in _POSITIVE)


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


def _text(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{key} must be text, not {quoted(value)}.")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise InputError(f"{key} is not valid Unicode: {quoted(value)}. Type it again.") from None
    return str(value)


def _names(value: Any) -> NDArray[np.object_]:
    names = value.tolist() if isinstance(value, np.ndarray) else list(value)
    if not names:
        raise InputError("routes is empty. A city needs at least one route.")
    for number, name in enumerate(names, 1):
        if not (type(name) is str and name.isascii()):
            _text(f"route {number}: its name (route)", name)
        if not name.strip():
            raise InputError(f"route {number}: its name (route) is blank. Give it one.")
    if len(set(names)) < len(names):
        twice = [name for name, count in Counter(names).items() if count > 1]
        raise InputError(f"duplicate route name {listed(twice)}. Give each route its own name.")
    array = np.array(names, dtype=object)
    array.flags.writeable = False
    return array


def _column(key: str, value: Any, names: NDArray[np.object_]) -> Array:
    def check(i: int, item: Any) -> float:
        if key == "max_drivers" and item == np.inf:
            return np.inf
        return checked_number(f"route {quoted(names[i])}: {key}", item, positive=key in _POSITIVE)

    if value is None and key in LIMITS:
        value = 0.0 if key == "min_drivers" else np.inf
    if not isinstance(value, list | tuple):
        value = np.asarray(value)
        if value.ndim == 0:
            value = np.broadcast_to(value, names.shape)
    if len(value) != len(names) or getattr(value, "ndim", 1) != 1:
        raise InputError(f"{key} must have one value for each of the {len(names)} routes, not {len(value)}.")
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
        column = value.astype(float)
    else:
        column = np.array(
            [item if type(item) is float else _slow(check, i, item) for i, item in enumerate(value)]
        )
    good = (column >= SMALLEST) & (column <= LARGEST)
    if key not in _POSITIVE:
        good |= column == 0
    if key == "max_drivers":
        good |= column == np.inf
    if not good.all():
        first = int(np.argmin(good))
        check(first, column[first])
    column.flags.writeable = False
    return column


def _slow(check: Any, i: int, item: Any) -> float:
    """Whole numbers are common in files, so they skip the cost of preparing a message."""
    return float(item) if type(item) is int and 0 <= item <= LARGEST else check(i, item)
