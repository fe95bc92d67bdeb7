"""An answer, with what the checker found and what was proved."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any

from jitney._support.arrays import Array
from jitney._support.files import PathLike, plain
from jitney._support.records import Frozen, Record
from jitney._support.text import untypeset
from jitney.checker import Residuals, Violation
from jitney.instances.city import City
from jitney.problem import Problem
from jitney.problem.options import OPTIONS, format_of

if TYPE_CHECKING:
    import pandas as pd

STATUSES = ("optimal", "local", "approximate", "limit", "failed")
SOLVED = STATUSES[:3]

_STATED = ("control", "fares", "alpha", "wage", "drivers")


@dataclass(frozen=True, eq=False)
class Statement(Frozen, Mapping[str, Any]):
    """The problem that a solution answers, without the routes: `Problem.to_dict()` as a record.

    It reads as `statement.wage` and as `statement["wage"]`. Only the options that are set are among its keys.
    """

    control: str
    fares: str
    alpha: float
    wage: float
    drivers: float
    options: Mapping[str, Any] = field(default_factory=dict)
    #: The city as it is today, if it is not the solution's own. It is not stored.
    baseline: City | None = field(default=None, repr=False)

    @classmethod
    def of(cls, problem: Problem) -> "Statement":
        """The statement of a problem."""
        core = {key: value for key, value in problem.to_dict().items() if key not in OPTIONS}
        held = None if problem.baseline is problem.city else problem.baseline
        return cls(**core, options=problem.options, baseline=held)

    def __getattr__(self, name: str) -> Any:
        if name not in OPTIONS:
            raise AttributeError(
                f"a solution's problem has no {name!r}. Use solution.to_problem() for the Problem."
            )
        return self.options.get(name, None if OPTIONS[name].value else False)

    def __getitem__(self, key: str) -> Any:
        return getattr(self, key) if key in _STATED else self.options[key]

    def __iter__(self) -> Iterator[str]:
        return iter((*_STATED, *self.options))

    def __len__(self) -> int:
        return len(_STATED) + len(self.options)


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
    *("history", "tariff", "spent", "stress", "routes"),
)
#: The fields that are written only for the problems that have them.
_OPTIONAL_FIELDS = ("tariff", "spent", "stress")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Frozen):
    """An answer to a problem, as the checker found it. Where a method found no point, the totals and arrays are None.

    Attributes:
        city: The city.
        problem: What was asked. `to_problem()` gives it as a `Problem`.
        method: The method's name.
        solver: The solver and its version.
        status: "optimal" (feasible, and within the gap of a proved bound), "local" (feasible), "approximate"
            (within its `guarantee`), "limit" (stopped early) or "failed".
        claimed_status: What the method said before the checker saw its answer.
        message: What the method or its solver reported.
        seconds: The time spent building and solving.
        drivers: The drivers on each route.
        fare: The fare on each route.
        route_riders: The riders served on each route.
        route_pay: Each route's pay per driver, without any subsidy.
        subsidy: Each route's subsidy per driver, if the problem has a budget.
        value: The objective.
        bound: A proved upper bound on the objective, if there is one.
        gap: (bound − value)/value.
        guarantee: What an approximate method promises.
        profit: All drivers' earnings from fares, less their costs.
        riders: The riders served.
        working: The drivers who work.
        driver_price: For a planner, what one more driver would add to the value.
        pay: At an equilibrium, what a driver takes home. With tastes it is the index ρ of all routes' pay.
        unique: Whether the equilibrium at these fares is the only one.
        worst_value: The objective at the worst equilibrium at these fares.
        tariff: A tariff's parameters: `fare`, `factor`, or `base` and `rate`.
        spent: What the subsidies cost.
        stress: With `vary`, how the fares do against today's on fresh draws.
        residuals: How far the point is from each condition.
        violations: The conditions that it breaks.
        warnings: What to know before relying on it.
        details: The method's own figures, such as its iterations.
        history: The value and the bound as the search went on.
    """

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
    subsidy: Array | None = None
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
    tariff: Mapping[str, float] | None = None
    spent: float | None = None
    stress: Mapping[str, Any] | None = None
    residuals: Residuals | None = None
    violations: tuple[Violation, ...] = ()
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    history: tuple[Step, ...] = ()
    #: The oldest file format that holds this solution.
    format: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self)["format"] = format_of(self.city, self.problem.fares, self.problem.options)

    def to_problem(self) -> Problem:
        """The problem that this solution answers, with its city."""
        return Problem.from_dict(self.city, self.problem, self.problem.baseline)

    @property
    def instance(self) -> str:
        """The city's name."""
        return self.city.name

    @property
    def solved(self) -> bool:
        """False for `limit` and `failed`."""
        return self.status in SOLVED

    @property
    def feasible(self) -> bool:
        """Whether there is a point and the checker passed it."""
        return self.drivers is not None and not self.violations

    @property
    def usable(self) -> bool:
        """Whether there is an answer to keep: it is solved, or a limit stopped it at a feasible point."""
        return self.solved or (self.status == "limit" and self.feasible)

    def _columns(self) -> dict[str, list[Any]]:
        arrays = {
            "drivers": self.drivers,
            "fare": self.fare,
            "riders": self.route_riders,
            "pay": self.route_pay,
        } | ({} if self.subsidy is None else {"subsidy": self.subsidy})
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
        keys = (key for key in _JSON_FIELDS if key not in _OPTIONAL_FIELDS or getattr(self, key) is not None)
        return {key: plain(getattr(self, key)) for key in keys}

    def save(self, path: PathLike) -> None:
        """Write the plan and its whole problem to a file, whole or not at all. `jitney.read_plan` reads it back.

        Args:
            path: Its extension chooses the format: .json for every field, .csv, .tsv or .xlsx for a table, or
                .geojson for a map.

        Raises:
            InputError: If the extension is unknown, the file cannot be written, or a map's city has no places.
        """
        from jitney.plans import write_plan

        write_plan(path, self.to_dict(), self.city)

    def __repr__(self) -> str:
        value = "no value" if self.value is None else f"value {self.value:,.9g}"
        gap = "" if self.gap is None else f", gap {self.gap:.1e}"
        asked = f"{self.problem.control}, {self.problem.fares} fares, alpha {self.problem.alpha:g}"
        return f"Solution({self.instance!r}: {asked}; {self.status} by {self.method}, {value}{gap})"

    def _repr_html_(self) -> str:
        whole = {"fare": str}  # a rounded fare may give another result
        table = self.to_frame().to_html(
            index=False, max_rows=40, float_format="{:,.6g}".format, formatters=whole
        )
        return untypeset(f"<p>{escape(repr(self))}</p>{table}")
