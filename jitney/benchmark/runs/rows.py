"""One row of results.csv, and its line of text. docs/bench.md describes each column."""

import csv
import io
import os
import re
from dataclasses import dataclass, fields
from typing import Any, get_args

from jitney._support.records import Record
from jitney._support.text import printable
from jitney.instances.table.cells import escape, unescape
from jitney.solution import STATUSES

FORMAT = 1

#: The status of a row whose method or solver refused the problem.
SKIPPED = "skipped"

#: What the column `solver` holds where none was asked for.
DEFAULT_SOLVER = "default"

_MAY_HOLD_PATHS = ("method", "solver", "message", "warnings", "details", "options")


def without_home(text: str) -> str:
    """The text with ~ in place of the user's home folder."""
    home = os.path.expanduser("~").rstrip(os.sep)
    return re.sub(rf"(?<![\w.~-]){re.escape(home)}(?![\w.-])", "~", text) if home and home in text else text


@dataclass(frozen=True, eq=False, kw_only=True)
class Row(Record):
    """One solve. A row holds all that is needed to judge it."""

    format: int = FORMAT
    instance: str
    routes: int
    control: str
    fares: str
    alpha: float
    wage: float
    method: str
    solver: str
    status: str
    claimed_status: str = ""
    value: float | None = None
    bound: float | None = None
    optimum: float | None = None
    optimum_bound: float | None = None
    loss: float | None = None
    allowed_loss: float | None = None
    residual: float | None = None
    seconds: float | None = None
    build_seconds: float | None = None
    iterations: int | None = None
    variables: int | None = None
    constraints: int | None = None
    complementarity: float | None = None
    solver_version: str = ""
    message: str = ""
    warnings: str = ""
    details: str = ""
    options: str
    gap: float
    time_limit: float
    environment: str = ""
    instance_checksum: str
    method_checksum: str
    settings_checksum: str

    def __post_init__(self) -> None:
        """Results get published, so they keep neither the home folder nor the place of a solver's executable."""
        vars(self).update({key: without_home(getattr(self, key)) for key in _MAY_HOLD_PATHS})
        vars(self).update(solver_version=re.sub(r"\(([\w-]+): .*[/\\].*\)$", r"(\1)", self.solver_version))

    @property
    def problem(self) -> tuple[str, str, str, float, float]:
        return self.instance, self.control, self.fares, self.alpha, self.wage

    @property
    def entrant(self) -> str:
        """The method and its solver, as `--methods` writes them."""
        return self.method if self.solver == DEFAULT_SOLVER else f"{self.method}@{self.solver}"

    @property
    def key(self) -> tuple[Any, ...]:
        """What no two rows share."""
        return *self.problem, self.method, self.solver


COLUMNS = tuple(field.name for field in fields(Row))
HEADER = ",".join(COLUMNS) + "\n"

#: The digits of a checksum. The last column is one, so that a line cut anywhere can be told from a whole one.
CHECKSUM_DIGITS = 16


def to_line(row: Row) -> str:
    """The row on one line, whatever its text holds."""
    line = io.StringIO()
    cells = (escape(printable(cell)) if isinstance(cell, str) else cell for cell in row.values())
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue()


def from_line(line: bytes) -> Row | None:
    """The row that a line holds, or None if it is cut or damaged."""
    try:
        cells = next(csv.reader([line.decode()], strict=True))
        row = Row(**{f.name: _typed(f.type, cell) for f, cell in zip(fields(Row), cells, strict=True)})
    except (ValueError, csv.Error):
        return None
    whole = len(row.settings_checksum) == CHECKSUM_DIGITS and row.status in (*STATUSES, SKIPPED)
    return row if whole else None


def _typed(kind: Any, cell: str) -> Any:
    if kind is str:
        return unescape(cell)
    if optional := get_args(kind):
        return optional[0](cell) if cell else None
    return kind(cell)
