"""Riders per driver under any demand curve, which is all that the general search knows of riders.

With a = FΔ/2l seats per driver, z = x/k and σ = S·(1/ηE + 1/ηL)/Δ, a driver carries

    a·min(h/z, 1 + c)

where h is the share of Λ who would ride with no delay, and c is the delay of the first rider, in periods. Under
Proposition 1, h = 1 and c = σ·(1 − z). With a rider elasticity, a delay loses riders at the rate b, and c solves a
quadratic; docs/demand.md derives it.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney._support.streams import prints_to_stderr
from jitney.instances.city import City
from jitney.problem import Problem
from jitney.problem.curves import Curve
from jitney.tolerances import ROUNDING, TINY

#: From positions of routes, drivers and fares, which broadcast together, to riders per driver.
Load = Callable[[Any, Any, Any], Array]


def load_of(problem: Problem, drawn: Mapping[str, Array] | None = None) -> Load:
    """The problem's riders per driver. With no drivers it is the limit, and above the fare that riders accept it is 0.

    It knows nothing of closed routes but that: a fare below cost still carries riders.

    Args:
        problem: Any problem.
        drawn: Figures that replace the city's, with a row for each draw and a column for each route. The position of
            route i in row r is then r·n + i, for n routes.

    Examples:
        >>> import jitney
        >>> load = load_of(jitney.Problem(jitney.load("nalasopara"), rider_elasticity=0.3))
        >>> bool(load(0, 50.0, 20.0) > load(0, 500.0, 20.0))
        True
    """
    city = drawn_city(problem, drawn)
    if problem.curve is not None:
        return (
            _by_rows(problem.curve, city, len(problem.city)) if drawn else partial(problem.curve.load, city)
        )
    shape = np.broadcast_shapes(city.fare.shape, *(np.shape(column) for column in (drawn or {}).values()))

    def flat(column: Any) -> Array:
        return np.broadcast_to(column, shape).ravel()

    seats = flat(city.capacity * city.period_min / city.round_trip_min * (city.demand > 0))
    per_full = seats / flat(np.maximum(city.demand, TINY))  # 1/k
    highest, rounding = flat(city.highest_fare), flat(ROUNDING * city.outside_cost)
    per_money = (1 / city.early_penalty + 1 / city.late_penalty) / (city.period_min * city.value_of_time)

    def common(route: Any, drivers: Any, fare: Any) -> tuple[Array, Array, Array]:
        """a, or 0 if nobody rides; z, which is kept off 0; and σ."""
        surplus, edge = highest[route] - fare, rounding[route]
        z = np.maximum(drivers * per_full[route], TINY)
        return seats[route] * (surplus >= -edge), z, surplus * (surplus > edge) * per_money

    def paper(route: Any, drivers: Any, fare: Any) -> Array:
        a, z, sigma = common(route, drivers, fare)
        queueing = np.minimum(z, 1 / np.maximum(sigma, 1.0))
        return a * (1 + sigma - sigma * queueing) * (queueing / z)

    if not (elasticity := problem.rider_elasticity):
        return paper
    today = flat(city.fare)
    slope = elasticity / np.where(today > 0, today, 1.0)

    def elastic(route: Any, drivers: Any, fare: Any) -> Array:
        a, z, sigma = common(route, drivers, fare)
        lost = slope[route]
        h, b = np.maximum(1 + lost * (today[route] - fare), 0.0), lost / per_money
        spare = np.maximum(h - z, 0.0)
        last = np.minimum(sigma, spare / b)  # the longest delay at which there are more riders than seats
        # The queue's delays reach `last` within one period, or else they span a whole period.
        short = last * (2 * spare - b * last) / (h + np.sqrt((h - b * last) ** 2 + 2 * b * last * z) + TINY)
        delay = np.where(last - short > 1, (spare - b / 2) / (z + b), short)
        return a * np.minimum(h / z, 1 + delay)

    return elastic


def drawn_city(problem: Problem, drawn: Mapping[str, Array] | None) -> City:
    """The city as its curve is given it, unchecked, with rows of drawn figures in place of some columns."""
    if not drawn:
        return problem.curve_city
    city = problem.curve_city.view(slice(None))
    vars(city).update(
        zip(drawn, np.broadcast_arrays(*map(np.atleast_2d, drawn.values()), city.fare), strict=False)
    )
    return city


def _by_rows(curve: Curve, rows: City, count: int) -> Load:
    """A user's function may look routes up in tables of its own, so each row is asked about as a city of its own."""
    tables = {key: value for key, value in vars(rows).items() if np.ndim(value) == 2}
    cities = []
    for columns in zip(*tables.values(), strict=True):
        cities.append(city := rows.view(slice(None)))
        vars(city).update(zip(tables, columns, strict=True))

    def load(route: Any, drivers: Any, fare: Any) -> Array:
        points = np.broadcast_arrays(route, np.asarray(drivers, float), np.asarray(fare, float))
        at, drivers, fare = (each.ravel() for each in points)
        found, order = np.empty(at.size), np.argsort(at, kind="stable")
        with prints_to_stderr():  # once, which is quicker than for each row
            for part in np.split(order, np.flatnonzero(np.diff(at[order] // count)) + 1) if at.size else ():
                row, own = at[part[0]] // count, at[part] % count
                found[part] = curve.load(cities[row], own, drivers[part], fare[part])
        return found.reshape(points[0].shape)

    return load


def log_appeal(problem: Problem) -> Array:
    """log A for every route, with ΣA = 1: fitted to the counts under the problem's curve, or in proportion to k.

    It is −∞ where nobody likes a route. The problem must have an `elasticity`.
    """
    today, elasticity = problem.baseline, problem.elasticity or 1.0
    counted = today.has("counted_drivers")
    sizes = today.counted_drivers if counted else today.full_service_drivers
    logs, liked = np.full(len(today), -np.inf), np.flatnonzero(sizes > 0)
    logs[liked] = np.log(sizes[liked])
    if counted:
        pay = today.margin(today.fare)[liked] * load_of(problem.today)(liked, sizes[liked], today.fare[liked])
        logs[liked] -= elasticity * np.log(pay / pay.max())
    return logs - np.logaddexp.reduce(logs) if liked.size else logs
