"""`formulate`: the editable model of a problem, in the modelling language of the method asked for."""

from jitney.errors import Refused
from jitney.problem import Problem
from jitney.solvers.formulations.common import default_method
from jitney.solvers.formulations.editable import Formulation
from jitney.solvers.registry import find


def formulate(problem: Problem, method: str | None = None) -> Formulation:
    """The model that `method` solves. By default `mpec` for an equilibrium, else `convex` or `nlp`."""
    chosen = find(method or default_method(problem))
    if chosen.backend == "cvxpy":
        from jitney.solvers.formulations.editable_cvxpy import CvxpyFormulation

        return CvxpyFormulation(problem, chosen.name)
    if chosen.backend == "pyomo":
        from jitney.solvers.formulations.editable_pyomo import PyomoFormulation

        return PyomoFormulation(problem, chosen.name)
    raise Refused(f"the method {chosen.name} has no cvxpy or Pyomo model. Use {default_method(problem)}.")
