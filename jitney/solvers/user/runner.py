"""One run of a user's method: whatever it does, a checked Solution comes back."""

import inspect
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from jitney._support.arrays import Array
from jitney._support.streams import prints_to_stderr
from jitney._support.text import quoted, suggestion
from jitney.answers import read_answer, read_subsidy
from jitney.errors import InputError, Refused
from jitney.problem import Problem
from jitney.solution import SOLVED, Seconds, Solution
from jitney.solvers.conclusion import conclude
from jitney.solvers.settings import Settings
from jitney.solvers.user.importing import OutOfTime, deadline, explain, siblings_of

#: A method that knows its time limit gets this many times as long before it is interrupted.
_GRACE = 1.5

_Point = tuple[Array, Array]


@dataclass(frozen=True)
class UserRunner:
    """Runs `function`. Where no point comes back, `details["fault"]` is exception, answer or hang.

    A plain function is called as `function(problem, **options)`. One that is `native` comes from a `Method`:
    it is called as `function(problem, settings)`, and its Solution may claim a status, bound and guarantee.
    """

    function: Callable[..., Any]
    name: str
    native: bool = False
    #: The file that the function was taken from, which may only import or wrap it.
    file: str = ""

    def __call__(self, problem: Problem, settings: Settings) -> Solution:
        arguments = (settings,) if self.native else ()
        keywords = {} if self.native else self._keywords(settings)
        limit = settings.time_limit
        if limit is not None and (self.native or "time_limit" in keywords):
            limit *= _GRACE
        point = None
        started = time.perf_counter()
        try:
            with prints_to_stderr(), siblings_of(self.file), deadline(limit):
                started = time.perf_counter()
                answer = self.function(problem.replace(), *arguments, **keywords)
                seconds = time.perf_counter() - started
            point, claims = self._read(problem, answer)
        except OutOfTime as error:
            seconds, claims = (
                time.perf_counter() - started,
                _fault("hang", explain(error, self.file), "limit"),
            )
        except (Exception, SystemExit) as error:
            if isinstance(error, InputError if self.native else Refused):
                raise
            seconds, claims = time.perf_counter() - started, _fault("exception", explain(error, self.file))
        defaults: dict[str, Any] = {"solver": "user", "seconds": Seconds(0.0, seconds), "gap": settings.gap}
        solution = conclude(problem, point, method=self.name, **(defaults | claims))
        return replace(solution, **_provenance(answer)) if "seconds" in claims else solution

    def _read(self, problem: Problem, answer: Any) -> tuple[_Point | None, dict[str, Any]]:
        """The point, and what is claimed for it. A plain function proves nothing, so its best is `local`."""
        claims: dict[str, Any] = {"status": "local", "message": "No optimality is claimed."}
        if isinstance(answer, Solution):
            if self.native:
                kept = ("solver", "seconds", "bound", "guarantee", "driver_price", "history", "details")
                claims = {key: getattr(answer, key) for key in ("status", "message", *kept)}
            elif answer.status not in SOLVED:
                claims = {"status": answer.status, "message": answer.message}
            if answer.drivers is None:
                return None, claims
        try:
            drivers, fare, _ = read_answer(problem, answer)
            claims["subsidy"] = read_subsidy(problem, answer)
        except InputError as error:
            return None, _fault("answer", str(error))
        return (drivers.copy(), fare if fare is problem.city.fare else fare.copy()), claims

    def _keywords(self, settings: Settings) -> dict[str, Any]:
        """The options, and those of solver, gap and time_limit that the function names as parameters."""
        try:
            signature = inspect.signature(self.function)
        except ValueError:  # a compiled function may not say
            return dict(settings.options)
        parameters = list(signature.parameters.values())[1:]
        named = [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
        open_ended = any(p.kind == p.VAR_KEYWORD for p in parameters)
        if "solver" not in named:
            replace(settings, options={}).only_options(self.name)
        for key in settings.options:
            if key not in named and not open_ended:
                cure = suggestion(key, named) if named else "Add it to the function's parameters."
                raise InputError(f"the method {self.name} has no option {quoted(key)}. {cure}")
        asked = {key: getattr(settings, key) for key in ("solver", "gap", "time_limit") if key in named}
        keywords = {key: value for key, value in asked.items() if value is not None} | dict(settings.options)
        try:
            signature.bind(None, **keywords)
        except TypeError as error:
            raise InputError(
                f"the method {self.name} cannot be called as FUNC(problem): {error}. "
                "It must take a problem first, and any other parameter needs a default or an option."
            ) from None
        return keywords


def _fault(kind: str, reason: str, status: str = "failed") -> dict[str, Any]:
    return {"status": status, "message": reason, "details": {"fault": kind}}


def _provenance(answer: Solution) -> dict[str, Any]:
    return {"claimed_status": answer.claimed_status, "warnings": answer.warnings}
