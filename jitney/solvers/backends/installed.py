"""Which solvers are installed, and how to get the others."""

from dataclasses import dataclass

from jitney._support.records import Record
from jitney._support.streams import prints_to_stderr
from jitney.errors import InputError
from jitney.solvers.backends.packages import CVXPY_PACKAGES, package_version

_SCIP_EXTRA = 'in a clone of Jitney, run pip install ".[scip]"'


@dataclass(frozen=True, eq=False)
class Installed(Record):
    """One solver. Where it is missing, `version` is None and `note` says how to get it."""

    name: str
    kind: str
    version: str | None
    note: str


@prints_to_stderr()
def installed() -> list[Installed]:
    """The solvers that Jitney is tested with, and any other that cvxpy finds."""
    import cvxpy

    from jitney.solvers.backends import ipopt

    found = cvxpy.installed_solvers()
    solvers = []
    for name in dict.fromkeys([*CVXPY_PACKAGES, *found]):
        package = CVXPY_PACKAGES.get(name, name.lower())
        version = (package_version(package) or "unknown") if name in found else None
        note = f"from {package}" if version else _SCIP_EXTRA if name == "SCIP" else f"pip install {package}"
        solvers.append(Installed(name.lower(), "cvxpy", version, note))
    try:
        default = ipopt.find()
        solvers.append(Installed("ipopt", "pyomo", default.version, default.origin))
    except InputError as error:
        solvers.append(Installed("ipopt", "pyomo", None, str(error)))
    embedded = ipopt.find(ipopt.EMBEDDED)
    solvers.append(Installed(ipopt.EMBEDDED, "pyomo", embedded.version, embedded.origin))
    scip = package_version("pyscipopt")
    return [*solvers, Installed("scip", "pyomo", scip, "from pyscipopt" if scip else _SCIP_EXTRA)]
