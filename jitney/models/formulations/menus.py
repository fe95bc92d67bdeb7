"""The offers from which a mixed-integer model chooses: an offer is one route at one fare.

The symbols are those of `scaled`. An offer that closes its route carries nobody: it has no margin and no worth.
"""

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.errors import Refused
from jitney.models.formulations.linear import starts_of
from jitney.models.formulations.scaled import Scaled, offered
from jitney.problem import Problem
from jitney.problem.fare_rules import multiples

#: The most offers in a model, and the most fares in all the tariffs of a grid together.
MOST_OFFERS, MOST_TARIFF_FARES = 500_000, 20_000_000

_Item = TypeVar("_Item")


@dataclass(frozen=True, eq=False)
class Menu:
    """Every offer of a problem.

    Attributes:
        offers: An entry for each offer; `offers.index` is its route.
        open: Whether it carries riders without a loss.
        losing: Whether its drivers would lose money.
        tariffs: For a tariff, the fares at each distinct point of the grid, one row each.
        posted: The offer that each of those fares is.
        complete: Whether it keeps the choices that can help only under a user's constraints.
    """

    offers: Scaled
    open: Mask
    losing: Mask
    tariffs: Array | None
    posted: Index | None
    complete: bool


def fares_follow_drivers(problem: Problem) -> bool:
    """Whether fares may have any digits, so that each whole number of drivers comes with its own best fare."""
    return problem.fares == "free" and problem.fare_step is None


def menu(problem: Problem, *, complete: bool = False, deadline: float = math.inf) -> Menu:
    """The offers of a problem with a step, a tariff or whole drivers.

    Raises:
        Refused: If there are too many.
        TimeoutError: If `time.perf_counter` passes the deadline while the fares of a tariff's grid are listed.
    """
    city, tariffs, posted, drivers = problem.city, None, None, None
    if problem.tariff is not None:
        tariffs = _tariffs(problem, deadline)
        route, fare, posted = _posted(problem, tariffs, deadline)
    elif problem.fares == "fixed":
        route, fare = np.arange(len(city)), city.fare
    elif fares_follow_drivers(problem):
        route, fare, drivers = _counted(problem, complete)
    else:
        route, fare = _stepped(problem, complete)
    open_, losing = _classes(problem, route, fare)
    with np.errstate(divide="ignore", invalid="ignore"):  # a route with no demand has k = 0, mended below
        offers = offered(problem, route, fare)
    k = np.where(open_, offers.k, problem.fleet)
    fewest, most = (limit[route] if drivers is None else drivers for limit in problem.driver_limits)
    emptied: dict[str, Any] = {
        key: np.where(open_, getattr(offers, key), 0.0) for key in ("demand", "margin", "sigma")
    }
    offers = replace(offers, k=k, z_min=fewest / k, z_max=most / k, **emptied)
    return Menu(offers, open_, losing, tariffs, posted, complete)


def runs(first: Array, last: Array) -> tuple[Index, Array]:
    """Every whole number from `first[i]` to `last[i]`, each with its i."""
    counts = np.maximum(last - first + 1, 0.0)
    _within(float(counts.sum()), MOST_OFFERS, "choices of a fare or of a number of drivers")
    owner = np.repeat(np.arange(len(first)), counts.astype(np.intp))
    return owner, first[owner] + (np.arange(len(owner)) - starts_of(counts.tolist())[owner])


def _within(count: float, limit: int, what: str) -> None:
    if count > limit:
        raise Refused(
            f"the method milp would need {count:,.0f} {what}, and its limit is {limit:,}. "
            "Use a larger fare_step or tighter limits, or the method exact."
        )


def _classes(problem: Problem, route: Index, fare: Array) -> tuple[Mask, Mask]:
    city = problem.city.view(route)
    covered, ridden = city.margin(fare) >= 0, (city.surplus(fare) >= 0) & (city.demand > 0)
    return covered & ridden & problem.open_routes[route], ~covered & ridden


def _idle_fares(problem: Problem) -> Array:
    """A fare for each route that cannot open."""
    keep = problem.open_routes
    return problem.expand(np.zeros(keep.sum()), problem.open_fares[0][keep])[1]


def _stepped(problem: Problem, complete: bool) -> tuple[Index, Array]:
    """Each open multiple of the step, and one that closes the route if the rules allow it."""
    step, keep, city = problem.fare_step or 1.0, problem.open_routes, problem.city
    lowest, highest = (np.round(fare / step) for fare in problem.fare_limits)
    if complete:
        first, last = lowest, np.clip(np.floor(city.highest_fare.max() / step) + 2, lowest, highest)
    else:
        first, last = (
            np.round(np.where(keep, fare, _idle_fares(problem)) / step) for fare in problem.open_fares
        )
        above = keep & (last < highest)
        first, last = first - (keep & ~above & (first > lowest)), last + above
    route, count = runs(first, last)
    return route, multiples(count, step)


def _until(deadline: float, items: Iterable[_Item]) -> Iterator[_Item]:
    for item in items:
        if time.perf_counter() > deadline:
            raise TimeoutError
        yield item


def _tariffs(problem: Problem, deadline: float) -> Array:
    tariff = problem.tariff
    assert tariff is not None
    _within(tariff.size * len(problem.city), MOST_TARIFF_FARES, "fares for the tariffs of this grid")
    slopes = _until(deadline, tariff.slopes.tolist())
    distinct = dict.fromkeys(
        row.tobytes() for slope in slopes for row in tariff.fares(tariff.bases(slope), slope)
    )
    return np.frombuffer(b"".join(distinct)).reshape(len(distinct), -1)


def _posted(problem: Problem, tariffs: Array, deadline: float) -> tuple[Index, Array, Index]:
    """The distinct fares of each route. Those that close it in the same way count as one."""
    posted, fares, total = np.empty(tariffs.shape, dtype=np.intp), [], 0
    for i, column in enumerate(_until(deadline, tariffs.T)):
        open_, losing = _classes(problem, np.full(len(column), i), column)
        _, first, which = np.unique(np.where(open_, column, -1.0 - losing), True, True)
        posted[:, i] = total + which
        fares.append(column[first])
        total += len(first)
    _within(total, MOST_OFFERS, "choices of a fare")
    return np.repeat(np.arange(len(fares)), list(map(len, fares))), np.concatenate(fares), posted


def _counted(problem: Problem, complete: bool) -> tuple[Index, Array, Array]:
    """Each whole number of drivers that a route can use, with its best fare."""
    city, keep = problem.city, problem.open_routes
    fewest, most = problem.driver_limits
    useful = np.inf if complete else np.ceil(city.full_service_drivers) * keep
    route, drivers = runs(fewest, np.maximum(np.minimum(np.minimum(most, useful), problem.fleet), fewest))
    fare, used = _idle_fares(problem)[route], keep[route] & (drivers > 0)
    fare[used] = _best_fare(problem, route[used], drivers[used])
    return route, fare, drivers


def _best_fare(problem: Problem, route: Index, drivers: Array) -> Array:
    """The allowed fare that is worth most with these drivers, of those that pay them the wage if any does.

    With c = m·(1 − z)₊, a unit of supply carries min(1 + c·(1 − u), 1/z). The value rises in u while the second
    holds, and is then a concave quadratic. The wage needs u ≥ w·z, and u between the roots of u·(1 + c·(1 − u)) = w.
    """
    low, high = (fare[route] for fare in problem.open_fares)
    routes, alpha = offered(problem, route, low), problem.alpha
    z = drivers / routes.k
    c, w = routes.m * np.maximum(1 - z, 0.0), problem.wage * routes.k / (routes.demand * routes.M)
    root = 1 + c + np.sqrt(np.maximum((1 + c) ** 2 - 4 * c * w, 0.0))
    with np.errstate(divide="ignore", invalid="ignore"):  # c = 0 or α = 0 put the peak at infinity
        peak = np.where(c > 0, ((1 + c) / c - (1 - alpha) / (alpha * routes.M)) / 2, np.inf)
        u = np.minimum(np.maximum(1 - 1 / (routes.m * z), peak), root / (2 * c))
    u = np.maximum(u, np.maximum(w * z, 2 * w / root))
    return np.clip(routes.lowest_fare + np.minimum(u, 2.0) * routes.M, low, high)
