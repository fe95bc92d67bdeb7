"""Ways to hand the conditions 0 ≤ a ⟂ b ≥ 0 of a Pyomo model to a solver that does not know them.

    scholtes              a·b ≤ ε
    fischer_burmeister    a + b = √(a² + b² + 2ε)
    penalty               Σ a·b/ε is taken off the objective
    duality               Σ a·b ≤ ε over the drivers' choice, as their duality gap; a·b ≤ ε for the other pairs
    disjunctive           a ≤ A·δ and b ≤ B·(1 − δ) for a binary δ, with A and B from the variables' bounds
    sos1                  a and b form a special ordered set, of which at most one member is not zero

Each changes the model in place, and puts what it adds in the block `relaxation`. ε is the variable `epsilon`,
held by its bounds, so that a solver can change it without writing the model again.

From a point near the answer none of them is needed: `hold` keeps at zero whichever side is zero there.
"""

from collections.abc import Callable
from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.expr import InequalityExpression
from pyomo.mpec import Complementarity

from jitney.errors import Refused
from jitney.models.formulations.pyomo_parts import Model

#: Two sides this close to each other are both zero.
_TIED = 1e-9


class Pair(NamedTuple):
    """The two sides of one condition of a family. If they are variables, they stand for the expressions `meant`."""

    a: Model
    b: Model
    family: str
    meant: tuple[Model, ...] = ()


Relaxation = Callable[[Model, list[Pair]], None]


def relax(model: Model, how: Relaxation) -> list[Pair]:
    """Give each side a variable that may not be negative, tie those by `how`, and return the pairs."""
    if pairs := _taken(model):
        if model.component("epsilon") is None:
            model.epsilon = pyo.Var(bounds=(0, 0), initialize=0)
        block, sides = model.relaxation, [side for pair in pairs for side in pair[:2]]
        block.side = pyo.Var(range(len(sides)), bounds=(0, None))
        block.defined = pyo.Constraint(range(len(sides)), rule=lambda _, i: block.side[i] == sides[i])
        pairs = [
            Pair(block.side[2 * i], block.side[2 * i + 1], each.family, each[:2])
            for i, each in enumerate(pairs)
        ]
        how(model, pairs)
    return pairs


def hold(model: Model) -> list[Pair]:
    """Hold at zero the side of each pair that is smaller at the model's values, and return the pairs.

    Where both are zero it is b, unless a is fixed there.
    """
    if pairs := _taken(model):
        held = model.relaxation.held = pyo.ConstraintList()
        for a, b, *_ in pairs:
            lead = b() - a()
            zero, other = (a, b) if lead > _TIED or (lead > -_TIED and a.is_fixed()) else (b, a)
            held.add(zero == 0)
            held.add(other >= 0)
    return pairs


def _taken(model: Model) -> list[Pair]:
    """The pairs of the active conditions, which leave the model."""
    pairs = []
    for family in list(model.component_objects(Complementarity, active=True)):
        name = family.name
        pairs += [Pair(*_definitions(each), name) for each in family.values() if each.active]
        family.parent_block().del_component(family)
    if pairs:
        model.relaxation = pyo.Block()
    return pairs


def _definitions(condition: Model) -> tuple[Model, Model]:
    """The expressions a and b. Pyomo's own transformations read a condition's `_args` too."""
    sides = condition._args
    if not all(type(side) is InequalityExpression for side in sides):
        raise Refused(f"the condition {condition.name} must have the form complements(a >= 0, b >= 0).")
    a, b = (side.args[1] - side.args[0] for side in sides)
    return a, b


def refresh(pairs: list[Pair]) -> None:
    """Give each side's variable, if it has one, the value that the model's own variables imply."""
    for pair in pairs:
        for variable, definition in zip(pair[:2], pair.meant, strict=False):
            variable.set_value(max(definition(exception=False) or 0.0, 0.0), skip_validation=True)


def residual(pairs: list[Pair]) -> float:
    """The largest |a·b|, from the model's own variables."""
    sides = (pair.meant or pair[:2] for pair in pairs)
    return max((abs(pyo.value(a) * pyo.value(b)) for a, b in sides), default=0.0)


def scholtes(model: Model, pairs: list[Pair]) -> None:
    """Bound each product by ε."""
    model.relaxation.product = pyo.ConstraintList(rule=(a * b <= model.epsilon for a, b, *_ in pairs))


def fischer_burmeister(model: Model, pairs: list[Pair]) -> None:
    """Replace each condition by a smooth equation, which implies both signs."""
    model.relaxation.smoothed = pyo.ConstraintList()
    for a, b, *_ in pairs:
        model.relaxation.smoothed.add(a + b == pyo.sqrt(a**2 + b**2 + 2 * model.epsilon))
        a.setlb(None)
        b.setlb(None)


def penalty(model: Model, pairs: list[Pair]) -> None:
    """Take the products off the objective, with the weight 1/ε."""
    model.objective.expr -= pyo.quicksum(a * b for a, b, *_ in pairs) / model.epsilon


def duality(model: Model, pairs: list[Pair]) -> None:
    """ρ·Σx ≤ Σ p·served + ε. No route pays more than ρ, so drivers earn that much only if each used route pays ρ."""
    owed = model.pay * pyo.quicksum(model.drivers.values())
    earned = pyo.quicksum(model.margin[i] * model.riders[i] for i in model.routes)
    model.relaxation.duality = pyo.Constraint(expr=(owed - earned) / model.payroll_unit <= model.epsilon)
    scholtes(model, [pair for pair in pairs if pair.family != "choice"])


def disjunctive(model: Model, pairs: list[Pair]) -> None:
    """Let a binary variable choose which side of each condition is zero."""
    block = model.relaxation
    block.zero = pyo.Var(range(len(pairs)), within=pyo.Binary, initialize=0)
    block.either = pyo.ConstraintList()
    for (a, b, _, meant), which in zip(pairs, block.zero.values(), strict=True):
        A, B = (compute_bounds_on_expr(each)[1] for each in meant)
        if A is None or B is None:
            raise Refused(f"the disjunctive form needs bounds on the variables of {meant[0]} and {meant[1]}.")
        block.either.add(a <= max(A, 0) * which)
        block.either.add(b <= max(B, 0) * (1 - which))


def sos1(model: Model, pairs: list[Pair]) -> None:
    """Let the solver branch on which side of each condition is zero, with no bound on the other."""
    model.relaxation.sets = pyo.SOSConstraint(range(len(pairs)), rule=lambda _, i: list(pairs[i][:2]), sos=1)
