"""From a solver's nearly feasible point to one that is feasible to rounding.

An interior point leaves dust on unused routes and pay unequal in the last digits. Where pay is nearly flat,
those digits move many drivers. Polishing mends that and no more: a point that is not nearly right stays as it is.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array
from jitney.checker import Verdict, check
from jitney.models.formulations.scaled import Scaled
from jitney.models.formulations.tastes import fitted, logarithm
from jitney.solvers.formulations.polish.tastes import settled
from jitney.tolerances import DEFAULT_GAP, DUST, EDIT_KEPT, FEASIBILITY, POLISH_REACH, TIE

#: The share of the value that is given up to keep vanishing margins above zero.
MARGIN_COST = DEFAULT_GAP / 10


@dataclass(frozen=True, eq=False)
class Point:
    """Supply z at the fares of `routes`, with what the checker found."""

    routes: Scaled
    z: Array
    verdict: Verdict
    #: The checker's largest residual before polishing.
    residual: float
    #: Whether it is the best equilibrium at its fares, to rounding.
    settled: bool = False


def as_found(routes: Scaled, z: Array) -> Point:
    """The solver's point, checked."""
    verdict = check(routes.problem, *routes.point(z))
    return Point(routes, z, verdict, max(verdict.residuals.values()))


def finish(
    readings: Iterable[tuple[Scaled, Array]], polish: bool, excess: Callable[[Point], float]
) -> Point | None:
    """The cleanest form of a solver's point that the checker passes, if there is one.

    `excess` measures how far a form breaks a user's constraints. One that keeps them closely comes first.
    """
    nearest, least = None, FEASIBILITY
    for routes, z in readings:
        for point in (form for form in _forms(routes, z, polish) if form.verdict.ok):
            if (broken := excess(point)) <= EDIT_KEPT:
                return point
            if broken <= least:
                nearest, least = point, broken
    return nearest


def _forms(routes: Scaled, z: Array, polish: bool) -> Iterator[Point]:
    found = as_found(routes, z)
    if polish:
        planned = routes.problem.control == "planner" or not (
            routes.problem.wage or (routes.flat_pay * routes.knee).any()
        )
        clean = _trimmed(routes, z) if planned else equilibrium_supply(routes)
        moved = float(routes.k @ np.abs(clean - z))
        if found.residual <= POLISH_REACH or moved <= POLISH_REACH * float(routes.k @ clean):
            for priced in (routes.deterring(clean), routes):
                verdict = check(routes.problem, *priced.point(clean))
                yield Point(priced, clean, verdict, found.residual, settled=not planned)
    yield found


def _without_dust(routes: Scaled, z: Array) -> Array:
    return np.where(z > DUST * np.minimum(np.minimum(routes.reach, routes.knee), routes.z_max), z, 0.0)


def _trimmed(routes: Scaled, z: Array) -> Array:
    """A planner's supply, cut back to its limits, the wage and the fleet."""
    fewest, most = routes.limits()
    if routes.free:  # where pay is flat, the last digit of a fare must not empty the route
        most = np.where(routes.pay(z) >= routes.problem.wage * (1 - 10 * TIE), routes.z_max, most)
    extra = np.clip(_without_dust(routes, z), fewest, most) - fewest
    room, used = max(routes.fleet - float(routes.k @ fewest), 0.0), float(routes.k @ extra)
    return fewest + extra * (room / used if used > room else 1.0)


def equilibrium_supply(routes: Scaled) -> Array:
    """The equilibrium at these fares: the common pay to its last bit, and the best way to break a tie."""
    if routes.problem.elasticity:
        return settled(fitted(routes), float(logarithm(routes.pay_unit)))[0]
    wage, fleet = routes.problem.wage, routes.fleet
    low, high = wage, 2 * float((routes.flat_pay * (1 + routes.sigma)).max())
    if wage and routes.k @ routes.supply(wage) <= fleet:
        return _best_of_ties(routes, routes.supply(wage), wage)
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if routes.k @ routes.supply(middle) > fleet else (low, middle)
    fewest, most = routes.supply(high), routes.supply(low)
    part = (fleet - float(routes.k @ fewest)) / float(routes.k @ (most - fewest))
    return _best_of_ties(routes, fewest + part * (most - fewest), high)


def _best_of_ties(routes: Scaled, z: Array, pay: float) -> Array:
    """Give the drivers who are indifferent to the flat routes on which they are worth most."""
    tied = np.flatnonzero((routes.sigma <= TIE) & (np.abs(routes.flat_pay - pay) <= TIE * pay))
    tied = tied[np.argsort(-(routes.weight / routes.k)[tied], kind="stable")]
    k, z = routes.k[tied], z.copy()
    movable = float(k @ z[tied])
    if pay <= routes.problem.wage * (1 + TIE):
        movable += routes.fleet - float(routes.k @ z)
    room = k * np.maximum(z[tied], routes.knee[tied])
    z[tied] = np.clip(movable - (room.cumsum() - room), 0.0, room) / k
    return z


def least_pay(routes: Scaled, z: Array) -> float:
    """A pay that costs `MARGIN_COST` of the riders: small, but enough to tell drivers where to go (Theorem 4)."""
    z = _without_dust(routes, z)
    cheapest = routes.at(np.zeros(len(routes)))
    v = cheapest.carried(z)
    u_per_pay = np.divide(routes.k, routes.demand * routes.M * v, out=np.zeros(len(z)), where=z * v > 0)
    lost_per_u = (v - routes.trying(np.full(len(routes), FEASIBILITY)).carried(z)) / FEASIBILITY
    lost_per_pay = float((routes.demand * z * lost_per_u) @ u_per_pay)
    riders = float(routes.demand @ (z * v))
    if not riders:
        return 0.0
    return 1 / max(lost_per_pay / (MARGIN_COST * riders), float(u_per_pay.max()) / (10 * FEASIBILITY))


def inducing(routes: Scaled, z: Array, pay: Array | float) -> tuple[Scaled, Array]:
    """The lowest fares at which every used route pays `pay`, and z without its dust.

    A route that falls short keeps its fare, and so does one whose floor lies above that fare and pays too much.
    """
    z = _without_dust(routes, z)
    u = routes.margin_paying(z, pay)
    reached = routes.at(u).pay(z)
    kept = (reached < pay * (1 - FEASIBILITY)) & (reached < routes.pay(z))
    kept |= (u < routes.u_limits[0]) & (np.abs(reached - pay) > np.abs(routes.pay(z) - pay))
    return routes.at(np.where(kept | (z == 0), routes.u, u)).deterring(z), z
