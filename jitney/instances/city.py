"""A city: a fleet, and the routes that it may serve."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jitney._support.arrays import Array, Names, Part
from jitney._support.records import Frozen
from jitney._support.text import counted, listed, quoted, suggestion
from jitney.errors import InputError
from jitney.instances import checks
from jitney.instances.fields import (
    COLUMNS,
    EARLY_PENALTY,
    FIELDS,
    LATE_PENALTY,
    PER_ROUTE,
    RANGES,
    SCALARS,
    UNSET,
)
from jitney.instances.labels import by_route, labels_of
from jitney.tolerances import ROUNDING

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, init=False, repr=False)
class City(Frozen):
    """A fleet and its routes. It cannot be changed: `replace` makes a changed copy.

    Every argument is a keyword, and becomes an attribute. A route column may be a list, an array, one number for
    all routes, or a pandas Series or dict labelled by route name. It becomes a read-only array. Money may be in any
    one currency.

    Args:
        demand: The riders who want each route in the period.
        round_trip_min: The minutes to drive there and back.
        fare: Today's fare for one ride.
        trip_cost: What one round trip costs the driver.
        outside_cost: What it costs a rider to travel another way, in money.
        drivers: The size of the fleet.
        capacity: The seats in a vehicle: one number, or a route column. It stays one number if all are equal.
        period_min: The minutes in which riders want to travel.
        value_of_time: What a minute is worth to a rider, in money.
        early_penalty: The cost of a minute early, in minutes.
        late_penalty: The cost of a minute late, in minutes.
        route: The routes' names. By default they are the columns' labels, or else R1, R2 and so on.
        min_drivers: The fewest drivers that a planner may put on each route.
        max_drivers: The most drivers that a planner may put on each route.
        min_fare: The lowest fare that may be posted on each route.
        max_fare: The highest fare that may be posted on each route.
        counted_drivers: The drivers who work each route today. NaN where they were not counted.
        length_km: The length of one ride. NaN where it is not known.
        min_riders: The fewest riders that each route must carry.
        line: For each route, None or its place on a map as a list of (longitude, latitude).
        name: The city's name.
        currency: A label for money, such as "INR", that tables, plots and reports show.
        source: The credit for the data.
        assumptions: What was estimated rather than measured, a sentence each.

    Raises:
        InputError: If a figure is negative, not finite or missing. The message names its route and field.

    Examples:
        >>> City(
        ...     route=["East", "West"], demand=[4500, 6000], round_trip_min=[20, 9], fare=[20, 10],
        ...     trip_cost=[64, 32], outside_cost=[50, 24],
        ...     drivers=120, capacity=4, period_min=420, value_of_time=2.5,
        ... )
        City('city', 2 routes, 120 drivers)
    """

    name: str
    route: Names
    demand: Array
    round_trip_min: Array
    fare: Array
    trip_cost: Array
    outside_cost: Array
    min_drivers: Array
    max_drivers: Array
    min_fare: Array
    max_fare: Array
    counted_drivers: Array
    length_km: Array
    min_riders: Array
    line: Names
    drivers: float
    capacity: float | Array
    period_min: float
    value_of_time: float
    early_penalty: float
    late_penalty: float
    currency: str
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
        capacity: ArrayLike,
        period_min: float,
        value_of_time: float,
        early_penalty: float = EARLY_PENALTY,
        late_penalty: float = LATE_PENALTY,
        route: Sequence[str] | NDArray[Any] | None = None,
        min_drivers: ArrayLike | None = None,
        max_drivers: ArrayLike | None = None,
        min_fare: ArrayLike | None = None,
        max_fare: ArrayLike | None = None,
        counted_drivers: ArrayLike | None = None,
        length_km: ArrayLike | None = None,
        min_riders: ArrayLike | None = None,
        line: Sequence[Any] | None = None,
        name: str = "city",
        currency: str = "",
        source: str = "",
        assumptions: Sequence[str] = (),
    ) -> None:
        fields = {key: value for key, value in locals().items() if key != "self"}
        if route is None:
            fields["route"] = _default_names(fields)
        self._assign(fields)

    def _assign(self, fields: dict[str, Any]) -> None:
        rows = labels_of(fields.get("route"))
        given = set(vars(self).get("_given", ()))
        for key in sorted(fields, key=lambda key: key != "route"):  # messages need the names first
            value = vars(self)[key] = self._checked(key, fields[key], rows)
            given.discard(key)
            if fields[key] is not None and _holds_figures(key, value):
                given.add(key)
        vars(self)["_given"] = tuple(key for key in (*PER_ROUTE, "line") if key in given)
        for low, high in RANGES:
            if high in given and (low in fields or high in fields):
                self._check_range(low, high)

    def _checked(self, key: str, value: Any, rows: Sequence[Any] | None) -> Any:
        if key == "route":
            return checks.checked_names(value)
        if key == "line":
            return checks.checked_lines(by_route(key, value, self.route, rows), self.route)
        if key in SCALARS and (key not in PER_ROUTE or isinstance(value, str) or not np.iterable(value)):
            return checks.checked_scalar(key, value)
        if key in PER_ROUTE:
            column = checks.checked_column(key, by_route(key, value, self.route, rows), self.route)
            return float(column[0]) if key in SCALARS and (column == column[0]).all() else column
        if key == "assumptions":
            if not isinstance(value, list | tuple):
                raise InputError(f"assumptions must be a list of texts, not {quoted(value)}.")
            return tuple(checks.checked_text("each of assumptions", line) for line in value)
        if key in ("name", "source", "currency"):
            return checks.checked_text(key, value)
        raise InputError(f"a city has no field {quoted(key)}. {suggestion(key, City.__annotations__)}")

    def _check_range(self, low: str, high: str) -> None:
        least, most = getattr(self, low), getattr(self, high)
        for i in np.flatnonzero(least > most)[:1]:
            raise InputError(
                f"route {quoted(self.route[i])}: {low} ({least[i]:g}) is above {high} ({most[i]:g}). "
                "Lower the first or raise the second."
            )

    def has(self, key: str) -> bool:
        """Whether the city has this route column, such as "counted_drivers", or "capacity" that differs by route."""
        return key in vars(self)["_given"]

    @property
    def columns_in_use(self) -> tuple[str, ...]:
        """The numeric route columns that the city has: the required ones, then the others that are set."""
        return (*COLUMNS, *(key for key in PER_ROUTE if key not in COLUMNS and self.has(key)))

    @property
    def scalars(self) -> dict[str, float]:
        """The numbers that hold for the whole city, by name."""
        return {key: getattr(self, key) for key in SCALARS if not self.has(key)}

    def _per_route(self) -> dict[str, Any]:
        """Every keyword with one entry for each route. A column that is not set is None."""
        keys = (key for key in (*PER_ROUTE, "line") if key not in SCALARS or self.has(key))
        return {key: getattr(self, key) if self.has(key) else None for key in keys}

    def replace(self, **changes: Any) -> "City":
        """A checked copy with some fields changed.

        Args:
            **changes: Any of the keywords of `City`. None removes an optional column.

        Returns:
            The new city.

        Raises:
            InputError: If a field is unknown, a figure is bad, or labels name only some of the routes.

        Examples:
            >>> import jitney
            >>> jitney.load("nalasopara").replace(drivers=500).drivers
            500.0
        """
        if "route" in changes:  # the number of routes may change, so every column is checked again
            changes = self._per_route() | changes
        city = copy.copy(self)
        city._assign(changes)
        return city

    def select(self, index: ArrayLike) -> "City":
        """The city with only some of its routes, and the same fleet.

        Args:
            index: The routes' positions or names, in the order wanted, or a mask with one entry for each route.

        Returns:
            The smaller city.

        Raises:
            InputError: If a name or a position is not one of the city's.
        """
        chosen = np.asarray(index)
        if chosen.dtype.kind == "b" or isinstance(index, dict):
            chosen = np.asarray(by_route("the mask", index, self.route))
        elif chosen.dtype.kind in "UO":
            position = {name: i for i, name in enumerate(self.route)}
            if unknown := [name for name in chosen.tolist() if name not in position]:
                raise InputError(f"the city has no route {listed(unknown)}.")
            chosen = np.array([position[name] for name in chosen.tolist()], dtype=int)
        try:
            names = self.route[chosen]
        except IndexError as error:
            raise InputError(
                f"cannot select those of the city's {counted(len(self), 'route')}: {error}."
            ) from None
        columns = {key: column[chosen] for key, column in self._per_route().items() if column is not None}
        return self.replace(route=names, **columns)

    def view(self, part: Part) -> "City":
        """Like `select`, but unchecked and without copying a slice: for working through a city in blocks."""
        city = object.__new__(City)
        vars(city).update(
            (key, value[part] if isinstance(value, np.ndarray) else value)
            for key, value in vars(self).items()
        )
        return city

    def rescale_money(self, factor: float) -> "City":
        """The same city in another currency.

        Args:
            factor: The new units of money in one of today's.

        Returns:
            The city with every amount of money multiplied. It has no `currency` until you give it one.
        """
        money = (key for key, field in FIELDS.items() if field.unit.startswith("money"))
        return self.replace(currency="", **{key: getattr(self, key) * factor for key in money})

    @property
    def seats(self) -> Array:
        """F: the capacity of each route's vehicles, as an array even where it is one number."""
        return np.broadcast_to(self.capacity, self.route.shape)

    @property
    def lowest_fare(self) -> Array:
        """c/F: the fare that just covers a driver's costs."""
        return self.trip_cost / self.capacity

    @property
    def highest_fare(self) -> Array:
        """cO − ηT·l: the most that riders accept. What may be charged is `Problem.fare_limits`."""
        return self.outside_cost - (self.value_of_time / 2) * self.round_trip_min

    @property
    def full_service_drivers(self) -> Array:
        """k = 2l·Λ/(FΔ): the drivers that carry everyone with no queue."""
        return self.round_trip_min * self.demand / (self.capacity * self.period_min)

    @property
    def has_limits(self) -> bool:
        """Whether any route has `min_drivers` or `max_drivers`."""
        return self.has("min_drivers") or self.has("max_drivers")

    def margin(self, fare: Array) -> Array:
        """What a driver keeps of one rider's fare: fare − c/F. A rounding error counts as zero.

        Args:
            fare: A fare for each route.

        Returns:
            Money for each route. It is negative where the fare is below cost.
        """
        fare = fare if type(fare) is np.ndarray else np.asarray(by_route("fare", fare, self.route), float)
        margin = fare - self.lowest_fare
        margin[np.abs(margin) <= ROUNDING * fare] = 0.0
        return margin

    def surplus(self, fare: Array) -> Array:
        """What a rider gains by the ride: S = (cO − ηT·l − fare)/ηT. A rounding error counts as zero.

        Args:
            fare: A fare for each route.

        Returns:
            Minutes for each route. Where it is negative, nobody rides.
        """
        fare = fare if type(fare) is np.ndarray else np.asarray(by_route("fare", fare, self.route), float)
        surplus = self.highest_fare - fare
        surplus[np.abs(surplus) <= ROUNDING * self.outside_cost] = 0.0
        surplus /= self.value_of_time
        return surplus

    def to_frame(self) -> "pd.DataFrame":
        """The route table, as a pandas DataFrame."""
        import pandas as pd

        return pd.DataFrame({key: getattr(self, key) for key in ("route", *table_columns(self))})

    def __len__(self) -> int:
        return len(self.route)

    def __repr__(self) -> str:
        fleet = f"{self.drivers:,g} driver{'s' * (self.drivers != 1)}"
        return f"City({self.name!r}, {counted(len(self), 'route')}, {fleet})"


def table_columns(city: City) -> tuple[str, ...]:
    """The numeric columns of the city's route table: those in use, and both ends of a range if either is."""
    ends = {end for pair in RANGES if any(map(city.has, pair)) for end in pair}
    return (*COLUMNS, *(key for key in PER_ROUTE if key not in COLUMNS and (key in ends or city.has(key))))


def _default_names(fields: dict[str, Any]) -> list[str]:
    for labels in filter(None, (labels_of(fields[key]) for key in PER_ROUTE)):
        if all(isinstance(label, str) for label in labels):
            return labels
    return [f"R{number}" for number in range(1, np.size(fields["demand"]) + 1)]


def _holds_figures(key: str, value: Any) -> bool:
    if key == "line":
        return any(points is not None for points in value)
    return bool(checks.is_set(key, value).any()) if key in UNSET else isinstance(value, np.ndarray)
