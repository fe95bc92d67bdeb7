"""What the table of methods records about each."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from importlib import import_module

from jitney._support.arguments import as_list
from jitney.errors import Refused
from jitney.problem import Problem
from jitney.problem.options import TARIFFS
from jitney.solution import Solution
from jitney.solvers.settings import Settings

Runner = Callable[[Problem, Settings], Solution]

_IN_WORDS = {"capacity": "a capacity that differs by route", "min_riders": "the column min_riders"} | {
    kind: f"{kind} fares" for kind in TARIFFS
}


@dataclass(frozen=True)
class _Applies:
    """A method's own test of a problem, behind the test that it supports every feature of that problem."""

    scope: Callable[[Problem], bool]
    supports: frozenset[str]

    def __call__(self, problem: Problem) -> bool:
        return problem.features <= self.supports and self.scope(problem)


@dataclass(frozen=True)
class Method:
    """One way to solve some of the problems.

    Attributes:
        name: What users call it.
        runner: The function `(problem, settings) -> Solution`, or "module:function" so that it is imported on use.
        backend: "numpy", "cvxpy", "pyomo" or "user".
        solves: The problems that it takes, in words.
        applies: The same as a test. It is false, too, for any problem with a feature outside `supports`.
        guarantee: What its answers are worth, in words.
        crosscheck_routes: The cross-check skips it on larger cities; 0 keeps it out of the default cross-check.
        supports: The features that it obeys, such as "fare_step". `Problem.features` lists those in use.
    """

    name: str
    runner: str | Runner
    backend: str
    solves: str
    applies: Callable[[Problem], bool]
    guarantee: str
    crosscheck_routes: float = float("inf")
    supports: Collection[str] = frozenset()

    def __post_init__(self) -> None:
        supports = frozenset(as_list(self.supports))
        scope = self.applies.scope if isinstance(self.applies, _Applies) else self.applies
        vars(self).update(supports=supports, applies=_Applies(scope, supports))

    def refusal(self, problem: Problem) -> str | None:
        """Why the method does not take this problem, as a sentence, or None if it does."""
        if unknown := sorted(problem.features.difference(self.supports)):
            names = " or ".join(_IN_WORDS.get(name, name) for name in unknown)
            cure = f" If it does, mark it with @jitney.solves(features={unknown})." * (self.backend == "user")
            return f"the method {self.name} does not support {names}.{cure}"
        if not self.applies(problem):
            asked = problem.describe()
            return f"the method {self.name} does not solve this problem ({asked}). It solves: {self.solves}."
        return None

    def run(self, problem: Problem, settings: Settings) -> Solution:
        """Solve a problem, or raise `Refused` if the method does not take it."""
        if reason := self.refusal(problem):
            raise Refused(reason)
        return self.load()(problem, settings.on(problem))

    def load(self) -> Runner:
        """The function that runs the method."""
        if not isinstance(self.runner, str):
            return self.runner
        module, function = self.runner.split(":")
        return getattr(import_module(module), function)
