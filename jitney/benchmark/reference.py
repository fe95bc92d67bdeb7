"""The proved optimum that answers are judged against."""

from jitney.problem import Problem
from jitney.solution import Solution
from jitney.solvers.feasibility import admit
from jitney.solvers.registry import find
from jitney.solvers.settings import Settings
from jitney.tolerances import FINEST_GAP


def prove(problem: Problem, gap: float, time_limit: float) -> Solution:
    """`exact`'s best point and bound, without the warnings that a user's own solve would give."""
    admit(problem)
    return find("exact").run(problem, Settings(gap=max(gap, FINEST_GAP), time_limit=time_limit))
