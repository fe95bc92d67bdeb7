"""Whether the values in a Pyomo model keep its conditions, whatever its solver has said."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.calculus.derivatives import differentiate
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException
from pyomo.core.expr.visitor import identify_variables

from jitney.checker import relative
from jitney.solvers.backends.guard.parts import used_variables, variables_of
from jitney.tolerances import SMALL_TERM, TIE

#: The relative step of a finite difference.
_STEP = 1e-7


def excesses(model: Any, small: float = SMALL_TERM, read: Iterable[Any] = ()) -> Iterator[tuple[Any, float]]:
    """Active constraints, SOS sets and variables, with how far each is broken, as a share of the size of its terms.

    A variable that is smaller than `small` counts as that large. It must be within its bounds, and whole if it is an
    integer, unless neither the model nor the expressions that the answer is `read` from use it.
    """
    for each in model.component_data_objects(pyo.Constraint, active=True):
        yield each, _outside(each, small)
    for each in model.component_data_objects(pyo.SOSConstraint, active=True):
        yield each, _beyond_set(each, small)
    broken = {id(each): (each, share) for each in variables_of(model) if (share := _off_domain(each, small))}
    if any(share > TIE for _, share in broken.values()):  # it takes long to tell which are used
        used = chain(used_variables(model), *(identify_variables(each) for each in read))
        yield from (broken[key] for key in set(map(id, used)).intersection(broken))


def _off_domain(variable: Any, small: float) -> float:
    if (value := variable.value) is None:
        return 0.0
    if not math.isfinite(value):
        return math.inf
    lower, upper = variable.bounds
    outside = max(0 if lower is None else lower - value, 0 if upper is None else value - upper, 0)
    return max(outside / max(abs(value), small), abs(value - round(value)) if variable.is_integer() else 0.0)


def _beyond_set(group: Any, small: float) -> float:
    """The largest member outside the `level` neighbours that hold most."""
    sizes = [
        abs(variable.value or 0.0) for variable, _ in sorted(group.get_items(), key=lambda item: item[1])
    ]
    first = max(range(len(sizes)), key=lambda i: sum(sizes[i : i + group.level]), default=0)
    return max(sizes[:first] + sizes[first + group.level :], default=0.0) / max([small, *sizes])


def _outside(constraint: Any, small: float) -> float:
    if (value := _value(body := constraint.body)) is None:
        return math.inf
    lower, upper = constraint.lb, constraint.ub
    excess = max(0 if lower is None else lower - value, 0 if upper is None else value - upper)
    if excess <= 0:
        return 0.0
    variables = list(identify_variables(body))
    size = _size(body, value, variables, small)
    if size < small**2 and body.polynomial_degree() not in (0, 1):
        size = (
            small**2
        )  # a product has no slope where its factors vanish, and no solver can keep it more closely
    return relative(excess, size)


def _value(body: Any) -> float | None:
    """The value, or None if there is no real one."""
    try:
        value = pyo.value(body, exception=False)
    except ArithmeticError:
        return None
    return None if value is None or isinstance(value, complex) or math.isnan(value) else value


def _size(body: Any, value: float, variables: list[Any], small: float) -> float:
    try:
        slopes = differentiate(body, wrt_list=variables) if variables else []
    except (DifferentiationException, ArithmeticError, ValueError):  # Expr_if, asinh, or abs at its kink
        slopes = [_slope(body, value, x, small) for x in variables]
    terms = (abs(slope) * max(abs(x.value), small) for slope, x in zip(slopes, variables, strict=True))
    return sum(terms)


def _slope(body: Any, value: float, variable: Any, small: float) -> float:
    """The lesser of the slopes on the two sides, so that a jump is not taken for a large term."""
    here = variable.value
    step, slopes = _STEP * max(abs(here), small), []
    for moved in (here - step, here + step):
        variable.set_value(moved, skip_validation=True)
        if (there := _value(body)) is not None:
            slopes.append(abs(there - value) / step)
    variable.set_value(here, skip_validation=True)
    return min(slopes, default=0.0)
