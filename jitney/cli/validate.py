"""`jitney validate`."""

import itertools
import shlex
from pathlib import Path
from typing import Any

import click

from jitney.benchmark.validation import CASES, MAX_ROUTES, Validation, validate
from jitney.cli.options import json_option, problem_options, settings_options
from jitney.cli.output import number, paragraph, print_json, print_table, progress, say
from jitney.instances.city import table_columns
from jitney.pages.numbers import fare_text
from jitney.tolerances import AGREEMENT, FEASIBILITY


@click.command(context_settings={"show_default": True})
@click.argument("method", metavar="FILE.py:FUNC")
@problem_options
@click.option("--tolerance", default=AGREEMENT, help="The share of the optimum that an answer may lose.")
@click.option(
    "--feasibility", default=FEASIBILITY, help="How far an answer may break a condition, relatively."
)
@click.option("--cases", default=CASES, help="Random cities to try, besides the edge cases.")
@click.option("--max-routes", default=MAX_ROUTES, help="The size of the largest city.")
@click.option("--limits", is_flag=True, help="Give the planner min_drivers and max_drivers too.")
@click.option("--seed", default=0, help="Chooses the random cities.")
@click.option("--instance", "instances", multiple=True, help="Try this city instead. Repeat for more.")
@settings_options
@click.option("--out", metavar="CASE.json", help="Where to save the city.  [default: counterexample.json]")
@json_option
def command(method: str, out: str | None, as_json: bool, **arguments: Any) -> None:
    """Hunt for a city on which your algorithm is wrong, shrink it, and save it.

    FUNC(problem) returns (drivers, fare), one number per route in each. A name from `jitney methods` works too.
    No answer within the time limit, by default 10 s a city, is a hang.
    """
    with progress() as report:
        result = validate(method, out=out or _unused_name(), progress=report, **arguments)
    if as_json:
        print_json(result.to_dict())
    else:
        for text in (result.summary(), *result.notes):
            paragraph(text)
        if not result.ok:
            _show_city(result)
            say(f"Saved to {result.saved}. To try it again:")
            say(f"  {_replay(result, arguments)}")
    click.get_current_context().exit(0 if result.ok else 1)


def _unused_name() -> str:
    names = (f"counterexample{f'-{n}' if n > 1 else ''}.json" for n in itertools.count(1))
    return next(name for name in names if not Path(name).exists())


def _show_city(result: Validation) -> None:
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


def _replay(result: Validation, arguments: dict[str, Any]) -> str:
    defaults = {"wage": 0, "tolerance": AGREEMENT, "feasibility": FEASIBILITY, "gap": None}
    words = ["jitney", "validate", result.method]
    for key in ("control", "fares", "objective", "solver", "time_limit", *defaults):
        if arguments[key] != defaults.get(key):
            words += [f"--{key.replace('_', '-')}", str(arguments[key])]
    for key, value in arguments["options"].items():
        words += ["--option", f"{key}={value}"]
    return shlex.join([*words, "--instance", str(result.saved)])
