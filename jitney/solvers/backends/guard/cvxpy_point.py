"""Whether the values in a cvxpy program keep its constraints, whatever its solver has said."""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality
from scipy import sparse

from jitney._support.arrays import Array
from jitney.tolerances import SMALL_TERM, TINY

#: The relative step of a finite difference.
_STEP = 1e-6


def excesses(constraints: list[cp.Constraint], small: float = SMALL_TERM) -> Iterator[tuple[Any, float]]:
    """Each constraint and variable, and how far it is broken, as a share of the size of its terms.

    A variable that is smaller than `small` counts as that large. It must be whole, or within bounds, if it was
    declared so.
    """
    variables = {each.id: each for constraint in constraints for each in constraint.variables()}.values()
    if unset := [each for each in variables if each.value is None]:
        yield unset[0], np.inf
        return
    for each in constraints:
        with np.errstate(all="ignore"):  # outside an atom's domain, the violation is not a number
            broken = np.ravel(each.violation(), "F")
        if not np.isfinite(broken).all():
            yield each, np.inf
        else:
            yield each, float(np.max(broken / np.maximum(_size(each, small), TINY))) if broken.any() else 0.0
    for variable in variables:
        value = dense(variable.value)
        whole = variable.attributes["integer"] or variable.attributes["boolean"]
        moved = np.abs(dense(variable.project(variable.value)) - value)
        yield variable, float(np.max(moved / (1.0 if whole else np.maximum(np.abs(value), small))))


def dense(slope: Any) -> Array:
    """A slope of cvxpy's as a matrix."""
    return np.atleast_2d(slope.toarray() if hasattr(slope, "toarray") else slope)


def gradient(expression: cp.Expression) -> dict[Any, Any]:
    """The slopes by variable, or nothing where cvxpy does not have them all."""
    try:
        slopes = expression.grad
    except (NotImplementedError, ValueError, TypeError):
        return {}
    return {} if any(slope is None for slope in slopes.values()) else slopes


def _size(constraint: cp.Constraint, small: float) -> Array | float:
    """The size of a constraint's terms, entry by entry, in the user's own units."""
    if not isinstance(constraint, Inequality | Equality):
        return max(max(np.max(np.abs(side.value)), np.max(_terms(side, small))) for side in constraint.args)
    return _terms(constraint.expr, small)


def _terms(expression: Any, small: float) -> Array | float:
    if slopes := gradient(expression):
        return sum(
            np.maximum(np.abs(np.ravel(variable.value, "F")), small)
            @ abs(slope if sparse.issparse(slope) else dense(slope))
            for variable, slope in slopes.items()
        )
    # Finite differences, one variable at a time. Signs that alternate show the terms that would cancel.
    here, size = np.ravel(expression.value, "F"), 0.0
    for variable in expression.variables():
        value, changes = variable.value, []
        for signs in (1.0, np.resize([1.0, -1.0], variable.shape)):
            variable.save_value(value + _STEP * signs * np.maximum(np.abs(value), small))
            changes.append(np.nan_to_num(np.abs(np.ravel(expression.value, "F") - here), posinf=0.0))
        variable.save_value(value)
        size += np.max(changes, axis=0) / _STEP
    return size
