"""The machine and the software that a solve ran on."""

import os
import platform
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from jitney._support.version import __version__
from jitney.benchmark.isolation.worker import THREAD_VARIABLES

_PACKAGES = ("numpy", "scipy", "cvxpy", "clarabel", "osqp", "scs", "highspy", "pyomo", "casadi", "pyscipopt")


@cache
def describe() -> dict[str, Any]:
    """This process's environment. It names no host, user or path, so that a report can be published."""
    installed = {name: [found.version for found in metadata.distributions(name=name)] for name in _PACKAGES}
    return {
        "cpu": _cpu(),
        "cores": os.cpu_count(),
        "memory": f"{psutil.virtual_memory().total / 1e9:.0f} GB",
        "threads": ", ".join(f"{name}={os.environ.get(name, 'unset')}" for name in THREAD_VARIABLES),
        "system": f"{platform.system()} {platform.machine()}",
        "python": f"{platform.python_implementation()} {platform.python_version()}",
        "jitney": __version__,
        "packages": ", ".join(f"{name} {versions[0]}" for name, versions in installed.items() if versions),
    }


def _cpu() -> str:
    linux = Path("/proc/cpuinfo")
    lines = linux.read_text(errors="replace").splitlines() if linux.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(models, platform.processor() or platform.machine())
