"""Four ways to hand the conditions 0 ≤ a ⟂ b ≥ 0 of a Pyomo model to a solver that does not know them.

    scholtes              a·b ≤ ε
    fischer_burmeister    a + b = √(a² + b² + 2ε)
    penalty               Σ a·b/ε is taken off the objective
    disjunctive           a ≤ A·δ and b ≤ B·(1 − δ) for a binary δ, with A and B from the variables' bounds

Each changes the model in place, and puts what it adds in the block `relaxation`. ε is the variable `epsilon`,
held by its bounds, so that a solver can change it without writing the model again.
"""

from collections.abc import Callable

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.mpec import Complementarity

from jitney.errors import Refused
from jitney.models.formulations.pyomo_parts import Model

Pair = tuple[Model, Model]
Relaxation = Callable[[Model, list[Pair]], None]


def relax(model: Model, how: Relaxation) -> list[Pair]:
    """Give each side of each condition a variable of its own, tie the pairs by `how`, and return them."""
    pairs = []
    for family in list(model.component_objects(Complementarity)):
        pairs += [_sides(condition) for condition in family.values() if condition.active]
        family.parent_block().reclassify_component_type(family, pyo.Block)
    if pairs:
        if model.component("epsilon") is None:
            model.epsilon = pyo.Var(bounds=(0, 0), initialize=0)
        model.relaxation = pyo.Block()
        how(model, pairs)
    return pairs


def _sides(condition: Model) -> Pair:
    condition.to_standard_form()
    if condition.component("v") is None or condition.v.has_ub() or not condition.c.has_lb():
        raise Refused(f"the condition {condition.name} must have the form complements(a >= 0, b >= 0).")
    b = condition.c.body - condition.c.lower
    condition.del_component("c")
    condition.w = pyo.Var(bounds=(0, None))
    condition.we = pyo.Constraint(expr=condition.w == b)
    return condition.v, condition.w


def _definition(side: Model) -> Model:
    return side.parent_block().component(f"{side.local_name}e").expr.args[1]


def refresh(pairs: list[Pair]) -> None:
    """Give each side the value that the model's own variables imply."""
    for pair in pairs:
        for side in pair:
            side.set_value(max(pyo.value(_definition(side), exception=False) or 0.0, 0.0))


def residual(pairs: list[Pair]) -> float:
    """The largest |a·b|, from the model's own variables."""
    return max((abs(pyo.value(_definition(a) * _definition(b))) for a, b in pairs), default=0.0)


def scholtes(model: Model, pairs: list[Pair]) -> None:
    model.relaxation.product = pyo.ConstraintList(rule=(a * b <= model.epsilon for a, b in pairs))


def fischer_burmeister(model: Model, pairs: list[Pair]) -> None:
    model.relaxation.smoothed = pyo.ConstraintList()
    for a, b in pairs:
        model.relaxation.smoothed.add(a + b == pyo.sqrt(a**2 + b**2 + 2 * model.epsilon))
        a.setlb(None)  # the equation implies both signs
        b.setlb(None)


def penalty(model: Model, pairs: list[Pair]) -> None:
    model.objective.expr -= pyo.quicksum(a * b for a, b in pairs) / model.epsilon


def disjunctive(model: Model, pairs: list[Pair]) -> None:
    block = model.relaxation
    block.side = pyo.Var(range(len(pairs)), within=pyo.Binary, initialize=0)
    block.either = pyo.ConstraintList()
    for (a, b), side in zip(pairs, block.side.values(), strict=True):
        A, B = (compute_bounds_on_expr(_definition(each))[1] for each in (a, b))
        if A is None or B is None:
            raise Refused(f"the disjunctive form needs bounds on the variables of {a.parent_block().name}.")
        block.either.add(a <= max(A, 0) * side)
        block.either.add(b <= max(B, 0) * (1 - side))
