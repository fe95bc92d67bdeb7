"""The parts of a Pyomo model that only some solvers and file formats take.

Pyomo's interfaces pass over what they do not know, and then solve another model than the one that they were given. So
a model is searched before it is handed over, and a kind of component that is not listed here is refused too.
"""

from collections.abc import Collection, Iterator
from enum import Enum
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.external import AMPLExternalFunction
from pyomo.core.expr.visitor import identify_variables

from jitney._support.text import quoted
from jitney.errors import Refused


class Part(Enum):
    """A kind of part: what it is called, and what to do where it is not taken."""

    INTEGER = "integer variable", "Use the solver scip."
    DOMAIN = "variable", "Its domain has gaps. Write it with integer variables."
    SOS = "SOS set", "Use the solver scip, or write it with binary variables."
    LONG_SOS = "SOS set", "Its type is above 2. Write it with binary variables."
    SOS_SUFFIX = "suffix", "Declare its sets with SOSConstraint."
    DISJUNCTION = "disjunction", "Transform the model first, as with TransformationFactory('gdp.bigm')."
    DISJUNCT = "disjunct", "Transform the model first, as with TransformationFactory('gdp.bigm')."
    LOGIC = (
        "logical constraint",
        "Transform the model first, with TransformationFactory('core.logical_to_linear').",
    )
    COMPLEMENTARITY = "complementarity condition", "Use TransformationFactory('mpec.simple_nonlinear') on it."
    AMPL_COMPLEMENTARITY = "complementarity condition", "Leave out the transformation mpec.nl."
    COMPILED_FUNCTION = "ExternalFunction", "Use an IPOPT executable, or write it as an expression."
    PYTHON_FUNCTION = "ExternalFunction", "Write it as an expression."
    OBJECTIVE = "second objective", "Deactivate all active objectives but one."
    OTHER = "component", "Transform it into variables and constraints first."


#: What SCIP takes, and what files of the formats .lp and .mps hold.
DISCRETE = frozenset({Part.INTEGER, Part.SOS})

#: Components that every solver takes, and those that ask nothing of a point. They go by name, to spare the imports.
_PLAIN = {
    "Var",
    "Constraint",
    "Objective",
    "Block",
    "Expression",
    "Param",
    "Set",
    "SetOf",
    "RangeSet",
    "Suffix",
}
_PLAIN |= {
    "BooleanVar",
    "BuildAction",
    "BuildCheck",
    "Port",
    "ContinuousSet",
    "ExternalFunction",
    "SOSConstraint",
}
_NAMED = {
    "Disjunction": Part.DISJUNCTION,
    "Disjunct": Part.DISJUNCT,
    "LogicalConstraint": Part.LOGIC,
    "Complementarity": Part.COMPLEMENTARITY,
}


def require_taken(model: Any, taker: str, takes: Collection[Part] = ()) -> None:
    """Raise `Refused` for the first active part of a model that is not among those that `taker` `takes`."""
    for part, component in parts(model, but=takes):
        what, cure = part.value
        kind = f" ({component.ctype.__name__})" if part is Part.OTHER else ""
        raise Refused(f"{taker} cannot take the {what} {quoted(component.name)}{kind}. {cure}")


def parts(model: Any, but: Collection[Part] = ()) -> Iterator[tuple[Part, Any]]:
    """Each active part that is more than a continuous variable, a constraint or the one objective."""
    for part, component in _components(model):
        if part not in but:
            yield part, component
    # Variables and functions count only where they are used, and it takes long to tell that.
    if any(_kind(each) not in (None, *but) for each in variables_of(model)):
        yield from (
            (kind, each) for each in used_variables(model) if (kind := _kind(each)) and kind not in but
        )
    if next(model.component_objects(pyo.ExternalFunction), None) is not None:
        yield from ((part, function) for part, function in _functions(model) if part not in but)


def variables_of(model: Any) -> Iterator[Any]:
    """Every variable, in blocks of every kind. A disjunct keeps its own after it has been transformed."""
    blocks = {pyo.Block, *(kind for kind in model.collect_ctypes() if issubclass(kind, pyo.Block))}
    return model.component_data_objects(pyo.Var, descend_into=tuple(blocks))


def used_variables(model: Any) -> Iterator[Any]:
    """The variables of the active constraints, objectives and SOS sets, fixed ones too. Some come more than once."""
    for expression in _expressions(model):
        yield from identify_variables(expression, include_fixed=True)
    for each in model.component_data_objects(pyo.SOSConstraint, active=True):
        yield from each.get_variables()


def _components(model: Any) -> Iterator[tuple[Part, Any]]:
    unknown = [kind for kind in model.collect_ctypes(active=True) if kind.__name__ not in _PLAIN]
    for kind in sorted(unknown, key=lambda kind: kind.__name__, reverse=True):
        for family in model.component_objects(kind, active=True):
            members = family.values() if kind.__name__ in _NAMED else [family]
            yield from ((_NAMED.get(kind.__name__, Part.OTHER), each) for each in members if each.active)
    for each in model.component_data_objects(pyo.SOSConstraint, active=True):
        yield Part.SOS if each.level in (1, 2) else Part.LONG_SOS, each
    for each in model.component_objects(pyo.Suffix, active=True):
        if each.local_name == "sosno" and len(each):
            yield Part.SOS_SUFFIX, each
    for each in model.component_objects(pyo.Constraint, active=True):
        # These marks are all that two of Pyomo's transformations leave of a condition.
        if hasattr(each, "_complementarity"):
            yield Part.AMPL_COMPLEMENTARITY, each.parent_block()
        elif hasattr(each, "_complementarity_type"):
            yield Part.COMPLEMENTARITY, each.parent_block()
    for each in list(model.component_data_objects(pyo.Objective, active=True))[1:]:
        yield Part.OBJECTIVE, each


def _kind(variable: Any) -> Part | None:
    if variable.fixed or variable.is_continuous():
        return None
    return Part.INTEGER if variable.is_integer() else Part.DOMAIN


def _expressions(model: Any) -> Iterator[Any]:
    return (each.expr for each in model.component_data_objects((pyo.Constraint, pyo.Objective), active=True))


def _functions(model: Any) -> Iterator[tuple[Part, Any]]:
    nodes, seen = list(_expressions(model)), set()
    while nodes:
        if id(node := nodes.pop()) in seen:
            continue
        seen.add(id(node))
        nodes.extend(getattr(node, "args", ()))
        if (function := getattr(node, "_fcn", None)) is not None and isinstance(
            function, pyo.ExternalFunction
        ):
            compiled = isinstance(function, AMPLExternalFunction)
            yield Part.COMPILED_FUNCTION if compiled else Part.PYTHON_FUNCTION, function
