"""What a user asks of a method, beyond the problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from jitney._support.arguments import checked_number
from jitney._support.text import quoted, suggestion
from jitney.errors import InputError
from jitney.problem import Problem
from jitney.tolerances import DEFAULT_GAP


@dataclass(frozen=True)
class Settings:
    """The back end, the relative gap to stop at, a limit in seconds, and the method's or solver's options."""

    solver: str | None = None
    gap: float = DEFAULT_GAP
    time_limit: float | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    #: Whether the gap was left open, so that `on` gives each problem its own default.
    open_gap: bool = False

    @classmethod
    def asked(
        cls,
        solver: str | None = None,
        gap: float | None = None,
        time_limit: float | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> "Settings":
        """The settings of a user's keywords, in which a gap of None stands for each problem's default."""
        if not isinstance(options, Mapping | None):
            raise InputError(f"options must be a dict, as in {{'tol': 1e-8}}, not {quoted(options)}.")
        return cls(solver, DEFAULT_GAP if gap is None else gap, time_limit, dict(options or {}), gap is None)

    def on(self, problem: Problem) -> "Settings":
        """The settings for one problem."""
        return replace(self, gap=problem.default_gap, open_gap=False) if self.open_gap else self

    def keywords(self) -> dict[str, Any]:
        """The settings as keywords of `solve`."""
        gap = None if self.open_gap else self.gap
        return {"solver": self.solver, "gap": gap, "time_limit": self.time_limit, "options": self.options}

    def __post_init__(self) -> None:
        checked_number("gap", self.gap, positive=True)
        if self.time_limit is not None:
            checked_number("time_limit", self.time_limit, positive=True)

    def only_options(self, method: str, *known: str) -> None:
        """For a method with no back end: refuse a solver, or an option that it would ignore."""
        if self.solver is not None:
            raise InputError(
                f"the method {method} uses no solver, so leave out solver {quoted(self.solver)}."
            )
        for key in self.options:
            if key not in known:
                cure = suggestion(key, known) if known else "It takes none."
                raise InputError(f"the method {method} has no option {quoted(key)}. {cure}")
