"""Writing a Pyomo model in AMPL's .nl format."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.nl_writer import NLWriter

from jitney.errors import InputError, Refused
from jitney.solvers.backends.base import Run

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


@contextmanager
def for_solving(model: Any) -> Iterator[tuple[Path, Any]]:
    """Write a model to a temporary folder. Yield the file and what `write_nl` says, or a `Run` if that decides it."""
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.nl")
            try:
                written = write_nl(model, path, for_ipopt=True)
            except InfeasibleConstraintException as error:
                written = Run("infeasible", f"The fixed variables break a constraint: {error}")
            if not isinstance(written, Run) and not written.variables:
                written = Run(
                    "converged", "Every variable is fixed, so IPOPT did not run", True, iterations=0
                )
            yield path, written
    except OSError as error:
        raise InputError(
            f"IPOPT needs a temporary file, and cannot have one: {error}. "
            "Set TMPDIR, or tempfile.tempdir in Python, to a folder that you can write to."
        ) from error
