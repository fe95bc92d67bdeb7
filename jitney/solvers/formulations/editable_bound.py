"""When the bound of the unedited problem still holds for an edited Pyomo model, and what that bound is."""

from typing import Any

import pyomo.environ as pyo
from pyomo.mpec import Complementarity

from jitney.models.formulations.pyomo_parts import Model
from jitney.problem import Problem
from jitney.solvers.registry import find
from jitney.solvers.settings import Settings

#: The most seconds that proving the bound takes, and the most of a time limit. A search cut short still has a bound.
BOUND_SECONDS, BOUND_SHARE = 10.0, 0.25

_CONDITIONS = (pyo.Constraint, Complementarity)


class Original:
    """What a model was when it was built. Pyomo's expressions never change, so identity tells an edit."""

    def __init__(self, model: Model) -> None:
        self._objective = model.objective.expr
        self._named = [(each, each.expr) for each in model.component_data_objects(pyo.Expression)]
        self._conditions = [(each, _content(each)) for each in _conditions(model)]
        self._ranges = [(each, *each.bounds) for each in model.component_data_objects(pyo.Var)]

    def has_objective(self, model: Model) -> bool:
        """Whether the objective is still the problem's, down to the named expressions in it."""
        active = list(model.component_data_objects(pyo.Objective, active=True))
        if len(active) != 1 or active[0].expr is not self._objective or active[0].sense != pyo.maximize:
            return False
        changed = {id(each) for each, was in self._named if each.expr is not was}
        nodes = [self._objective] if changed else []
        for node in nodes:
            nodes.extend(getattr(node, "args", ()))
        return changed.isdisjoint(map(id, nodes))

    def loosened(self, model: Model) -> str | None:
        """The name of a part that may now allow more than it did, or None if the edits only restrict."""
        present = set(map(id, _conditions(model)))
        for condition, was in self._conditions:
            if id(condition) not in present or _content(condition) is not was:
                return condition.name
        for expression, was in self._named:
            if expression.expr is not was:
                return expression.name
        for variable, low, high in self._ranges:
            lower, upper = (variable.value, variable.value) if variable.fixed else variable.bounds
            if low is not None and (lower is None or lower < low):
                return variable.name
            if high is not None and (upper is None or upper > high):
                return variable.name
        return None


def _conditions(model: Model) -> list[Model]:
    return list(model.component_data_objects(_CONDITIONS, active=True))


def _content(condition: Model) -> Any:
    return condition._args if condition.ctype is Complementarity else condition.expr


def unedited_bound(problem: Problem, settings: Settings) -> float | None:
    """The bound that `exact` proves, well within the gap. Nothing else of its answer is used."""
    exact = find("exact")
    if not exact.applies(problem):
        return None
    seconds = BOUND_SHARE * settings.time_limit if settings.time_limit else BOUND_SECONDS
    proof = exact.run(problem, Settings(gap=max(settings.gap / 4, 1e-12), time_limit=seconds))
    return None if proof.status == "failed" else proof.bound
