"""The table of a city's numeric fields.

`City`, the readers and writers, the template, the flags, the checksum and the manual's format page all follow
from it. To add a field, add its row here and its attribute to `City`.
"""

from dataclasses import dataclass
from math import inf, nan
from typing import Literal

#: Small's (1982) estimates, as the paper uses them.
EARLY_PENALTY, LATE_PENALTY = 0.61, 2.4

Unit = Literal["riders", "drivers", "seats", "minutes", "km", "money", "money per minute", "ratio"]


@dataclass(frozen=True)
class Field:
    """One number of a city, or of each of its routes.

    Attributes:
        name: Its keyword, JSON field and column heading.
        scope: "city" for one number, "route" for a column, and "both" where either is allowed.
        unit: What it is measured in.
        help: What it means, in one sentence.
        default: None if it must be given. For a column, the value that stands for "not set".
        positive: Whether zero is refused. No field may be negative.
        spellings: Other headings that a table may give its column.
        example: Its values in the template.
        format: The first file format that holds it as a column.
    """

    name: str
    scope: Literal["city", "route", "both"]
    unit: Unit
    help: str
    default: float | None = None
    positive: bool = False
    spellings: tuple[str, ...] = ()
    example: float | tuple[float, float] | None = None
    format: int = 1


_TABLE = (
    Field("drivers", "city", "drivers", "How many drivers the city has.", example=120),
    Field(
        "capacity",
        "both",
        "seats",
        "The seats in a vehicle, on every route that has no capacity of its own.",
        positive=True,
        spellings=("seats", "seats per vehicle", "vehicle capacity"),
        example=4,
        format=2,
    ),
    Field(
        "period_min",
        "city",
        "minutes",
        "The length of the period in which riders want to travel, such as a morning's peak.",
        None,
        True,
        example=420,
    ),
    Field(
        "value_of_time",
        "city",
        "money per minute",
        "What a minute of a rider's time is worth, in money.",
        None,
        True,
        example=2.5,
    ),
    Field(
        "early_penalty",
        "city",
        "ratio",
        "How much a rider minds arriving a minute early, compared with queueing for a minute.",
        EARLY_PENALTY,
        True,
    ),
    Field(
        "late_penalty",
        "city",
        "ratio",
        "How much a rider minds arriving a minute late, compared with queueing for a minute.",
        LATE_PENALTY,
        True,
    ),
    Field("demand", "route", "riders", "The riders who want the route in the period.", example=(4500, 6000)),
    Field(
        "round_trip_min",
        "route",
        "minutes",
        "The time to drive there and back.",
        positive=True,
        spellings=("round trip", "round trip time"),
        example=(20, 9),
    ),
    Field("fare", "route", "money", "Today's fare for one ride.", example=(20, 10)),
    Field("trip_cost", "route", "money", "What one round trip costs the driver.", example=(64, 32)),
    Field("outside_cost", "route", "money", "What it costs a rider to travel another way.", example=(50, 24)),
    Field(
        "min_drivers",
        "route",
        "drivers",
        "The fewest drivers that a planner may put on the route.",
        default=0.0,
        spellings=("minimum drivers", "drivers min"),
    ),
    Field(
        "max_drivers",
        "route",
        "drivers",
        "The most drivers that a planner may put on the route.",
        default=inf,
        spellings=("maximum drivers", "drivers max"),
    ),
    Field(
        "min_fare",
        "route",
        "money",
        "The lowest fare that may be posted on the route.",
        default=0.0,
        spellings=("minimum fare", "fare min"),
        format=2,
    ),
    Field(
        "max_fare",
        "route",
        "money",
        "The highest fare that may be posted on the route.",
        default=inf,
        spellings=("maximum fare", "fare max"),
        format=2,
    ),
    Field(
        "counted_drivers",
        "route",
        "drivers",
        "The drivers who work the route today. The option elasticity fits drivers' tastes to them.",
        default=nan,
        spellings=("drivers counted",),
        format=2,
    ),
    Field(
        "length_km",
        "route",
        "km",
        "The length of one ride. A distance tariff charges by it, or else by the ride's minutes.",
        default=nan,
        spellings=("distance km",),
        format=2,
    ),
    Field(
        "min_riders",
        "route",
        "riders",
        "The fewest riders that the route must carry.",
        default=0.0,
        spellings=("minimum riders", "riders min"),
        format=3,
    ),
)

FIELDS = {field.name: field for field in _TABLE}

#: The fields that may be one number for the whole city.
SCALARS = tuple(field.name for field in _TABLE if field.scope != "route")
#: The fields that may be a column.
PER_ROUTE = tuple(field.name for field in _TABLE if field.scope != "city")
#: The columns that every city has.
COLUMNS = tuple(field.name for field in _TABLE if field.scope == "route" and field.default is None)
#: The columns that a city may leave out, each with the value that stands for "not set".
UNSET = {f.name: f.default for f in _TABLE if f.scope == "route" and f.default is not None}
#: Pairs of columns of which the first may not lie above the second.
RANGES = (("min_drivers", "max_drivers"), ("min_fare", "max_fare"))
