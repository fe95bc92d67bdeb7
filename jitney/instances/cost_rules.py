"""The paper's rules for the costs that neither a survey nor a feed records."""

from jitney._support.arguments import checked_number
from jitney._support.arrays import Array
from jitney.errors import InputError

#: A round trip costs a driver this share of the fares of a full vehicle.
COST_SHARE = 0.8

#: Riders have another way to travel, as quick as the minibus, at this many times its fare.
FARE_CAP = 1.25


def trip_cost(fare: Array, capacity: float, cost_share: float) -> Array:
    """c = share·F·fare."""
    return cost_share * capacity * fare


def other_ride(fare: Array, round_trip_min: Array, value_of_time: float, fare_cap: float) -> Array:
    """cap·fare + ηT·l: the cost of the dearer ride."""
    return fare_cap * fare + value_of_time * round_trip_min / 2


def check_share(key: str, value: float) -> None:
    """Refuse a share outside 0 to 1, such as 40 for 40%."""
    if checked_number(key, value) > 1:
        raise InputError(f"{key} is a share from 0 to 1, not {value:g}.")
