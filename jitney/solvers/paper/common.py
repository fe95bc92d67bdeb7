"""What the paper's four algorithms share: their options, their clock, and the way that they end."""

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from jitney._support.arguments import checked_number
from jitney._support.arrays import Array
from jitney._support.version import __version__
from jitney.problem import Problem
from jitney.solution import Guarantee, Seconds, Solution
from jitney.solvers.conclusion import conclude
from jitney.solvers.settings import Settings
from jitney.tolerances import BOUND_SLACK


class Run:
    """One run of an algorithm whose options, `known`, are all numbers above zero."""

    def __init__(self, method: str, problem: Problem, settings: Settings, *known: str) -> None:
        settings.only_options(method, *known)
        self.method, self.problem = method, problem
        self.options = {
            key: checked_number(f"the option {key} of {method}", value, positive=True)
            for key, value in settings.options.items()
        }
        self._started = time.perf_counter()
        self._deadline = self._started + (settings.time_limit or math.inf)

    def out_of_time(self) -> bool:
        """Whether the time limit has passed."""
        return time.perf_counter() > self._deadline

    def finished(
        self,
        point: tuple[Array, Array],
        guarantee: Guarantee,
        bound: float,
        message: str,
        details: Mapping[str, Any],
    ) -> Solution:
        """The checked answer of a run that went to its end."""
        return self._conclude(point, "approximate", message, bound, guarantee=guarantee, details=details)

    def stopped(self, point: tuple[Array, Array] | None = None, bound: float | None = None) -> Solution:
        """The best point and bound of a run that the time limit cut short. It guarantees nothing."""
        return self._conclude(point, "limit", "Stopped at the time limit.", bound)

    def _conclude(
        self, point: tuple[Array, Array] | None, status: str, message: str, bound: float | None, **more: Any
    ) -> Solution:
        return conclude(
            self.problem,
            point,
            method=self.method,
            solver=f"jitney {__version__}, numpy {np.__version__}",
            status=status,
            message=message,
            seconds=Seconds(0.0, time.perf_counter() - self._started),
            bound=None if bound is None else bound * (1 + BOUND_SLACK),
            **more,
        )
