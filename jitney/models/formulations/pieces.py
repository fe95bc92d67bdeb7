"""Polygons that enclose what each offer can do. The symbols are those of `scaled`.

As its supply z grows, an offer traces a curve of (drivers, riders, pay) in three pieces:

    empty    z = 0                         the common pay is at least the offer's top pay
    queue    y = (1 + σ)·z − σ·z²          pay = (p·Λ/k)·(1 + σ·(1 − z)), up to the knee
    full     y = 1                         pay = (p·Λ/k)/z

Each piece lies in a plane and bends one way, so it lies within the polygon of its two ends and of the points at
which its tangents meet. A model that lets a piece be any point of that polygon is a relaxation.
"""

from dataclasses import dataclass, field

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.models.formulations.menus import Menu, runs
from jitney.models.formulations.scaled import Scaled
from jitney.tolerances import ON_STEP, ROUNDING, TIE


@dataclass(frozen=True, eq=False)
class Case:
    """A part of a problem, and where the polygons of its model touch their curves.

    Attributes:
        low: The least common pay of an equilibrium. For a planner, the wage.
        high: The most.
        idle: Whether drivers may be idle.
        tariffs: The rows of `Menu.tariffs` that may be chosen.
        evenly: Each piece gets tangents at its ends, and at this many points evenly between them.
        prices: Every offer gets a tangent where a further driver is worth this much.
        points: Pairs of an offer and a supply for each route, which get a tangent there.
    """

    low: float
    high: float
    idle: bool
    tariffs: Index | None = None
    evenly: int = 1
    prices: tuple[float, ...] = ()
    points: tuple[tuple[Index, Array], ...] = field(default=(), repr=False)

    @property
    def width(self) -> float:
        """The range of pay, as a share of its top."""
        return 1 - self.low / self.high if self.high else 0.0


@dataclass(frozen=True, eq=False)
class Pieces:
    """The `offer` of each piece, and the corners of all polygons: each one's `piece`, and its coordinates."""

    offer: Index
    piece: Index
    drivers: Array
    riders: Array
    value: Array
    #: Where the pay lies in the case's range, from 0 to 1.
    pay: Array


def supply(offers: Scaled, pay: float, side: int) -> Array:
    """The least (side = +1) or the most (−1) supply at which `pay` is the offer's pay, with rounding forgiven."""
    if pay == 0:
        return np.where((side > 0) & (offers.margin == 0), 0.0, np.inf)
    tied = offers.supply(pay * (1 + side * TIE))
    if offers.problem.whole_drivers:
        return tied
    return np.where(offers.sigma <= TIE, tied, offers.supply(pay * (1 + side * 10 * ROUNDING)))


def spans(menu: Menu, case: Case) -> tuple[Array, Array]:
    """The least and most supply of each offer in this case. One that cannot be chosen has the greater first."""
    offers, problem = menu.offers, menu.offers.problem
    planned = problem.control == "planner"
    least = offers.z_min if planned else supply(offers, case.high, +1)
    most = np.minimum(supply(offers, case.low, -1), np.minimum(offers.z_max, problem.fleet / offers.k))
    most[menu.losing] = 0.0
    enough = np.where(menu.open, offers.knee, 0.0)
    if problem.whole_drivers:
        enough = np.ceil(enough * offers.k) / offers.k
        least, most = (np.floor(z * offers.k * (1 + ON_STEP)) / offers.k for z in (least, most))
    elif planned:  # a wage that `min_drivers` just earn must not rule them out
        paid = ~menu.losing & (offers.pay(least) >= problem.wage * (1 - TIE))
        most = np.where(paid, np.maximum(most, least), most)
    if (planned or case.high == 0) and not menu.complete:  # further drivers would carry nobody
        most = np.minimum(most, np.maximum(enough, least))
    if case.tariffs is not None and menu.posted is not None:
        most[np.bincount(menu.posted[case.tariffs].ravel(), minlength=len(most)) == 0] = -1.0
    return least, most


def at_price(offers: Scaled, price: float) -> Array:
    """The supply, up to the knee, at which a further driver is worth `price`. At a tie, the greater."""
    surplus, bend = offers.weight * (1 + offers.sigma) - price * offers.k, 2 * offers.weight * offers.sigma
    return np.clip(np.divide(surplus, bend, out=1.0 * (surplus >= 0), where=bend > 0), 0.0, offers.knee)


def pieces(menu: Menu, case: Case) -> Pieces:
    """The polygons of one case."""
    least, most = spans(menu, case)
    chosen = np.flatnonzero((least <= most) & ~_outdone(menu, least, most))
    offers, least, most = menu.offers.select(chosen), least[chosen], most[chosen]
    equilibrium = offers.problem.control == "equilibrium"
    if equilibrium and offers.problem.whole_drivers:
        owner, z, pay, kind = _steps(offers, case, least, most)
        served = z * offers.select(owner).carried(z)
    else:
        touching = [at_price(offers, price) for price in case.prices]
        touching += [
            np.where(which[offers.index] == chosen, z[offers.index], 0.0) for which, z in case.points
        ]
        parts = [_queue(offers, case, least, most, touching), _full(offers, case, least, most, touching)]
        if equilibrium and case.width:
            parts.append(_empty(offers, case, least))
        owner, z, served, pay = map(np.concatenate, zip(*parts, strict=True))
        # Where pay is no coordinate, the whole curve bends one way, and one polygon holds it.
        kind = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts]) * (case.width > 0)
    _, first, piece = np.unique(owner * (int(kind.max(initial=0)) + 1) + kind, True, True)
    place = np.clip((pay - case.low) / ((case.high - case.low) or 1.0), 0.0, 1.0)
    riders, value = offers.demand[owner] * served, offers.weight[owner] * served
    return Pieces(chosen[owner[first]], piece, z * offers.k[owner], riders, value, place)


def _outdone(menu: Menu, least: Array, most: Array) -> Mask:
    """The offers that leave a route empty throughout, but for one of each route: which it is changes nothing."""
    outdone = (least == 0) & (most == 0) & (menu.posted is None and not menu.complete)
    empty = np.flatnonzero(outdone)
    outdone[empty[np.unique(menu.offers.index[empty], return_index=True)[1]]] = False
    return outdone


def _touches(
    low: Array, high: Array, taken: Mask, curved: Mask, case: Case, touching: list[Array]
) -> tuple[Index, Array, Array]:
    """For each corner, its offer and the two supplies whose tangents meet there. An end is its own two."""
    even = [low + (high - low) * share for share in np.linspace(0, 1, case.evenly + 2)[1:-1]]
    inner = (np.where(curved, np.clip(z, low, high), low) for z in (*even, *touching))
    at = np.sort(np.column_stack([low, *inner, high]), axis=1)
    left, right = np.column_stack([low, at]), np.column_stack([at, high])
    kept = (right - left > TIE * right) & curved[:, None]
    kept[:, 0], kept[:, -1] = True, high > low
    kept &= taken[:, None]
    return np.nonzero(kept)[0], left[kept], right[kept]


Corners = tuple[Index, Array, Array, Array]  # each one's offer, supply, share served and pay


def _queue(offers: Scaled, case: Case, least: Array, most: Array, touching: list[Array]) -> Corners:
    taken = (least <= offers.knee) & ((most > 0) | (case.width == 0))
    high = np.maximum(np.minimum(most, offers.knee), least)
    owner, left, right = _touches(least, high, taken, offers.sigma > 0, case, touching)
    z, sigma = (left + right) / 2, offers.sigma[owner]
    return owner, z, (1 + sigma) * z - sigma * left * right, offers.flat_pay[owner] * (1 + sigma * (1 - z))


def _full(offers: Scaled, case: Case, least: Array, most: Array, touching: list[Array]) -> Corners:
    low, curved = np.maximum(least, offers.knee), np.full(len(offers), case.width > 0)
    owner, left, right = _touches(low, np.maximum(most, low), most > offers.knee, curved, case, touching)
    middle = (left + right) / 2
    return owner, left * (right / middle), np.ones(len(owner)), offers.flat_pay[owner] / middle


def _empty(offers: Scaled, case: Case, least: Array) -> Corners:
    owner = np.repeat(np.flatnonzero(least == 0), 2)
    pay, nothing = (offers.flat_pay * (1 + offers.sigma))[owner], np.zeros(len(owner))
    pay[1::2] = case.high
    return owner, nothing, nothing, pay


def _steps(offers: Scaled, case: Case, least: Array, most: Array) -> tuple[Index, Array, Array, Index]:
    """Whole drivers: x of them stay, and no other comes, if the common pay lies from pay(x + 1) to pay(x)."""
    owner, drivers = (
        np.repeat(each, 2) for each in runs(np.round(least * offers.k), np.round(most * offers.k))
    )
    routes, joined = offers.select(owner), drivers + np.arange(len(owner)) % 2
    pay = np.where(joined > 0, routes.pay(joined.astype(float) / routes.k), case.high)
    return owner.astype(np.intp), drivers.astype(float) / routes.k, pay, drivers.astype(np.intp)
