"""`jitney validate`."""

import itertools
import shlex
from pathlib import Path
from typing import Any

import click

from jitney._support.flags import as_flags
from jitney.benchmark.validation import (
    CASES,
    MAX_ROUTES,
    TIME_LIMIT,
    Grade,
    Validation,
    proof_beside,
    validate,
)
from jitney.benchmark.validation.grade import percentage
from jitney.cli import values
from jitney.cli.help import OUTPUT, argument, option, subcommand
from jitney.cli.options import (
    gap_option,
    json_option,
    option_option,
    policy_options,
    problem_options,
    solver_option,
    time_limit_option,
)
from jitney.cli.output import number, paragraph, print_json, print_table, progress, say
from jitney.instances.city import table_columns
from jitney.pages.numbers import fare_text
from jitney.tolerances import FEASIBILITY

_CITIES, _JUDGING = "The cities to try", "How to judge the answers"


@subcommand("validate")
@argument(
    "method",
    "Your function. It takes a problem and returns (drivers, fare), with one number for each route in both, or a "
    "model. A name that `jitney methods` lists works too.",
    metavar="FILE.py:FUNC",
)
@problem_options
@policy_options(unlisted=["vary", "future"])
@option(
    "--cases",
    group=_CITIES,
    type=values.COUNT,
    default=CASES,
    help="How many random cities to try after the edge cases.",
)
@option(
    "--max-routes", group=_CITIES, type=values.COUNT, default=MAX_ROUTES, help="The size of the largest city."
)
@option(
    "--limits", group=_CITIES, is_flag=True, help="Give a planner's routes min_drivers and max_drivers too."
)
@option("--seed", group=_CITIES, type=values.COUNT, default=0, help="Another seed gives other random cities.")
@option(
    "--instance",
    "instances",
    group=_CITIES,
    multiple=True,
    metavar="CITY",
    help="Try only this city, such as a saved counterexample. Repeat the flag for more.",
)
@option(
    "--grade",
    group=_JUDGING,
    is_flag=True,
    help="Measure a heuristic's loss instead of stopping at the first one.",
)
@option(
    "--tolerance",
    group=_JUDGING,
    type=values.SHARE,
    help="The share of the optimum that an answer may lose.",
    usual="the problem's usual gap, which --gap states",
)
@option(
    "--feasibility",
    group=_JUDGING,
    type=values.SHARE,
    default=FEASIBILITY,
    help="How far an answer may break a condition, as a share of that condition's size. This allows for rounding.",
)
@solver_option
@gap_option
@time_limit_option(usual=f"{TIME_LIMIT:g} seconds for each city")
@option_option
@option(
    "--out",
    group=OUTPUT,
    metavar="FILE.json",
    help="Where to save the city that is found.",
    usual="counterexample.json, or worst-case.json with --grade",
)
@option(
    "--certify",
    group=OUTPUT,
    is_flag=True,
    help="Also save a certificate of that city's optimum beside it, which anyone can check without Jitney.",
)
@json_option
def command(method: str, out: str | None, policy: dict[str, Any], as_json: bool, **arguments: Any) -> None:
    """Hunt for a city on which your algorithm is wrong, shrink it, and save it.

    An answer is wrong if it breaks a condition or falls short of the proved optimum. No answer within the time limit
    counts as a hang. Exits with 1 if a fault is found.

    With --grade, every city is tried and the losses are summed up. A search then finds the city on which the loss
    is greatest, and saves it.
    """
    with progress() as report:
        out = out or _unused_name("worst-case" if arguments["grade"] else "counterexample")
        result = validate(method, out=out, progress=report, **arguments, **policy)
    if as_json:
        print_json(result.to_dict())
    else:
        for text in (result.summary(), *result.notes):
            paragraph(text)
        if isinstance(result, Grade):
            _show_grade(result)
        if result.city is not None:
            _show_city(result)
            say(f"Saved to {result.saved}. To try it again:")
            say(f"  {_replay(result, arguments)}")
        if result.certificate is not None:
            say(f"Its optimum is proved in {result.certificate}. To check that:")
            say(f"  {shlex.join(['jitney', 'certify', str(result.saved), '--check', result.certificate])}")
    click.get_current_context().exit(0 if result.ok else 1)


def _unused_name(stem: str) -> str:
    names = (f"{stem}{f'-{n}' if n > 1 else ''}.json" for n in itertools.count(1))
    return next(name for name in names if not Path(name).exists() and not proof_beside(name).exists())


def _show_grade(result: Grade) -> None:
    headers = ["group", "cities", "median loss", "95% lose at most", "worst loss", "infeasible", "no answer"]
    rows = [
        [group, cities, *map(percentage, shares)]
        for group, cities, *shares in map(dict.values, result.table())
    ]
    say()
    print_table(headers, rows, right=headers[1:])
    if result.city is not None:
        say()
        say("The city with the greatest loss:")


def _show_city(result: Validation | Grade) -> None:
    city = result.problem.city
    say()
    say(", ".join(f"{key} {number(value)}" for key, value in city.scalars.items()))
    given = {key: getattr(city, key) for key in table_columns(city)}
    points = {
        f"{whose} {key}": getattr(point, key)
        for key in ("drivers", "fare")
        for whose, point in (("your", result.answer), ("optimal", result.optimum))
        if point is not None
    }
    for columns in filter(None, (given, points)):
        say()
        fares = {key: list(map(fare_text, columns[key])) for key in columns if key.endswith("fare")}
        rows = list(zip(city.route, *(columns | fares).values(), strict=True))
        print_table(["route", *columns], rows[:MAX_ROUTES], right=fares)
    say()


def _replay(result: Validation | Grade, arguments: dict[str, Any]) -> str:
    defaults = {"wage": 0, "tolerance": None, "feasibility": FEASIBILITY, "gap": None}
    keys = ("control", "fares", "objective", "solver", "time_limit", *defaults)
    flags = {key: arguments[key] for key in keys if arguments[key] != defaults.get(key)}
    flags |= {"option": arguments["options"], **result.problem.options, "instance": result.saved}
    return f"jitney validate {shlex.quote(result.method)} {as_flags(flags)}"
