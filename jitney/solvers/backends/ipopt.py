"""Finding IPOPT, and running it where it is an executable."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import ReaderFactory, ResultsFormat

from jitney._support.text import quoted
from jitney.errors import InputError
from jitney.solvers.backends import casadi_ipopt, ipopt_options
from jitney.solvers.backends.base import LONGEST_SECONDS, Backend, Run, ampl_outcome
from jitney.solvers.backends.nl_file import for_solving
from jitney.solvers.backends.packages import package_version

EMBEDDED = casadi_ipopt.NAME

#: The seconds that an executable gets to start, and to stop by itself once its time is up.
_GRACE = 5.0


def find(named: str | None = None) -> Backend:
    """The executable named here or by JITNEY_IPOPT; else that of idaes-pse, on the PATH, or inside casadi."""
    origin = "--solver" if named else "JITNEY_IPOPT"
    named = named or os.environ.get("JITNEY_IPOPT")
    if named and named != EMBEDDED:
        if not (path := shutil.which(os.path.expanduser(named))):
            raise InputError(
                f"{origin} names {quoted(named, 300)}, which is not an executable file. "
                "Correct the path, or leave it out to use the IPOPT that comes with Jitney. "
                "To install an executable, run: micromamba create -p DIR -c conda-forge ipopt"
            )
        return _executable(path, origin)
    if not named:
        if path := shutil.which("ipopt", path=_idaes_directory()):
            return _executable(path, "idaes-pse")
        if path := shutil.which("ipopt"):
            return _executable(path, "PATH")
    origin = f"embedded in casadi {package_version('casadi')}"
    return Backend(
        "ipopt",
        casadi_ipopt.version(),
        origin,
        "ipopt",
        casadi_ipopt.compiled,
        casadi_ipopt.check_options,
    )


def _idaes_directory() -> str:
    """Where `idaes get-extensions` puts its binaries. Importing idaes to ask is slow, and changes the PATH."""
    if loaded := getattr(sys.modules.get("idaes"), "bin_directory", None):
        return str(loaded)
    home = os.path.join("$LOCALAPPDATA", "idaes") if os.name == "nt" else os.path.join("~", ".idaes")
    return os.path.join(os.environ.get("IDAES_DATA") or os.path.expandvars(os.path.expanduser(home)), "bin")


def _executable(path: str, origin: str) -> Backend:
    path = os.path.abspath(path)
    libraries = os.path.dirname(path) if origin == "idaes-pse" else None
    name, version = _identity(path, libraries)
    has_wall_clock = name == "ipopt" and tuple(map(int, re.findall(r"\d+", version))) >= (3, 14)
    run = partial(_run, path, libraries, "max_wall_time" if has_wall_clock else "max_cpu_time")
    return Backend(
        name, version, f"{origin}: {path}", "ipopt", lambda model: partial(run, model), partial(_check, run)
    )


def _call(
    command: list[str],
    libraries: str | None,
    folder: str | None,
    seconds: float | None,
    functions: Sequence[str] = (),
) -> str:
    steering = {"ipopt_options", f"{Path(command[0]).stem.lower()}_options"}  # AMPL's solvers read these
    environment = {key: value for key, value in os.environ.items() if key.lower() not in steering}
    if functions:
        environment["AMPLFUNC"] = "\n".join(filter(None, [environment.get("AMPLFUNC"), *functions]))
    if libraries:
        for key in ("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"):
            environment[key] = os.pathsep.join(filter(None, [environment.get(key), libraries]))
    done = subprocess.run(
        command,
        cwd=folder,
        env=environment,
        timeout=seconds if seconds and seconds < LONGEST_SECONDS else None,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    return done.stdout.decode(errors="replace")


@cache
def _identity(path: str, libraries: str | None) -> tuple[str, str]:
    cure = f"Repair it, or use the solver {EMBEDDED}."
    try:
        printed = _call([path, "-v"], libraries, None, 6 * _GRACE)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"cannot run {quoted(path, 300)}: {error}. {cure}") from error
    if not (found := re.match(r"\s*(\w+) (?:version )?v?(\d+\.[\w.]+)", printed)):
        raise InputError(
            f"{quoted(path, 300)} is not a working IPOPT: -v gives {quoted(printed, 200)}. {cure}"
        )
    return found[1].lower(), found[2]


def _run(
    path: str,
    libraries: str | None,
    clock: str,
    model: Any,
    options: Mapping[str, Any],
    seconds: float | None,
) -> Run:
    """One solve through the AMPL protocol. The options go in a file, which every version reads in full."""
    options = ipopt_options.limited(ipopt_options.expanded(options), clock, seconds)
    with for_solving(model) as (file, written):
        if isinstance(written, Run):
            return written
        folder = str(file.parent)
        Path(folder, "ipopt.opt").write_text("".join(map(_line, options, options.values())))
        command = [path, "model.nl", "-AMPL", "option_file_name=ipopt.opt"]
        try:
            log = _call(
                command, libraries, folder, seconds and seconds + _GRACE, written.external_function_libraries
            )
        except subprocess.TimeoutExpired:
            return Run("limit", "Stopped at the time limit")
        if options.get("print_level"):
            sys.stderr.write(log)
        answer = Path(folder, "model.sol")
        if not answer.exists():
            return Run("error", f"No answer came back: {quoted(' '.join(log.split())[-300:], 300)}")
        results = ReaderFactory(ResultsFormat.sol)(str(answer), suffixes=["dual"])
    return _loaded(results, written, log)


def _line(key: str, value: Any) -> str:
    return f'{key} "{value}"\n' if re.search(r"[\s#]", str(value)) else f"{key} {value}\n"


def _loaded(results: Any, written: Any, log: str) -> Run:
    values, duals = (
        (results.solution(0).variable, results.solution(0).constraint) if results.solution else ({}, {})
    )
    for key, entry in values.items():
        written.variables[int(key[1:])].set_value(entry["Value"], skip_validation=True)
    iterations = re.search(r"Number of Iterations\.*: (\d+)", log)
    linear_solver = re.search(r"running with linear solver (.+)\.", log)
    return Run(
        ampl_outcome(results.solver.id),
        str(results.solver.message).replace("\\x3a", ":"),
        has_point=bool(values),
        iterations=int(iterations[1]) if iterations else None,
        linear_solver=linear_solver[1] if linear_solver else None,
        duals={written.constraints[int(key[1:])]: entry["Dual"] for key, entry in duals.items()},
    )


def _check(run: Any, options: Mapping[str, Any]) -> None:
    """Try each option on a trivial model: versions differ in what they know and in how they object."""

    def fault(tried: Mapping[str, Any]) -> str | None:
        model = pyo.ConcreteModel()
        model.x = pyo.Var(initialize=1)
        model.objective = pyo.Objective(expr=pyo.exp(model.x) - model.x)
        ended = run(model, tried, None)
        return ended.message if ended.outcome == "error" else None

    for key, value in ipopt_options.to_try(options).items():
        if not re.fullmatch(r"[\w.]+ \S+", f"{key} {value}") and not os.path.isfile(str(value)):
            raise InputError(f"the IPOPT option {quoted(key)} and its value must each be one word.")
        if (words := fault({key: value})) and not fault({}):
            raise InputError(f"IPOPT rejects the option {quoted(key)} = {quoted(value)}. {words}")
