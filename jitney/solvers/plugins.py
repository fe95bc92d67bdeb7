"""Users' own methods: a function, a `FILE.py:FUNC` reference, or an entry point in the group `jitney.methods`."""

import runpy
import time
from collections.abc import Callable, Container
from dataclasses import replace
from typing import Any

from jitney.problem import Problem
from jitney.solution import Seconds, Solution
from jitney.solvers.conclusion import conclude
from jitney.solvers.method import Method
from jitney.solvers.settings import Settings
from jitney.submission import read_answer

#: Takes a problem and returns (drivers, fare).
Algorithm = Callable[[Problem], Any]


def from_function(function: Algorithm, name: str | None = None) -> Method:
    """A method that runs `function`. It proves nothing, so a feasible answer is called `local`."""
    label = name or getattr(function, "__name__", "user")

    def run(problem: Problem, settings: Settings) -> Solution:
        started = time.perf_counter()
        answer = function(problem)
        seconds = Seconds(0.0, time.perf_counter() - started)
        point = read_answer(problem, answer)[:2]
        return conclude(
            problem, point, method=label, solver="user", status="local", message="", seconds=seconds
        )

    return Method(label, run, "user", "every problem", lambda problem: True, "none stated")


def from_reference(reference: str) -> Method:
    """The method that `FILE.py:FUNC` names."""
    path, _, function = reference.rpartition(":")
    return from_function(runpy.run_path(path)[function], reference)


def installed(taken: Container[str]) -> dict[str, Method]:
    """The methods that installed packages declare."""
    from importlib.metadata import entry_points

    found = {
        point.name: point.load() for point in entry_points(group="jitney.methods") if point.name not in taken
    }
    return {
        name: replace(item, name=name) if isinstance(item, Method) else from_function(item, name)
        for name, item in found.items()
    }
