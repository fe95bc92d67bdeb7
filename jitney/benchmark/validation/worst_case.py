"""The search for the city on which a heuristic loses most: small random changes, kept while the loss grows."""

from collections.abc import Callable, Sequence

import numpy as np

from jitney.benchmark.validation.judge import Trial
from jitney.benchmark.validation.shrinking import signs
from jitney.errors import InputError
from jitney.instances.city import City
from jitney.problem import Problem

#: The search climbs from this many of the worst cities, and gives half of its trials to the best of them.
_STARTS = 4
#: No figure moves further than this factor from where it began, so that the city stays like a city.
_REACH = 10.0
#: The search ends after this many trials that hung or crashed, since each is slow.
_MOST_STOPS = 3
_FIGURES = ("drivers", "demand", "round_trip_min", "trip_cost", "outside_cost", "fare")


def search(
    graded: Sequence[Trial], judge: Callable[[Problem], Trial], count: int, seed: int
) -> tuple[Trial, Trial, list[Trial]]:
    """The worst trial found, the graded one that it came from, and all of the search's own, of which there are `count`.

    There are fewer if the method keeps hanging or crashing. `graded` must hold a trial with a loss.
    """
    draws, tried = np.random.default_rng([seed, 1]), list[Trial]()

    def climb(first: Trial, best: Trial, steps: int) -> tuple[Trial, Trial]:
        for _ in range(steps):
            if sum(map(is_stopped, tried)) >= _MOST_STOPS:
                break
            try:
                city = _changed(best.problem.city, first.problem.city, draws)
                trial = judge(best.problem.replace(city=city))
            except InputError:  # the change left no valid problem
                continue
            tried.append(trial)
            best = max(best, trial, key=_loss)
        return first, best

    starts = sorted(filter(_loss, graded), key=_loss, reverse=True)[:_STARTS]
    climbed = [climb(first, first, count // (2 * len(starts))) for first in starts]
    first, best = climb(*max(climbed, key=lambda pair: _loss(pair[1])), count // 2)
    return best, first, tried


def is_stopped(trial: Trial) -> bool:
    """Whether the trial ended with the worker being stopped."""
    return trial.finding is not None and trial.finding.kind in ("hang", "crash", "memory")


def _loss(trial: Trial) -> float:
    return trial.loss or 0.0


def _changed(city: City, origin: City, draws: np.random.Generator) -> City:
    """The city without one route, or with one figure changed on one route or on all. No route opens or closes."""
    if len(city) > 1 and draws.random() < 0.15:
        part = city.select(np.delete(np.arange(len(city)), draws.integers(len(city))))
        share = part.full_service_drivers.sum() / (city.full_service_drivers.sum() or 1.0)
        return part.replace(drivers=float(f"{city.drivers * share:.5g}"))
    origin = origin.select(np.flatnonzero(np.isin(origin.route, city.route)))
    for _ in range(20):
        key, size = _FIGURES[draws.integers(len(_FIGURES))], 10 ** draws.uniform(-1.7, -0.2)
        now, was = (np.atleast_1d(getattr(each, key)) for each in (city, origin))
        moved = np.arange(len(now)) == draws.integers(len(now)) if draws.random() < 0.7 else True
        scaled = np.clip(now * np.exp(size * draws.standard_normal()), was / _REACH, was * _REACH)
        new = np.where(moved, [float(f"{figure:.5g}") for figure in scaled], now)
        changed = city.replace(**{key: new[0] if key == "drivers" else new})
        if np.array_equal(signs(changed), signs(city)):
            return changed
    return city
