"""The packages that solvers come in, and their versions."""

from importlib import metadata

#: The package behind each cvxpy solver that Jitney is tested with.
CVXPY_PACKAGES = {
    "CLARABEL": "clarabel",
    "OSQP": "osqp",
    "SCS": "scs",
    "HIGHS": "highspy",
    "SCIP": "pyscipopt",
}


def package_version(package: str) -> str | None:
    """The version of an installed distribution."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
