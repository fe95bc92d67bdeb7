"""A model to add constraints to, whose answer still goes through the checker."""

import io
import pickle
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import cloudpickle
import numpy as np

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

    `jitney.formulate` makes one. It can be copied and pickled, and a copy is independent of the original.

    Attributes:
        model: The model. Its own variables are scaled, and its i-th route is `routes[i]`.
        drivers: Each route's number of drivers, as an expression, by the route's name.
        fare: Each route's fare, in the city's money.
        riders: Each route's riders in the period.
        routes: The names of the routes that are in the model.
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
        """Add constraints to the model: `add(formulation.drivers["East"] <= 50)`.

        Args:
            *constraints: Constraints in the model's language, or lists, arrays or generators of them. A comparison
                of plain numbers that is true adds nothing.

        Raises:
            InputError: If one is no constraint, is plainly false, or is not convex in a cvxpy model.
        """
        for constraint in constraints:
            if isinstance(constraint, np.ndarray):
                self.add(*constraint.ravel().tolist())
            elif isinstance(constraint, list | tuple | Iterator):
                self.add(*constraint)
            elif not isinstance(constraint, bool | np.bool_):
                self._add(constraint)
            elif not constraint:
                raise InputError(
                    "this constraint compares plain numbers, and is false. "
                    "A fixed fare is a number, and so is everything on a closed route."
                )

    def solve(
        self,
        *,
        solver: str | None = None,
        gap: float | None = None,
        time_limit: float | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> Solution:
        """Solve the model as it now stands.

        Args:
            solver: A solver's name, or the path of an IPOPT executable.
            gap: The relative gap between value and bound within which the answer is `optimal`.
            time_limit: The most seconds to spend.
            options: Options of the method or its solver.

        Returns:
            The checked solution. It is solved only if it keeps every added constraint.

        Raises:
            InputError: If the objective has been changed, or an argument is bad.
            Refused: If the solver cannot take the model.
        """
        settings = Settings.asked(solver, gap, time_limit, options).on(self.problem)
        solution = self._solve(settings, time.perf_counter())
        return replace(solution, warnings=(*self._cautions, *solution.warnings))

    def __repr__(self) -> str:
        return f"Formulation({self.problem.city.name!r}: {self.problem.describe()}; {self.method})"

    def __reduce__(self) -> tuple[Any, ...]:
        """The models are full of lambdas, which only cloudpickle takes, and which `deepcopy` would not copy."""
        pickler = _Pickler(packed := io.BytesIO())
        pickler.owner = self
        try:
            pickler.dump(self._state())
        except (pickle.PicklingError, TypeError, RecursionError) as error:
            raise pickle.PicklingError(
                f"this formulation cannot be copied or pickled: {error}. Keep its Problem, and formulate it again."
            ) from error
        return _restored, (type(self), packed.getvalue())

    def _state(self) -> dict[str, Any]:
        """The attributes that a copy gets."""
        return dict(vars(self))

    def _restore(self, state: dict[str, Any]) -> None:
        vars(self).update(state)

    @abstractmethod
    def _build(self) -> dict[str, Callable[[int], Any]]:
        """Set `model`, and return its expressions for the i-th route."""

    @abstractmethod
    def _add(self, constraint: Any) -> None: ...

    @abstractmethod
    def _solve(self, settings: Settings, started: float) -> Solution: ...


class _Pickler(cloudpickle.Pickler):
    owner: Formulation

    def persistent_id(self, part: Any) -> str | None:
        return "owner" if part is self.owner else None


class _Unpickler(pickle.Unpickler):
    owner: Formulation

    def persistent_load(self, _: Any) -> Formulation:
        return self.owner


def _restored(kind: type[Formulation], packed: bytes) -> Formulation:
    unpickler = _Unpickler(io.BytesIO(packed))
    unpickler.owner = copy = kind.__new__(kind)
    copy._restore(unpickler.load())
    return copy


def objective_changed() -> InputError:
    """The error for a model whose objective is no longer the problem's."""
    return InputError("the objective has changed, so no answer could be checked. Set it through the Problem.")
