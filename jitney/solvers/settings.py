"""What a user asks of a method, beyond the problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from jitney._support.text import quoted, suggestion
from jitney.errors import InputError
from jitney.instances.city import checked_number
from jitney.tolerances import DEFAULT_GAP


@dataclass(frozen=True)
class Settings:
    """The back end, the relative gap to stop at, a limit in seconds, and the method's or solver's options."""

    solver: str | None = None
    gap: float = DEFAULT_GAP
    time_limit: float | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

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
