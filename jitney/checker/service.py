"""The check of the floors on service, and today's riders, which `min_service` sets them from.

Today's equilibrium is found here by bisection alone. Each route takes drivers while what it offers them is at least a
common level, and the level is the lowest at which the routes take no more drivers than want to work.
"""

from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from jitney._support.arrays import Array
from jitney.checker.demand import under_curve
from jitney.checker.findings import Violation, on_route
from jitney.checker.fleet import route_scale
from jitney.checker.tastes import log_tastes
from jitney.problem import Problem
from jitney.tolerances import DUST, FEWEST_DRIVERS, ROUNDING, SERVICE_FLOOR, TIE, TINY, WAGE_TIE

#: The logarithm of what each route offers with these drivers. It does not rise with them.
_Offer = Callable[[Array], Array]

_HALVINGS = 60
#: A route ties if its pay stays at the level over this share of the drivers that it could use.
_FLAT = 5e-4

_riders_today: WeakKeyDictionary[Problem, Array] = WeakKeyDictionary()


def floors(problem: Problem) -> Array:
    """The fewest riders that each route must carry: the greater of `min_riders` and `min_service` times today's."""
    if not problem.min_service:
        return problem.city.min_riders
    today = problem.today
    if today not in _riders_today:
        drivers = _drivers(today)
        drivers *= drivers > DUST * route_scale(today)
        _riders_today[today] = under_curve(today, drivers, today.city.fare)[0]
    return np.maximum(problem.city.min_riders, problem.min_service * _riders_today[today])


def above_floors(problem: Problem, served: Array, scale: Array) -> Violation:
    """Every route carries its floor. `scale` is the number of drivers against which a route is measured."""
    city, due = problem.city, floors(problem)
    seats = scale * city.capacity * city.period_min / city.round_trip_min
    short = (due - served) / (due + SERVICE_FLOOR * seats)
    i = int(short.argmax())
    source = "min_riders" if due[i] == city.min_riders[i] else f"min_service {problem.min_service:g}"
    words = f"carries {served[i]:.9g} riders, but its floor is {due[i]:.9g} ({source})"
    return on_route("service", city, i, short[i], words)


def _log(values: Array | float) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(values, 0.0))


def _drivers(today: Problem) -> Array:
    """The equilibrium at fixed fares. Of tied ones it has the most riders, and routes that tie again fill alike."""
    city, fleet, elasticity = today.city, today.fleet, today.elasticity
    nobody, everyone, wage = (
        np.zeros(len(city)),
        np.where(today.open_routes, fleet, 0.0),
        float(_log(today.wage)),
    )

    def riders(drivers: Array) -> Array:
        return under_curve(today, drivers, city.fare)[0]

    def pay(drivers: Array) -> Array:
        return _log(under_curve(today, drivers, city.fare)[1])

    if elasticity is not None:  # x = N·A·(π/ρ)^ε, so π·(A/x)^(1/ε) is ρ/N^(1/ε) on every route
        tastes = log_tastes(today, elasticity)

        def offer(drivers: Array) -> Array:
            return pay(drivers) + (tastes - np.log(np.maximum(drivers, TINY))) / elasticity

        return _shared(*_span(offer, nobody, everyone, fleet, wage - WAGE_TIE, elasticity)(0.0), fleet)
    span = _span(pay, nobody, everyone, fleet, wage)
    drivers, (least, most) = _shared(*span(0.0), fleet), span(TIE)
    if (
        flat := most - least > _FLAT * route_scale(today)
    ).any():  # the others' pay only passes through the level
        least, most = np.where(flat, least, drivers), np.where(flat, most, drivers)
        middle = (least + most) / 2
        load = _log(riders(middle) / np.maximum(middle, TINY))
        drivers = _shared(*_span(lambda _: load, least, most, fleet)(TIE), fleet)
    unpaid = everyone * (city.margin(city.fare) == 0)
    if today.wage or not unpaid.any() or (left := fleet - float(drivers.sum())) <= TIE * fleet:
        return drivers
    step = np.maximum(
        city.full_service_drivers * FEWEST_DRIVERS, TINY
    )  # nothing pays, so these may go anywhere
    adding = _span(lambda x: _log((riders(x + step) - riders(x)) / step), nobody, unpaid, left)
    return drivers + _shared(*adding(TIE), left)


def _span(
    offer: _Offer, least: Array, most: Array, fleet: float, wage: float = -np.inf, elasticity: float = np.inf
) -> Callable[[float], tuple[Array, Array]]:
    """From a distance to the fewest and the most drivers that each route takes that near to the level that clears.

    That is the lowest level at which the N drivers taken fit the fleet, and level + log(N)/ε reaches the `wage`.
    """
    room = most > least
    high = float(offer(least).max(where=room, initial=-np.inf)) + 1
    if high == -np.inf:
        return lambda _: (least, least)
    low = float(offer(most).max(where=room, initial=-np.inf)) - 1
    low = low if low > -np.inf else high - 50 + np.log(TINY) / elasticity

    def short(level: float, drivers: Array) -> bool:
        return bool(level + np.log(max(float(drivers.sum()), TINY)) / elasticity < wage)

    fewer, more = least, most
    while high - low > ROUNDING * (1 + abs(high)):
        level, a, b = (low + high) / 2, fewer, more
        for _ in range(_HALVINGS):  # only until it is clear on which side the level lies
            if (too_low := a.sum() > fleet or short(level, b)) or not (b.sum() > fleet or short(level, a)):
                break
            a, b = _halved(offer, level, a, b)
        low, high, fewer, more = (level, high, fewer, b) if too_low else (low, level, a, more)

    def taken(level: float) -> Array:
        a, b = least, most
        for _ in range(_HALVINGS):
            a, b = _halved(offer, level, a, b)
        return a

    return lambda tie: (taken(high + tie), taken(low - tie))


def _halved(offer: _Offer, level: float, fewer: Array, more: Array) -> tuple[Array, Array]:
    middle = (fewer + more) / 2
    enough = offer(middle) >= level
    return np.where(enough, middle, fewer), np.where(enough, more, middle)


def _shared(least: Array, most: Array, fleet: float) -> Array:
    """Every route filled by the same share of its room, as far as the fleet goes."""
    room = most - least
    return least + room * np.clip((fleet - least.sum()) / max(float(room.sum()), TINY), 0.0, 1.0)
