"""What the checker reports."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney._support.files import plain
from jitney._support.records import Frozen, Record, optional
from jitney._support.text import quoted
from jitney.instances.city import City
from jitney.tolerances import TINY


@dataclass(frozen=True, eq=False)
class Residuals(Record):
    """How far a point is from each condition, relatively. docs/formats.md defines them.

    The last five are there only if the problem has that rule.
    """

    fleet: float
    fare: float
    wage: float
    wardrop: float
    tariff: float | None = optional()
    whole: float | None = optional()
    budget: float | None = optional()
    taste: float | None = optional()
    service: float | None = optional()


@dataclass(frozen=True, eq=False)
class Violation(Record):
    """One broken condition: which, where (None for the city as a whole), and by how much."""

    condition: str
    route: str | None
    amount: float
    message: str


@dataclass(frozen=True, eq=False)
class Verdict(Frozen):
    """What the checker found. It is true when nothing is violated.

    Attributes:
        value: The objective at the point.
        profit: The drivers' earnings from fares, less their costs. Subsidies are left out.
        riders: The riders served.
        working: The drivers who work.
        pay: At an equilibrium, what a driver takes home. With tastes it is the index ρ of all routes' pay.
        residuals: How far the point is from each condition.
        violations: The conditions that it breaks by more than the tolerance.
        route_riders: The riders served on each route.
        route_pay: Each route's pay per driver, without any subsidy.
        tariff: The parameters of the tariff that gives these fares, if the problem has one.
        subsidy: Each route's subsidy per driver, if the problem has a budget.
        spent: What those subsidies cost.
    """

    value: float
    profit: float
    riders: float
    working: float
    pay: float | None
    residuals: Residuals
    violations: tuple[Violation, ...]
    route_riders: Array
    route_pay: Array
    tariff: dict[str, float] | None = None
    subsidy: Array | None = None
    spent: float | None = None

    @property
    def ok(self) -> bool:
        """Whether nothing is violated."""
        return not self.violations

    def __bool__(self) -> bool:
        return self.ok

    def to_dict(self) -> dict[str, Any]:
        """The verdict as a JSON document."""
        totals = {key: getattr(self, key) for key in ("ok", "value", "profit", "riders", "working", "pay")}
        totals |= {
            key: plain(getattr(self, key)) for key in ("tariff", "spent") if getattr(self, key) is not None
        }
        return totals | {"residuals": dict(self.residuals), "violations": [dict(v) for v in self.violations]}

    def __repr__(self) -> str:
        return f"Verdict(ok={self.ok}, value={self.value:.9g}, violations={[v.message for v in self.violations]})"


NOTHING = Violation("", None, 0.0, "")


def relative(difference: float, reference: float) -> float:
    """`difference` as a share of `reference`."""
    return difference / max(abs(reference), TINY)


def worst(*found: Violation) -> Violation:
    """The largest of several findings. One that is not a number counts as infinite."""
    return max(*found, NOTHING, key=lambda found: np.inf if found.amount != found.amount else found.amount)


def on_route(condition: str, city: City, i: int, amount: float, words: str) -> Violation:
    """A finding about route i. `words` follow its name."""
    return Violation(condition, city.route[i], float(amount), f"route {quoted(city.route[i])} {words}")
