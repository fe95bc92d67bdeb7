"""What a run writes for readers: a page with nothing to fetch, and tables and profiles for a paper."""

import json
from pathlib import Path

from jitney._support.files import write_text
from jitney._support.text import share_text
from jitney.benchmark.runs import latex, plots
from jitney.benchmark.runs.outcome import Benchmark
from jitney.benchmark.runs.rows import SKIPPED, Row
from jitney.benchmark.runs.scores import SHIFT, headline, judged, wrong
from jitney.benchmark.runs.store import CREATOR, own_profiles
from jitney.instances import library
from jitney.pages.html import render
from jitney.pages.plots import save_figure
from jitney.solution import SOLVED
from jitney.tolerances import AGREEMENT, SCORED_AT

_MOST_FAILURES = 500


def write_report(run: Benchmark) -> None:
    """Write the run's report, tables and profiles beside its results."""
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
        tolerances=SCORED_AT,
        headlines=sorted({contest.tolerance for contest in contests}),
        shift=SHIFT,
        share_text=share_text,
        parts=[(part, plots.profile(part, style), plots.losses(part, style)) for part in contests],
        scaling=[plots.scaling(kind, own, style) for kind, own in by_kind.items() if own],
        problems=len({row.problem for row in rows}),
        unjudged=len({row.problem for row in rows if not judged(row, headline(row))}),
        wrong_at_headline=sum(wrong(row, headline(row)) for row in rows),
        # The list also has a slip that is too small for a wider headline.
        strict=AGREEMENT,
        wrong=[row for row in rows if wrong(row, AGREEMENT)],
        unfinished=[row for row in rows if row.claimed_status not in SOLVED],
        most_failures=_MOST_FAILURES,
        instances=sorted({(row.routes, row.instance, row.instance_checksum) for row in rows}),
        library_version=max(
            (library.version(row.instance) for row in rows if row.instance in library.names()), default=None
        ),
        gaps=sorted({row.gap for row in rows}),
        entrants={name: _setup([row for row in rows if row.entrant == name]) for name in style},
    )
    write_text(run.report, page)
    write_text(run.tables, latex.summary(contests))
    profiles = dict(zip(run.profiles, contests, strict=True))
    for path in own_profiles(run.results.parent):
        if path not in profiles:  # of a part that is no more
            path.unlink()
    for path, contest in profiles.items():
        save_figure(plots.profile_figure(contest, style, contest.title.capitalize()), path, CREATOR)


def _setup(rows: list[Row]) -> dict[str, str]:
    """What ran under one entrant's name."""
    options = rows[0].options
    linear = {json.loads(row.details or "{}").get("linear_solver") for row in rows} - {None}
    return {
        "solver": "; ".join(sorted({row.solver_version for row in rows} - {""})),
        "linear_solver": ", ".join(sorted(map(str, linear))),
        "options": "" if options == "{}" else options,
    }
