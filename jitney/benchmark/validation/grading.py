"""Measuring a heuristic: how much it loses on many cities, and how often its answer is infeasible."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jitney._support.arguments import Progress
from jitney._support.text import counted
from jitney.benchmark.validation import worst_case
from jitney.benchmark.validation.grade import Grade, Hunt, Losses, Marks
from jitney.benchmark.validation.judge import Judge, Trial, remarks
from jitney.errors import Refused
from jitney.instances.city import City
from jitney.problem import Problem
from jitney.tolerances import AGREEMENT

#: The search for the worst city makes this many trials for each graded city, within these bounds.
_SEARCH, _FEWEST_TRIALS, _MOST_TRIALS = 3, 100, 3_000
#: Grading ends after this many cities on which the method hung or crashed.
_MOST_STOPS = 5
#: The most routes in each group of sizes.
_SIZES = (1, 2, 3, 9, 29, 99, 999)
_HARDNESS = ("easy", "mixed", "hard")


def graded(judge: Judge, problems: list[Problem], seed: int, report: Progress) -> Grade:
    """Try the method on every problem, and then search for the city on which it loses most."""
    count = min(max(_SEARCH * len(problems), _FEWEST_TRIALS), _MOST_TRIALS)
    done, trials, notes = itertools.count(1), list[Trial](), list[str]()

    def tried(problem: Problem) -> Trial:
        report(next(done), len(problems) + count, problem.city.name)
        return judge(problem)

    stops = 0
    for problem in problems:
        trials.append(tried(problem))
        stops += worst_case.is_stopped(trials[-1])
        if stops == _MOST_STOPS:
            notes.append(f"Grading stopped early, after {_MOST_STOPS} cities on which it hung or crashed.")
            break
    if not (judged := [trial for trial in trials if trial.loss is not None or trial.finding]):
        raise Refused(f"no city gave a verdict on {judge.parcel.name}: {trials[0].reason}")
    faults = {t.finding.kind: t for t in reversed(judged) if t.finding and t.finding.kind != "suboptimal"}
    notes += [
        f"On {t.problem.city.name} ({kind}): {t.finding.message}" for kind, t in faults.items() if t.finding
    ]
    found: dict[str, Any] = {"problem": problems[-1]}
    searched: list[Trial] = []
    if any(trial.finding and trial.loss for trial in judged):
        worst, first, searched = worst_case.search(judged, tried, count, seed)
        source = (
            f"jitney validate --grade: {judge.parcel.name!r} loses most here for {worst.problem.describe()}"
        )
        city = worst.problem.city.replace(name="worst-case", source=source)
        found = {
            "problem": worst.problem.replace(city=city),
            "answer": worst.answer,
            "optimum": worst.optimum,
        }
        found["search"] = Hunt(len(searched), worst.loss or 0.0, first.problem.city.name)
    overall, (promised, broken) = _marks("all", judged), _guarantees([*judged, *searched])
    return Grade(
        **found,
        **{key: overall[key] for key in ("cities", "loss", "infeasible", "failed")},
        method=judge.parcel.name,
        seed=seed,
        by_size=_by_size(judged),
        by_hardness=_by_hardness(judged),
        guaranteed=promised,
        beyond_guarantee=broken,
        notes=(*notes, *remarks(trials)),
    )


def _marks(group: str, trials: Sequence[Trial]) -> Marks:
    """The figures of some trials."""
    losses = [trial.loss for trial in trials if trial.loss is not None]
    spread = np.percentile(losses, [50, 95, 100]).tolist() if losses else [None] * 3
    kinds = [trial.finding.kind for trial in trials if trial.finding and trial.finding.kind != "suboptimal"]
    infeasible = kinds.count("infeasible")
    return Marks(
        group, len(trials), Losses(*spread), infeasible / len(trials), (len(kinds) - infeasible) / len(trials)
    )


def _by_size(trials: Sequence[Trial]) -> tuple[Marks, ...]:
    """The figures for each range of sizes that has a city, named after the sizes in it."""

    def name(group: list[Trial]) -> str:
        sizes = [len(trial.problem.city) for trial in group]
        return f"{min(sizes):,} to " * (min(sizes) < max(sizes)) + counted(max(sizes), "route")

    groups = _grouped(trials, lambda city: int(np.searchsorted(_SIZES, len(city))))
    return tuple(_marks(name(group), group) for group in groups.values())


def _by_hardness(trials: Sequence[Trial]) -> tuple[Marks, ...]:
    """A route is hard if its m is above 1."""

    def rank(city: City) -> int:
        patience = (1 / city.early_penalty + 1 / city.late_penalty) / city.period_min
        hard = city.surplus(city.lowest_fare) * patience > 1
        return int(hard.any()) + int(hard.all())

    return tuple(_marks(_HARDNESS[key], group) for key, group in _grouped(trials, rank).items())


def _grouped(trials: Sequence[Trial], key: Callable[[City], int]) -> dict[int, list[Trial]]:
    groups = defaultdict(list)
    for trial in trials:
        groups[key(trial.problem.city)].append(trial)
    return dict(sorted(groups.items()))


def _guarantees(trials: Sequence[Trial]) -> tuple[int, int]:
    """How many answers promise a value, and how many of those fall short of it."""
    short = [
        optimum.value - answer.value > promise.within + AGREEMENT * optimum.value
        for answer, optimum in ((trial.answer, trial.optimum) for trial in trials)
        if answer and (promise := answer.guarantee) and promise.quantity == "value"
        if optimum and optimum.value is not None and answer.value is not None
    ]
    return len(short), sum(short)
