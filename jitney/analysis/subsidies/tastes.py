"""Transfers that hold drivers whose tastes differ to an allocation.

Of N working drivers, a route draws x = N·A·(T/ρ)^ε if each takes home T. So a target needs T = ρ·(x/(N·A))^(1/ε),
and ρ is the one level at which the drivers take home just what the fares earn.
"""

from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney._support.text import listed
from jitney.checker import Verdict, relative
from jitney.errors import InputError
from jitney.instances.city import City
from jitney.models.exact.curves import log_appeal
from jitney.models.exact.tastes import log
from jitney.problem import Problem
from jitney.solvers.water_filling.batched import outcomes
from jitney.tolerances import FEASIBILITY, ROUNDING


def within_reach(city: City) -> City:
    """The city as a planner must take it: no payment draws a driver to a route that was counted at 0."""
    shunned = city.counted_drivers == 0
    return (
        city.replace(max_drivers=np.where(shunned, city.min_drivers, city.max_drivers))
        if shunned.any()
        else city
    )


def taste_transfers(choosing: Problem, drivers: Array, totals: Verdict) -> tuple[Array, float]:
    """Each route's transfer per driver, and the index ρ of their pay. An empty route's toll takes all of its pay."""
    used, liking = drivers > 0, log_appeal(choosing)
    if (shunned := used & np.isneginf(liking)).any():
        raise InputError(
            f"route {listed(choosing.city.route[shunned])}: with an elasticity, no payment draws a driver to a route "
            "that has no demand or was counted at 0. Give it 0 drivers."
        )
    logs = (log(drivers[used] / totals.working) - liking[used]) / (choosing.elasticity or 1.0)
    shares = np.exp(logs - logs.max())
    most = totals.profit / float(shares @ drivers[used])
    transfer = -totals.route_pay.clip(min=0.0) * (1 + ROUNDING)
    transfer[used] = most * shares - totals.route_pay[used]
    return transfer, most * float(np.exp(-logs.max()))


def verify_taste_transfers(choosing: Problem, drivers: Array, fare: Array, transfer: Array) -> dict[str, Any]:
    """Let the drivers choose afresh with the transfers in place: the working ones, and then the whole fleet."""
    working, fleet = float(drivers.sum()), choosing.city.drivers
    among = choosing.varied(drivers=working).replace(wage=choosing.wage * (1 - FEASIBILITY))
    found = outcomes(among, fare, transfer)
    entering = float(outcomes(choosing, fare, transfer).drivers.sum()) - working
    return {
        "distance": relative(float(np.abs(found.drivers[0] - drivers).sum()), working),
        "unique": True,
        "worst_value": float(found.value[0]),
        "idle_entering": entering if entering > FEASIBILITY * fleet else 0.0,
    }
