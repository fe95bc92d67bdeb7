"""What the results of analyses and benchmarks share: they read as attributes, as JSON and as tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jitney._support.files import TABLE_SUFFIXES, PathLike, plain, to_json, write_text
from jitney._support.flags import as_flags
from jitney._support.overwriting import suffix_of
from jitney._support.records import Frozen, Record, frozen
from jitney._support.text import counted, untypeset
from jitney.errors import InputError
from jitney.instances.table import write_table

if TYPE_CHECKING:
    import pandas as pd

#: The files to which a result can be saved.
RESULT_SUFFIXES = (".json", *TABLE_SUFFIXES)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Table(Frozen):
    """Named columns. `table["drivers"]` is a column, with NaN for what is unknown; rows have None instead."""

    columns: dict[str, NDArray[Any]]

    def __init__(self, **columns: ArrayLike) -> None:
        self.__setstate__({"columns": {key: np.asarray(column) for key, column in columns.items()}})

    @classmethod
    def from_rows(cls, rows: Sequence[Mapping[str, Any]], keys: Sequence[str] = ()) -> "Table":
        """A table from dictionaries, with None for unknown numbers. The columns are `keys`, or the first row's."""
        return cls(**{key: _column([row.get(key) for row in rows]) for key in keys or rows[0]})

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for row in zip(*(plain(column) for column in self.columns.values()), strict=True):
            yield dict(zip(self.columns, row, strict=True))

    def __getitem__(self, key: str | int) -> Any:
        return self.columns[key] if isinstance(key, str) else next(iter(self.select([key])))

    def __repr__(self) -> str:
        return f"Table({counted(len(self), 'row')}: {', '.join(self.columns)})"

    def select(self, index: ArrayLike) -> "Table":
        """The rows at these positions, or under this mask."""
        return Table(**{key: column[np.asarray(index)] for key, column in self.columns.items()})

    def cells(self, *keys: str) -> list[list[Any]]:
        """The rows, with only these columns."""
        return [[row[key] for key in keys] for row in self]

    def to_frame(self) -> "pd.DataFrame":
        """The table in pandas."""
        import pandas as pd

        return pd.DataFrame(self.columns)

    def save(self, path: PathLike) -> None:
        """Write CSV, TSV or xlsx, by the path's suffix. What is unknown is an empty cell."""
        rows = [
            [as_flags(x) if isinstance(x, Mapping) else x for x in row] for row in self.cells(*self.columns)
        ]
        write_table(path, list(self.columns), rows)

    def _repr_html_(self) -> str:
        whole = {"fare": str}  # a rounded fare may give another result
        table = self.to_frame().to_html(
            index=False, max_rows=40, float_format="{:,.6g}".format, formatters=whole, na_rep="–"
        )
        return untypeset(table)


def _column(values: list[Any]) -> NDArray[Any]:
    if any(isinstance(value, str | bool | Mapping) for value in values):
        return np.array([frozen(value) for value in values], dtype=object)
    return np.array(values, dtype=int if all(isinstance(value, int) for value in values) else float)


@dataclass(frozen=True, eq=False, repr=False)
class Result(Record):
    """A record with a JSON document, which by default holds its fields, and most often a main table."""

    # Two runs are two results, whatever they found.
    __eq__, __hash__ = object.__eq__, object.__hash__

    def _stated(self) -> Mapping[str, Any]:
        """The fields of the JSON document. A value may be a Table, or anything that has a `to_dict`."""
        return self

    def _main(self) -> Table | None:
        return next((value for value in self.values() if isinstance(value, Table)), None)

    def table(self) -> Table:
        """The result's main table."""
        if (table := self._main()) is None:
            raise InputError(f"a {type(self).__name__} has no table. Use to_dict, or save it as .json.")
        return table

    def to_frame(self) -> "pd.DataFrame":
        """The main table in pandas."""
        return self.table().to_frame()

    def to_dict(self) -> dict[str, Any]:
        """The result as a JSON document."""
        return {key: _document(value) for key, value in self._stated().items()}

    def save(self, path: PathLike) -> None:
        """Write the whole result as .json, or its main table as .csv, .tsv or .xlsx."""
        if suffix_of(path, RESULT_SUFFIXES) == ".json":
            write_text(path, to_json(self.to_dict()))
        else:
            self.table().save(path)

    def __repr__(self) -> str:
        scalars = {key: value for key, value in self.items() if isinstance(value, str | float | bool | None)}
        shown = (
            f"{key}={value:.8g}" if isinstance(value, float) else f"{key}={value!r}"
            for key, value in scalars.items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def _repr_html_(self) -> str:
        lines = "".join(f"<p>{escape(line)}</p>" for line in (repr(self), *self.get("notes", ())))
        table = self._main()
        return untypeset(lines if table is None else lines + table._repr_html_())


def _document(value: Any) -> Any:
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, Table):
        return list(value)
    return [_document(item) for item in value] if isinstance(value, tuple) else plain(value)
