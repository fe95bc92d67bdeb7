"""What `validate` returns when it grades a heuristic."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from jitney._support.records import Record
from jitney._support.text import counted
from jitney.benchmark.validation.result import document
from jitney.instances.city import City
from jitney.pages.results import Result, Table
from jitney.problem import Problem
from jitney.solution import Solution


@dataclass(frozen=True, eq=False)
class Losses(Record):
    """The median, the 95th percentile and the greatest loss, as shares of the optimum. None with no feasible answer."""

    median: float | None
    p95: float | None
    worst: float | None


@dataclass(frozen=True, eq=False)
class Marks(Record):
    """The figures for one group of cities. `infeasible` and `failed` are shares of its `cities`."""

    group: str
    cities: int
    loss: Losses
    infeasible: float
    failed: float


@dataclass(frozen=True, eq=False)
class Hunt(Record):
    """The search for the worst city: its `trials`, the greatest `loss` that it found, and where it began."""

    trials: int
    loss: float
    found_on: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Grade(Result):
    """How good a heuristic is.

    Attributes:
        method: Its name.
        problem: The problem, on the city with the greatest loss if there is one.
        seed: The seed of the cities and of the search.
        cities: The cities on which it was graded. Those that it declined are not among them.
        loss: What its feasible answers lose there.
        infeasible: The share of those cities on which its answer breaks a condition.
        failed: The share on which it gave no answer: it raised an exception, hung or crashed.
        by_size: The same figures by the number of routes.
        by_hardness: The same for cities whose routes are all easy, mixed, or all hard.
        guaranteed: The answers that came with a guarantee on their value, those of the search included.
        beyond_guarantee: Those of them that lose more than it allows.
        search: What the search for the worst city found, or None if no answer lost anything.
        answer: Its answer on that city.
        optimum: The optimum there.
        saved: The file that holds that city.
        certificate: The file that proves the optimum there, if one was asked for.
        notes: What else to know.
    """

    method: str
    problem: Problem
    seed: int
    cities: int
    loss: Losses
    infeasible: float
    failed: float
    by_size: tuple[Marks, ...]
    by_hardness: tuple[Marks, ...]
    guaranteed: int
    beyond_guarantee: int
    search: Hunt | None = None
    answer: Solution | None = None
    optimum: Solution | None = None
    saved: str | None = None
    certificate: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """A loss is a measurement, not a fault. This is false only if the method broke its own guarantee."""
        return not self.beyond_guarantee

    @property
    def city(self) -> City | None:
        """The city with the greatest loss."""
        return None if self.search is None else self.problem.city

    def summary(self) -> str:
        """The outcome in a few sentences."""
        text = f"{self.method} ({self.problem.describe()}) was graded on {counted(self.cities, 'city', 'cities')}."
        if self.loss.worst is not None:
            median, worst = percentage(self.loss.median), percentage(self.loss.worst)
            text += f" Its median loss is {median} of the optimum, and its worst is {worst}."
        if self.search is not None:
            routes = counted(len(self.problem.city), "route")
            text += f" A search then found a loss of {percentage(self.search.loss)}, on a city of {routes}."
        if self.guaranteed:
            kept = self.guaranteed - self.beyond_guarantee
            text += f" It kept its own guarantee in {kept:,} of {counted(self.guaranteed, 'answer')}."
        return text

    def _stated(self) -> Mapping[str, Any]:
        return document(self)

    def _main(self) -> Table:
        overall = Marks("all", self.cities, self.loss, self.infeasible, self.failed)
        return Table.from_rows(
            [
                {"group": each.group, "cities": each.cities, **each.loss}
                | {"infeasible": each.infeasible, "failed": each.failed}
                for each in (overall, *self.by_size, *self.by_hardness)
            ]
        )

    def __repr__(self) -> str:
        return " ".join((self.summary(), *self.notes))


def percentage(share: float | None) -> str:
    """A share in three digits, or a dash."""
    return "-" if share is None else f"{100 * round(share, 9):.3g}%"
