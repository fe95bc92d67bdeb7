"""Choosing one row of a table for each route, so that together they use the fleet well.

A driver gets a price, each route takes the row that is worth most at that price, and the price is moved until the
routes want the whole fleet. The symbols are those of `scaled`.
"""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jitney._support.arrays import Array
from jitney.tolerances import FEASIBILITY, TIE

#: How often the grid is made finer around each route's choice, each time by a factor of three.
_ZOOMS = 4
#: Where drivers may be left idle, it is also made finer around the choices at a price this much lower and higher, so
#: that a route with two peaks of nearly the same height has both of them measured.
_DOUBT = 0.03
_NEARBY = (-2 / 3, -1 / 3, 0.0, 1 / 3, 2 / 3)
#: A route that is left between two rows is tried on either side if they differ by more than this share of the fleet.
_MATTERS = 1e-3
_MOST_SPLITS = 12

_Rows = NDArray[np.intp]


class Table(NamedTuple):
    """What routes could do: a column for each route, and a row for each choice. One not allowed is worth −∞."""

    z: Array
    u: Array
    value: Array


class Choice(NamedTuple):
    """A supply and a margin for each route, with their value by the table."""

    z: Array
    u: Array
    value: float
    #: The route that lies between two rows, if the difference between them matters.
    between: int | None = None


def stacked(*tables: Table) -> Table:
    """The rows of several tables, stored route by route, which makes the search for each route's best quick."""
    return Table(
        *(np.concatenate(list(map(np.asfortranarray, parts))) for parts in zip(*tables, strict=True))
    )


def zoomed(
    tabulate: Callable[..., Table],
    sizes: tuple[int, ...],
    k: Array,
    fleet: float,
    *,
    exactly: bool,
    more: Sequence[Table] = (),
) -> Table:
    """The rows of a grid that grows finer around those which the routes choose.

    Args:
        tabulate: Makes the rows for some points of the unit cube, given one array for each of its axes.
        sizes: The grid's points along each axis.
        k: The drivers that one unit of each route's supply takes.
        fleet: The drivers.
        exactly: Whether all of them must work.
        more: Rows that are not on the grid.
    """
    routes, steps = np.arange(len(k)), 1 / (np.array(sizes) - 1.0)
    grid = np.array(list(product(*(np.linspace(0, 1, size) for size in sizes))))
    nearby = np.array(list(product(_NEARBY, repeat=len(sizes))))
    coarse = tabulate(*np.repeat(grid.T[:, :, None], len(k), axis=2))
    coarse = stacked(*more, coarse)
    grid = np.vstack([np.ones((len(coarse.z) - len(grid), len(sizes))), grid])
    table, finer = coarse, np.zeros((len(sizes), 1, len(k)))  # by axis, row and route
    for zoom in range(_ZOOMS):
        _, many, price = _around_the_price(table, k, fleet, exactly)
        doubts = () if exactly or not price else (-_DOUBT / 3**zoom, _DOUBT / 3**zoom)
        rows = np.array(
            [many, *((table.value - price * (1 + each) * k * table.z).argmax(axis=0) for each in doubts)]
        )
        late = np.maximum(rows - len(grid), 0)
        centres = np.where(
            rows < len(grid), grid.T[:, np.minimum(rows, len(grid) - 1)], finer[:, late, routes]
        )
        moves = (nearby * steps / 3**zoom).T[:, :, None, None]
        finer = np.clip(centres[:, None] + moves, 0, 1).reshape(len(sizes), -1, len(k))
        table = stacked(coarse, tabulate(*finer))
    return table


def choose(table: Table, k: Array, fleet: float, *, exactly: bool) -> Choice:
    """The best rows that use at most `fleet` drivers, or `exactly` so many, as nearly as they can.

    The routes that are indifferent at the price are filled in turn, so the last of them may lie between two rows.
    """
    routes = np.arange(len(k))
    few, many = (
        Table(*(part[rows, routes] for part in table))
        for rows in _around_the_price(table, k, fleet, exactly)[:2]
    )
    extra = k * np.maximum(many.z - few.z, 0.0)
    taken = np.clip(fleet - k @ few.z - (extra.cumsum() - extra), 0.0, extra)
    share = np.divide(taken, extra, out=np.zeros(len(k)), where=extra > 0)
    z, u, value = (low + share * (high - low) for low, high in zip(few, many, strict=True))
    between = (share > 0) & (share < 1) & (extra > _MATTERS * fleet)
    u = np.where((few.z == 0) & (z > 0), many.u, u)
    return Choice(z, u, float(value.sum()), int(between.argmax()) if between.any() else None)


def split(
    table: Table, k: Array, fleet: float, *, exactly: bool, sound: Callable[[Choice], bool] = lambda _: False
) -> Choice | None:
    """The same, with any route between two rows moved to one side unless the choice is `sound`. None if none fits."""
    waiting = [(choose(table, k, fleet, exactly=exactly), table)]
    for _ in range(_MOST_SPLITS):
        if not waiting:
            return None
        found, table = waiting.pop(int(np.argmax([choice.value for choice, _ in waiting])))
        if (last := found.between) is None or sound(found):
            break
        below = table.z[:, last] <= found.z[last]
        for struck in (below, ~below):
            side = table._replace(value=table.value.copy(order="F"))
            side.value[struck, last] = -np.inf
            spare = 1 - k @ (choice := choose(side, k, fleet, exactly=exactly)).z / fleet
            if spare >= -FEASIBILITY and (spare <= FEASIBILITY or not exactly):
                waiting.append((choice, side))
    return found


def _around_the_price(table: Table, k: Array, fleet: float, exactly: bool) -> tuple[_Rows, _Rows, float]:
    """The routes' best rows just above and just below the price of a driver that clears the fleet, and that price."""
    routes, drivers, allowed = np.arange(len(k)), k * table.z, table.value > -np.inf

    def totals(rows: _Rows) -> Array:
        return np.array([drivers[rows, routes].sum(), table.value[rows, routes].sum()])

    def best_with(amounts: Array) -> _Rows:
        return np.where(drivers == amounts, table.value, -np.inf).argmax(axis=0)

    few = best_with(np.where(allowed, drivers, np.inf).min(axis=0))
    many = best_with(np.where(allowed, drivers, 0.0).max(axis=0)) if exactly else table.value.argmax(axis=0)
    low, high = totals(few), totals(many)
    if high[0] <= fleet:
        return many, many, 0.0
    if low[0] >= fleet:
        return few, few, 0.0
    while True:
        price = (high[1] - low[1]) / (high[0] - low[0])  # at which the two are equally good
        found = totals(rows := (table.value - price * drivers).argmax(axis=0))
        if not (found - low) @ (-price, 1) > TIE * (abs(found[1]) + abs(price) * fleet):
            return few, many, price
        if found[0] > fleet:
            many, high = rows, found
        else:
            few, low = rows, found
