"""The figures that a feed lacks: from the user where given, and otherwise by a rule that is written down."""

from typing import Any

import pandas as pd

from jitney.errors import InputError
from jitney.instances import cost_rules
from jitney.instances.fields import EARLY_PENALTY, LATE_PENALTY, UNSET
from jitney.instances.gtfs.rules import CAPACITY, FARE_TO_TIME, Rules
from jitney.instances.io.table_format import shared_or_own


class Estimates:
    """Fills the gaps in a user's figures and scalars, and keeps a note of each rule that it used."""

    def __init__(self, figures: pd.DataFrame, scalars: dict[str, Any], rules: Rules) -> None:
        self.routes, self.scalars, self.rules = figures.copy(), dict(scalars), rules
        self.notes: list[str] = []

    def supply(self, service: pd.DataFrame, period_min: float) -> None:
        """Round trips, vehicles, the fleet and demand."""
        rules = self.rules
        layover = f"{rules.layover_min:g} minutes" if rules.layover_min else "no time"
        scheduled = service["round_trip_min"] + rules.layover_min
        self._column(
            "round_trip_min", scheduled, f"the feed's, with {layover} added for waiting at the terminals"
        )
        self._column(
            "counted_drivers",
            service["round_trips"] * self.routes["round_trip_min"] / period_min,
            "the vehicles in service by the feed's timetable",
        )
        self.scalars["period_min"] = period_min
        self._scalar("drivers", self.routes["counted_drivers"].sum(), "the vehicles in service on all routes")
        seats = self.scalars.get("capacity")
        if seats is None:
            self._column("capacity", CAPACITY, f"{CAPACITY:g}, the seats of a common minibus")
        else:
            own = self.routes["capacity"].to_numpy()
            self.routes["capacity"] = shared_or_own("capacity", own, seats, service["name"].to_list())
        self._column(
            "demand",
            rules.demand_per_seat * self.routes["capacity"] * service["round_trips"],
            f"estimated as {rules.demand_per_seat:g} times the seats offered in the busier direction, "
            "so it mirrors today's service and is no count of riders",
        )

    def fares(self, published: pd.Series, currency: str) -> None:
        """Fares and the value of time, which between them fix the unit of money."""
        if self.rules.fare is not None:
            self._column("fare", self.rules.fare, f"{self.rules.fare:g}, as given")
        self._column("fare", published, f"the feed's, from end to end{currency and ', in '}{currency}")
        ride, fare = self.routes["round_trip_min"] / 2, self.routes["fare"]
        known = fare > 0
        if known.any():
            typical_fare, typical_ride = fare[known].median(), ride[known].median()
            self._scalar(
                "value_of_time",
                typical_fare / (FARE_TO_TIME * typical_ride),
                f"so that the median fare is {FARE_TO_TIME:g} of the value of the median ride's time, as in Nalasopara",
            )
        else:
            in_money = self.routes[["trip_cost", "outside_cost"]].notna().any(axis=None)
            if "value_of_time" not in self.scalars and (in_money or self.rules.cost_per_min is not None):
                raise InputError("costs were given in money, but the feed has no fares. Give fares as well.")
            self._scalar(
                "value_of_time", 1.0, "as no fare is known: one unit of money is a minute of a rider's time"
            )
            typical_ride = ride.median()
            typical_fare = FARE_TO_TIME * self.scalars["value_of_time"] * typical_ride
        self._column(
            "fare",
            typical_fare * (1 + ride / typical_ride) / 2,
            f"estimated as {typical_fare:.4g} for the median ride of {typical_ride:.4g} minutes, "
            "half of it flat and half in proportion to the time",
        )

    def costs(self) -> None:
        """What drivers and riders give up."""
        rules, fare, round_trip_min = self.rules, self.routes["fare"], self.routes["round_trip_min"]
        if rules.cost_per_min is not None:
            self._column(
                "trip_cost", rules.cost_per_min * round_trip_min, f"{rules.cost_per_min:g} a minute, as given"
            )
        self._column(
            "trip_cost",
            cost_rules.trip_cost(fare, self.routes["capacity"], rules.cost_share),
            f"estimated as {100 * rules.cost_share:g}% of a full vehicle's fares",
        )
        self._column(
            "outside_cost",
            cost_rules.other_ride(fare, round_trip_min, self.scalars["value_of_time"], rules.fare_cap),
            f"estimated as an equally quick ride at {rules.fare_cap:g} times the fare",
        )
        self._scalar("early_penalty", EARLY_PENALTY, "the paper's")
        self._scalar("late_penalty", LATE_PENALTY, "the paper's")
        self.routes = self.routes.fillna(UNSET)

    def _column(self, key: str, values: Any, rule: str) -> None:
        before = self.routes[key]
        self.routes[key] = before.fillna(values)
        if filled := int(self.routes[key].count() - before.count()):
            which = "" if filled == len(before) else f" of {filled:,} of the {len(before):,} routes"
            self.notes.append(f"{key}{which} is {rule}.")

    def _scalar(self, key: str, value: float, rule: str) -> None:
        if key not in self.scalars:
            self.scalars[key] = float(value)
            self.notes.append(f"{key} is {value:,.5g}, {rule}.")
