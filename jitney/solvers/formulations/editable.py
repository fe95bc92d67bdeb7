"""A model to add constraints to, whose answer still goes through the checker."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from jitney._support.arrays import Array
from jitney._support.text import quoted, suggestion
from jitney.errors import InputError, Refused
from jitney.models.formulations.scaled import Scaled, scale
from jitney.problem import Problem
from jitney.solution import Solution
from jitney.solvers.formulations.common import prepare
from jitney.solvers.settings import Settings


class ByRoute(Mapping[str, Any]):
    """A model's expression for each route, by name. A closed route has a plain number."""

    def __init__(self, routes: Scaled, expression: Callable[[int], Any], closed: Array) -> None:
        names = routes.problem.city.route
        self._expression = expression
        self._numbers = dict(zip(names, closed.tolist(), strict=True))
        self._places = {name: i for i, name in enumerate(names[routes.index])}

    def __getitem__(self, route: str) -> Any:
        if route not in self._numbers:
            raise KeyError(f"no route {quoted(route)}. {suggestion(str(route), list(self)[:50])}")
        return self._expression(self._places[route]) if route in self._places else self._numbers[route]

    def __iter__(self) -> Iterator[str]:
        return iter(self._numbers)

    def __len__(self) -> int:
        return len(self._numbers)


class Formulation(ABC):
    """A cvxpy or Pyomo `model` of a problem, with `drivers`, `fare` and `riders` in the city's own units.

    The model's own variables are scaled, and its i-th route is `routes[i]`.
    """

    model: Any

    def __init__(self, problem: Problem, method: str) -> None:
        self.problem, self.method = problem, method
        self._cautions = prepare(problem, method)
        self._routes = routes = scale(problem, prune=False)
        if not len(routes) or routes.fleet == 0:
            raise Refused("there is nothing to decide: the city has no drivers to place, or no open route.")
        self.routes: list[str] = problem.city.route[routes.index].tolist()
        drivers, fare = routes.point(routes.z_min)
        closed = {"drivers": drivers, "fare": fare, "riders": 0 * drivers}
        expressions = self._build()
        self.drivers, self.fare, self.riders = (
            ByRoute(routes, expressions[key], closed[key]) for key in closed
        )

    def add(self, *constraints: Any) -> None:
        """Add constraints to the model: `add(formulation.drivers["East"] <= 50)`."""
        for constraint in constraints:
            if constraint is False:
                raise InputError(
                    "this constraint compares plain numbers, and is false. "
                    "A fixed fare is a number, and so is everything on a closed route."
                )
            if constraint is not True:
                self._add(constraint)

    def solve(
        self,
        *,
        solver: str | None = None,
        gap: float | None = None,
        time_limit: float | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> Solution:
        """Solve the model as it now stands. The answer is solved only if it keeps every added constraint."""
        settings = Settings.asked(solver, gap, time_limit, options).on(self.problem)
        solution = self._solve(settings, time.perf_counter())
        return replace(solution, warnings=self._cautions)

    def __repr__(self) -> str:
        return f"Formulation({self.problem.city.name!r}: {self.problem.describe()}; {self.method})"

    @abstractmethod
    def _build(self) -> dict[str, Callable[[int], Any]]:
        """Set `model`, and return its expressions for the i-th route."""

    @abstractmethod
    def _add(self, constraint: Any) -> None: ...

    @abstractmethod
    def _solve(self, settings: Settings, started: float) -> Solution: ...


def objective_changed() -> InputError:
    """The error for a model whose objective is no longer the problem's."""
    return InputError("the objective has changed, so no answer could be checked. Set it through the Problem.")
