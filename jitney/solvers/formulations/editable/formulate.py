"""`formulate`: the editable model of a problem, in the modelling language of the method asked for."""

from jitney._support.arguments import of_kind
from jitney.errors import Refused
from jitney.problem import Problem
from jitney.solvers.formulations.common import default_method
from jitney.solvers.formulations.editable.base import Formulation
from jitney.solvers.registry import find


def formulate(problem: Problem, method: str | None = None) -> Formulation:
    """The model that a method solves, to add your own constraints to.

    Args:
        problem: The problem.
        method: A method that has a cvxpy or Pyomo model. By default the one that suits the problem best.

    Returns:
        The formulation, with its `model`, and `drivers`, `fare` and `riders` by route name.

    Raises:
        Refused: If the method has no model or does not take the problem, or there is nothing to decide.
        InputError: If an argument is bad.

    Examples:
        >>> import jitney
        >>> planner = formulate(jitney.Problem(jitney.load("nalasopara")))
        >>> planner.add(planner.drivers["Highway"] == 5)
        >>> planner.solve().status
        'optimal'
    """
    of_kind("formulate", problem, Problem, "Pose one first, as in jitney.Problem(city).")
    chosen = find(method or default_method(problem))
    if chosen.name == "milp":
        from jitney.solvers.formulations.editable.milp_model import MilpFormulation

        return MilpFormulation(problem, chosen.name)
    if chosen.backend == "cvxpy":
        from jitney.solvers.formulations.editable.cvxpy_program import CvxpyFormulation

        return CvxpyFormulation(problem, chosen.name)
    if chosen.backend == "pyomo":
        from jitney.solvers.formulations.editable.pyomo_model import PyomoFormulation

        return PyomoFormulation(problem, chosen.name)
    raise Refused(f"the method {chosen.name} has no cvxpy or Pyomo model. Use {default_method(problem)}.")
