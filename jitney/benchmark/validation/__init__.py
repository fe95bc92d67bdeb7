"""`validate`: hunt for a city on which an algorithm is wrong, and shrink it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from jitney._support.arguments import as_list, checked_number, checked_progress, whole_number
from jitney._support.files import PathLike
from jitney._support.overwriting import check_output, guarded
from jitney.benchmark.isolation.pickling import MethodLike, pack
from jitney.benchmark.isolation.worker import Worker
from jitney.benchmark.validation.cases import cities
from jitney.benchmark.validation.judge import Finding, Judge, Trial
from jitney.benchmark.validation.result import Validation
from jitney.benchmark.validation.shrinking import shrink
from jitney.errors import InputError, Refused
from jitney.instances.io.json_format import save
from jitney.instances.io.load import load
from jitney.problem import Problem
from jitney.solvers.settings import Settings
from jitney.tolerances import AGREEMENT, FEASIBILITY

__all__ = ["Finding", "Validation", "validate"]

CASES, MAX_ROUTES, TIME_LIMIT = 100, 30, 10.0

_MOST_CASES, _MOST_ROUTES = 100_000, 10_000


@guarded()
def validate(
    method: MethodLike,
    control: str = "planner",
    fares: str = "fixed",
    objective: str | float = "profit",
    wage: float = 0.0,
    *,
    tolerance: float = AGREEMENT,
    feasibility: float = FEASIBILITY,
    time_limit: float | None = None,
    cases: int = CASES,
    max_routes: int = MAX_ROUTES,
    limits: bool = False,
    seed: int = 0,
    instances: Iterable[Any] = (),
    solver: str | None = None,
    gap: float | None = None,
    options: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    progress: Callable[[int, int, str], None] | None = None,
) -> Validation:
    """Run `method(problem) -> (drivers, fare)` on edge cases and `cases` seeded cities, up to the first fault.

    An answer may lose the share `tolerance` of the proved optimum and break a condition by `feasibility`.
    It has `time_limit` seconds for a city, by default 10. `solver`, `gap` and `options` go to the method.
    `limits` gives routes min_drivers and max_drivers. `instances` are tried in place of all other cities.
    A shrunk city that shows the fault is saved to `out`, if that is given.
    """
    asked = Problem(load("nalasopara"), control, fares, objective, wage)
    for key, share in (("tolerance", tolerance), ("feasibility", feasibility)):
        if checked_number(key, share, positive=True) >= 1:
            raise InputError(f"{key} is a share, such as 1e-4, so it must be below 1, not {share:g}.")
    if out is not None:
        check_output(out, (".json",))
    settings = Settings.asked(solver, gap, TIME_LIMIT if time_limit is None else time_limit, options)
    hunted = [load(source) for source in as_list(instances)] or cities(
        asked,
        whole_number("cases", cases, 0, _MOST_CASES),
        whole_number("seed", seed, 0),
        whole_number("max_routes", max_routes, 1, _MOST_ROUTES),
        limits and control == "planner",
    )
    report = checked_progress(progress)
    with Worker() as worker:
        judge = Judge(pack(method), settings, tolerance, feasibility, worker)
        trials = _hunt(judge, [asked.replace(city=city) for city in hunted], report)
        result = _tally(judge, trials, asked, seed)
        if trials[-1].finding is not None:
            report(len(hunted), len(hunted), "found a fault; shrinking its city")
            result = _with_fault(result, judge, trials[-1])
    if out is None or result.city is None:
        return result
    save(result.city, out)
    return replace(result, saved=str(out))


def _hunt(judge: Judge, problems: list[Problem], report: Callable[[int, int, str], None]) -> list[Trial]:
    """The trials, up to and including the first that goes wrong."""
    trials: list[Trial] = []
    for done, problem in enumerate(problems):
        trials.append(judge(problem))
        if trials[-1].finding is not None:
            break
        report(done + 1, len(problems), problem.city.name)
    return trials


def _tally(judge: Judge, trials: list[Trial], asked: Problem, seed: int) -> Validation:
    wording = {
        "tied": "it returned an equilibrium, but not the best of those that tie",
        "declined": "it declined to answer",
        "undecided": "its answer is feasible, but Jitney could not prove whether it is optimal",
    }
    ended = {key: [trial for trial in trials if trial.outcome == key] for key in ("passed", *wording)}
    passed = len(ended["passed"]) + len(ended["tied"])
    if not passed and trials[-1].finding is None:
        raise Refused(f"no city gave a verdict on {judge.parcel.name}: {trials[0].reason}")
    notes = [
        f"On {len(some):,} of the cities {wording[key]} (first: {some[0].problem.city.name}). {some[0].reason}"
        for key in wording
        if (some := ended[key])
    ]
    return Validation(
        method=judge.parcel.name,
        problem=asked,
        tolerance=judge.tolerance,
        feasibility=judge.feasibility,
        seed=seed,
        passed=passed,
        declined=len(ended["declined"]),
        undecided=len(ended["undecided"]),
        notes=tuple(note.strip() for note in notes),
    )


def _with_fault(result: Validation, judge: Judge, first: Trial) -> Validation:
    last = shrink(first, judge)
    assert last.finding is not None
    notes = result.notes
    if last.finding.kind == "hang":
        notes += ("If it is only slow, raise the time limit or lower the most routes.",)
    elif last.finding.kind not in ("crash", "memory"):
        judge.worker.stop()
        if judge(last.problem).finding is None:
            notes += ("A new process did not repeat the fault: it depends on chance or on earlier calls.",)
    city = last.problem.city.replace(
        name="counterexample",
        source=f"jitney validate: {judge.parcel.name!r} is wrong here for {last.problem.describe()}",
    )
    return replace(
        result,
        problem=last.problem.replace(city=city),
        notes=notes,
        finding=last.finding,
        found_on=first.problem.city.name,
        answer=last.answer,
        optimum=last.optimum,
    )
