"""Writing a Pyomo model in a format that holds all of it."""

from collections.abc import Collection
from pathlib import Path

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.opt import WriterFactory

from jitney._support.files import PathLike, atomic, write_text
from jitney._support.text import printable, quoted
from jitney.errors import Refused
from jitney.models.formulations.pyomo_parts import Model
from jitney.solvers.backends.guard.parts import DISCRETE, Part, parts, require_taken
from jitney.solvers.backends.nl_file import write_nl
from jitney.solvers.user.models import higher_term

#: What a file of each format holds, beside continuous variables, constraints and one objective.
_HOLDS: dict[str, Collection[Part]] = {
    ".nl": {*DISCRETE, Part.SOS_SUFFIX, Part.AMPL_COMPLEMENTARITY, Part.COMPILED_FUNCTION},
    ".gms": {Part.INTEGER},
    ".lp": DISCRETE,
    ".mps": DISCRETE,
}
FORMATS = tuple(_HOLDS)


def write(model: Model, path: PathLike) -> tuple[str, ...]:
    """Write the model in the format of the path's suffix, and return the files. An .nl file gets a .col file too.

    Raises:
        Refused: If the format cannot hold some part of the model.
    """
    suffix = Path(path).suffix.lower()
    require_taken(model, f"a {suffix} file", _HOLDS[suffix])
    if suffix in (".lp", ".mps") and (part := higher_term(model, 2)) is not None:
        raise Refused(
            f"{suffix} holds only linear and quadratic terms, and {part.name} has others. "
            "Write this model as .nl or .gms."
        )
    with atomic(path) as scratch:
        try:
            if suffix == ".nl":
                variables = write_nl(model, scratch, for_ipopt=False).variables
            else:
                kind = "gams" if suffix == ".gms" else suffix[1:]
                WriterFactory(kind)(model, str(scratch), lambda _: True, {"symbolic_solver_labels": True})
        except (PyomoException, RuntimeError, ValueError) as error:  # each writer has its own way to object
            words = quoted(" ".join(str(error).split()), 400)
            raise Refused(f"Pyomo cannot write this model as {suffix}: {words}") from error
        if suffix == ".lp":  # SCIP reads a square only without the spaces
            scratch.write_bytes(scratch.read_bytes().replace(b" ^ 2", b"^2"))
    if suffix != ".nl":
        return (str(path),)
    write_text(
        names := Path(path).with_suffix(".col"), "".join(f"{printable(each.name)}\n" for each in variables)
    )
    return str(path), str(names)


def kind_of(model: Model) -> str:
    """The model's class, as MINLPLib names it: LP, QP, QCP, QCQP or NLP, with MI before it if a part is discrete."""
    degrees = [
        {each.polynomial_degree() for each in expressions}
        for expressions in (
            (each.body for each in model.component_data_objects(pyo.Constraint, active=True)),
            (each.expr for each in model.component_data_objects(pyo.Objective, active=True)),
        )
    ]
    if not set.union(*degrees) <= {0, 1, 2}:
        kind = "NLP"
    else:
        kind = {(False, False): "LP", (False, True): "QP", (True, False): "QCP", (True, True): "QCQP"}[
            2 in degrees[0], 2 in degrees[1]
        ]
    return "MI" * any(part in DISCRETE for part, _ in parts(model)) + kind
