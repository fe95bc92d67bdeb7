"""Which starts a local solver is given, in what order, and when its answer is good enough to stop."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import ModuleType

from jitney.models.formulations import complementarity
from jitney.models.formulations.pyomo_parts import Model
from jitney.models.formulations.scaled import Scaled
from jitney.solvers.backends.base import Run
from jitney.solvers.formulations.nonlinear.continuation import Solver
from jitney.solvers.formulations.nonlinear.grid import grid_starts
from jitney.solvers.formulations.nonlinear.open_model import Attempt, OpenModel
from jitney.solvers.formulations.nonlinear.starts import Start, plain_starts
from jitney.tolerances import AGREEMENT

#: On a city of more routes than this, the first answer stands. On a smaller one, one route can matter more than the
#: grid can tell, and more starts are cheap.
_SMALL_CITY = 50
#: The grid's value is seldom further than this below the optimum next to it. A large city forgoes so small a gain.
_GRID_ERROR, _LARGE_CITY = 1e-4, 500
_PLAIN_STARTS = 3


@dataclass(frozen=True)
class Edited:
    """A user's model, how far its values break the edits, and a bound on the value without them, if one holds."""

    model: Model
    excess: Callable[[Model], float]
    ceiling: float | None


@dataclass(eq=False)
class Trial:
    """The attempts at one problem, by the model of the module `models` or by a user's edited copy of it."""

    models: ModuleType
    relaxation: complementarity.Relaxation
    schedule: Sequence[float]
    routes: Scaled
    solver: Solver
    polished: bool
    edited: Edited | None
    attempts: list[Attempt] = field(default_factory=list)
    #: The time spent on building models and handing them to the solver.
    building: float = 0.0

    @property
    def _value(self) -> float:
        return max((each.value for each in self.attempts), default=-math.inf)

    def globally(self, gap: float) -> None:
        """Leave the search to a global solver."""
        self.attempts += self._whole.globally(plain_starts(self.routes, 1, 0)[0], gap)

    def locally(self, grid: bool, near: bool, count: int | None, seed: int) -> None:
        """Try the starts in turn.

        Args:
            grid: Whether the grid's come before the plain ones.
            near: Whether to solve only the part of the model around those, if the model is not edited.
            count: The number of starts. With None, the plain ones follow the grid's only while there is cause.
            seed: The seed of the random ones.
        """
        # Edits may favour either case of an equilibrium, so an edited model solves both from the first start.
        most = 1 if self.edited else count
        foreseen = grid_starts(self.routes, lambda: self.solver.expired)[:most] if grid else []
        for start in foreseen:
            if not (self._repeats(start) or self.solver.expired):
                self.attempts += self._near(start) if near and not self.edited else self._follow(start)
        wanted = _PLAIN_STARTS if count is None else count - len(foreseen)
        for start in plain_starts(self.routes, wanted, seed) if wanted else ():
            if self.solver.expired or self._settled or (grid and count is None and self._in_hand(foreseen)):
                break
            self.attempts += self._follow(start)
        if self.solver.expired:
            self.attempts.append(Attempt(Run("limit", "The time limit passed")))

    @property
    def _settled(self) -> bool:
        """At fixed fares there is no better equilibrium to find."""
        return not self.routes.free and any(
            each.accepted and each.point and each.point.settled for each in self.attempts
        )

    def _in_hand(self, foreseen: list[Start]) -> bool:
        """Whether the answer is as good as the grid foresaw, or as the edits can allow."""
        if len(self.routes) > _SMALL_CITY:
            return self._value > -math.inf
        hoped = self.edited.ceiling if self.edited else foreseen[0].promise if foreseen else None
        return hoped is not None and self._value >= hoped * (1 - AGREEMENT)

    def _repeats(self, start: Start) -> bool:
        """Whether a start of the grid promises only what is in hand already, or clearly less."""
        promise, error = start.promise or 0.0, _GRID_ERROR * (len(self.routes) <= _LARGE_CITY)
        return promise * (1 + error) < self._value or math.isclose(promise, self._value, rel_tol=AGREEMENT)

    def _near(self, start: Start) -> Iterator[Attempt]:
        routes, used = self.routes, start.z > 0
        # An empty route asks nothing of the model, unless its fare cannot fall to cost and so may tempt drivers.
        if used.any() and (routes.problem.control == "planner" or (routes.free and not routes.limited)):
            routes = routes.select(used)
            start = replace(start, routes=start.routes.select(used), z=start.z[used])
        return self._opened(routes, lambda model: model.open_near(start, self.schedule[-1])).near(start)

    def _follow(self, start: Start) -> Iterator[Attempt]:
        return self._whole.locally(start, self.schedule)

    @cached_property
    def _whole(self) -> OpenModel:
        return self._opened(self.routes, lambda model: model.open_relaxed(self.relaxation))

    def _opened(self, routes: Scaled, how: Callable[[OpenModel], None]) -> OpenModel:
        started, edited = time.perf_counter(), self.edited
        built, excess = (edited.model, edited.excess) if edited else (self.models.build(routes), None)
        how(model := OpenModel(self.models, routes, built, self.solver, self.polished, excess))
        self.building += time.perf_counter() - started
        return model
