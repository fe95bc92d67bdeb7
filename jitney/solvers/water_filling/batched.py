"""Many equilibria at once: one for each row of fares, subsidies or drawn inputs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney.instances.city import City
from jitney.models.exact.fixed_fares import Curves, Network
from jitney.models.exact.tastes import Offers, appeal
from jitney.problem import Problem
from jitney.problem.options import VARIED
from jitney.solvers.water_filling import by_pay, by_taste

#: Rows are solved in blocks of about this many entries, which fit the processor's cache.
_BLOCK = 24_000


@dataclass(frozen=True, eq=False)
class Outcomes:
    """One equilibrium for each row.

    Attributes:
        value: The problem's objective.
        profit: The drivers' earnings from fares, less their costs. Subsidies are left out.
        riders: The riders served.
        pay: What a driver takes home, or with tastes the index ρ. It is the wage if nobody works.
        drivers: The drivers on every route of the city, one row each.
    """

    value: Array
    profit: Array
    riders: Array
    pay: Array
    drivers: Array


def outcomes(
    problem: Problem, fares: Array, subsidy: Array | None = None, drawn: Mapping[str, Array] | None = None
) -> Outcomes:
    """Let the drivers choose, once for each row. Every array has a column for each route, and one row or many.

    The problem gives the city, the fleet, the wage, α and any elasticity. Its rules for fares and its budget play no
    part. A route is closed in a row where it has no demand, or its fare is below cost or above what riders accept.
    Tastes stay fitted to `problem.baseline` whatever is drawn. Where identical drivers have several equilibria, the
    best for the objective is returned, as by `equilibria`.

    Args:
        problem: Any problem without whole drivers.
        fares: The posted fares.
        subsidy: Money for each driver on an open route. A negative amount is a tax.
        drawn: Figures that replace the city's demand, round_trip_min, trip_cost or outside_cost.

    Returns:
        The outcomes, with one entry for each row.

    Raises:
        ValueError: If drivers are whole, another field is drawn, or the shapes do not fit together.

    Examples:
        >>> import jitney
        >>> city = jitney.load("nalasopara")
        >>> problem = jitney.Problem(city, "equilibrium", objective="riders", elasticity=5)
        >>> outcomes(problem, city.fare, drawn={"trip_cost": np.outer([1, 2], city.trip_cost)}).value.round()
        array([78740.,     0.])
    """
    drawn = dict(drawn or {})
    if problem.whole_drivers or not drawn.keys() <= set(VARIED):
        raise ValueError(f"outcomes takes a continuous fleet, and draws of {', '.join(VARIED)} only")
    given = {"fare": fares, **drawn, **({} if subsidy is None else {"subsidy": subsidy})}
    shape = np.broadcast_shapes((1, len(problem.city)), *map(np.shape, given.values()))
    given = {key: np.broadcast_to(np.asarray(column, dtype=float), shape) for key, column in given.items()}
    tastes = None if problem.elasticity is None else appeal(problem)
    profit, riders, pay, drivers = *np.empty((3, shape[0])), np.empty(shape)
    size = max(_BLOCK // shape[1], 1)
    for start in range(0, shape[0], size):
        rows = slice(start, start + size)
        block = {key: column[rows] for key, column in given.items()}
        aid = block.pop("subsidy", None)
        routes, running = curves_of_rows(problem.city, block)
        if tastes is None:
            found = by_pay.settle(routes, running, aid, problem.alpha, problem.fleet, problem.wage)
            drivers[rows], pay[rows] = found
        else:
            offers = Offers.of(routes, running, problem.elasticity or 1.0, aid)
            drivers[rows], log_pay = by_taste.settle(offers, tastes, problem.fleet, problem.wage)
            pay[rows] = np.maximum(np.exp(log_pay), problem.wage)
        served = routes.served(drivers[rows])
        profit[rows], riders[rows] = (routes.margin * served).sum(axis=1), served.sum(axis=1)
    return Outcomes(problem.alpha * profit + (1 - problem.alpha) * riders, profit, riders, pay, drivers)


def curves_of_rows(city: City, columns: Mapping[str, Array]) -> tuple[Curves, Mask]:
    """The curves of rows of routes, and which are open. The closed ones get harmless figures."""
    rows = city.view(slice(None))
    vars(rows).update(columns)
    running = (rows.demand > 0) & (rows.margin(rows.fare) >= 0) & (rows.surplus(rows.fare) >= 0)
    vars(rows).update(demand=np.where(running, rows.demand, 1.0))
    routes = Network(rows, rows.fare, np.ones(1, dtype=bool))[:]
    first = np.where(running, routes.first, routes.last)
    return Curves(routes.demand, routes.margin * running, first, routes.last, routes.knee), running
