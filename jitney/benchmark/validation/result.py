"""What `validate` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from jitney._support.text import counted, quoted
from jitney.benchmark.validation.judge import Finding
from jitney.instances.city import City
from jitney.instances.io.json_format import to_dict
from jitney.pages.results import Result
from jitney.problem import Problem
from jitney.solution import Solution

FORMAT = 1


def stated(problem: Problem) -> dict[str, Any]:
    """The problem without its fleet, which differs from city to city."""
    return {key: value for key, value in problem.to_dict().items() if key != "drivers"}


def document(result: Any) -> dict[str, Any]:
    """The fields of a validation's or a grade's JSON."""
    city = None if result.city is None else to_dict(result.city)
    return {"format": FORMAT, "ok": result.ok, **result, "problem": stated(result.problem), "city": city}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Validation(Result):
    """True when nothing was found, so that a test can `assert` it.

    After a finding, `problem` holds the shrunk city, `answer` is what the method gave there, `optimum` is the
    better point if the answer was suboptimal, and `found_on` names the city that it was shrunk from. `saved` is the
    file that holds the city, and `certificate` the one that proves its optimum.
    """

    method: str
    problem: Problem
    tolerance: float
    feasibility: float
    seed: int
    passed: int
    declined: int
    undecided: int
    notes: tuple[str, ...]
    finding: Finding | None = None
    found_on: str | None = None
    answer: Solution | None = None
    optimum: Solution | None = None
    saved: str | None = None
    certificate: str | None = None

    @property
    def ok(self) -> bool:
        """Whether no fault was found."""
        return self.finding is None

    def __bool__(self) -> bool:
        return self.ok

    @property
    def city(self) -> City | None:
        """The city that shows the fault."""
        return None if self.ok else self.problem.city

    def summary(self) -> str:
        """The outcome in a sentence or two."""
        subject = f"{self.method} ({self.problem.describe()})"
        if self.finding is None:
            return f"{subject} passed on {counted(self.passed, 'city', 'cities')}, at the tolerance {self.tolerance:g}."
        routes = len(self.problem.city)
        city = f"{routes:,} route{'s' * (routes != 1)}, from the case {quoted(self.found_on)}"
        return f"{subject} is wrong on a city of {city}. {self.finding.kind.capitalize()}: {self.finding.message}"

    def _stated(self) -> Mapping[str, Any]:
        return document(self)

    def __repr__(self) -> str:
        return " ".join((self.summary(), *self.notes))
