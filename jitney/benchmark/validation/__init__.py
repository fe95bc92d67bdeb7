"""`validate`: hunt for a city on which an algorithm is wrong, and shrink it. Or grade a heuristic."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from jitney._support.arguments import Progress, as_list, checked_number, checked_progress, whole_number
from jitney._support.files import PathLike
from jitney._support.overwriting import check_output, guarded
from jitney.benchmark.isolation.pickling import MethodLike, pack
from jitney.benchmark.isolation.worker import Worker
from jitney.benchmark.validation.cases import cities, posed
from jitney.benchmark.validation.grade import Grade
from jitney.benchmark.validation.grading import graded
from jitney.benchmark.validation.judge import Finding, Judge, Trial, remarks
from jitney.benchmark.validation.result import Validation
from jitney.benchmark.validation.shrinking import shrink
from jitney.certificates import prover
from jitney.errors import InputError, Refused
from jitney.instances.io.json_format import save
from jitney.instances.io.load import load
from jitney.problem import Problem
from jitney.problem.options import checked_options, refusal
from jitney.solvers.settings import Settings
from jitney.tolerances import DEFAULT_GAP, FEASIBILITY

__all__ = ["Finding", "Grade", "Validation", "validate"]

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
    tolerance: float | None = None,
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
    progress: Progress | None = None,
    grade: bool = False,
    certify: bool = False,
    **policy: Any,
) -> Validation | Grade:
    """Try an algorithm on edge cases and seeded cities, up to its first fault. Or grade it on the seeded ones.

    Args:
        method: A function `method(problem)` that returns (drivers, fare) or a model, "FILE.py:FUNC", or a name.
        control: As for `Problem`.
        fares: As for `Problem`.
        objective: As for `Problem`.
        wage: As for `Problem`. Each city's money is scaled so that the wage matters.
        tolerance: The share of the optimum that an answer may lose. By default the problem's `default_gap`.
        feasibility: How far an answer may break a condition, as a share.
        time_limit: The seconds for one city, by default 10. No answer by then is a hang.
        cases: How many seeded cities to try.
        max_routes: The size of the largest.
        limits: Whether a planner's routes get min_drivers and max_drivers.
        seed: Chooses the cities.
        instances: Cities to try in place of all others.
        solver: Goes to the method.
        gap: Goes to the method.
        options: Go to the method.
        out: A .json file for the shrunk city that shows the fault or, with `grade`, the city with the greatest loss.
        progress: Called with the trials done, the trials in all, and the city's name.
        grade: Measure the loss on every city instead of stopping, and then search for the worst city.
        certify: Also save a certificate of the optimum on that city, beside `out`: case-proof.json for case.json.
        **policy: Options of `Problem`, such as `fare_step=1`.

    Returns:
        A `Validation`, which is true if nothing was found. With `grade`, a `Grade`.

    Raises:
        InputError: If an argument is bad, or the method does not take this kind of problem.
        Refused: If no city gave a verdict.

    Examples:
        >>> bool(validate("exact", cases=3, max_routes=2))
        True
    """
    bare, policy = Problem(load("nalasopara"), control, fares, objective, wage), checked_options(policy)
    if reason := refusal(control, fares, policy):
        raise InputError(reason)
    if "vary" in policy:
        raise Refused("with vary no optimum is proved, so there is nothing to validate against. Use stress.")
    if out is not None:
        check_output(out, (".json",))
    if certify:
        if out is None:
            raise InputError("certify saves a certificate beside the city's file, so give out too.")
        check_output(proof_beside(out))
    settings = Settings.asked(solver, gap, TIME_LIMIT if time_limit is None else time_limit, options)
    if given := [load(source) for source in as_list(instances)]:
        problems, notes = [bare.replace(city=city, **policy) for city in given], list[str]()
    else:
        cases, seed = whole_number("cases", cases, 0, _MOST_CASES), whole_number("seed", seed, 0)
        most, limited = (
            whole_number("max_routes", max_routes, 1, _MOST_ROUTES),
            limits and control == "planner",
        )
        problems, notes = posed(bare, policy, cities(bare, cases, seed, most, limited, edges=not grade))
    if certify and (reason := next(filter(None, map(prover.refusal, problems)), None)):
        raise Refused(reason)
    tolerance = problems[0].default_gap if tolerance is None else tolerance
    for key, share in (("tolerance", tolerance), ("feasibility", feasibility)):
        if checked_number(key, share, positive=True) >= 1:
            raise InputError(f"{key} is a share, such as 1e-4, so it must be below 1, not {share:g}.")
    with Worker() as worker:
        judge = Judge(pack(method), settings, tolerance, feasibility, worker)
        result = (graded if grade else _validated)(judge, problems, seed, checked_progress(progress))
    result = replace(result, notes=(*notes, *result.notes, *filter(None, [problems[0].proviso])))
    if out is None or result.city is None:
        return result
    save(result.city, out)
    if certify:
        prover.certify(result.problem, gap=min(tolerance / 10, DEFAULT_GAP)).save(proof_beside(out))
    return replace(result, saved=str(out), certificate=str(proof_beside(out)) if certify else None)


def proof_beside(case: PathLike) -> Path:
    """The name of the certificate that goes with a saved city."""
    return Path(case).with_stem(f"{Path(case).stem}-proof")


def _validated(judge: Judge, problems: list[Problem], seed: int, report: Progress) -> Validation:
    trials = _hunt(judge, problems, report)
    result = _tally(judge, trials, problems[-1], seed)
    if trials[-1].finding is None:
        return result
    report(len(problems), len(problems), "found a fault; shrinking its city")
    return _with_fault(result, judge, trials[-1])


def _hunt(judge: Judge, problems: list[Problem], report: Progress) -> list[Trial]:
    """The trials, up to and including the first that goes wrong."""
    trials: list[Trial] = []
    for done, problem in enumerate(problems):
        trials.append(judge(problem))
        if trials[-1].finding is not None:
            break
        report(done + 1, len(problems), problem.city.name)
    return trials


def _tally(judge: Judge, trials: list[Trial], asked: Problem, seed: int) -> Validation:
    ended = Counter(trial.outcome for trial in trials)
    passed = ended["passed"] + ended["tied"]
    if not passed and trials[-1].finding is None:
        raise Refused(f"no city gave a verdict on {judge.parcel.name}: {trials[0].reason}")
    return Validation(
        method=judge.parcel.name,
        problem=asked,
        tolerance=judge.tolerance,
        feasibility=judge.feasibility,
        seed=seed,
        passed=passed,
        declined=ended["declined"],
        undecided=ended["undecided"],
        notes=remarks(trials),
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
