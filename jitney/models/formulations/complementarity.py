"""Four ways to hand the conditions 0 ≤ a ⟂ b ≥ 0 of a Pyomo model to a solver that does not know them.

    scholtes              a·b ≤ ε
    fischer_burmeister    a + b = √(a² + b² + 2ε)
    penalty               Σ a·b/ε is taken off the objective
    disjunctive           a ≤ A·δ and b ≤ B·(1 − δ) for a binary δ, with A and B from the variables' bounds

Each changes the model in place, and puts what it adds in the block `relaxation`. ε is the variable `epsilon`,
held by its bounds, so that a solver can change it without writing the model again.
"""

from collections.abc import Callable
from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.expr import InequalityExpression
from pyomo.mpec import Complementarity
from pyomo.repn import generate_standard_repn

from jitney.errors import Refused
from jitney.models.formulations.pyomo_parts import Model


class Side(NamedTuple):
    """One side of a condition: the expression that may not be negative, and the variable that stands for it, if any."""

    definition: Model
    variable: Model | None

    @property
    def term(self) -> Model:
        """What a relaxation is written in."""
        return self.definition if self.variable is None else self.variable


class Pair(NamedTuple):
    """One condition."""

    a: Side
    b: Side


Relaxation = Callable[[Model, list[Pair]], None]


def relax(model: Model, how: Relaxation, *, compact: bool = False) -> list[Pair]:
    """Keep both sides of each condition from being negative, tie them by `how`, and return the pairs.

    Each side gets a variable of its own. With `compact`, one that is linear in one variable becomes a bound on that
    variable instead. The model is then smaller, but a solver must keep to its bounds exactly.
    """
    families = list(model.component_objects(Complementarity))
    conditions = [each for family in families for each in family.values() if each.active]
    if conditions:
        if model.component("epsilon") is None:
            model.epsilon = pyo.Var(bounds=(0, 0), initialize=0)
        block = model.relaxation = pyo.Block()
        block.side, block.defined = pyo.VarList(bounds=(0, None)), pyo.ConstraintList()
    pairs = [
        Pair(*(_side(block, each, compact) for each in _definitions(condition))) for condition in conditions
    ]
    for family in families:
        family.parent_block().reclassify_component_type(family, pyo.Block)
    if pairs:
        how(model, pairs)
    return pairs


def _definitions(condition: Model) -> tuple[Model, Model]:
    """The expressions a and b. Pyomo's own transformations read a condition's `_args` too."""
    sides = condition._args
    if not all(type(side) is InequalityExpression for side in sides):
        raise Refused(f"the condition {condition.name} must have the form complements(a >= 0, b >= 0).")
    a, b = (side.args[1] - side.args[0] for side in sides)
    return a, b


def _side(block: Model, definition: Model, compact: bool) -> Side:
    if compact and definition.polynomial_degree() == 1:
        linear = generate_standard_repn(definition)
        if (
            len(linear.linear_vars) == 1
            and (variable := linear.linear_vars[0]).has_lb()
            and variable.has_ub()
        ):
            zero = -linear.constant / linear.linear_coefs[0]
            if linear.linear_coefs[0] > 0:
                variable.setlb(max(variable.lb, zero))
            else:
                variable.setub(min(variable.ub, zero))
            return Side(definition, None)
    variable = block.side.add()
    block.defined.add(variable == definition)
    return Side(definition, variable)


def refresh(pairs: list[Pair]) -> None:
    """Give each side's variable the value that the model's own variables imply."""
    for pair in pairs:
        for definition, variable in pair:
            if variable is not None:
                variable.set_value(max(definition(exception=False) or 0.0, 0.0), skip_validation=True)


def residual(pairs: list[Pair]) -> float:
    """The largest |a·b|, from the model's own variables."""
    return max((abs(pyo.value(a.definition) * pyo.value(b.definition)) for a, b in pairs), default=0.0)


def scholtes(model: Model, pairs: list[Pair]) -> None:
    """Bound each product by ε."""
    model.relaxation.product = pyo.ConstraintList(rule=(a.term * b.term <= model.epsilon for a, b in pairs))


def fischer_burmeister(model: Model, pairs: list[Pair]) -> None:
    """Replace each condition by a smooth equation, which implies both signs."""
    model.relaxation.smoothed = pyo.ConstraintList()
    for a, b in ((pair.a.term, pair.b.term) for pair in pairs):
        model.relaxation.smoothed.add(a + b == pyo.sqrt(a**2 + b**2 + 2 * model.epsilon))
        a.setlb(None)
        b.setlb(None)


def penalty(model: Model, pairs: list[Pair]) -> None:
    """Take the products off the objective, with the weight 1/ε."""
    model.objective.expr -= pyo.quicksum(a.term * b.term for a, b in pairs) / model.epsilon


def disjunctive(model: Model, pairs: list[Pair]) -> None:
    """Let a binary variable choose which side of each condition is zero."""
    block = model.relaxation
    block.zero = pyo.Var(range(len(pairs)), within=pyo.Binary, initialize=0)
    block.either = pyo.ConstraintList()
    for (a, b), which in zip(pairs, block.zero.values(), strict=True):
        A, B = (compute_bounds_on_expr(side.definition)[1] for side in (a, b))
        if A is None or B is None:
            raise Refused(
                f"the disjunctive form needs bounds on the variables of {a.definition} and {b.definition}."
            )
        block.either.add(a.term <= max(A, 0) * which)
        block.either.add(b.term <= max(B, 0) * (1 - which))
