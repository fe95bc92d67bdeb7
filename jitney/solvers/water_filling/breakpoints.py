"""The level at which routes take exactly a budget of drivers, by sorting breakpoints: no tolerance is involved.

The level is the price of a driver for the planner, and the common pay for an equilibrium. Between two
breakpoints the drivers taken are A − B·level + C/level, so the level solves one quadratic.

Large cities are read in blocks that fit the processor's cache, so that time stays proportional to size.
A sample tells roughly where the level lies, and only the breakpoints near it are sorted.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jitney._support.arrays import Array, Part
from jitney.tolerances import TIE

BLOCK = 12_000


@dataclass(frozen=True)
class Level:
    """`value` is `drop` below the breakpoint `anchor`. Flat routes at the anchor are filled to `share`.

    The two are kept apart because nearly flat routes need more digits than their difference has.
    """

    value: float
    anchor: float
    drop: float = 0.0
    share: float = 0.0


@dataclass(frozen=True, eq=False)
class Ramps:
    """Each route takes from 0 to `width` drivers, linearly, as the level falls from `top` to `bottom`.

    Below that it holds `takings`/level, or stays at `width` if all `takings` are zero.
    """

    top: Array
    bottom: Array
    width: Array
    takings: Array

    @cached_property
    def rate(self) -> Array:
        """Drivers gained per unit of level. A flat route gains them all within one rounding."""
        return self.width / np.maximum(self.top - self.bottom, self.top * 2.0**-54 + 1e-200)

    @cached_property
    def takes(self) -> bool:
        """Whether any route goes on taking drivers below its bottom."""
        return bool(self.takings.any())

    def drivers(self, level: Level) -> Array:
        """What each route takes."""
        drivers = self.top - level.anchor
        if level.drop:
            drivers += level.drop * (drivers >= 0)
        np.maximum(drivers, 0.0, out=drivers)
        drivers *= self.rate
        np.minimum(drivers, self.width, out=drivers)
        if level.share:
            flat = np.flatnonzero(self.top == level.anchor)
            flat = flat[self.bottom[flat] >= level.anchor]
            drivers[flat] = level.share * self.width[flat]
        if level.value > 0 and self.takes:
            drivers += np.maximum(self.takings / level.value - self.width, 0.0) * (self.bottom > level.value)
        return drivers


@dataclass(frozen=True, eq=False)
class _Total:
    """The drivers taken at levels from `low` to `high`.

    `near` holds the routes with a breakpoint there. The rest take base + slope·(high − level) + takings/level.
    """

    low: float
    high: float
    near: Ramps
    base: float = 0.0
    slope: float = 0.0
    takings: float = 0.0

    def __call__(self, level: float, share: float = 0.0) -> float:
        if level == 0 and (self.takings or self.near.takes):
            return math.inf
        rest = (
            self.base
            + (self.slope and self.slope * (self.high - level))
            + (self.takings and self.takings / level)
        )
        return rest + float(self.near.drivers(Level(level, level, share=share)).sum())


def blocks(count: int) -> list[slice]:
    """Slices that cover `count` routes."""
    return [slice(start, start + BLOCK) for start in range(0, count, BLOCK)]


def clearing(ramps: Callable[[Part], Ramps], count: int, floor: float, budget: float) -> Level:
    """The least level from `floor` up at which `count` routes take no more than the budget."""
    if count <= BLOCK:
        return _solve(_Total(floor, math.inf, ramps(slice(0, BLOCK))), budget)
    sample = ramps(slice(None, None, 1 + count // 2_000))
    share = len(sample.top) / count
    low, high = (_solve(_Total(floor, math.inf, sample), budget * share * off).value for off in (1.15, 0.85))
    low, high = max(low * (1 - 1e-9), floor), high * (1 + 1e-9)
    total = _gather(ramps, count, low, high)
    if total(high) > budget:  # the sample misled, which costs a second pass and nothing else
        total = _gather(ramps, count, high, math.inf)
    elif low > floor and total(low) <= budget:
        total = _gather(ramps, count, floor, high)
    return _solve(total, budget)


def _gather(ramps: Callable[[Part], Ramps], count: int, low: float, high: float) -> _Total:
    near, base, slope, takings = [], 0.0, 0.0, 0.0
    for block in map(ramps, blocks(count)):
        full, sloping = block.bottom > high, (block.top > high) & (block.bottom < low)
        index = np.flatnonzero(~(full | sloping) & (block.top >= low))
        near.append([column[index] for column in (block.top, block.bottom, block.width, block.takings)])
        if high < math.inf:
            rate = block.rate * sloping
            base += float((rate * (block.top - high)).sum())
            slope += float(rate.sum())
            if block.takes:
                takings += float((block.takings * full).sum())
            else:
                base += float((block.width * full).sum())
    return _Total(low, high, Ramps(*map(np.concatenate, zip(*near, strict=True))), base, slope, takings)


def _solve(total: _Total, budget: float) -> Level:
    if total(total.low) <= budget:
        return Level(total.low, total.low)
    near = total.near
    points = np.sort(np.concatenate([near.top, near.bottom]))
    points = points[np.searchsorted(points, total.low, side="right") : np.searchsorted(points, total.high)]
    # Each total is summed afresh: a running sum over sorted slopes would cancel where routes are nearly flat.
    first, last = 0, len(points)
    while first < last:
        middle = (first + last) // 2
        first, last = (middle + 1, last) if total(float(points[middle])) > budget else (first, middle)
    anchor = float(points[last]) if last < len(points) else total.high
    empty, full = total(anchor), total(anchor, share=1.0)
    if full >= budget:  # the budget runs out on flat routes at the anchor
        return Level(anchor, anchor, share=(budget - empty) / (full - empty) if full > empty else 0.0)
    slope = total.slope + float(near.rate[(near.top >= anchor) & (near.bottom < anchor)].sum())
    held = (total.takings + float(near.takings[near.bottom >= anchor].sum())) / anchor
    level = _between(anchor, slope, held, budget - full)
    return replace(level, value=max(level.value, total.low))


def _between(anchor: float, slope: float, held: float, missing: float) -> Level:
    """With level = anchor·(1 − t), solve slope·anchor·t + held·t/(1 − t) = missing."""
    if slope == 0:
        return Level(anchor * held / (held + missing), anchor, share=1.0)
    b = slope * anchor
    t = 2 * missing / (b + held + missing + math.sqrt((b - missing) ** 2 + held * (held + 2 * (b + missing))))
    return Level(anchor * (1 - t), anchor, anchor * t, share=1.0)


def fill(drivers: Array, room: Array, surplus: float, weights: Array) -> Array:
    """Add up to `surplus` drivers within `room`: by `weights` where room is unlimited, else by room."""
    unlimited = np.isinf(room)
    if unlimited.any():
        shares = weights * unlimited
        return drivers + shares * (surplus / shares.sum())
    total = float(room.sum())
    return drivers + room * min(1.0, surplus / total) if total > 0 else drivers


def best_first(room: Array, drivers: float, merit: Array) -> Array:
    """Place the drivers within `room`, by falling merit. Routes of equal merit fill at the same rate."""
    order = np.argsort(-merit)
    rank = np.empty_like(order)
    rank[order] = np.cumsum(np.diff(merit[order], prepend=merit.max()) < -TIE * merit[order])
    space = np.bincount(rank, room)
    taken = np.clip(drivers - (np.cumsum(space) - space), 0.0, space)
    return room * (taken / np.where(space > 0, space, 1.0))[rank]
