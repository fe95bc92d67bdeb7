"""The table of a problem's options: what a city may do, and how its drivers and riders behave.

`Problem`'s keywords, the flags of every command, the stored form and each refusal follow from this table. An option
is also a feature, so no method takes it until the table of methods says that it does.
"""

from collections.abc import Callable, Container, Mapping, MutableMapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from jitney._support.arguments import checked_number
from jitney._support.text import quoted, suggestion
from jitney.errors import InputError
from jitney.instances.city import City
from jitney.problem.curves import Curve

#: Fares that follow one formula for the whole city.
TARIFFS = ("flat", "uniform", "distance")
#: The route columns that `vary` can draw.
VARIED = ("demand", "round_trip_min", "trip_cost", "outside_cost")
#: Beyond this, the rounding error of a route's pay decides how many drivers it draws.
MOST_ELASTICITY = 1e7
#: The options that replace Proposition 1.
CURVES = ("curve", "rider_elasticity")
#: The option and the route column that set a floor on a route's riders.
FLOORS = ("min_service", "min_riders")

#: From the control, the fares and the other features: why an option cannot be had, or None if it can.
Refusal = Callable[[str, str, Container[str]], str | None]


@dataclass(frozen=True)
class Option:
    """One optional keyword of `Problem`, which is also a flag.

    Attributes:
        name: The keyword.
        value: What it takes, as the help shows it. Empty for a switch.
        help: What it means, in a sentence or two.
        checked: Turns the keyword and a user's value into the stored value, or None for "not set".
        refusal: Says why a problem cannot take it.
        companion: Another option, without which some problems refuse it.
        format: The first format of a stored solution that holds it.
    """

    name: str
    value: str
    help: str
    checked: Callable[[str, Any], Any]
    refusal: Refusal
    companion: str = ""
    format: int = 2


def _positive(key: str, value: Any) -> float:
    return checked_number(key, value, positive=True)


def _share(key: str, value: Any) -> float:
    if (share := checked_number(key, value)) > 1:
        raise InputError(f"{key} is a share, so it must lie from 0 to 1, not {share:g}. For 10%, give 0.1.")
    return share


def _switch(key: str, value: Any) -> bool | None:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{key} must be true or false, not {quoted(value)}.")
    return True if value else None


def _elasticity(key: str, value: Any) -> float:
    if (number := _positive(key, value)) > MOST_ELASTICITY:
        raise InputError(
            f"{key} must be at most {MOST_ELASTICITY:g}, not {number:g}. For drivers who are all alike, leave it out."
        )
    return number


def _shares(key: str, value: Any) -> dict[str, float] | None:
    if not isinstance(value, Mapping):
        raise InputError(
            f"{key} gives a share for each field, as in {{'trip_cost': 0.1}}, not {quoted(value)}."
        )
    for field in value:
        if field not in VARIED:
            raise InputError(f"cannot {key} {quoted(field)}. {suggestion(str(field), VARIED)}")
    shares = {field: _share(f"{key} {field}", value[field]) for field in VARIED if field in value}
    if shares.get("round_trip_min") == 1:
        raise InputError(f"{key} round_trip_min must be below 1, since a trip cannot take no time.")
    return shares or None


def _curve(key: str, value: Any) -> Curve:
    return Curve.of(value)


def _first(names: tuple[str, ...], others: Container[str]) -> str | None:
    return next((name for name in names if name in others), None)


def _anywhere(control: str, fares: str, others: Container[str]) -> str | None:
    return None


def _fare_rule(control: str, fares: str, others: Container[str]) -> str | None:
    if fares == "fixed":
        return "it is a rule for choosing fares, and these fares are fixed. Set fares to free, or to a tariff"
    return None


def _whole_drivers(control: str, fares: str, others: Container[str]) -> str | None:
    if control == "planner":
        return None
    if fares != "fixed":
        return "an equilibrium of whole drivers is defined only with fixed fares. The planner takes any fares"
    clash = _first(("budget", "elasticity", *CURVES, *FLOORS), others)
    return clash and f"an equilibrium of whole drivers is not defined together with {clash}. Leave one out"


def _budget(control: str, fares: str, others: Container[str]) -> str | None:
    if control == "planner":
        return "subsidies steer drivers who choose, and a planner places them. Set control to equilibrium"
    if fares == "fixed" or "fare_step" in others:
        return None
    return (
        "a budget is defined only with fixed fares, or fares on a step. Set fares to fixed, or give fare_step"
    )


def _tastes(control: str, fares: str, others: Container[str]) -> str | None:
    if control == "planner":
        return "it says how drivers choose, and a planner places them. Set control to equilibrium"
    return None


def _vary(control: str, fares: str, others: Container[str]) -> str | None:
    if control == "planner":
        return "it judges fares by how drivers respond, and a planner places them. Set control to equilibrium"
    if fares == "fixed":
        return "it chooses fares that hold up, and these are fixed. Set fares to free, or test a plan with stress"
    if "curve" in others:
        return (
            "its search would ask the curve about too many drawn cities. Leave out vary and test the plan with stress, "
            "or use rider_elasticity"
        )
    if "budget" in others:
        return "it chooses fares alone, and no subsidies. Leave out the budget, or test a plan with stress"
    return None


def _future(control: str, fares: str, others: Container[str]) -> str | None:
    alone = None if "vary" in others else "it says how to read vary, which is not set. Give vary as well"
    return _vary(control, fares, ()) or alone


def _rider_elasticity(control: str, fares: str, others: Container[str]) -> str | None:
    return "it is a curve of its own, and curve is set too. Leave one out" if "curve" in others else None


_TABLE = (
    Option(
        "max_rise",
        "SHARE",
        "The most that a fare may rise, as a share of today's: 0.1 allows 10%.",
        checked_number,
        _fare_rule,
    ),
    Option("max_cut", "SHARE", "The most that a fare may fall, as a share of today's.", _share, _fare_rule),
    Option("min_fare", "MONEY", "The lowest fare that any route may post.", checked_number, _fare_rule),
    Option("max_fare", "MONEY", "The highest fare that any route may post.", checked_number, _fare_rule),
    Option("fare_step", "MONEY", "The smallest coin: every fare is a multiple of it.", _positive, _fare_rule),
    Option("whole_drivers", "", "Put a whole number of drivers on each route.", _switch, _whole_drivers),
    Option(
        "budget",
        "MONEY",
        "The most that the city may pay drivers in subsidies.",
        checked_number,
        _budget,
        companion="fare_step",
    ),
    Option(
        "elasticity",
        "NUMBER",
        "Let drivers differ in the routes they like: a route that pays 1% more draws about this many percent more "
        "drivers. Without it, all go where pay is best.",
        _elasticity,
        _tastes,
    ),
    Option(
        "vary",
        "FIELD=SHARE",
        "Judge fares on random draws in which each route's figure is off by up to this share, as in "
        f"trip_cost=0.1. Repeat for more of: {', '.join(VARIED)}.",
        _shares,
        _vary,
    ),
    Option(
        "future",
        "",
        "Take --vary to be a change that is still to come, not an error in today's figures. The drawn cities then "
        "keep drivers' tastes, and need not keep the counts.",
        _switch,
        _future,
        companion="vary",
        format=3,
    ),
    Option(
        "rider_elasticity",
        "NUMBER",
        "Let riders mind the fare: each 1% on today's fare loses this many percent of them, and a cut wins them at "
        "the same rate. Studies of bus fares usually find 0.3 to 0.4.",
        checked_number,
        _rider_elasticity,
        format=3,
    ),
    Option(
        "curve",
        "FILE.py:FUNC",
        "Use your own demand curve: a function of (city, route, drivers, fare) that returns the riders served.",
        _curve,
        _anywhere,
        format=3,
    ),
    Option(
        "min_service",
        "SHARE",
        "Make every route carry at least this share of its riders today: with 0.8, none loses more than a fifth.",
        checked_number,
        _anywhere,
        format=3,
    ),
)

OPTIONS = {option.name: option for option in _TABLE}

#: The options that limit a fare from above or below.
FARE_LIMITS = ("max_rise", "max_cut", "min_fare", "max_fare")
#: Everything that restricts which fares may be posted.
FARE_RULES = (*FARE_LIMITS, "fare_step", *TARIFFS)
#: Every feature that a problem can use. "capacity" is a capacity that differs by route.
FEATURES = ("capacity", "min_riders", *OPTIONS, *TARIFFS)


def checked_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are set, checked and in the table's order. An unknown one is an error."""
    for key in given:
        if key not in OPTIONS:
            raise InputError(f"unknown option {quoted(key)}. {suggestion(key, OPTIONS)}")
    values = {key: OPTIONS[key].checked(key, given[key]) for key in OPTIONS if given.get(key) is not None}
    return {key: value for key, value in values.items() if value is not None}


def take_options(keywords: MutableMapping[str, Any]) -> dict[str, Any]:
    """Remove a problem's options from a function's keywords, and return those that are set."""
    return checked_options({key: keywords.pop(key) for key in OPTIONS if key in keywords})


def refusal(control: str, fares: str, names: Container[str]) -> str | None:
    """Why a problem cannot have all of these options, or None if it can."""
    for option in _TABLE:
        if option.name in names and (reason := option.refusal(control, fares, names)):
            return f"{option.name} is not possible here ({control}, {fares} fares): {reason}."
    return None


def format_of(city: City, fares: str, options: Mapping[str, Any]) -> int:
    """The oldest format of a stored solution that holds this problem."""
    if city.has("min_riders") or ("budget" in options and fares != "fixed"):
        return 3
    return max([2 if fares in TARIFFS else 1, *(OPTIONS[name].format for name in options)])
