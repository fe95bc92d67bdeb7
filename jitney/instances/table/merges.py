"""Merged cells. A workbook stores the value in the first cell alone, and a person reads it in all of them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from jitney.instances.table.stray_rows import FIGURE

Row = Sequence[Any]


class Merge(NamedTuple):
    """The first and last row and column of merged cells, counted from 0."""

    top: int
    left: int
    bottom: int
    right: int

    def value(self, rows: Sequence[Row]) -> Any:
        """What the cells show."""
        first = rows[self.top] if self.top < len(rows) else ()
        return first[self.left] if self.left < len(first) else ""


def filled_down(head: Sequence[Row], merges: Iterable[Merge]) -> list[Row]:
    """The first rows with each merged text repeated below it, so that a header of two rows is whole in its second."""
    rows = [list(row) for row in head]
    for merge in merges:
        if isinstance(value := merge.value(head), str) and value:
            for row in rows[merge.top + 1 : merge.bottom + 1]:
                row += [""] * (merge.left + 1 - len(row))
                row[merge.left] = value
    return list(rows)


def covered(
    rows: Sequence[Row], merges: Iterable[Merge], header: int, positions: Mapping[str, int]
) -> dict[int, dict[str, Any]]:
    """For each row below the header, what merges show in those of its cells that they cover, by the columns' names.

    A figure holds in every column that it spans. A name or a remark stays in its own.
    """
    shown: dict[int, dict[str, Any]] = {}
    for merge in (merge for merge in merges if merge.top > header):
        value = merge.value(rows)
        spreads = merge.left != positions["route"] and (not isinstance(value, str) or FIGURE.fullmatch(value))
        for name, column in positions.items():
            if merge.left <= column <= merge.right:
                own = column == merge.left
                for i in range(merge.top + own, min(merge.bottom + 1, len(rows))):
                    shown.setdefault(i, {})[name] = value if own or spreads else ""
    return shown
