"""The terms on which a report is made: what the user asked for, and what is assumed where they did not."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from jitney._support.text import listed
from jitney.errors import InputError
from jitney.instances.city import City
from jitney.pages.fares import coin
from jitney.problem import Problem
from jitney.problem.options import FARE_LIMITS

#: The options of a problem that a report obeys.
OPTIONS_TAKEN = (
    *FARE_LIMITS,
    "fare_step",
    "budget",
    "elasticity",
    "vary",
    "future",
    "rider_elasticity",
    "min_service",
)

#: One count cannot tell how readily drivers change route. The first is assumed, and the others are shown beside it.
ELASTICITY, OTHER_ELASTICITIES = 5.0, (2.0, 20.0)

#: Studies of bus fares usually find that 1% on the fare loses 0.3% to 0.4% of the riders. The paper's lose none.
RIDER_ELASTICITY, OTHER_RIDER_ELASTICITIES = 0.3, (0.0, 0.6)

#: The share of its riders that every route keeps under a policy that a city can apply.
MIN_SERVICE = 0.8

#: Above this many routes, only today and the ceilings are solved, and for the paper's riders.
MOST_ROUTES = 5_000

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
        today: The equilibrium at today's fares, with the wage and both elasticities.
        guarded: The same with the floors on service. Every policy that a city can apply starts from it.
        asked: The options that the user set.
        coin: The smallest coin, in money, as given or as today's fares suggest.
        vary: The share by which each uncertain figure may be off.
        dropped: A sentence for each usual assumption that does not fit this city.
    """

    today: Problem
    guarded: Problem
    asked: Mapping[str, Any]
    coin: float
    vary: Mapping[str, float]
    dropped: tuple[str, ...] = ()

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
    if "curve" in asked:
        raise InputError(
            "curve is not possible in a report: the page tells when riders travel and how long they wait, which a "
            "curve does not say. Use rider_elasticity here, or the curve with solve, stress, sweep or anarchy."
        )
    for key in asked:
        if key not in OPTIONS_TAKEN:
            raise InputError(
                f"{key} is not possible in a report: it is not defined for drivers who choose their routes under "
                "new fares or subsidies. Use it with solve."
            )
    bare = city.replace(min_riders=None) if city.has("min_riders") else city
    today, dropped = Problem(bare, "equilibrium", "fixed", "riders", wage), []
    if "rider_elasticity" not in asked and (free := (city.fare == 0) & (city.demand > 0)).any():
        dropped.append(
            f"Riders are taken not to mind the fare, so the page may favour fares that are too high. Route "
            f"{listed(city.route[free])} has a fare of 0 today, and no change can be measured against that. Give it "
            "a fare, or leave it out."
        )
    elif "rider_elasticity" not in asked and len(city) > MOST_ROUTES:
        dropped.append(
            f"Riders are taken not to mind the fare, since the city has over {MOST_ROUTES:,} routes."
        )
    else:
        today = today.replace(rider_elasticity=asked.get("rider_elasticity", RIDER_ELASTICITY) or None)
    if "elasticity" in asked:
        today = today.replace(elasticity=asked["elasticity"])
    elif city.has("counted_drivers"):
        try:
            today = today.replace(elasticity=ELASTICITY)
        except InputError as error:
            dropped.append(
                f"The counts of drivers are not used, so today's service is only the model's: {error}"
            )
    guarded = today.replace(city=city, min_service=asked.get("min_service", MIN_SERVICE) or None)
    size = asked.get("fare_step") or coin(today)
    return Terms(today, guarded, asked, size, asked.get("vary", VARY), tuple(dropped))


def estimated(city: City) -> list[str]:
    """The fields that the city's assumptions say were estimated. Such a note begins with its field's name."""
    named: set[str] = set()
    for note in city.assumptions:
        if later := _NAMED_LATER.match(note):
            named.update(re.findall(r"\w+", later[0]))
        elif not _MEASURED.search(note):
            named.update(re.findall(r"^\w+", note.lower()))
    return [key for key in WORDS if key in named]
