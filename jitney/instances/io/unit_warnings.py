"""Signs that a number was typed in the wrong unit.

No test compares money with anything else, so the currency never matters. The thresholds lie far outside real cities.
"""

from jitney._support.arrays import median
from jitney._support.text import listed
from jitney.errors import warn
from jitney.instances.city import City

_BRIEF_TRIP_MIN, _ENDLESS_TRIP_MIN, _BRIEF_PERIOD_MIN, _DAY_MIN = 3.0, 600.0, 12.0, 1440.0
_GLUT = 3.0  # times the drivers that would carry everyone
_OUTLIER = 20.0  # times shorter than the typical round trip
_TRIFLING_FARE_MIN = 0.5
_FLYING_KMH = 1000.0


def warn_of_slips(city: City) -> None:
    """Warn of each likely slip."""
    for note in likely_slips(city):
        warn(f"{city.name}: {note}")


def likely_slips(city: City) -> list[str]:
    """A sentence for each number that looks as if it were in hours or seconds for minutes, or in metres for km."""
    trip, period = median(city.round_trip_min), city.period_min
    notes = []
    # Brief trips alone prove nothing, but hours for minutes also make the fleet look far too large.
    if trip < _BRIEF_TRIP_MIN and (
        city.drivers > _GLUT * city.full_service_drivers.sum() or period <= _BRIEF_PERIOD_MIN
    ):
        notes.append(f"round_trip_min is typically {trip:.3g}. If that is in hours, multiply it by 60.")
    elif trip > _ENDLESS_TRIP_MIN and trip > period / 2:
        notes.append(f"round_trip_min is typically {trip:,.0f}. If that is in seconds, divide it by 60.")
    elif (
        trip > 2 * _BRIEF_TRIP_MIN
        and (brief := city.round_trip_min < min(trip / _OUTLIER, _BRIEF_TRIP_MIN)).any()
    ):
        notes.append(
            f"round_trip_min of {listed(city.route[brief])} is far below the typical {trip:.3g}. "
            "If it is in hours, multiply it by 60."
        )
    if period <= _BRIEF_PERIOD_MIN:
        notes.append(f"period_min is {period:g}. If that is in hours, give {60 * period:g}.")
    elif period > _DAY_MIN:
        notes.append(f"period_min is {period:g}, over a day. If that is in seconds, give {period / 60:g}.")
    if trip <= _ENDLESS_TRIP_MIN and _time_is_too_dear(city):
        notes.append(
            f"value_of_time is {city.value_of_time:g} a minute, which dwarfs the fares and outside costs. "
            f"If it is per hour, give {city.value_of_time / 60:.4g}."
        )
    if city.has("length_km") and (flying := 120 * city.length_km > _FLYING_KMH * city.round_trip_min).any():
        notes.append(
            f"length_km of {listed(city.route[flying])} means a speed of over {_FLYING_KMH:,.0f} km/h. "
            "If it is in metres, divide it by 1,000."
        )
    return notes


def _time_is_too_dear(city: City) -> bool:
    """Whether most riders would refuse even a free ride, or most fares are worth only seconds."""
    fare_min = median(city.fare) / city.value_of_time
    refused = median(city.highest_fare) < 0
    return bool(refused or 0 < fare_min < min(_TRIFLING_FARE_MIN, median(city.round_trip_min) / _OUTLIER))
