"""The IPOPT inside the casadi wheel, for users' own Pyomo models.

Importing this module registers it with Pyomo: `pyomo.environ.SolverFactory("ipopt_embedded")`. It is Pyomo's own
`ipopt` interface with one step replaced: the executable that turns an .nl file into a .sol file.
"""

import contextvars
import io
import re
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.tempfiles import TempfileManager
from pyomo.core.base.block import BlockData
from pyomo.solvers.plugins.solvers.IPOPT import IPOPT

from jitney._support.streams import prints_to
from jitney.errors import InputError
from jitney.solvers.backends import ipopt_options
from jitney.solvers.backends.casadi_ipopt import NAME, Differentiated, Found, check_options, version
from jitney.solvers.backends.guard.parts import require_taken
from jitney.solvers.backends.interrupts import turn
from jitney.solvers.backends.nl_reader import read_nl

#: The executable's other names for two options.
_SYNONYMS = {"maxit": "max_iter", "outlev": "print_level"}


class _Log(io.StringIO):
    """Keeps IPOPT's log. With `tee` it also prints it, wherever the caller's own prints go."""

    def __init__(self, tee: bool) -> None:
        super().__init__()
        self._caller = contextvars.copy_context() if tee else None

    def write(self, text: str) -> int:
        if self._caller is not None:
            self._caller.run(sys.stdout.write, text)
        return super().write(text)


@pyo.SolverFactory.register(NAME, doc="The IPOPT inside the casadi wheel")
class EmbeddedIpopt(IPOPT):
    """Takes what Pyomo's `ipopt` takes, and answers as it does.

    Unlike an executable, it reads an options file only if `option_file_name` names one. It raises `Refused` for
    any part that IPOPT cannot obey, such as an integer variable or an SOS set, and `InputError` for a bad option.
    """

    name = NAME

    def __init__(self, options: Mapping[str, Any] | None = None, **keywords: Any) -> None:
        if keywords.get("executable"):
            raise InputError(f"{NAME} runs no executable. For that, use SolverFactory('ipopt').")
        super().__init__(**keywords | {"name": NAME, "options": dict(options or {})})
        self._iterations: int | None = None

    def solve(self, *arguments: Any, **keywords: Any) -> Any:
        """Solve a model, and return Pyomo's `SolverResults` with the count of `solver.iterations`."""
        for model in arguments:
            if isinstance(model, BlockData):
                require_taken(model, f"the solver {NAME}")
        results = super().solve(*arguments, **keywords)
        results.solver.name, results.solver.iterations = NAME, self._iterations
        return results

    def has_linear_solver(self, linear_solver: str) -> bool:
        """Whether the option `linear_solver` may have this value."""
        try:
            check_options({"linear_solver": linear_solver})
        except InputError:
            return False
        return True

    def _default_executable(self) -> str:
        return NAME

    def _get_version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in re.findall(r"\d+", version()))

    def _execute_command(self, command: Any) -> tuple[int, str]:
        started, log = time.perf_counter(), _Log(self._tee)
        try:
            options = self._checked_options()
            with turn(), prints_to(log):
                program = read_nl(Path(self._problem_files[0]))
                bounds = program.x_bounds
                found = Differentiated(program)(program.values("x", len(bounds)), bounds, options)
        except BaseException:
            TempfileManager.pop(remove=not self._keepfiles)  # Pyomo does so only after a solve
            raise
        Path(self._soln_file).write_text(_sol(found, program.sign))
        self._iterations, self._last_solve_time = found.iterations, time.perf_counter() - started
        return 0, log.getvalue()

    def _checked_options(self) -> dict[str, Any]:
        given = {key.removeprefix("OF_"): value for key, value in self.options.items() if key != "solver"}
        options = {_SYNONYMS.get(key, key): ipopt_options.typed(str(value)) for key, value in given.items()}
        check_options(options)
        options = {"print_level": 5} | ipopt_options.expanded(options)
        return ipopt_options.limited(options, "max_wall_time", self._timelimit or None)


def _sol(found: Found, sign: int) -> str:
    """The answer in AMPL's .sol format."""
    rows, size = len(found.duals), len(found.x)
    lines = [f"Ipopt {version()}: {found.message}", "", "Options", 3, 1, 1, 0, rows, rows, size, size]
    lines += [*found.duals.tolist(), *found.x.tolist(), f"objno 0 {found.code}"]
    on_lower = np.where(sign * found.on_bounds > 0, found.on_bounds, 0.0)
    for name, values in (("ipopt_zL_out", on_lower), ("ipopt_zU_out", found.on_bounds - on_lower)):
        entries = [f"{i} {value}" for i, value in enumerate(values.tolist())]
        lines += [f"suffix 4 {len(entries)} {len(name) + 1} 0 0", name, *entries]
    return "".join(f"{line}\n" for line in lines)
