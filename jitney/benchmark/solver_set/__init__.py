"""`export_suite`: a suite's problems as model files with their optima, to score a solver that Jitney does not call."""

from collections.abc import Iterator
from pathlib import Path

from jitney._support.arguments import Progress, checked_number, checked_progress, whole_number
from jitney._support.files import PathLike
from jitney._support.overwriting import check_output, suffix_of
from jitney._support.progress import listening
from jitney._support.text import quoted, suggestion
from jitney.benchmark.problems import has_policy, library_problems
from jitney.benchmark.reference import prove
from jitney.benchmark.runs.suites import Suite, find_suite
from jitney.benchmark.solver_set import index
from jitney.benchmark.solver_set.entry import Entry, ExportedSuite, describe, name_of
from jitney.errors import InputError, Refused
from jitney.instances.io.load import load
from jitney.problem import Problem
from jitney.solvers.registry import find
from jitney.tolerances import DEFAULT_GAP

#: The seconds that `exact` gets for each problem, unless the user sets another limit.
TIME_LIMIT = 60.0


def export_suite(
    suite: str,
    out: PathLike,
    *,
    method: str | None = None,
    format: str | None = None,
    max_routes: int | None = None,
    time_limit: float = TIME_LIMIT,
    progress: Progress | None = None,
) -> ExportedSuite:
    """Write every problem of a suite as a cold model file, with a .solu file of their optima and a table.

    Each model is exact: its optimum is the problem's. A problem that the method or the format cannot take is left
    out, and the result says why.

    Args:
        suite: The name of one of `bench`'s suites, such as "quick".
        out: The folder.
        method: Whose models to write. By default, for each problem, the one that is easiest to solve.
        format: "nl", "gms", "lp" or "mps". By default a linear or quadratic program is .mps, and any other .nl.
        max_routes: Leave out the cities that have more routes.
        time_limit: The most seconds to spend on proving each optimum.
        progress: Called as `progress(done, total, doing)` after each problem.

    Returns:
        An entry for each model, the files that list them, and the problems that were left out.

    Raises:
        Refused: If no problem is left.
        InputError: If an argument is bad, or a file cannot be written.
    """
    from jitney.solvers.formulations.export.files import FORMATS

    problems = _problems(find_suite(suite), max_routes)
    suffix = None if format is None else f".{str(format).lower().lstrip('.')}"
    if suffix is not None and suffix not in FORMATS:
        known = [each[1:] for each in FORMATS]
        raise InputError(f"unknown format {quoted(format)}. {suggestion(str(format), known)}")
    if method is not None and find(method).backend not in ("cvxpy", "pyomo"):
        raise Refused(
            f"a test set holds Jitney's own models, whose optima are proved, and {find(method).name} has none."
        )
    checked_number("time_limit", time_limit, positive=True)
    report = checked_progress(progress)
    suffix_of(out)
    index.check(folder := Path(out), suite)
    posed, entries, left_out = dict(problems), [], {}
    for done, (name, problem) in enumerate(posed.items(), start=1):
        try:
            entries.append(_written(problem, folder / name, method, suffix, time_limit))
        except Refused as error:
            left_out[name] = str(error)
        report(done, len(posed), name)
    if not entries:
        reason = next(iter(left_out.values()), f"every city has more than {max_routes} routes.")
        raise Refused(f"no problem of the suite {suite} can be written: {reason}")
    return ExportedSuite(suite, index.write(folder, suite, entries), tuple(entries), left_out)


def _problems(suite: Suite, max_routes: int | None) -> Iterator[tuple[str, Problem]]:
    """Each problem by its name. One that several heats pose comes several times."""
    if max_routes is not None:
        whole_number("max_routes", max_routes, 1, 10**9)
    for heat in suite.heats:
        for case in heat.cases:
            if max_routes is None or int(case.rpartition("-")[2]) <= max_routes:
                yield from (
                    (name_of(each), each) for each in library_problems(load(case)) if heat.poses(each)
                )


def _written(problem: Problem, stem: Path, method: str | None, suffix: str | None, seconds: float) -> Entry:
    from jitney.solvers.formulations.export import exact_model
    from jitney.solvers.formulations.export.files import kind_of, write

    whose, model = exact_model(problem, method)
    kind = kind_of(model)
    path = stem.with_suffix(suffix or (".mps" if kind in ("LP", "QP", "MILP") else ".nl"))
    check_output(path)
    write(model, path)
    with listening(None):
        proved = prove(problem, DEFAULT_GAP if has_policy(problem) else DEFAULT_GAP / 100, seconds)
    return describe(problem, path, whose, kind, model, proved)
