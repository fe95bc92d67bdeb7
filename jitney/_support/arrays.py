"""Names for the kinds of numpy array that the package passes around."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Index = NDArray[np.intp]
Names = NDArray[np.object_]
#: Some of the routes.
Part = slice | Index


def median(values: Array) -> float:
    """The median of some numbers. `np.median` imports numpy.ma, which would slow the start of every command."""
    middle = [(len(values) - 1) // 2, len(values) // 2]
    return float(np.partition(values, middle)[middle].mean())


def every_pick(counts: Index) -> Index:
    """A row for each way to pick one item from each group. The groups have these sizes, and stand end to end."""
    return (
        counts.cumsum() - counts + np.arange(counts.prod())[:, None] // (counts.cumprod() // counts) % counts
    )
