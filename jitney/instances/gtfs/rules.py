"""The choices and assumptions that turn a feed into a city."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from jitney._support.arguments import checked_number
from jitney._support.text import quoted
from jitney.errors import InputError
from jitney.instances import cost_rules

#: Seats, unless `capacity` is given: a common minibus.
CAPACITY = 14.0

#: The median fare over the value of the median ride's time, as in Nalasopara.
FARE_TO_TIME = 0.8


@dataclass(frozen=True)
class Rules:
    """None leaves a choice to the feed. The defaults are Nalasopara's ratios, rounded."""

    day: str | dt.date | None = None
    period: str | None = None
    route_types: Collection[int] | None = None
    table: Any = None
    layover_min: float = 0.0
    fare: float | None = None
    demand_per_seat: float = 1.1
    cost_share: float = cost_rules.COST_SHARE
    cost_per_min: float | None = None
    fare_cap: float = cost_rules.FARE_CAP
    fare_ids: Collection[str] = ()
    pair_directions: bool = True

    def __post_init__(self) -> None:
        for key in ("layover_min", "fare", "demand_per_seat", "cost_share", "cost_per_min", "fare_cap"):
            if getattr(self, key) is not None:
                checked_number(key, getattr(self, key), positive=key == "fare")
        cost_rules.check_share("cost_share", self.cost_share)
        types = () if self.route_types is None else self.route_types
        if not isinstance(types, Collection) or not all(isinstance(kind, Integral) for kind in types):
            raise InputError(f"route_types must be a list of whole numbers, not {quoted(types)}.")
        ids = [self.fare_ids] if isinstance(self.fare_ids, str) else self.fare_ids
        if not isinstance(ids, Collection) or not all(isinstance(key, str) for key in ids):
            raise InputError(f"fare_ids must be a list of texts, not {quoted(ids)}.")
        object.__setattr__(self, "fare_ids", tuple(ids))
        if self.fare_ids and self.fare is not None:
            raise InputError("give --fare or --fare-id, not both.")
        if not isinstance(self.pair_directions, bool):
            raise InputError(f"pair_directions must be True or False, not {quoted(self.pair_directions)}.")
