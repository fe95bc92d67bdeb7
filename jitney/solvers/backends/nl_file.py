"""Writing a Pyomo model in AMPL's .nl format."""

from pathlib import Path
from typing import Any

from pyomo.repn.plugins.nl_writer import NLWriter

from jitney.errors import Refused


def write_nl(model: Any, path: Path, *, for_ipopt: bool) -> Any:
    """Write the model as it stands, in the part of the format that casadi reads.

    The result lists the `variables`, `constraints` and `objectives` in the file's order.
    """
    with path.open("w", newline="") as file:
        written = NLWriter().write(
            model, file, linear_presolve=False, scale_model=False, export_defined_variables=False
        )
    if for_ipopt and any(variable.is_integer() for variable in written.variables):
        raise Refused("IPOPT cannot solve a model with integer variables. Use the solver scip.")
    return written
