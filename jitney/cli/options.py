"""The arguments that several commands share."""

import functools
from collections.abc import Callable
from typing import Any

import click

from jitney._support.text import quoted
from jitney.errors import InputError
from jitney.instances.city import SCALARS
from jitney.instances.io.load import READER_KEYS, load
from jitney.instances.io.table_format import flag
from jitney.problem import CONTROLS, FARES
from jitney.tolerances import DEFAULT_GAP

Command = Callable[..., Any]

_SCALAR_HELP = {
    "drivers": "Size of the fleet.",
    "capacity": "Seats in a vehicle.",
    "period_min": "Minutes in which riders want to travel.",
    "value_of_time": "Money per minute.",
    "early_penalty": "Cost of a minute early, in minutes.",
    "late_penalty": "Cost of a minute late, in minutes.",
}


def _stack(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda command: functools.reduce(lambda inner, outer: outer(inner), reversed(decorators), command)


def _parse_options(
    _context: click.Context, _parameter: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals and text):
            raise InputError(f"--option takes KEY=VALUE, not {quoted(pair)}.")
        options[key] = _typed(text)
    return options


def _typed(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


#: Gives the command one argument for each of a city's scalars, None where the flag is absent.
scalar_options = _stack(*(click.option(flag(key), type=float, help=_SCALAR_HELP[key]) for key in SCALARS))
_reader_flags = _stack(
    click.option("--decimal", type=click.Choice([".", ","]), help="A table's decimal mark, if in doubt."),
    click.option("--encoding", help="The file's encoding, such as cp1251, if it is guessed wrong."),
    click.option("--sheet", help="The workbook's sheet, if several hold routes."),
    click.option(
        "--totals/--no-totals", default=True, help="Leave out a table's rows of totals, or read all."
    ),
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
fares_option = click.option("--fares", type=click.Choice(FARES), default="fixed", show_default=True)
objective_option = click.option(
    "--objective",
    default="profit",
    show_default=True,
    metavar="profit|riders|ALPHA",
    help="What to maximise.",
)
wage_option = click.option(
    "--wage", type=float, default=0.0, help="The least that a working driver must earn."
)
#: control, fares, objective and wage: the arguments of Problem.
problem_options = _stack(
    click.option("--control", type=click.Choice(CONTROLS), default="planner", show_default=True),
    fares_option,
    objective_option,
    wage_option,
)
method_option = click.option(
    "--method", default="exact", show_default=True, help="A name from `jitney methods`, or FILE.py:FUNC."
)
#: solver, gap, time_limit and options: the keywords of solve.
settings_options = _stack(
    click.option("--solver", help="A solver's name, or the path of an IPOPT executable."),
    click.option(
        "--gap", type=float, default=DEFAULT_GAP, show_default=True, help="Relative gap to stop at."
    ),
    click.option("--time-limit", type=float, help="Seconds for one solve."),
    click.option(
        "--option",
        "options",
        multiple=True,
        metavar="KEY=VALUE",
        callback=_parse_options,
        help="An option of the method or its solver. Repeat for more.",
    ),
)


def reader_options(command: Command) -> Command:
    """Take the flags that settle how a file is read, and pass the command `reader`: keywords of `load`."""

    @functools.wraps(command)
    def with_reader(*args: Any, **kwargs: Any) -> Any:
        reader = {key: kwargs.pop(key) for key in READER_KEYS}
        return command(*args, reader=reader, **kwargs)

    return _reader_flags(with_reader)


def city_argument(command: Command) -> Command:
    """Take INSTANCE and the flags that read it and override its scalars, and pass the command a `city`."""

    @functools.wraps(command)
    def with_city(*args: Any, instance: str, **kwargs: Any) -> Any:
        keywords = {key: kwargs.pop(key) for key in (*SCALARS, *READER_KEYS)}
        return command(*args, city=load(instance, **keywords), **kwargs)

    return click.argument("instance")(scalar_options(_reader_flags(with_city)))
