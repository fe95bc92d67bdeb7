"""What a formulation asks of a solver of Pyomo models, and what it gets back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Outcome = Literal["converged", "limit", "infeasible", "error"]

#: A longer time limit (this is 23 days) is as good as none, and would overflow the system's timers.
LONGEST_SECONDS = 2e6

#: By the hundreds of AMPL's solve code. "Solved?" counts, as the checker has the last word.
_AMPL: dict[int, Outcome] = {0: "converged", 1: "converged", 2: "infeasible", 4: "limit"}


def ampl_outcome(code: int) -> Outcome:
    """What one of AMPL's solve codes means."""
    return _AMPL.get(code // 100, "error")


@dataclass(frozen=True)
class Run:
    """One call of a solver. If it `has_point`, the model's variables hold it.

    `bound` is on the model's objective, and `duals` has the multipliers by constraint, in Pyomo's sign.
    """

    outcome: Outcome
    message: str
    has_point: bool = False
    iterations: int | None = None
    bound: float | None = None
    linear_solver: str | None = None
    duals: Mapping[Any, float] = field(default_factory=dict)


#: Solves one model from its variables' present values and bounds, given options and the seconds left.
#: Nothing else in the model may change between calls.
Session = Callable[[Mapping[str, Any], float | None], Run]


@dataclass(frozen=True)
class Backend:
    """A solver that was found. `family` ("ipopt", "scip" or "other") says which options it understands."""

    name: str
    version: str
    origin: str
    family: str
    open: Callable[[Any], Session]
    #: Raises `InputError` for an option that the solver would reject, where that can be told in advance.
    check_options: Callable[[Mapping[str, Any]], None] = lambda options: None

    def __str__(self) -> str:
        return f"{self.name} {self.version} ({self.origin})"
