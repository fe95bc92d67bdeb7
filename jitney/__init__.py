"""The economics of informal transit, after Jalota and Tsao (arXiv 2602.10456).

Names load on first use, so that importing the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jitney._support.version import __version__ as __version__

if TYPE_CHECKING:
    from jitney.analysis.anarchy import anarchy as anarchy
    from jitney.analysis.report import report as report
    from jitney.analysis.reproduction import reproduce as reproduce
    from jitney.analysis.stress import stress as stress
    from jitney.analysis.subsidies import subsidies as subsidies
    from jitney.analysis.sweeps import sweep as sweep
    from jitney.analysis.timeline import timeline as timeline
    from jitney.benchmark.crosscheck import crosscheck as crosscheck
    from jitney.benchmark.runs import bench as bench
    from jitney.benchmark.solver_set import export_suite as export_suite
    from jitney.benchmark.validation import validate as validate
    from jitney.certificates.prover import certify as certify
    from jitney.checker import Verdict as Verdict
    from jitney.checker import verify as verify
    from jitney.errors import InputError as InputError
    from jitney.errors import JitneyWarning as JitneyWarning
    from jitney.errors import Refused as Refused
    from jitney.instances.calibration import calibrate as calibrate
    from jitney.instances.city import City as City
    from jitney.instances.generators import generate as generate
    from jitney.instances.gtfs import from_gtfs as from_gtfs
    from jitney.instances.io.json_format import save as save
    from jitney.instances.io.load import load as load
    from jitney.plans import read_plan as read_plan
    from jitney.problem import Problem as Problem
    from jitney.solution import Solution as Solution
    from jitney.solvers.dispatch import solve as solve
    from jitney.solvers.formulations.editable.formulate import formulate as formulate
    from jitney.solvers.formulations.export import export as export
    from jitney.solvers.registry import methods as methods
    from jitney.solvers.user.plugins import solves as solves

_HOMES = {
    "City": "jitney.instances.city",
    "InputError": "jitney.errors",
    "JitneyWarning": "jitney.errors",
    "Problem": "jitney.problem",
    "Refused": "jitney.errors",
    "Solution": "jitney.solution",
    "Verdict": "jitney.checker",
    "anarchy": "jitney.analysis.anarchy",
    "bench": "jitney.benchmark.runs",
    "calibrate": "jitney.instances.calibration",
    "certify": "jitney.certificates.prover",
    "crosscheck": "jitney.benchmark.crosscheck",
    "export": "jitney.solvers.formulations.export",
    "export_suite": "jitney.benchmark.solver_set",
    "formulate": "jitney.solvers.formulations.editable.formulate",
    "from_gtfs": "jitney.instances.gtfs",
    "generate": "jitney.instances.generators",
    "load": "jitney.instances.io.load",
    "methods": "jitney.solvers.registry",
    "read_plan": "jitney.plans",
    "report": "jitney.analysis.report",
    "reproduce": "jitney.analysis.reproduction",
    "save": "jitney.instances.io.json_format",
    "solve": "jitney.solvers.dispatch",
    "solves": "jitney.solvers.user.plugins",
    "stress": "jitney.analysis.stress",
    "subsidies": "jitney.analysis.subsidies",
    "sweep": "jitney.analysis.sweeps",
    "timeline": "jitney.analysis.timeline",
    "validate": "jitney.benchmark.validation",
    "verify": "jitney.checker",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'jitney' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*_HOMES, "__version__"]
