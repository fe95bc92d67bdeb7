"""`jitney validate`."""

import itertools
import shlex
from pathlib import Path
from typing import Any

import click

from jitney.benchmark.validation import CASES, MAX_ROUTES, Grade, Validation, validate
from jitney.benchmark.validation.grade import Marks, percentage
from jitney.cli.options import as_flags, json_option, policy_options, problem_options, settings_options
from jitney.cli.output import number, paragraph, print_json, print_table, progress, say
from jitney.instances.city import table_columns
from jitney.pages.numbers import fare_text
from jitney.problem.options import OPTIONS
from jitney.tolerances import FEASIBILITY


@click.command(context_settings={"show_default": True})
@click.argument("method", metavar="FILE.py:FUNC")
@problem_options
@policy_options(*(name for name in OPTIONS if name != "vary"))
@click.option(
    "--grade", is_flag=True, help="Measure a heuristic's loss instead of stopping at the first one."
)
@click.option(
    "--tolerance", type=float, help="The share of the optimum that an answer may lose.  [default: as --gap]"
)
@click.option(
    "--feasibility", default=FEASIBILITY, help="How far an answer may break a condition, relatively."
)
@click.option("--cases", default=CASES, help="Random cities to try, besides the edge cases.")
@click.option("--max-routes", default=MAX_ROUTES, help="The size of the largest city.")
@click.option("--limits", is_flag=True, help="Give the planner min_drivers and max_drivers too.")
@click.option("--seed", default=0, help="Chooses the random cities.")
@click.option("--instance", "instances", multiple=True, help="Try this city instead. Repeat for more.")
@settings_options
@click.option(
    "--out",
    metavar="CASE.json",
    help="Where to save the city.  [default: counterexample.json or worst-case.json]",
)
@json_option
def command(method: str, out: str | None, policy: dict[str, Any], as_json: bool, **arguments: Any) -> None:
    """Hunt for a city on which your algorithm is wrong, shrink it, and save it.

    FUNC(problem) returns (drivers, fare), one number per route in each, or a model. A name from `jitney methods`
    works too. No answer within the time limit, by default 10 s a city, is a hang.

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
    click.get_current_context().exit(0 if result.ok else 1)


def _unused_name(stem: str) -> str:
    names = (f"{stem}{f'-{n}' if n > 1 else ''}.json" for n in itertools.count(1))
    return next(name for name in names if not Path(name).exists())


def _show_grade(result: Grade) -> None:
    overall = Marks("all", result.cities, result.loss, result.infeasible, result.failed)
    headers = ["group", "cities", "median loss", "95% lose at most", "worst loss", "infeasible", "no answer"]
    rows = [
        [each.group, each.cities, *map(percentage, (*each.loss.values(), each.infeasible, each.failed))]
        for each in (overall, *result.by_size, *result.by_hardness)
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
    words = ["jitney", "validate", result.method]
    for key in ("control", "fares", "objective", "solver", "time_limit", *defaults):
        if arguments[key] != defaults.get(key):
            words += [f"--{key.replace('_', '-')}", str(arguments[key])]
    for key, value in arguments["options"].items():
        words += ["--option", f"{key}={value}"]
    return shlex.join([*words, *as_flags(result.problem.options), "--instance", str(result.saved)])
