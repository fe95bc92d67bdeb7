"""Of plans that tie on profit, the one with the most riders."""

from jitney.problem import Problem
from jitney.tolerances import TIE


def rider_bonus(problem: Problem, attained: float) -> float:
    """A weight to add to each rider, too small to matter beside a value that some plan has `attained`.

    It only raises the objective, so a bound that includes it holds without it.
    """
    if problem.alpha < 1 or attained <= 0:
        return 0.0
    return TIE / 10 * attained / float(problem.city.demand.sum())
