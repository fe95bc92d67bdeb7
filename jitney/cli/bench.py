"""`jitney bench`."""

from typing import Any

import click

from jitney._support.text import counted, flag, listed, share_text
from jitney.benchmark.runs import TIME_LIMIT, Benchmark, bench
from jitney.benchmark.runs.entrants import split
from jitney.benchmark.runs.scores import Standing
from jitney.benchmark.runs.suites import SUITES
from jitney.cli import options, values
from jitney.cli.help import OUTPUT, PROBLEM, SOLVING, argument, option, subcommand
from jitney.cli.output import number, paragraph, print_json, print_table, progress, say
from jitney.cli.stored_plans import typed
from jitney.errors import InputError
from jitney.instances.io.load import load
from jitney.problem import CONTROLS, FARES
from jitney.tolerances import SCORED_AT


@subcommand(epilog="\b\nSuites:\n" + "\n".join(f"  {name:14}{suite.about}" for name, suite in SUITES.items()))
@argument(
    "instances", f"{options.ABOUT_INSTANCE} Name as many as you like.", nargs=-1, metavar="[INSTANCE]..."
)
@option(
    "--suite",
    group=PROBLEM,
    metavar="NAME",
    help="Run a ready-made set of cities and methods, from the list below.",
    usual="quick, if no INSTANCE is named",
)
@option(
    "--control",
    group=PROBLEM,
    type=click.Choice(CONTROLS),
    help="Each city has eleven problems. Keep only those in which a planner places the drivers, or only those in "
    "which drivers choose.",
)
@option(
    "--fares",
    group=PROBLEM,
    type=click.Choice(FARES),
    help="Keep only the problems with today's fares (fixed), or only those that choose them: freely, or by a formula "
    "as in `solve`.",
)
@option(
    "--objective", group=PROBLEM, type=values.OBJECTIVE, help=options.ABOUT_OBJECTIVE, usual="several in turn"
)
@option(
    "--wage",
    group=PROBLEM,
    type=values.MONEY,
    help=options.ABOUT_WAGE,
    usual="0 with --objective; without it, the pay at today's fares in four of the problems",
)
@options.policy_options(unlisted=["vary"])
@option(
    "--methods",
    group=SOLVING,
    multiple=True,
    metavar="A,B",
    help="The methods to compare: names that `jitney methods` lists, or functions of your own as FILE.py:FUNC. Each "
    "may add its own settings and solver, as in dp[step=5] or convex@osqp.",
    usual="the suite's, or those of `crosscheck`",
)
@option(
    "--solvers",
    synonyms=["--solver"],
    group=SOLVING,
    multiple=True,
    metavar="A,B",
    help="Run every method that builds a cvxpy or Pyomo model once with each of these solvers.",
)
@options.gap_option
@options.time_limit_option(usual=f"the suite's, or {TIME_LIMIT:g}")
@options.option_option
@option(
    "--memory-limit",
    group=SOLVING,
    type=values.Number("GB", "a number of gigabytes"),
    help="Stop a solve that needs more memory than this.",
    usual="half of the machine's",
)
@option("--jobs", group=SOLVING, type=values.COUNT, default=1, help="How many solves run at the same time.")
@option(
    "--scheduler",
    group=SOLVING,
    metavar="ADDRESS",
    help="Run the solves on the Dask cluster that has its scheduler at this address.",
)
@option(
    "--out",
    group=OUTPUT,
    required=True,
    metavar="DIR",
    help="The folder for the results, the report, and the tables and profiles for a paper.",
)
@options.json_option
@options.scalar_options
@options.reader_options
def command(
    instances: tuple[str, ...],
    reader: dict[str, Any],
    policy: dict[str, Any],
    as_json: bool,
    **arguments: Any,
) -> None:
    """Benchmark methods and solvers against the proved optimum. Run it again to resume.

    A failed solve is a result, so the exit status is 0 once every row is written.
    """
    scalars = {key: arguments.pop(key) for key in options.CITY_KEYS}
    if not instances and (given := typed(*scalars, *reader)):
        raise InputError(
            f"{flag(next(iter(given)))} applies to an INSTANCE that you name, and not to a suite. Name the instances."
        )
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
    for contest in result.contests:
        solved = [f"solved {_power(tolerance)}" for tolerance in SCORED_AT]
        headers = ["method", *solved, f"wrong {_power(contest.tolerance)}", "seconds", "x best", "worst loss"]
        say(contest.title)
        paragraph(f"Problems: {len(contest.problems):,}, on {listed(contest.instances, 12)}")
        print_table(headers, map(_cells, contest.standings()), right=headers[1:])
        say()
    paragraph(
        "solved: feasible and optimal within that tolerance. wrong: called solved, but not within that tolerance. "
        "seconds: the shifted geometric mean, with the time limit charged for what is not solved at the tolerance of "
        "the column wrong."
    )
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


def _power(tolerance: float) -> str:
    return f"{tolerance:.0e}".replace("e-0", "e-")


def _cells(standing: Standing) -> list[str]:
    shares = [*(score.solved for score in standing.scores), standing.headline.wrongly_solved]
    return [
        standing.entrant,
        *("-" if share is None else f"{share:.0%}" for share in shares),
        number(standing.headline.mean_seconds, 3),
        number(standing.time_ratio, 2),
        share_text(standing.worst_loss),
    ]
