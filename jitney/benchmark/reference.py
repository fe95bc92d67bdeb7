"""The proved optimum that answers are judged against."""

import time

from jitney.problem import Problem
from jitney.solution import Solution
from jitney.solvers.admission import admit
from jitney.solvers.registry import find
from jitney.solvers.settings import Settings
from jitney.tolerances import DEFAULT_GAP

#: The smallest gap asked of `exact`: a tenth of the finest tolerance at which a benchmark judges.
FINEST_GAP = 1e-10


def prove(problem: Problem, gap: float, time_limit: float) -> Solution:
    """`exact`'s best point and bound, without the warnings that a user's own solve would give.

    Where rounding keeps it from `gap`, as at a supremum, a wider gap may give a better point, so those are tried.
    """
    admit(problem)
    run, gap, ends = find("exact").load(), max(gap, FINEST_GAP), time.monotonic() + time_limit
    tries = [run(problem, Settings(gap=gap, time_limit=time_limit))]
    while not tries[-1].solved and gap < DEFAULT_GAP / 2 and (left := ends - time.monotonic()) > 0:
        gap *= 10
        tries.append(run(problem, Settings(gap=gap, time_limit=left)))
    return min(tries, key=lambda found: float("inf") if found.gap is None else found.gap)
