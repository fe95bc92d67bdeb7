"""Where a falling total crosses a budget, by sorting breakpoints rather than iterating to a tolerance."""

from collections.abc import Callable

import numpy as np

from jitney.instances.city import Array


def bracket(
    top: Array, bottom: Array, floor: float, total: Callable[[float], float], budget: float
) -> tuple[float, float]:
    """Neighbouring breakpoints `low` < `high` with total(low) > budget ≥ total(high).

    `total` does not rise, exceeds the budget at `floor`, and is within it at the highest breakpoint.
    Each total is summed afresh: a running sum over the sorted slopes would cancel where pay is nearly flat.
    """
    levels = np.concatenate([top, bottom])
    levels.sort()
    start = int(np.searchsorted(levels, floor, side="right"))
    low, high = start - 1, len(levels) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if total(float(levels[middle])) > budget:
            low = middle
        else:
            high = middle
    return (float(levels[low]) if low >= start else floor), float(levels[high])


def ramp(top: Array, bottom: Array, width: Array) -> Array:
    """Drivers gained per unit that the level falls below `top`. A flat route gains all within one rounding."""
    return width / np.maximum(top - bottom, top * 2.0**-54 + 1e-200)


def fill(drivers: Array, room: Array, surplus: float, weights: Array) -> Array:
    """Add up to `surplus` drivers within `room`: by `weights` where room is unlimited, else by room."""
    unlimited = np.isinf(room)
    if unlimited.any():
        shares = np.where(unlimited, weights, 0.0)
        return drivers + shares * (surplus / shares.sum())
    total = float(room.sum())
    return drivers + room * min(1.0, surplus / total) if total > 0 else drivers
