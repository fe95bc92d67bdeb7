"""The terms on which a report is made: what the user asked for, and what is assumed where they did not."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from jitney.errors import InputError
from jitney.instances.city import City
from jitney.pages.fares import coin
from jitney.problem import Problem
from jitney.problem.options import FARE_LIMITS

#: The options of a problem that a report obeys.
OPTIONS_TAKEN = (*FARE_LIMITS, "fare_step", "budget", "elasticity", "vary")

#: One count cannot tell how readily drivers change route. The first is assumed, and the others are shown beside it.
ELASTICITY, OTHER_ELASTICITIES = 5.0, (2.0, 20.0)

#: How far each route's figures are taken to be off, unless the user says.
VARY = {"demand": 0.2, "trip_cost": 0.1}

#: A city's fields in a reader's words.
WORDS = {
    "demand": "demand",
    "fare": "today's fare",
    "trip_cost": "running cost",
    "outside_cost": "cost of travelling another way",
    "round_trip_min": "round trip time",
    "counted_drivers": "count of drivers",
    "drivers": "size of the fleet",
    "capacity": "number of seats",
    "value_of_time": "value of riders' time",
}

# These notes say that a figure was given or published, and not estimated.
_MEASURED = re.compile(r" is the feed's|, as given\.$")
# These notes of `calibrate` name their fields after an opening phrase.
_NAMED_LATER = re.compile(r"Where the survey gives no \w+|Not given, so taken from .*")


@dataclass(frozen=True, eq=False)
class Terms:
    """What every policy of one report shares.

    Attributes:
        today: The equilibrium at today's fares, with the wage and any elasticity.
        asked: The options that the user set.
        coin: The smallest coin, in money.
        vary: The share by which each uncertain figure may be off.
        unfitted: Why the city's counts of drivers could not be used, if it has any.
    """

    today: Problem
    asked: Mapping[str, Any]
    coin: float
    vary: Mapping[str, float]
    unfitted: str = ""

    @property
    def city(self) -> City:
        """The city as it is today."""
        return self.today.city

    @property
    def limits(self) -> dict[str, float]:
        """The user's limits on fares."""
        return {key: self.asked[key] for key in FARE_LIMITS if key in self.asked}


def settle(city: City, wage: float, asked: Mapping[str, Any]) -> Terms:
    """Fill in what the user left open. An option that a report cannot obey is an InputError."""
    for key in asked:
        if key not in OPTIONS_TAKEN:
            raise InputError(
                f"{key} is not possible in a report: it is not defined for drivers who choose their routes under "
                "new fares or subsidies. Use it with solve."
            )
    today, unfitted = Problem(city, "equilibrium", "fixed", "riders", wage), ""
    if "elasticity" in asked:
        today = today.replace(elasticity=asked["elasticity"])
    elif city.has("counted_drivers"):
        try:
            today = today.replace(elasticity=ELASTICITY)
        except InputError as error:
            unfitted = f"The counts of drivers are not used, so today's service is only the model's: {error}"
    return Terms(today, asked, asked.get("fare_step") or coin(today), asked.get("vary", VARY), unfitted)


def estimated(city: City) -> list[str]:
    """The fields that the city's assumptions say were estimated. Such a note begins with its field's name."""
    named: set[str] = set()
    for note in city.assumptions:
        if later := _NAMED_LATER.match(note):
            named.update(re.findall(r"\w+", later[0]))
        elif not _MEASURED.search(note):
            named.update(re.findall(r"^\w+", note.lower()))
    return [key for key in WORDS if key in named]
