"""From a file or a DataFrame to a Table."""

import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jitney._support import decoding
from jitney._support.arguments import is_frame
from jitney._support.text import listed, quoted
from jitney.errors import InputError, warn
from jitney.instances.table import grids
from jitney.instances.table.body import Body, Table
from jitney.instances.table.columns import ROUTE, Column, unused
from jitney.instances.table.numerals import MARKS

_MOST_OFFERED = 12


def read_table(
    source: Any,
    columns: Sequence[Column],
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    totals: bool = True,
    content: bytes | None = None,
    known: Sequence[str] = (),
    routes: Collection[str] | None = None,
) -> Table:
    """The route names and the numeric `columns` of a CSV, TSV or xlsx file or a DataFrame.

    List a column that adds up, such as demand, first: rows of totals are known by it, unless `totals` is false.
    `routes` are the names to expect, if they are known. None of them is then taken for a total.
    `content` is the file's bytes, if they have been read already. Every error names the file.
    A warning names every other column, except the `known` ones that the caller has no need of.
    """
    if not (is_frame(source) or isinstance(source, str | os.PathLike)):
        raise InputError(f"a table is a path or a DataFrame, not a {type(source).__name__}.")
    if decimal not in (None, *MARKS):
        raise InputError(f"decimal must be '.' or ',', not {quoted(decimal)}.")
    label, wanted = "the DataFrame" if is_frame(source) else str(source), [ROUTE, *columns]
    with decoding.naming(label), np.errstate(all="ignore"):
        if is_frame(source):
            grid = grids.from_frame(source, wanted)
        else:
            data = decoding.read_bytes(source) if content is None else content
            if data.startswith(b"\xd0\xcf\x11\xe0"):
                raise InputError(
                    "it is an old .xls or a password-protected file. Save it as plain .xlsx or CSV."
                )
            if data.startswith(b"PK\x03\x04"):
                grid = grids.from_workbook(data, wanted, sheet, label)
            else:
                grid = grids.from_text(decoding.decode(data, label, encoding), wanted)
        body = Body(grid, columns, label, trim=not is_frame(source))
        table = body.table(decimal, totals, routes)
    if spare := unused(grid.header, set(body.positions.values()), known):
        absent = [column.name for column in columns if column.name not in table.columns]
        cure = (
            f" The columns that could also be read are {', '.join(absent)}."
            if 0 < len(absent) <= _MOST_OFFERED
            else ""
        )
        which = f"columns {listed(spare, 20)} are" if spare[1:] else f"column {listed(spare)} is"
        warn(f"{label}: the {which} not used.{cure}")
    return replace(table, unused=spare)
