"""When the bound of the unedited problem still holds for an edited Pyomo model."""

from typing import Any

import pyomo.environ as pyo
from pyomo.mpec import Complementarity

from jitney.models.formulations.pyomo_parts import Model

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
