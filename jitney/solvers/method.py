"""What the table of methods records about each."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

from jitney.problem import Problem
from jitney.solution import Solution
from jitney.solvers.settings import Settings

Runner = Callable[[Problem, Settings], Solution]


@dataclass(frozen=True)
class Method:
    """One way to solve some of the problems."""

    name: str
    #: The function, or "module:function" so that it is imported on use.
    runner: str | Runner
    #: "numpy", "cvxpy", "pyomo" or "user".
    backend: str
    #: The problems that it takes, in words and as a test.
    solves: str
    applies: Callable[[Problem], bool]
    guarantee: str
    #: The cross-check skips it on larger cities; 0 keeps it out of the default cross-check.
    crosscheck_routes: float = float("inf")

    def load(self) -> Runner:
        """The function that runs the method."""
        if not isinstance(self.runner, str):
            return self.runner
        module, function = self.runner.split(":")
        return getattr(import_module(module), function)
