"""The entry to robust fares: chosen on one set of draws, and judged on another."""

import math
import time
from dataclasses import replace

import numpy as np

from jitney._support.arguments import checked_number, whole_number
from jitney._support.version import __version__
from jitney.checker import floors
from jitney.errors import Refused
from jitney.problem import Problem
from jitney.solution import Seconds, Solution, Statement
from jitney.solvers.conclusion import conclude
from jitney.solvers.feasibility import Infeasible
from jitney.solvers.method import Runner
from jitney.solvers.robust.draws import judged
from jitney.solvers.robust.fares import choose_fares
from jitney.solvers.robust.sample import Sample
from jitney.solvers.robust.tariff import choose_tariff
from jitney.solvers.settings import Settings
from jitney.solvers.water_filling.equilibrium import equilibria

MOST_ROUTES = 3_000
#: The most draws, and the most draws times routes, for which fares may be chosen.
MOST_DRAWS, MOST_FIGURES = 20_000, 2_000_000
#: By default there are this many draws times routes, but from 100 to 500 draws, or 200 with a rider elasticity.
_FIGURES = 30_000
#: The best fares for the city as given are only a start. Past this many routes they are found to a wider gap.
_SMALL_CITY, _WIDE_GAP = 30, 1e-2


def solve(problem: Problem, settings: Settings, exact: Runner) -> Solution:
    """Seek the fares with the best mean over the draws of `problem.vary`.

    Args:
        problem: A problem with `vary`.
        settings: The options are `draws`, for which the fares are chosen, `seed`, and `least_pay`, which the
            fares must pay in the city as given. The search ends when a round gains less than the gap.
        exact: Solves the problem without `vary`, for a starting point.

    Returns:
        The equilibrium of the city as given at those fares, with `stress` from fresh draws. It is `local`, unless
        every share is 0.

    Raises:
        Refused: If the city or the number of draws is too large.
    """
    settings.only_options("exact", "draws", "seed", "least_pay")
    routes, started = len(problem.city), time.perf_counter()
    usual = int(np.clip(_FIGURES // routes, 100, 200 if problem.rider_elasticity else 500))
    draws = whole_number("draws", settings.options.get("draws", usual), 1, MOST_DRAWS)
    seed = whole_number("seed", settings.options.get("seed", 0), 0)
    least_pay = checked_number("least_pay", settings.options.get("least_pay", 0.0))
    certain, plain = problem.replace(vary=None, future=None), replace(settings, options={})
    if least_pay > problem.wage:
        certain = _at_wage(certain, least_pay)
    elif not any((problem.vary or {}).values()):
        return judged(problem, replace(exact(certain, plain), problem=Statement.of(problem)), seed)
    if routes > MOST_ROUTES or draws * routes > MOST_FIGURES:
        raise Refused(
            f"vary takes up to {MOST_ROUTES:,} routes, and up to {MOST_FIGURES:,} draws times routes. This is "
            f"{routes:,} routes and {draws:,} draws. `jitney stress` tests the fares of a city of any size."
        )
    limit = settings.time_limit
    gap = max(settings.gap, 0.0 if routes <= _SMALL_CITY else _WIDE_GAP)
    start = exact(certain, replace(plain, gap=gap, time_limit=limit and limit / 2))
    sample = Sample(problem, draws, seed, least_pay, math.inf if limit is None else started + limit)
    if problem.tariff is None:
        fare = choose_fares(sample, start.fare, settings.gap, np.random.default_rng(seed))
    else:
        fare = choose_tariff(sample, problem.tariff, start.tariff)
    sample.rough = False
    if (mean := sample.scored(fare).mean) < 0 and not sample.late:
        raise Infeasible(
            f"no fares were found that pay least_pay {least_pay:,.9g} and keep the floors. Lower it."
        )
    ties, stopped = equilibria(problem, fare), " and stopped at the time limit" * sample.late
    solution = conclude(
        problem,
        (ties.best, fare),
        method="exact",
        solver=f"jitney {__version__}, numpy {np.__version__}",
        status="limit" if stopped else "local",
        message=f"Searched locally for the best mean over {draws:,} draw{'s' * (draws > 1)}{stopped}.",
        seconds=Seconds(0.0, time.perf_counter() - started),
        details={"draws": draws, "seed": seed, "mean": mean},
        ties=ties,
    )
    return judged(problem, solution, seed)


def _at_wage(problem: Problem, wage: float) -> Problem:
    """The problem with a higher wage. That changes its today, so the floors are first set as numbers of riders."""
    if problem.min_service:
        problem = problem.varied(min_riders=floors(problem)).replace(min_service=None)
    return problem.replace(wage=wage)
