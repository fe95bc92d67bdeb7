"""`jitney crosscheck`."""

import shlex
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

import click

from jitney._support.flags import as_flags
from jitney._support.text import counted, share_text
from jitney.benchmark.crosscheck import TIME_LIMIT, Crosscheck, crosscheck
from jitney.benchmark.runs.entrants import split
from jitney.benchmark.verdicts import FAULTY, Comparison, Row
from jitney.cli import values
from jitney.cli.help import OUTPUT, PROBLEM, SOLVING, option, subcommand
from jitney.cli.options import CITY_KEYS, city_argument, json_option, policy_options, time_limit_option
from jitney.cli.output import (
    number,
    number_of,
    paragraph,
    print_json,
    print_table,
    progress,
    results_only,
    say,
)
from jitney.cli.stored_plans import typed
from jitney.instances.city import City
from jitney.instances.io.load import READER_KEYS
from jitney.problem import FARES, Problem

#: The columns of the table. One that would be empty is left out.
_COLUMNS = {
    "agrees": "agrees",
    "within guarantee": "within_guarantee",
    "local optimum": "local_optimum",
}


@subcommand("crosscheck")
@city_argument
@option(
    "--fares",
    group=PROBLEM,
    type=click.Choice(FARES),
    default="free",
    help="How eight of the eleven problems choose their fares: free, or by a formula as in `solve`. With fixed, those "
    "eight are left out.",
)
@option(
    "--wage",
    group=PROBLEM,
    type=values.MONEY,
    help="The least that a driver must earn, in the four problems that have a wage. The table calls it W.",
    usual="the pay at today's fares",
)
@policy_options(unlisted=["vary"])
@option(
    "--methods",
    group=SOLVING,
    metavar="A,B",
    help="Compare only these methods: names that `jitney methods` lists, or functions of your own as FILE.py:FUNC.",
)
@option("--extra", group=SOLVING, metavar="A,B", help="Compare these methods too, beside the usual ones.")
@time_limit_option(default=TIME_LIMIT)
@option(
    "--details",
    group=OUTPUT,
    is_flag=True,
    help="Show each method's value and time on a line of its own. This is always done if methods disagree.",
)
@json_option
def command(
    city: City,
    wage: float | None,
    fares: str,
    policy: dict[str, Any],
    methods: str | None,
    extra: str | None,
    time_limit: float,
    details: bool,
    as_json: bool,
) -> None:
    """Solve eleven problems by every method that applies, and compare the answers.

    An option such as --fare-step goes to the problems that take it. Exits with 1 if a method disagrees or fails.
    """
    chosen = None if methods is None else split(methods)
    with progress() as report, results_only():
        result = crosscheck(
            city,
            wage,
            fares=fares,
            methods=chosen,
            extra=split(extra or ""),
            time_limit=time_limit,
            progress=report,
            **policy,
        )
    if as_json:
        print_json(result.to_dict())
    else:
        origin = ", the pay at today's fares" if wage is None else ""
        size = f"{counted(len(city), 'route')}, {number_of(city.drivers, 'driver')}"
        about_wage = "" if fares == "fixed" else f" The wage W is {number(result.wage)}{origin}."
        paragraph(f"{city.name}: {size}.{about_wage}")
        if policy:
            paragraph(f"Options: {as_flags(policy)}")
        for note in result.notes:
            paragraph(note)
        say()
        (_print_details if details or not result.agree else _print_overview)(result.comparisons)
        say()
        _print_reasons(result)
        paragraph(result.summary)
    click.get_current_context().exit(0 if result.agree else 1)


def _label(problem: Problem) -> str:
    objective = problem.objective.replace("alpha=", "mix ")
    return f"{problem.control}, {objective}{' at W' if problem.wage else ''}"


def _by_fares(comparisons: Sequence[Comparison]) -> Iterator[tuple[str, list[Comparison]]]:
    for fares in dict.fromkeys(each.problem.fares for each in comparisons):
        yield f"{fares} fares", [each for each in comparisons if each.problem.fares == fares]


def _entries(comparison: Comparison, verdict: str) -> list[str]:
    rows = [row for row in comparison.rows if row.verdict == verdict]
    if verdict == "agrees":
        return [
            " ".join(row.method for row in rows) + (" (alone)" if rows and comparison.answers == 1 else "")
        ]
    return [f"{row.method} {_loss(row)}" for row in rows]


def _loss(row: Row) -> str:
    gap = row.gap_to_best or 0.0
    return f"{100 * gap:.2g}%" if gap >= 1e-6 else "<0.0001%"


def _print_overview(comparisons: Sequence[Comparison]) -> None:
    seen = {row.verdict for comparison in comparisons for row in comparison.rows} | {"agrees"}
    columns = {header: verdict for header, verdict in _COLUMNS.items() if verdict in seen}
    lines: list[Sequence[str]] = []
    for heading, group in _by_fares(comparisons):
        lines.append([heading, "", *("" for _ in columns)])
        for comparison in group:
            best = number(comparison.best, 8) + ("" if comparison.proved or comparison.best is None else "?")
            cells = [_entries(comparison, verdict) for verdict in columns.values()]
            lines += zip_longest([f" {_label(comparison.problem)}"], [best], *cells, fillvalue="")
    print_table(["problem", "best value", *columns], lines, right=["best value"], whole=["problem"])
    say()
    unproved = any(each.best is not None and not each.proved for each in comparisons)
    legend = "Percentages are distances from the best. Mix 0.1 is 0.1 x profit + 0.9 x riders."
    paragraph(legend + (" A value marked ? is not proved optimal." if unproved else ""))


def _print_details(comparisons: Sequence[Comparison]) -> None:
    lines: list[Sequence[str]] = []
    for heading, group in _by_fares(comparisons):
        lines.append([heading, *[""] * 5])
        for comparison in group:
            for i, row in enumerate(comparison.rows):
                gap = share_text(row.gap_to_best)
                seconds = "-" if row.seconds is None else f"{row.seconds:.3f}"
                label = "" if i else f" {_label(comparison.problem)}"
                verdict = row.verdict.upper() if row.verdict in FAULTY else row.verdict.replace("_", " ")
                lines.append([label, row.method, number(row.value, 9), gap, seconds, verdict])
    numeric = ["value", "to best", "seconds"]
    print_table(
        ["problem", "method", *numeric, "verdict"], lines, right=numeric, whole=["problem", "verdict"]
    )


def _print_reasons(result: Crosscheck) -> None:
    """Why each row disagrees, failed or was skipped. A reason that repeats is given once."""
    grouped: dict[tuple[str, str], list[tuple[Problem, str]]] = defaultdict(list)
    for comparison in result.comparisons:
        for row in comparison.rows:
            if row.verdict in (*FAULTY, "skipped"):
                grouped[row.verdict, row.reason].append((comparison.problem, row.method))
    for (verdict, reason), cases in sorted(grouped.items(), key=lambda item: item[0][0]):
        problems, methods = (list(dict.fromkeys(column)) for column in zip(*cases, strict=True))
        first = problems[0]
        where = f"{len(problems)} problems" if problems[1:] else f"{_label(first)}, {first.fares} fares"
        paragraph(f"- {', '.join(methods)} {verdict} ({where}): {reason}.", indent="  ")
    if faults := [row for row in result.rows if row.verdict in FAULTY]:
        say("To see the first of these alone:")
        for line in _solve_command(min(faults, key=lambda row: row.verdict)):
            say(line)
    if grouped:
        say()


def _solve_command(row: Row) -> list[str]:
    instance = shlex.quote(click.get_current_context().params["instance"])
    city = typed(*CITY_KEYS, *READER_KEYS)
    no_totals = " --no-totals" * (city.get("totals") is False)
    problem = {"control": row.control, "fares": row.fares, "objective": row.alpha, "wage": row.wage}
    return [
        f"  jitney solve {instance} {as_flags(city | {'method': row.method})}{no_totals} \\",
        f"    {as_flags(problem | dict(row.options or {}))}",
    ]
