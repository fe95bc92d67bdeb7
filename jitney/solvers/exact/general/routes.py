"""The routes as the general search sees them, and the fares that they may post."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.models.exact.curves import Load, load_of, log_appeal
from jitney.problem import Problem
from jitney.problem.fare_rules import multiples
from jitney.solvers.exact.equilibrium.rules.postings import Postings
from jitney.solvers.water_filling.equilibrium import service_floors
from jitney.tolerances import ROUNDING, TIE, TINY


@dataclass(frozen=True, eq=False)
class Routes:
    """The routes that can have drivers, with one entry each. Arrays named `route` hold positions among them.

    Attributes:
        problem: The problem.
        places: Their positions in the city.
        cost: The cost of a seat.
        floor: The fewest riders that each must carry, but for rounding.
        fewest: The fewest drivers.
        most: The most drivers.
        size: A typical number of drivers, which sets the scale of errors.
        appeal: log A for drivers who differ, and otherwise 0.
        fleet: The drivers that they share.
        placed: Whether drivers go where they are put, rather than choose.
        budget: The money for subsidies.
    """

    problem: Problem
    places: Index
    cost: Array
    floor: Array
    fewest: Array
    most: Array
    size: Array
    appeal: Array
    fleet: float
    placed: bool
    budget: float
    _load: Load

    @classmethod
    def of(cls, problem: Problem) -> "Routes":
        """A problem's open routes, less those that no driver likes."""
        city, fleet = problem.city, problem.open_fleet
        appeal = log_appeal(problem) if problem.elasticity else np.zeros(len(city))
        places = np.flatnonzero(problem.open_routes & np.isfinite(appeal))
        fewest, most = (limit[places] for limit in problem.driver_limits)
        fleet, full = max(fleet, float(fewest.sum())), city.full_service_drivers[places]
        most = np.maximum(np.minimum(most, fewest + (fleet - fewest.sum())), fewest)
        size = full * min(fleet / full.sum(), 1.0) if places.size else full
        floor = service_floors(problem)[places] * (1 - 10 * TIE)
        columns = (city.lowest_fare[places], floor, fewest, most, size, appeal[places])
        placed = problem.control == "planner" or _nothing_pays(problem)
        return cls(problem, places, *columns, fleet, placed, problem.budget or 0.0, load_of(problem))

    def __len__(self) -> int:
        return len(self.places)

    @property
    def spread(self) -> float:
        """1/ε, which is 0 for identical drivers."""
        return 1 / self.problem.elasticity if self.problem.elasticity else 0.0

    @property
    def step(self) -> float | None:
        """The smallest coin."""
        return self.problem.fare_step

    def load(self, route: Any, drivers: Any, fare: Any) -> Array:
        """Riders per driver."""
        return self._load(self.places[route], drivers, fare)

    def margin(self, route: Any, fare: Any) -> Array:
        """What a driver keeps from each rider, or 0 if that is a loss or a rounding error."""
        margin = fare - self.cost[route]
        return margin * (margin > ROUNDING * fare)

    def weight(self, margin: Array) -> Array:
        """What one rider adds to the objective."""
        return self.problem.alpha * margin + (1 - self.problem.alpha)

    def due(self, route: Any, drivers: Any, level: float) -> Any:
        """What each of so many drivers takes home at the level t: e^t, or e^t·(x/A)^(1/ε) if they differ."""
        if not self.spread:
            return np.exp(level)
        with np.errstate(
            divide="ignore", invalid="ignore"
        ):  # no driver is due nothing, even at an infinite level
            logs = level + self.spread * (np.log(drivers) - self.appeal[route])
        return np.exp(np.fmin(logs, 300.0)) * (drivers > 0)

    def on_step(self, fare: Array) -> Array:
        """The nearest multiples of the step, if there is one."""
        return fare if self.step is None else multiples(np.round(fare / self.step), self.step)

    def everywhere(self, drivers: Array) -> Array:
        """The drivers on every route of the city."""
        everywhere = self.problem.driver_limits[0].copy()
        everywhere[self.places] = drivers
        return everywhere


def _nothing_pays(problem: Problem) -> bool:
    """Whether no fares and no subsidy can pay drivers who need no wage. Then every allocation is an equilibrium."""
    if problem.wage or problem.elasticity or problem.budget:
        return False
    if problem.has_fare_rules:
        return not problem.must_pay
    return not (problem.city.margin(problem.open_fares[1]) > 0)[problem.open_routes].any()


@dataclass(frozen=True, eq=False)
class Menu:
    """What each of the `Routes` may post.

    Attributes:
        low: The least fare that keeps it open.
        high: The greatest. It is below `low` if the route cannot open.
        closable: Whether it may carry nobody, whatever its curve: by a fare that closes it, or by a planner's choice.
        shut: The fares of the whole city when each route carries nobody, where it may.
        room: How far the fares of a box of tariffs differ, as a share of the margins. It is 0 if they are all the same
            on every route that opens, and without a tariff.
    """

    low: Array
    high: Array
    closable: Mask
    shut: Array
    room: float = 0.0

    @classmethod
    def of(cls, routes: Routes) -> "Menu":
        """Everything that the rules allow, if the fares are fixed or free."""
        problem, places = routes.problem, routes.places
        postings = Postings.of(problem)
        today = postings.everywhere(postings.today)
        low, high = (limit[places] for limit in problem.open_fares)
        if routes.placed:
            return cls(low, high, routes.fewest == 0, today)
        shut = today.copy()
        shut[problem.open_routes] = postings.closing
        return cls(low, high, ~np.isnan(shut[places]), np.where(np.isnan(shut), today, shut))

    @classmethod
    def between(cls, routes: Routes, lowest: Array, highest: Array) -> "Menu":
        """The fares between two rows of the whole city's, as in a box of a tariff's grid."""
        problem, places = routes.problem, routes.places
        city, (first, last) = problem.city, problem.open_fares
        too_high, too_low = (city.surplus(highest) < 0)[places], (city.margin(lowest) < 0)[places]
        closable = too_high | too_low
        if routes.placed:  # drivers who must stay are better off with no riders than with a loss on each
            closable = (routes.fewest == 0) | (too_high & (problem.wage == 0))
        low, high = (np.clip(row, first, last)[places] for row in (lowest, highest))
        opens = ((city.surplus(lowest) >= 0) & (city.margin(highest) >= 0))[places]
        spans = (highest - lowest)[places] * opens
        room = np.minimum(spans / np.maximum(highest[places] - routes.cost, TINY), 1.0) @ routes.size
        return cls(
            low, np.where(opens, high, -1.0), closable, lowest, float(room / (routes.size.sum() or 1.0))
        )

    def narrowed(self, low: Array, high: Array) -> "Menu":
        """The part of the menu within these limits."""
        return replace(
            self,
            low=np.where(low <= high, np.maximum(self.low, low), self.low),
            high=np.clip(high, -1.0, self.high),
        )

    def posted(self, routes: Routes, fares: Array) -> Array:
        """Rows of fares for the whole city, from rows for the routes. NaN stands for carrying nobody."""
        rows = np.tile(self.shut, (len(fares), 1))
        rows[:, routes.places] = np.where(np.isnan(fares), self.shut[routes.places], fares)
        return rows
