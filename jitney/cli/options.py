"""The arguments that several commands share."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import click

from jitney._support.overwriting import check_output
from jitney._support.text import flag, quoted
from jitney.errors import InputError
from jitney.instances.fields import FIELDS, SCALARS
from jitney.instances.io.load import READER_KEYS, load
from jitney.problem import CONTROLS, FARES
from jitney.problem.options import OPTIONS, Option, spelt, take_options

Command = Callable[..., Any]

#: The keywords of `load` that change the city, each of which is a flag.
CITY_KEYS = (*SCALARS, "currency")


def _stack(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda command: functools.reduce(lambda inner, outer: outer(inner), reversed(decorators), command)


def _pairs(_context: click.Context, parameter: click.Parameter, pairs: tuple[str, ...]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals and text):
            raise InputError(f"{parameter.opts[0]} takes {parameter.metavar}, not {quoted(pair)}.")
        if parameter.name in OPTIONS and key in found:
            raise InputError(f"{parameter.opts[0]} gives {quoted(key)} twice. Keep one.")
        found[key] = _typed(text)
    return found


def _option_flag(option: Option) -> Callable[[Command], Command]:
    kinds: dict[str, Any] = {"": {"is_flag": True}, "FIELD=SHARE": {"multiple": True, "callback": _pairs}}
    kind = kinds.get(option.value, {"type": float})
    return click.option(flag(option.name), metavar=option.value or None, help=option.help, **kind)


def policy_options(*names: str) -> Callable[[Command], Command]:
    """Take these options of a Problem as flags, or all of them, and pass the command `policy`: those that are set."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_policy(*args: Any, **kwargs: Any) -> Any:
            policy = take_options(kwargs)
            return command(*args, policy=policy, **kwargs)

        return _stack(*(_option_flag(OPTIONS[name]) for name in names or OPTIONS))(with_policy)

    return decorate


def output_option(
    name: str, suffixes: Sequence[str], what: str, **settings: Any
) -> Callable[[Command], Command]:
    """A flag that names a file to write. An unknown extension, or one of the inputs, is refused before any work."""

    def checked(_context: click.Context, _parameter: click.Parameter, path: str | None) -> str | None:
        if path is not None:
            check_output(path, suffixes)
        return path

    text = f"{what} The extension chooses the format: {', '.join(suffixes)}." if suffixes[1:] else what
    metavar = "FILE" if suffixes[1:] else f"FILE{suffixes[0]}"
    return click.option(name, metavar=metavar, callback=checked, help=text, **settings)


def plot_option(what: str) -> Callable[[Command], Command]:
    """The flag `--plot`."""
    return output_option("--plot", (".png", ".svg", ".pdf"), what)


def as_flags(policy: Mapping[str, Any]) -> list[str]:
    """A problem's options as the words of a command line."""
    return [
        word
        for name, value in policy.items()
        for word in [f"{flag(name)}={text}" for text in spelt(name, value)] or [flag(name)]
    ]


def _typed(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


#: Gives the command one argument for each of CITY_KEYS, None where the flag is absent.
scalar_options = _stack(
    *(click.option(flag(key), type=float, help=FIELDS[key].help) for key in SCALARS),
    click.option("--currency", help="A label for money, such as INR, that tables and plots show."),
)
_reader_flags = _stack(
    click.option("--decimal", type=click.Choice([".", ","]), help="A table's decimal mark, if in doubt."),
    click.option("--encoding", help="The file's encoding, such as cp1251, if it is guessed wrong."),
    click.option("--sheet", help="The workbook's sheet, if several hold routes."),
    click.option(
        "--totals/--no-totals", default=True, help="Leave out a table's rows of totals, or read all."
    ),
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
fares_option = click.option(
    "--fares",
    type=click.Choice(FARES),
    default="fixed",
    show_default=True,
    help="Keep today's fares, choose each freely, or choose a tariff: one fare, one factor, or a base and a rate.",
)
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
#: control, fares, objective and wage: the arguments of Problem that are not options.
problem_options = _stack(
    click.option(
        "--control",
        type=click.Choice(CONTROLS),
        default="planner",
        show_default=True,
        help="Whether a planner places the drivers, or they choose their own routes.",
    ),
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
        "--gap",
        type=float,
        help="Stop when the value is within this share of the bound.  [default: 1e-6; 1e-4 with a step, a tariff, "
        "whole drivers, or fares chosen for drivers who differ]",
    ),
    click.option("--time-limit", type=float, help="Seconds for one solve."),
    click.option(
        "--option",
        "options",
        multiple=True,
        metavar="KEY=VALUE",
        callback=_pairs,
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
        keywords = {key: kwargs.pop(key) for key in (*CITY_KEYS, *READER_KEYS)}
        return command(*args, city=load(instance, **keywords), **kwargs)

    return click.argument("instance")(scalar_options(_reader_flags(with_city)))
