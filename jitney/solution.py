"""An answer, with what the checker found and what was proved."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any

from jitney._support.files import PathLike, plain, to_json, write_text
from jitney._support.records import Record
from jitney._support.text import untypeset
from jitney.answers import SOLUTION_FORMAT
from jitney.checker import Residuals, Violation
from jitney.instances.city import Array, City

if TYPE_CHECKING:
    import pandas as pd

STATUSES = ("optimal", "local", "approximate", "limit", "failed")
SOLVED = STATUSES[:3]


@dataclass(frozen=True, eq=False)
class Statement(Record):
    """The problem that a solution answers, without the routes."""

    control: str
    fares: str
    alpha: float
    wage: float
    drivers: float


@dataclass(frozen=True, eq=False)
class Seconds(Record):
    """Time spent, without imports, reading the file or checking the answer."""

    build: float
    solve: float


@dataclass(frozen=True, eq=False)
class Step(Record):
    """The best value and the proved bound at one moment of a search."""

    seconds: float
    value: float
    bound: float


@dataclass(frozen=True, eq=False)
class Guarantee(Record):
    """An approximate method's promise: its `quantity` ("value" or "pay") is within `within` of the truth."""

    quantity: str
    within: float
    statement: str


_JSON_FIELDS = (
    *("format", "instance", "problem", "method", "solver", "status", "claimed_status", "message"),
    *("value", "bound", "gap", "guarantee", "profit", "riders", "working", "driver_price"),
    *("pay", "unique", "worst_value", "residuals", "violations", "warnings", "seconds", "details"),
    *("history", "routes"),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """The fields of docs/formats.md. Where a method found no point, the totals and arrays are None."""

    city: City
    problem: Statement
    method: str
    solver: str
    status: str
    claimed_status: str
    message: str
    seconds: Seconds
    drivers: Array | None = None
    fare: Array | None = None
    route_riders: Array | None = None
    route_pay: Array | None = None
    value: float | None = None
    bound: float | None = None
    gap: float | None = None
    guarantee: Guarantee | None = None
    profit: float | None = None
    riders: float | None = None
    working: float | None = None
    driver_price: float | None = None
    pay: float | None = None
    unique: bool | None = None
    worst_value: float | None = None
    residuals: Residuals | None = None
    violations: tuple[Violation, ...] = ()
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    history: tuple[Step, ...] = ()
    format: int = SOLUTION_FORMAT

    @property
    def instance(self) -> str:
        return self.city.name

    @property
    def solved(self) -> bool:
        """False for `limit` and `failed`."""
        return self.status in SOLVED

    @property
    def feasible(self) -> bool:
        """Whether there is a point and the checker passed it."""
        return self.drivers is not None and not self.violations

    def _columns(self) -> dict[str, list[Any]]:
        arrays = {
            "drivers": self.drivers,
            "fare": self.fare,
            "riders": self.route_riders,
            "pay": self.route_pay,
        }
        unknown = [None] * len(self.city)
        return {"route": self.city.route.tolist()} | {
            key: unknown if array is None else array.tolist() for key, array in arrays.items()
        }

    @property
    def routes(self) -> list[dict[str, Any]]:
        """One dictionary per route, in the city's order."""
        columns = self._columns()
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def to_frame(self) -> "pd.DataFrame":
        """The routes as a table."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def to_dict(self) -> dict[str, Any]:
        """The solution as a JSON document."""
        return {key: plain(getattr(self, key)) for key in _JSON_FIELDS}

    def save(self, path: PathLike) -> None:
        """Write the JSON document, atomically."""
        write_text(path, to_json(self.to_dict()))

    def __repr__(self) -> str:
        value = "no value" if self.value is None else f"value {self.value:,.9g}"
        gap = "" if self.gap is None else f", gap {self.gap:.1e}"
        asked = f"{self.problem.control}, {self.problem.fares} fares, alpha {self.problem.alpha:g}"
        return f"Solution({self.instance!r}: {asked}; {self.status} by {self.method}, {value}{gap})"

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(index=False, max_rows=40, float_format="{:,.6g}".format)
        return untypeset(f"<p>{escape(repr(self))}</p>{table}")
