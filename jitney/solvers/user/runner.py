"""One run of a user's method: whatever it does, a checked Solution comes back."""

import inspect
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from jitney._support.arrays import Array
from jitney._support.importing import OutOfTime, deadline, explain, siblings_of
from jitney._support.streams import prints_to_stderr
from jitney._support.text import quoted, suggestion
from jitney.errors import InputError, Refused
from jitney.plans.answers import read_answer, read_subsidy
from jitney.problem import Problem
from jitney.problem.curves import BadCurve
from jitney.solution import SOLVED, Seconds, Solution
from jitney.solvers.backends.interrupts import heeding_interrupts
from jitney.solvers.conclusion import conclude
from jitney.solvers.settings import Settings
from jitney.solvers.user.models import BadModel, language, solve_model

#: A method that knows its time limit gets this many times as long before it is interrupted.
_GRACE = 1.5

_Point = tuple[Array, Array]


@dataclass(frozen=True)
class UserRunner:
    """Runs `function`. Where no point comes back, `details["fault"]` is exception, answer or hang.

    A plain function is called as `function(problem, **options)`, and returns an answer or a model. A model is solved
    here, with the solver and the options that the function did not take. One that is `native` comes from a `Method`:
    it is called as `function(problem, settings)`, and its Solution may claim a status, bound and guarantee.
    """

    function: Callable[..., Any]
    name: str
    native: bool = False
    #: The file that the function was taken from, which may only import or wrap it.
    file: str = ""

    def __call__(self, problem: Problem, settings: Settings) -> Solution:
        """Run the function, solve any model that it returns, and have the answer checked."""
        keywords, rest = self._keywords(settings)
        started = time.perf_counter()
        point, claims = None, dict[str, Any]()
        try:
            answer, seconds = self._call(problem, settings, keywords)
        except OutOfTime as error:
            claims = _fault("hang", explain(error, self.file), "limit")
        except (Exception, SystemExit) as error:
            if isinstance(error, InputError if self.native else (Refused, BadCurve)):
                raise
            claims = _fault("exception", explain(error, self.file))
        if claims:
            answer, seconds = None, time.perf_counter() - started
        elif language(answer) and not self.native:
            return self._solved(problem, answer, rest, seconds)
        else:
            self._refuse(replace(rest, solver=None) if "solver" in keywords else rest)
            point, claims = self._read(problem, answer)
        defaults: dict[str, Any] = {"solver": "user", "seconds": Seconds(0.0, seconds), "gap": settings.gap}
        solution = conclude(problem, point, method=self.name, **(defaults | claims))
        return replace(solution, **_provenance(answer)) if "seconds" in claims else solution

    def built(self, problem: Problem, settings: Settings | None = None) -> Any:
        """What the function returns, with nothing solved. If it fails, that is an `InputError`."""
        settings = (settings or Settings.asked()).on(problem)
        try:
            return self._call(problem, settings, self._keywords(settings)[0])[0]
        except InputError:
            raise
        except (Exception, SystemExit, OutOfTime) as error:
            raise InputError(f"the method {self.name} failed: {explain(error, self.file)}") from error

    def _call(self, problem: Problem, settings: Settings, keywords: dict[str, Any]) -> tuple[Any, float]:
        limit = settings.time_limit
        if limit is not None and (self.native or "time_limit" in keywords):
            limit *= _GRACE
        with heeding_interrupts(), prints_to_stderr(), siblings_of(self.file), deadline(limit):
            started = time.perf_counter()
            answer = self.function(problem.replace(), *[settings] * self.native, **keywords)
            return answer, time.perf_counter() - started

    def _solved(self, problem: Problem, model: Any, settings: Settings, building: float) -> Solution:
        """The model may not be the problem, so its solver's word makes the answer `local` at best."""
        left = settings.time_limit and max(settings.time_limit - building, 1e-3)
        started, language_name = time.perf_counter(), language(model)
        try:
            with prints_to_stderr():
                found, seconds = solve_model(problem, model, replace(settings, time_limit=left))
        except Exception as error:
            if isinstance(error, InputError) and not isinstance(error, BadModel):
                raise
            fault = (
                ("answer", str(error))
                if isinstance(error, BadModel)
                else ("exception", explain(error, self.file))
            )
            spent = Seconds(building, time.perf_counter() - started)
            return conclude(problem, None, method=self.name, solver="user", seconds=spent, **_fault(*fault))
        run = found.run
        solution = conclude(
            problem,
            found.point,
            method=self.name,
            solver=found.solver,
            status={"converged": "local", "limit": "limit"}.get(run.outcome, "failed"),
            message=" ".join(
                f"{text.rstrip('.')}." for text in (run.message, found.note, found.broken) if text
            ),
            seconds=Seconds(building + found.translating, seconds),
            details={"model": language_name, "iterations": run.iterations} | found.details,
        )
        if found.broken and solution.solved:
            solution = replace(solution, status="failed")
        claims_optimum = run.outcome == "converged" and found.is_global
        return replace(solution, claimed_status="optimal") if claims_optimum else solution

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
        except Exception as error:  # noqa: BLE001 - reading a user's own object runs the user's code
            return None, _fault("exception", explain(error, self.file))
        return (drivers.copy(), fare if fare is problem.city.fare else fare.copy()), claims

    def _parameters(self) -> tuple[inspect.Signature | None, list[str], bool]:
        """The function's signature, the keywords that it names, and whether it takes any others."""
        try:
            signature = inspect.signature(self.function)
        except ValueError:  # a compiled function may not say
            return None, [], True
        parameters = list(signature.parameters.values())[1:]
        named = [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
        return signature, named, any(p.kind == p.VAR_KEYWORD for p in parameters)

    def _refuse(self, rest: Settings) -> None:
        """An answer came back, so a solver or an option that the function did not take has been used by nothing."""
        replace(rest, options={}).only_options(self.name)
        for key in rest.options:
            named = self._parameters()[1]
            cure = suggestion(key, named) if named else "Add it to the function's parameters."
            raise InputError(f"the method {self.name} has no option {quoted(key)}. {cure}")

    def _keywords(self, settings: Settings) -> tuple[dict[str, Any], Settings]:
        """The options and those of solver, gap and time_limit that the function takes, and the settings left over."""
        if self.native:
            return {}, replace(settings, solver=None, options={})
        signature, named, open_ended = self._parameters()
        own = {key: value for key, value in settings.options.items() if open_ended or key in named}
        rest = replace(
            settings, options={key: settings.options[key] for key in settings.options if key not in own}
        )
        asked = {key: getattr(settings, key) for key in ("solver", "gap", "time_limit") if key in named}
        keywords = {key: value for key, value in asked.items() if value is not None} | own
        try:
            if signature is not None:
                signature.bind(None, **keywords)
        except TypeError as error:
            raise InputError(
                f"the method {self.name} cannot be called as FUNC(problem): {error}. "
                "It must take a problem first, and any other parameter needs a default or an option."
            ) from None
        return keywords, rest


def _fault(kind: str, reason: str, status: str = "failed") -> dict[str, Any]:
    return {"status": status, "message": reason, "details": {"fault": kind}}


def _provenance(answer: Solution) -> dict[str, Any]:
    return {"claimed_status": answer.claimed_status, "warnings": answer.warnings}
