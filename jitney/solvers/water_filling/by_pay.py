"""The equilibrium of identical drivers, for many rows of routes at once.

It is the water-filling of `breakpoints`, with every row searched in step, and with subsidies.
"""

from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney.models.exact.fixed_fares import Curves
from jitney.tolerances import TIE, TINY


@dataclass(frozen=True, eq=False)
class _Rows:
    """Each route takes from 0 to `width` drivers as the level falls from `top` to `bottom`.

    Below that it holds takings/(level − subsidy), or stays at `width` if it has no takings.
    """

    top: Array
    bottom: Array
    width: Array
    takings: Array
    subsidy: Array | float

    def fill(self, floor: Array, pool: Array) -> tuple[Array, Array]:
        """The least level from `floor` up at which each row takes no more than its pool, and what each route takes."""
        floor, pool = floor[:, None], pool[:, None]
        rate = self.width / np.maximum(self.top - self.bottom, TINY * (1 + self.width))
        # No one route may hold more than the pool, which keeps the level off the hyperbolas' poles.
        alone = np.minimum(self.subsidy + self.takings / pool, self.bottom)
        floor = np.maximum(floor, np.where(self.takings > 0, alone, 0.0).max(axis=1, keepdims=True))
        points = np.sort(np.maximum(np.hstack([floor, self.top, self.bottom]), floor), axis=1)
        first, last = np.zeros(pool.shape, dtype=int), np.full(pool.shape, points.shape[1] - 1)
        while (first < last).any():
            middle = (first + last) // 2
            over = _total(self._taken(np.take_along_axis(points, middle, 1), rate)) > pool
            first, last = np.where(over, middle + 1, first), np.where(over, last, middle)
        high, low = (np.take_along_axis(points, at, 1) for at in (last, np.maximum(last - 1, 0)))
        flat = self.width * ((self.top == high) & (self.bottom >= high))
        drivers = self._taken(high, rate)
        drivers += flat * np.clip((pool - _total(drivers)) / np.maximum(_total(flat), TINY), 0.0, 1.0)
        between = (_total(drivers) < pool) & (low < high)
        sloping = rate * ((self.top >= high) & (self.bottom < high) & between)
        takings = self.takings * ((self.bottom >= high) & between)
        drop = self._drop(high, high - low, _total(sloping), takings, (pool - _total(drivers)) * between)
        drivers += sloping * drop + takings * drop / (self._net(high) * self._net(high - drop) + TINY)
        return (high - drop)[:, 0], drivers

    def _net(self, level: Array) -> Array:
        return np.maximum(level - self.subsidy, 1e-100)

    def _taken(self, level: Array, rate: Array) -> Array:
        """What each route takes, if flat ones at the level take nothing."""
        ramp = np.clip(self.top - level, 0.0, self.top - self.bottom + 1e-100) * rate
        beyond = np.maximum(self.takings / self._net(level), self.width)
        return np.where(level < self.bottom, beyond, ramp)

    def _drop(self, high: Array, most: Array, slope: Array, takings: Array, missing: Array) -> Array:
        """How far below `high` the missing drivers are taken up.

        The hyperbolas are replaced by one with their value and slope, which is exact unless their subsidies differ.
        """
        drop, start = np.zeros(high.shape), _total(takings / self._net(high))
        for _ in range(50 if np.ndim(self.subsidy) else 1):
            each = takings / self._net(high - drop)
            held = _total(each)
            reach = np.where(held > 0, held / (_total(each / self._net(high - drop)) + TINY), high)
            lacking, linear = missing - slope * drop - (held - start), slope * reach
            middle = linear + held + lacking
            root = np.sqrt(np.maximum(middle**2 - 4 * linear * lacking, 0.0))
            step = np.where(held > 0, 2 * lacking * reach / (middle + root + TINY), lacking / (slope + TINY))
            drop, before = np.clip(drop + step, 0.0, most), drop
            if (np.abs(drop - before) <= 1e-13 * high).all():
                break
        return drop


def _total(drivers: Array) -> Array:
    return drivers.sum(axis=1, keepdims=True)


def settle(
    routes: Curves, running: Mask, subsidy: Array | None, alpha: float, fleet: float, wage: float
) -> tuple[Array, Array]:
    """The drivers on each route of each row, in the equilibrium that is best for the objective, and each row's pay."""
    margin, knee = routes.margin * running, routes.knee * running
    aid = 0.0 if subsidy is None else subsidy * running
    top, bottom = margin * routes.first + aid, margin * routes.last + aid
    if not fleet:
        return np.zeros(top.shape), top.max(axis=1, initial=wage)
    endless = running & (margin == 0)  # its subsidy is all that it pays, to any number of drivers
    floor = (top * endless).max(axis=1, initial=wage)
    pay, drivers = _Rows(top, bottom, knee, margin * routes.demand, aid).fill(floor, np.full(len(top), fleet))
    tied = running & (top <= pay[:, None] * (1 + TIE)) & (bottom >= pay[:, None] * (1 - TIE))
    if (rows := np.flatnonzero(tied.any(axis=1))).size:
        tied, others = tied[rows], drivers[rows] * ~tied[rows]
        pool, weight = np.maximum(fleet - others.sum(axis=1), TINY), routes.weight(alpha)[rows] * tied
        first, last = routes.first[rows], routes.last[rows]
        if subsidy is None:  # tied routes then earn the same, so only their riders differ
            weight = (weight > 0).astype(float)
        worth = _Rows(weight * first, weight * (2 * last - first), knee[rows] * tied, 0.0 * weight, 0.0)
        shared = worth.fill(np.zeros(len(rows)), pool)[1]
        room = knee[rows] * tied * endless[rows] * (pay[rows, None] > wage)
        drivers[rows] = others + shared + room * ((pool[:, None] - _total(shared)) / (_total(room) + TINY))
    return drivers, pay
