"""`jitney bench`."""

from typing import Any

import click

from jitney._support.text import counted, listed
from jitney.benchmark.runs import Benchmark, bench
from jitney.benchmark.runs.entrants import split
from jitney.benchmark.runs.scores import Standing
from jitney.benchmark.runs.suites import SUITES
from jitney.cli.options import (
    CITY_KEYS,
    json_option,
    policy_options,
    reader_options,
    scalar_options,
    settings_options,
)
from jitney.cli.output import number, paragraph, print_json, print_table, progress, say
from jitney.instances.io.load import load
from jitney.problem import CONTROLS, FARES
from jitney.tolerances import AGREEMENT, SCORED_AT


@click.command(
    epilog="\b\nSuites:\n" + "\n".join(f"  {name:14}{suite.about}" for name, suite in SUITES.items())
)
@click.argument("instances", nargs=-1, metavar="[INSTANCE]...")
@click.option(
    "--out",
    required=True,
    metavar="DIR",
    help="The folder for the results, the report, and the tables and profiles for a paper.",
)
@click.option(
    "--suite", metavar="NAME", help="A named set of cities and methods.  [default: quick, if no INSTANCE]"
)
@click.option("--methods", multiple=True, metavar="A,B", help="Each as METHOD[KEY=VALUE,...]@SOLVER.")
@click.option("--solvers", multiple=True, metavar="A,B", help="Run each cvxpy or Pyomo method with each.")
@click.option("--control", type=click.Choice(CONTROLS), help="Only these problems.")
@click.option(
    "--fares", type=click.Choice(FARES), help="Only these problems. A tariff takes the place of free fares."
)
@click.option("--objective", metavar="profit|riders|ALPHA", help="Only this objective.")
@click.option("--wage", type=float, help="[default: 0 with --objective, else as in crosscheck]")
@policy_options()
@settings_options
@click.option("--memory-limit", type=float, help="GB for one solve.  [default: half of the machine's]")
@click.option("--jobs", default=1, show_default=True, help="Solves to run at once.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@scalar_options
@json_option
@reader_options
def command(
    instances: tuple[str, ...],
    reader: dict[str, Any],
    policy: dict[str, Any],
    as_json: bool,
    **arguments: Any,
) -> None:
    """Benchmark methods and solvers against the proved optimum. Run it again to resume.

    A METHOD is a name from `jitney methods`, or FILE.py:FUNC for a function that returns an answer or a model. A
    failed solve is a result, so the exit status is 0 once every row is written.
    """
    scalars = {key: arguments.pop(key) for key in CITY_KEYS}
    if not instances and any(value is not None for value in scalars.values()):
        raise click.UsageError("flags such as --drivers change an INSTANCE, not a suite. Name the instances.")
    arguments["solvers"] += (arguments.pop("solver") or "",)
    for key in ("methods", "solvers"):
        arguments[key] = [item for text in arguments[key] for item in split(text)]
    cities = [load(instance, **scalars, **reader) for instance in instances]
    with progress() as report:
        result = bench(cities, progress=report, **arguments, **policy)
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result)


def _show(result: Benchmark) -> None:
    solved = [f"solved {tolerance:.0e}".replace("e-0", "e-") for tolerance in SCORED_AT]
    headers = ["method", *solved, "wrong", "seconds", "x best", "worst loss"]
    for contest in result.contests:
        say(contest.title)
        wider = "" if contest.tolerance == AGREEMENT else ". Here wrong and seconds are taken at 1e-3."
        paragraph(f"Problems: {len(contest.problems):,}, on {listed(contest.instances, 12)}{wider}")
        print_table(headers, map(_cells, contest.standings()), right=headers[1:])
        say()
    say("wrong: called solved but not, at 1e-6. seconds: shifted geometric mean, failures at the time limit.")
    for note in result.notes:
        paragraph(note)
    for refusal in result.refusals:
        problems = counted(refusal["problems"], "problem")
        paragraph(f"{refusal['entrant']} refused {problems}: {refusal['reason']}", indent="  ")
    rows = counted(len(result.rows), "row")
    say(f"{rows} in {result.results}: {result.ran:,} run now, {result.reused:,} reused.")
    say(f"Report: {result.report}")
    say(
        f"For a paper: {result.tables}, and {counted(len(result.profiles), 'profile')} as profile-N.pdf beside it."
    )


def _cells(standing: Standing) -> list[str]:
    shares = [*(score.solved for score in standing.scores), standing.headline.wrongly_solved]
    return [
        standing.entrant,
        *("-" if share is None else f"{share:.0%}" for share in shares),
        number(standing.headline.mean_seconds, 3),
        number(standing.time_ratio, 2),
        "-" if standing.worst_loss is None else f"{standing.worst_loss:.1e}",
    ]
