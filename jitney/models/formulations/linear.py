"""A mixed-integer linear model as named blocks of sparse matrices, which are quick to build many times over."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from jitney._support.arrays import Array, Index, Mask


class Columns(NamedTuple):
    """`size` variables with their bounds."""

    size: int
    lower: Array | float = 0.0
    upper: Array | float = 1.0
    integer: Mask | bool = False


class Rows(NamedTuple):
    """lower ≤ Σ matrix @ variables ≤ upper, where `terms` has a matrix for each block of variables that it uses."""

    terms: Mapping[str, Any]
    lower: Array | float = 0.0
    upper: Array | float = 0.0

    @property
    def size(self) -> int:
        """The number of constraints."""
        return next(iter(self.terms.values())).shape[0]


@dataclass(frozen=True, eq=False)
class Linear:
    """Maximise Σ objective[name] @ variables[name], subject to `rows`."""

    columns: Mapping[str, Columns]
    rows: Mapping[str, Rows]
    objective: Mapping[str, Array]

    def matrix(self) -> sparse.csr_array:
        """The coefficients of all rows, on all variables."""
        starts = dict(
            zip(self.columns, starts_of([block.size for block in self.columns.values()]), strict=False)
        )
        entries, top = [], 0
        for block in self.rows.values():
            for name, term in block.terms.items():
                entries.append((term.data, term.row + top, term.col + starts[name]))
            top += block.size
        values, row, column = map(np.concatenate, zip(*entries, strict=True))
        matrix = sparse.csr_array((values, (row, column)), shape=(top, self.size))
        matrix.eliminate_zeros()
        return matrix

    @property
    def size(self) -> int:
        """The number of variables."""
        return sum(block.size for block in self.columns.values())

    def costs(self) -> Array:
        """The objective's coefficient on every variable."""
        return np.concatenate(
            [self.objective.get(name, np.zeros(block.size)) for name, block in self.columns.items()]
        )

    def split(self, values: Array) -> dict[str, Array]:
        """A value for every variable, as one array for each block."""
        ends = starts_of([block.size for block in self.columns.values()])[1:-1]
        return dict(zip(self.columns, np.split(values, ends), strict=True))


def joined(blocks: Mapping[str, Columns] | Mapping[str, Rows], field: str) -> Array:
    """One field of every block, such as "lower", with an entry for each variable or row."""
    return np.concatenate([np.broadcast_to(getattr(block, field), block.size) for block in blocks.values()])


def starts_of(sizes: Sequence[int]) -> Index:
    """Where each of several runs starts when they are laid end to end, and then where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.intp)


def summing(row: Index, rows: int, weight: Array | float = 1.0) -> sparse.coo_array:
    """The matrix that adds variable j, times its weight, to `row[j]`."""
    count = len(row)
    return sparse.coo_array((weight * np.ones(count), (row, np.arange(count))), shape=(rows, count))


def picking(column: Index, columns: int, weight: Array | float = 1.0) -> sparse.coo_array:
    """The matrix that puts the variable `column[r]`, times its weight, in row r."""
    return summing(column, columns, weight).T
