"""Many equilibria at once: one for each row of fares, subsidies or drawn inputs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney.instances.city import City
from jitney.models.exact.curves import load_of, log_appeal
from jitney.models.exact.fixed_fares import Curves, Network
from jitney.models.exact.tastes import Offers, appeal
from jitney.problem import Problem
from jitney.problem.options import VARIED
from jitney.solvers.water_filling import by_curve, by_pay, by_taste
from jitney.tolerances import TINY

#: Rows are solved in blocks of about this many entries, which fit the processor's cache.
_BLOCK = 24_000
#: This many times a route's knee carries everyone who is willing.
_MANY = 1e3


@dataclass(frozen=True, eq=False)
class Outcomes:
    """One equilibrium for each row.

    Attributes:
        value: The problem's objective.
        profit: The drivers' earnings from fares, less their costs. Subsidies are left out.
        riders: The riders served.
        pay: What a driver takes home, or with tastes the index ρ. It is the wage if nobody works.
        drivers: The drivers on every route of the city, one row each.
        served: Their riders.
        spent: What the subsidies cost.
    """

    value: Array
    profit: Array
    riders: Array
    pay: Array
    drivers: Array
    served: Array
    spent: Array

    @classmethod
    def of(
        cls, problem: Problem, profit: Array, pay: Array, drivers: Array, served: Array, subsidy: Array | None
    ) -> "Outcomes":
        """The outcomes, with the totals that follow from these."""
        riders, spent = (
            served.sum(axis=1),
            np.zeros(len(pay)) if subsidy is None else (subsidy * drivers).sum(axis=1),
        )
        return cls(
            problem.alpha * profit + (1 - problem.alpha) * riders, profit, riders, pay, drivers, served, spent
        )

    @property
    def assured(self) -> Array:
        """The value, or 0 where drivers earn nothing: every allocation is then an equilibrium, even the empty one."""
        return np.where(self.pay > 0, self.value, 0.0)


def outcomes(
    problem: Problem,
    fares: Array,
    subsidy: Array | None = None,
    drawn: Mapping[str, Array] | None = None,
    tastes: Array | None = None,
    *,
    rough: bool = False,
) -> Outcomes:
    """Let the drivers choose, once for each row. Every array has a column for each route, and one row or many.

    The problem gives the city, the fleet, the wage, α, and any elasticity or curve. Its rules for fares, its floors and
    its budget play no part. A route is closed in a row where it has no demand, or its fare is below cost or above what
    riders accept. Where there are several equilibria, the best for the objective is returned, as by `equilibria`.

    Args:
        problem: Any problem without whole drivers.
        fares: The posted fares.
        subsidy: Money for each driver on an open route. A negative amount is a tax.
        drawn: Figures that replace the city's demand, round_trip_min, trip_cost or outside_cost.
        tastes: Each route's `appeal`. By default it is fitted to `problem.baseline`, whatever is drawn.
        rough: Whether to replace a rider elasticity by its `nearest_curves`, which is some twenty times as quick.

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
    rough = rough and bool(problem.rider_elasticity)
    if problem.has_curve and not rough:
        log_shares = None if tastes is None else tastes * (problem.elasticity or 1.0)
        at = by_curve.settle(problem, fares, subsidy, drawn, log_shares)
        return Outcomes.of(
            problem, (at.margin * at.served).sum(axis=1), at.pay, at.drivers, at.served, subsidy
        )
    given = {"fare": fares, **drawn, **({} if subsidy is None else {"subsidy": subsidy})}
    shape = np.broadcast_shapes((1, len(problem.city)), *map(np.shape, given.values()))
    given = {key: np.broadcast_to(np.asarray(column, dtype=float), shape) for key, column in given.items()}
    if problem.elasticity is not None:
        if tastes is None:
            tastes = log_appeal(problem) / problem.elasticity if rough else appeal(problem)
        given["tastes"] = np.broadcast_to(tastes, shape)
    (profit, pay), (drivers, served) = np.empty((2, shape[0])), np.empty((2, *shape))
    size = max(_BLOCK // shape[1], 1)
    for start in range(0, shape[0], size):
        rows = slice(start, start + size)
        block = {key: column[rows] for key, column in given.items()}
        aid, liking = block.pop("subsidy", None), block.pop("tastes", None)
        routes, running = curves_of_rows(problem.city, block)
        if rough:
            load = load_of(problem, {field: block[field] for field in drawn})
            route = np.arange(running.size).reshape(running.shape) if drawn else np.arange(shape[1])
            routes = nearest_curves(routes, partial(load, route), block["fare"])
        if liking is None:
            found = by_pay.settle(routes, running, aid, problem.alpha, problem.fleet, problem.wage)
            drivers[rows], pay[rows] = found
        else:
            offers = Offers.of(routes, running, problem.elasticity or 1.0, aid)
            drivers[rows], log_pay = by_taste.settle(offers, liking, problem.fleet, problem.wage)
            pay[rows] = np.maximum(np.exp(log_pay), problem.wage)
        served[rows] = routes.served(drivers[rows])
        profit[rows] = (routes.margin * served[rows]).sum(axis=1)
    return Outcomes.of(problem, profit, pay, drivers, served, subsidy)


def rows_of(city: City, columns: Mapping[str, Array]) -> City:
    """The city, unchecked, with rows of figures in place of some of its columns."""
    rows = city.view(slice(None))
    vars(rows).update(columns)
    return rows


def curves_of_rows(city: City, columns: Mapping[str, Array]) -> tuple[Curves, Mask]:
    """The curves of rows of routes, and which are open. The closed ones get harmless figures."""
    rows = rows_of(city, columns)
    running = (rows.demand > 0) & (rows.margin(rows.fare) >= 0) & (rows.surplus(rows.fare) >= 0)
    vars(rows).update(demand=np.where(running, rows.demand, 1.0))
    routes = Network(rows, rows.fare, np.ones(1, dtype=bool))[:]
    first = np.where(running, routes.first, routes.last)
    return Curves(routes.demand, routes.margin * running, first, routes.last, routes.knee), running


def nearest_curves(routes: Curves, load: Callable[[Array | float, Array], Array], fare: Array) -> Curves:
    """Proposition 1's line and hyperbola, fitted to another `load` of drivers and fare.

    They meet it at the first driver, on the way to the knee, and at very many. Where nobody rides, nothing is paid.
    """
    first, many = load(0.0, fare), _MANY * routes.demand / routes.last
    carrying = first > TINY**0.5
    first, demand = np.where(carrying, first, 1.0), np.where(carrying, many * load(many, fare), 1.0)
    fall = (1 - load(demand / first, fare) / first) * carrying
    last = first * (1 + np.sqrt(np.clip(1 - 4 * fall, 0.0, 1.0))) / 2
    return Curves(demand, routes.margin * carrying, first, last, demand / last)
