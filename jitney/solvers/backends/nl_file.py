"""Writing a Pyomo model in AMPL's .nl format."""

import threading
from pathlib import Path
from typing import Any

from pyomo.repn.plugins.nl_writer import NLWriter

from jitney.errors import Refused

NO_INTEGERS = "IPOPT cannot solve a model with integer variables. Use the solver scip."

#: Pyomo's writer pauses the garbage collector, in a way that is not safe for two threads.
_WRITING = threading.Lock()


def write_nl(model: Any, path: Path, *, for_ipopt: bool) -> Any:
    """Write the model as it stands, with no presolve and no defined variables, which some readers lack.

    The result lists the `variables`, `constraints` and `objectives` in the file's order.
    """
    with _WRITING, path.open("w", newline="") as file:
        written = NLWriter().write(
            model, file, linear_presolve=False, scale_model=False, export_defined_variables=False
        )
    if for_ipopt and any(variable.is_integer() for variable in written.variables):
        raise Refused(NO_INTEGERS)
    return written
