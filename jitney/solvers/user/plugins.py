"""Users' own methods: a function, a `FILE.py:FUNC` reference, or an entry point in the group `jitney.methods`."""

from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from jitney._support.arguments import as_list
from jitney._support.streams import prints_to_stderr
from jitney._support.text import quoted, suggestion
from jitney.errors import InputError, warn
from jitney.problem import CONTROLS, FARES, Problem, parse_objective
from jitney.problem.options import FEATURES, TARIFFS
from jitney.solvers.method import Method

#: Takes a problem, and options as keywords, and returns (drivers, fare) or a model.
Algorithm = Callable[..., Any]

GROUP = "jitney.methods"

_Function = TypeVar("_Function", bound=Algorithm)


@dataclass(frozen=True)
class _Scope:
    """The problems that a function takes; None stands for any."""

    control: str | None = None
    fares: str | None = None
    alpha: float | None = None
    wage: bool = True
    features: frozenset[str] = frozenset()

    def __call__(self, problem: Problem) -> bool:
        fits = all(
            getattr(self, key) in (None, getattr(problem, key)) for key in ("control", "fares", "alpha")
        )
        return fits and (self.wage or problem.wage == 0)

    def __str__(self) -> str:
        objective = {None: "", 1.0: "profit", 0.0: "riders"}.get(self.alpha, f"alpha={self.alpha}")
        parts = (self.control, self.fares and f"{self.fares} fares", objective, not self.wage and "no wage")
        return ", ".join(part for part in parts if part) or "every problem"


def solves(
    *,
    control: str | None = None,
    fares: str | None = None,
    objective: str | float | None = None,
    wage: bool = True,
    features: Iterable[str] = (),
) -> Callable[[_Function], _Function]:
    """Say which problems your function takes, so that no command gives it another.

    To turn down one problem, such as a city that is too large, raise `jitney.Refused` with the reason.

    Args:
        control: "planner" or "equilibrium". Left out, it takes both.
        fares: "fixed", "free" or a tariff. Left out, it takes fixed and free fares, and the tariffs in `features`.
        objective: "profit", "riders" or α. Left out, it takes any.
        wage: False if it takes only a wage of zero.
        features: What it obeys beyond the paper's model: any of `Problem`'s options, such as "fare_step"; the
            tariffs "flat", "uniform" and "distance"; and "capacity" for a capacity that differs by route. A
            problem that uses anything else is refused, so that your function never ignores a rule.

    Returns:
        A decorator that marks the function and leaves it otherwise unchanged.

    Raises:
        InputError: If a name is unknown.

    Examples:
        >>> @solves(control="planner", fares="fixed", features=["whole_drivers"])
        ... def nobody(problem):
        ...     return [0] * len(problem.city), None
    """
    for key, value, known in (("control", control, CONTROLS), ("fares", fares, FARES)):
        if value is not None and value not in known:
            raise InputError(f"unknown {key} {quoted(value)}. {suggestion(str(value), known)}")
    supported = frozenset([*map(str, as_list(features)), *(kind for kind in TARIFFS if kind == fares)])
    for name in supported.difference(FEATURES):
        raise InputError(f"unknown feature {quoted(name)}. {suggestion(str(name), FEATURES)}")
    scope = _Scope(
        control, fares, None if objective is None else parse_objective(objective), bool(wage), supported
    )

    def mark(function: _Function) -> _Function:
        vars(function)["_jitney_scope"] = scope
        return function

    return mark


def from_function(function: Algorithm | Method, name: str | None = None, file: str = "") -> Method:
    """A method that runs `function`. It proves nothing, so a feasible answer is called `local`.

    A user's own `Method` keeps its description and its claims, which are checked like any other.
    """
    from jitney.solvers.user.runner import UserRunner

    if isinstance(function, Method):
        label = name or function.name
        return replace(
            function, name=label, runner=UserRunner(function.load(), label, native=True, file=file)
        )
    label = name or str(getattr(function, "__name__", type(function).__name__))
    if not callable(function):
        raise InputError(f"the method {label} must be a function, not {quoted(function)}.")
    inner = getattr(function, "func", function)  # functools.partial
    scope = getattr(function, "_jitney_scope", getattr(inner, "_jitney_scope", _Scope()))
    runner = UserRunner(function, label, file=file)
    return Method(label, runner, "user", str(scope), scope, "none stated", supports=scope.features)


def from_reference(reference: str) -> Method:
    """The method that `FILE.py:FUNC` names."""
    from jitney._support.importing import imported

    function, file = imported(reference, "method")
    return from_function(function, reference, file)


def installed(taken: Container[str]) -> dict[str, Method]:
    """The methods that installed packages declare. One that is broken, or whose name is taken, is warned of."""
    from importlib.metadata import entry_points

    from jitney._support.importing import explain

    found: dict[str, Method] = {}
    for point in sorted(entry_points(group=GROUP), key=lambda point: (point.name, point.value)):
        left_out = f"the method {quoted(point.name)} ({point.value}) of an installed package is left out"
        if point.name in taken or point.name in found:
            warn(f"{left_out}: another method has that name. Rename its entry point.")
            continue
        try:
            with prints_to_stderr():
                found[point.name] = from_function(point.load(), point.name)
        except (Exception, SystemExit) as error:  # noqa: BLE001 - one broken package must not stop the rest
            warn(f"{left_out}: {explain(error)}")
    return found
