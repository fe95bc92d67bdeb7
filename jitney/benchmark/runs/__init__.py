"""`bench`: resumable runs of methods and solvers, judged against the proved optimum."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

from jitney._support.arguments import Progress, as_list, checked_number, checked_progress, whole_number
from jitney._support.files import PathLike
from jitney._support.text import counted, quoted
from jitney._support.version import __version__
from jitney.benchmark.isolation.pickling import MethodLike
from jitney.benchmark.runs.entrants import digest, enrol, split
from jitney.benchmark.runs.executors import Venue, cluster, execute, local
from jitney.benchmark.runs.outcome import Benchmark
from jitney.benchmark.runs.plan import LineUp, Selection, outdated, plan, warn_of_idle
from jitney.benchmark.runs.rows import SKIPPED, Row
from jitney.benchmark.runs.store import Store, opened
from jitney.benchmark.runs.suites import Heat, Suite, find_suite
from jitney.benchmark.runs.tasks import Job, Optimum
from jitney.errors import InputError, Refused, warn
from jitney.instances import library
from jitney.instances.io.load import load
from jitney.problem import Problem
from jitney.problem.options import checked_options
from jitney.solvers import registry
from jitney.solvers.settings import Settings

__all__ = ["Benchmark", "Row", "bench"]

TIME_LIMIT = 60.0

_MOST_JOBS = 1_024


def bench(
    instances: Any = (),
    out: PathLike | None = None,
    *,
    suite: str | None = None,
    methods: Iterable[MethodLike] | MethodLike = (),
    solvers: Iterable[str] = (),
    control: str | None = None,
    fares: str | None = None,
    objective: str | float | None = None,
    wage: float | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    options: Mapping[str, Any] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **policy: Any,
) -> Benchmark:
    """Solve what `out`/results.csv still lacks, and write a report, LaTeX tables and PDF profiles beside it.

    Args:
        instances: Cities, or anything that `load` takes. With none and no `suite`, the quick suite runs.
        out: The directory for the results. Only files that `bench` wrote are replaced in it.
        suite: A named set of library cases and methods.
        methods: Each is a function, or is written METHOD[KEY=VALUE,…]@SOLVER. By default the suite's, or the
            cross-check's.
        solvers: Each method that has a cvxpy or Pyomo model, your own too, runs with each of these.
        control: Keeps only the problems with this control, of the cross-check's eleven.
        fares: Keeps only those with these fares. A tariff takes the place of free fares.
        objective: Poses this one objective instead.
        wage: The wage, in money. By default 0 with an `objective`, and else as in `crosscheck`.
        gap: The relative gap at which methods stop. By default each problem's own.
        time_limit: The most seconds for one solve.
        memory_limit: The most GB for one solve.
        options: Options of every method, or of its solver.
        jobs: How many solves run at once.
        scheduler: The address of a Dask cluster to run on.
        progress: Called as `progress(done, total, doing)` after each solve.
        **policy: Options of `Problem`, such as `fare_step=1`. Each goes to the problems that take it.

    Returns:
        Every row in the directory, with the scores. Its `notes` say which problems got which option.

    Raises:
        InputError: If an argument is bad, no method takes the problems, or the directory holds others' files
            under the names that `bench` writes.
    """
    if not isinstance(out, str | os.PathLike) or not str(out):
        raise InputError("give out, the directory for the results.")
    if whole_number("jobs", jobs, 1, _MOST_JOBS) > 1 and scheduler is not None:
        raise InputError("give jobs or scheduler, not both: a cluster's workers decide how many solves run.")
    memory = None if memory_limit is None else checked_number("memory_limit", memory_limit, positive=True)
    given, selection = as_list(instances), Selection(control, fares, objective, wage, checked_options(policy))
    chosen = find_suite(suite or "quick") if suite or not given else Suite("", TIME_LIMIT, ())
    limit = checked_number(
        "time_limit", chosen.time_limit if time_limit is None else time_limit, positive=True
    )
    settings = Settings.asked(None, gap, limit, options)
    named = _items(methods)
    for solver in (solvers := _items(solvers)):
        if not isinstance(solver, str | os.PathLike):
            raise InputError(f"each of solvers is a name or a path, not {quoted(solver)}.")
    line_ups = _line_ups(given, chosen, named, list(map(str, solvers)), settings, selection)
    planned, notes = plan(line_ups, selection, digest(limit, settings.gap, memory, __version__))
    if named:
        warn_of_idle(line_ups[0].entrants, planned)
    with opened(out) as store:
        venue = local(jobs, memory) if scheduler is None else cluster(scheduler, memory)
        result = replace(_run(store, planned, venue, checked_progress(progress)), notes=tuple(notes))
        from jitney.benchmark.runs.report import write_report

        write_report(result)
    for sentence in (*result.mixed_solvers, *result.unproved):
        warn(sentence)
    return result


def _items(values: Any) -> list[Any]:
    return split(values) if isinstance(values, str) else as_list(values)


def _line_ups(
    given: list[Any],
    suite: Suite,
    methods: list[Any],
    solvers: list[str],
    settings: Settings,
    selection: Selection,
) -> list[LineUp]:
    """The user's methods take the place of a suite's own, and the user's cities make a heat of their own."""
    heats = [(heat, [library.load(name) for name in heat.cases]) for heat in suite.heats]
    if given:
        heats.append((Heat(()), [load(source) for source in given]))

    def problems() -> Iterator[Problem]:
        smallest = sorted((city for _, cities in heats for city in cities), key=len)
        return (problem for city in smallest for problem in selection.problems(city)[0])

    chosen = enrol(methods, solvers, settings, problems) if methods else None
    return [
        LineUp(heat, cities, chosen or enrol(heat.entrants or _usual(), solvers, settings, problems))
        for heat, cities in heats
    ]


def _usual() -> list[str]:
    return [name for name, method in registry.methods().items() if method.crosscheck_routes]


def _run(
    store: Store, planned: Sequence[Job], place: AbstractContextManager[Venue], report: Progress
) -> Benchmark:
    with place as venue:
        reason = outdated(planned)
        if moved := store.set_aside(lambda row: bool(reason(row))):
            changed = "; ".join(list(dict.fromkeys(map(reason, moved)))[:5])
            warn(
                f"{counted(len(moved), 'earlier row')} moved to superseded.csv, since this has changed: {changed}."
            )
        # A refusal costs nothing to repeat, and a missing solver may have been installed since.
        missing = [job for job in planned if store.rows.get(job.row.key, job.row).status == SKIPPED]
        proved = (row for row in store.rows.values() if row.optimum is not None)
        known = {row.problem: Optimum(row.optimum, row.optimum_bound) for row in proved}
        ran = 0
        for done, (row, environment) in enumerate(execute(venue, missing, known), 1):
            store.add(row, environment)
            ran += row.status != SKIPPED
            report(done, len(missing), f"{row.instance}: {row.entrant}")
    if not ran and len(missing) == len(planned):
        refusal = store.rows[planned[0].row.key]
        raise Refused(f"every solve was refused. {refusal.entrant}: {refusal.message}")
    rows = tuple(store.rows.values())
    used = {
        key: where for key, where in store.environments.items() if key in {row.environment for row in rows}
    }
    return Benchmark(rows, used, store.path, ran, len(planned) - len(missing), len(moved))
