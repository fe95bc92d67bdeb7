"""From what a mixed-integer model chose to points of the problem itself, which its polygons only approximate."""

from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array
from jitney.models.formulations.menus import Menu
from jitney.models.formulations.milp import Choice
from jitney.models.formulations.pieces import at_price, supply
from jitney.models.formulations.scaled import Scaled
from jitney.solvers.formulations.polish import equilibrium_supply


@dataclass(frozen=True, eq=False)
class Candidate:
    """Drivers and fares for every route, and their value. The checker has yet to see them."""

    drivers: Array
    fare: Array
    value: float


def candidates(menu: Menu, choice: Choice) -> tuple[list[Candidate], float | None]:
    """The best drivers at the chosen fares and the solver's own, and what a further driver is worth to a planner."""
    routes, problem = menu.offers.select(choice.offer), menu.offers.problem
    price, placed = None, []
    if problem.control == "planner" or not (problem.wage or routes.margin.any()):
        z, price = _allocation(routes)
        placed.append(np.floor(z * routes.k + 1e-9) if problem.whole_drivers else z * routes.k)
    elif not problem.whole_drivers:
        placed.append(equilibrium_supply(routes) * routes.k)
    if problem.whole_drivers:
        placed.append(np.round(choice.drivers) + 0.0)
    elif menu.complete:
        placed.append(np.maximum(choice.drivers, 0.0))
    return [Candidate(x, choice.fare, routes.value(x / routes.k)) for x in placed], price


def _allocation(routes: Scaled) -> tuple[Array, float]:
    """A planner's best supply at these fares, by halving on the price of a driver, and that price."""
    fleet, fewest = routes.problem.fleet, routes.z_min
    most = np.minimum(supply(routes, routes.problem.wage, -1), routes.z_max)
    most = np.where(routes.weight > 0, np.maximum(most, fewest), fewest)

    def wanted(price: float) -> Array:
        return np.clip(at_price(routes, price), fewest, most)

    low, high = 0.0, 2 * float((routes.weight * (1 + routes.sigma) / routes.k).max())
    if routes.k @ wanted(low) <= fleet:
        return wanted(low), 0.0
    while high - low > 1e-12 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if routes.k @ wanted(middle) > fleet else (low, middle)
    least, extra = wanted(high), wanted(low) - wanted(high)
    room = max(fleet - float(routes.k @ least), 0.0)
    return least + extra * (room / (float(routes.k @ extra) or 1.0)), high
