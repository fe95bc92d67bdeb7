"""The report: one page with nothing to fetch."""

import json
from pathlib import Path

from jitney._support.files import write_text
from jitney.benchmark.runs import plots
from jitney.benchmark.runs.outcome import Benchmark
from jitney.benchmark.runs.rows import SKIPPED, Row
from jitney.benchmark.runs.scores import SHIFT, TOLERANCES, judged, wrong
from jitney.instances import library
from jitney.pages.html import render
from jitney.solution import SOLVED
from jitney.tolerances import AGREEMENT

_MOST_FAILURES = 500


def write_report(run: Benchmark) -> None:
    """Write the run's report beside its results."""
    contests = run.contests
    rows = [row for row in run.rows if row.status != SKIPPED]
    style = plots.styles(sorted({row.entrant for row in rows}))
    by_kind: dict[str, list[Row]] = {}
    for contest in contests:
        scored = [row for own in contest.rows.values() for row in own if row.seconds is not None]
        by_kind.setdefault(contest.kind, []).extend(scored)
    page = render(
        Path(__file__).with_name("report.html"),
        run=run,
        rows=rows,
        tolerances=TOLERANCES,
        headline=AGREEMENT,
        shift=SHIFT,
        parts=[(part, plots.profile(part, style), plots.losses(part, style)) for part in contests],
        scaling=[plots.scaling(kind, own, style) for kind, own in by_kind.items() if own],
        problems=len({row.problem for row in rows}),
        unjudged=len({row.problem for row in rows if not judged(row, AGREEMENT)}),
        wrong=[row for row in rows if judged(row, AGREEMENT) and wrong(row, AGREEMENT)],
        unfinished=[row for row in rows if row.claimed_status not in SOLVED],
        most_failures=_MOST_FAILURES,
        instances=sorted({(row.routes, row.instance, row.instance_checksum) for row in rows}),
        library_version=library.VERSION,
        entrants={name: _setup([row for row in rows if row.entrant == name]) for name in style},
    )
    write_text(run.report, page)


def _setup(rows: list[Row]) -> dict[str, str]:
    """What ran under one entrant's name."""
    options = rows[0].options
    linear = {json.loads(row.details or "{}").get("linear_solver") for row in rows} - {None}
    return {
        "solver": "; ".join(sorted({row.solver_version for row in rows} - {""})),
        "linear_solver": ", ".join(sorted(map(str, linear))),
        "options": "" if options == "{}" else options,
    }
