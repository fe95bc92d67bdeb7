"""`jitney report`."""

from typing import Any

import click

from jitney.analysis.report import Report, report
from jitney.cli import options
from jitney.cli.findings import finish, print_rows
from jitney.cli.output import progress, results_only, say


@click.command()
@options.city_argument
@click.option("--out", required=True, metavar="FILE.html", help="The page to write.")
@options.wage_option
@options.method_option
@options.settings_options
@options.json_option
def command(out: str, as_json: bool, **arguments: Any) -> None:
    """Write one page for a planner: today's service, what it loses, and what subsidies and fares recover."""
    with progress() as step, results_only():
        result = report(out=out, progress=step, **arguments)
    finish(result, as_json, lambda: _show(result, out))


def _show(result: Report, out: str) -> None:
    print_rows(
        result.policies, {key: key for key in ("policy", "riders", "profit", "pay", "working", "status")}
    )
    say()
    if result.usable:
        say(f"Wrote {out}.")
