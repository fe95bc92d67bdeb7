"""The two tasks of a run, proving an optimum and timing one solve, each done in a worker process."""

import json
import time
import warnings
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from jitney._support.files import plain
from jitney._support.importing import explain
from jitney.benchmark.isolation.pickling import Parcel, unpack_once
from jitney.benchmark.isolation.pool import Lease
from jitney.benchmark.isolation.worker import START_LIMIT, Stopped, Worker
from jitney.benchmark.reference import prove
from jitney.benchmark.runs import environment
from jitney.benchmark.runs.entrants import Entrant, code_digest, curve_digest, digest
from jitney.benchmark.runs.rows import SKIPPED, Row
from jitney.checker import relative
from jitney.errors import InputError, Refused
from jitney.instances.generators import generate
from jitney.problem import Problem
from jitney.solution import Solution
from jitney.solvers.dispatch import solve
from jitney.solvers.feasibility import Infeasible
from jitney.tolerances import FINEST_GAP

#: How the sentence begins that a row's `warnings` have if its problem has no proved optimum.
UNPROVED = "No optimum was proved"

_LEAST_PROOF_SECONDS = 60.0
_COUNTS = ("iterations", "variables", "constraints")
_LONGEST_TEXT = 2_000

#: The methods and solvers that this process has run once already.
_warm: set[tuple[Any, ...]] = set()


class Optimum(NamedTuple):
    """The value of the best known point and the proved bound. Where `exact` gave none, `note` says why."""

    value: float | None
    bound: float | None
    note: str = ""


@dataclass(frozen=True)
class Job:
    """One solve to do. `row` is its row with only what is known beforehand."""

    problem: Problem
    entrant: Entrant
    row: Row


def find_optimum(lease: Lease, job: Job) -> Optimum:
    """The reference for the job's problem. Without one, its rows are kept but not judged."""
    seconds = max(job.row.time_limit, _LEAST_PROOF_SECONDS)
    # With an option or a tariff, the last digits of a proof can cost far more than all of the solves.
    gap = min(job.row.gap, job.problem.default_gap) / 2 if job.row.statement else FINEST_GAP
    with lease.worker() as worker:
        try:
            return worker.call(_optimum, job.problem, gap, seconds, seconds=seconds + START_LIMIT)
        except Stopped as stop:
            return _unproved(stop.reason)
        except (Infeasible, Refused) as error:
            return _unproved(str(error))


def _unproved(reason: str) -> Optimum:
    return Optimum(None, None, f"{UNPROVED} by exact: {reason}")


def run_job(lease: Lease, job: Job) -> tuple[Row, dict[str, Any]]:
    """The job's row, and the environment that it ran in. Only bad input raises."""
    row, where = job.row, {}
    with lease.worker(job.entrant.code) as worker:
        started = time.perf_counter()
        try:
            where = worker.call(_load, job.entrant, seconds=START_LIMIT) | {"parallel": lease.parallel}
            row = replace(row, environment=digest(where))
            if not job.entrant.code:  # a user's method is never called but for a row
                row = replace(row, warnings=f"{row.warnings} {_warmed(worker, job)}".strip())
            started = time.perf_counter()
            # A solver that keeps its own limit gets time to hand back its best point.
            found = worker.call(_solve, replace(job, row=row), seconds=1.5 * row.time_limit + 2)
        except Stopped as stop:
            status = "limit" if stop.kind == "hang" else "failed"
            found = replace(row, status=status, message=stop.reason, seconds=time.perf_counter() - started)
    return found, where


def _optimum(problem: Problem, gap: float, seconds: float) -> Optimum:
    best = prove(problem, gap, seconds)
    if best.status == "failed" or not best.feasible or best.bound is None:
        return _unproved(f"it ended as {best.status}. {best.message}")
    return Optimum(best.value, best.bound)


@cache
def _code_at_import(parcel: Parcel) -> str:
    method = unpack_once(parcel)
    method.load()
    return code_digest(method)


def _load(entrant: Entrant) -> dict[str, Any]:
    if _code_at_import(entrant.parcel) != entrant.code and entrant.parcel.reference:
        raise _edited(entrant.method)
    return environment.describe()


def _edited(what: str) -> InputError:
    return InputError(
        f"the code of {what} is not what it was when the run began: it has been edited, "
        "or a cluster's worker has another copy. Run again once it is the same everywhere."
    )


def _warmed(worker: Worker, job: Job) -> str:
    """Solve a small city once, so that no row pays for imports. If that goes wrong, return a warning."""
    try:
        fault = worker.call(_warm_up, job.entrant, _small(job.problem), seconds=START_LIMIT)
    except Stopped as stop:
        fault = stop.reason
    return fault and f"The time may include imports, since the warm-up on a small city failed: {fault}"


def _small(problem: Problem) -> Problem:
    """A quick problem of the same kind. Options are stated in a city's own units, so they keep a part of it."""
    city = problem.city
    if not (problem.options or problem.has_floors):
        return problem.replace(city=generate(3, "easy"), wage=0)
    part = np.argsort(-(city.counted_drivers if city.has("counted_drivers") else city.demand))[:2]
    small = city.select(part).replace(drivers=min(city.drivers, 10), min_drivers=None, min_riders=None)
    # A user's curve may know only its own city, and so small a fleet could meet no floor.
    stand_ins = {"curve": None, "rider_elasticity": 0} if problem.curve else {}
    return problem.replace(city=small, wage=0, min_service=0 if problem.has_floors else None, **stand_ins)


def _warm_up(entrant: Entrant, small: Problem) -> str:
    key = (entrant.parcel, entrant.solver, small.control, small.fares, small.features)
    if key in _warm:
        return ""
    _warm.add(key)
    outcome, _ = _attempt(small, entrant)
    # The solve itself reports a refusal or a bad option.
    return "" if isinstance(outcome, Solution | InputError) else explain(outcome)


def _attempt(problem: Problem, entrant: Entrant) -> tuple[Solution | Exception, list[str]]:
    """The solution or else the exception, and the warnings on the way."""
    outcome: Solution | Exception
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        try:
            outcome = solve(problem, unpack_once(entrant.parcel), **entrant.settings.keywords())
        except Exception as error:  # noqa: BLE001 - an exception is a failure, not a missing row
            outcome = error
    return outcome, [str(warning.message) for warning in caught]


def _ready_curve(problem: Problem, checksum: str | None) -> None:
    """A worker reads a curve's file afresh for each task. Sampling it is no part of a method's time."""
    if problem.curve is None:
        return
    if ":" in problem.curve and curve_digest(problem.curve) != checksum:
        raise _edited(f"the curve {problem.curve}")
    problem.curve.sample(problem.curve_city)


def _solve(job: Job) -> Row:
    _ready_curve(job.problem, job.row.curve_checksum)
    started = time.perf_counter()
    outcome, notes = _attempt(job.problem, job.entrant)
    if isinstance(outcome, Refused | Infeasible):
        return replace(job.row, status=SKIPPED, message=str(outcome))
    if isinstance(outcome, InputError):
        raise InputError(f"{job.row.entrant}: {outcome}")
    if isinstance(outcome, Exception):
        return replace(
            job.row, status="failed", message=explain(outcome), seconds=time.perf_counter() - started
        )
    return _filled(job.row, outcome, notes)


def _filled(row: Row, found: Solution, notes: list[str]) -> Row:
    details = plain(found.details)
    numbers = {key: value for key, value in details.items() if isinstance(value, int | float)}
    measured: dict[str, Any] = {key: int(numbers[key]) for key in _COUNTS if key in numbers}
    if found.value is not None and row.optimum is not None:
        measured["loss"] = relative(row.optimum - found.value, row.optimum) if row.optimum else 0.0
    rest = {key: value for key, value in details.items() if key not in (*_COUNTS, "complementarity")}
    return replace(
        row,
        status=found.status,
        claimed_status=found.claimed_status,
        value=found.value,
        bound=None if found.bound is None else float(found.bound),
        allowed_loss=_allowed_loss(row, found),
        residual=None if found.residuals is None else max(found.residuals.values()),
        seconds=found.seconds.build + found.seconds.solve,
        build_seconds=found.seconds.build,
        complementarity=numbers.get("complementarity"),
        solver_version=found.solver,
        message=found.message[:_LONGEST_TEXT],
        warnings=" ".join(dict.fromkeys([row.warnings, *found.warnings, *notes])).strip()[:_LONGEST_TEXT],
        details=json.dumps(
            {key: value for key, value in rest.items() if len(str(value)) < _LONGEST_TEXT}, default=str
        ),
        **measured,
    )


def _allowed_loss(row: Row, found: Solution) -> float | None:
    """The share of the optimum that the method's claim lets it lose, or None if it promises nothing."""
    # On a concave problem, a local optimum is the optimum.
    concave = (row.control, row.fares) == ("planner", "fixed") and not row.policy
    if found.claimed_status == "optimal" or (found.claimed_status == "local" and concave):
        return row.gap
    if found.guarantee is not None and found.guarantee.quantity == "value" and row.optimum:
        return float(relative(found.guarantee.within, row.optimum))
    return None
