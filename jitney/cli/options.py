"""The arguments and flags that several commands share."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import click

from jitney._support.overwriting import check_output
from jitney._support.text import flag
from jitney.cli import values
from jitney.cli.help import (
    CITY,
    FARE_RULES,
    FILE,
    OUTPUT,
    POLICY,
    PROBLEM,
    SOLVING,
    Decorator,
    argument,
    option,
)
from jitney.instances.fields import FIELDS, SCALARS
from jitney.instances.io.load import READER_KEYS, load
from jitney.problem import CONTROLS, FARES
from jitney.problem import options as table

Command = Callable[..., Any]

#: The keywords of `load` that change the city, each of which is a flag.
CITY_KEYS = (*SCALARS, "currency")

#: The flags that `problem_options` adds, in the order that `Problem` takes them.
PROBLEM_KEYS = ("control", "fares", "objective", "wage")

ABOUT_INSTANCE = (
    "A city: a JSON file, a table of routes (.csv, .tsv or .xlsx), or a name from `jitney instances list`, such as "
    "nalasopara."
)
ABOUT_CONTROL = (
    "Who decides where drivers work: a planner places them, or each picks the route that pays best."
)
ABOUT_FARES = (
    "fixed keeps today's fares, and free chooses each route's own. The others choose one formula for all routes: flat "
    "is one fare, uniform is today's fares times one factor, and distance is a base plus a rate for the ride's length."
)
ABOUT_OBJECTIVE = (
    "What to maximise: the drivers' total profit, the riders carried, or a mix. A number ALPHA from 0 to 1 gives "
    "ALPHA x profit + (1 - ALPHA) x riders."
)
ABOUT_WAGE = "The least that a driver must earn in the period. Those who cannot earn it stay at home."

#: How the flag of a problem's option is read, by the `value` that the table of options gives it. Any other is text.
_OPTION_KINDS: dict[str, dict[str, Any]] = {
    "": {"is_flag": True},
    "FIELD=SHARE": {"multiple": True, "callback": values.pairs(values.SHARE)},
    **{kind.name: {"type": kind} for kind in (values.SHARE, values.MONEY, values.NUMBER)},
}
_UNIT_KINDS = {"minutes": values.MINUTES, "money per minute": values.MONEY}


def _stack(*decorators: Decorator) -> Decorator:
    return lambda command: functools.reduce(lambda inner, outer: outer(inner), reversed(decorators), command)


def policy_options(*names: str, unlisted: Sequence[str] = ()) -> Decorator:
    """Take options of a Problem as flags, and pass the command `policy`: those that are set.

    Args:
        *names: The options to take. By default, all of them.
        unlisted: Those that the command has no use for. The help leaves them out, but one that is typed still
            reaches the command, which can say why it refuses it.
    """
    hidden = {*unlisted, *["future"] * ("vary" in unlisted)}  # it only says how to read vary

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_policy(*args: Any, **kwargs: Any) -> Any:
            policy = table.take_options(kwargs)
            return command(*args, policy=policy, **kwargs)

        flags = (_option_flag(table.OPTIONS[name], name in hidden) for name in names or table.OPTIONS)
        return _stack(*flags)(with_policy)

    return decorate


def _option_flag(known: table.Option, hidden: bool) -> Decorator:
    group = FARE_RULES if known.name in table.FARE_RULES else POLICY
    kind = _OPTION_KINDS.get(known.value, {})
    return option(
        flag(known.name), group=group, help=known.help, metavar=known.value or None, hidden=hidden, **kind
    )


def output_option(name: str, suffixes: Sequence[str], what: str, **settings: Any) -> Decorator:
    """A flag that names a file to write. An unknown extension, or one of the inputs, is refused before any work."""

    def checked(_context: click.Context, _parameter: click.Parameter, path: str | None) -> str | None:
        if path is not None:
            check_output(path, suffixes)
        return path

    text = f"{what} The extension chooses the format: {', '.join(suffixes)}." if suffixes[1:] else what
    metavar = "FILE" if suffixes[1:] else f"FILE{suffixes[0]}"
    return option(name, group=OUTPUT, help=text, metavar=metavar, callback=checked, **settings)


def plot_option(what: str) -> Decorator:
    """The flag `--plot`."""
    return output_option("--plot", (".png", ".svg", ".pdf"), what)


#: Gives the command one argument for each of CITY_KEYS, None where the flag is absent.
scalar_options = _stack(
    *(
        option(
            flag(key),
            group=CITY,
            help=FIELDS[key].help,
            type=_UNIT_KINDS.get(FIELDS[key].unit, values.NUMBER),
        )
        for key in SCALARS
    ),
    option(
        "--currency",
        group=CITY,
        metavar="LABEL",
        help="The name of the money, such as INR, for tables and plots.",
    ),
)
_reader_flags = _stack(
    option(
        "--decimal",
        group=FILE,
        type=click.Choice([".", ","]),
        help="The mark before a table's decimals. It is needed only where a number such as 1,234 could be either.",
    ),
    option(
        "--encoding",
        group=FILE,
        metavar="NAME",
        help="How the file's text is encoded, such as cp1251. Give it if the routes' names come out garbled.",
    ),
    option(
        "--sheet", group=FILE, metavar="NAME", help="The sheet to read, if a workbook has routes on several."
    ),
    option(
        "--totals/--no-totals",
        group=FILE,
        default=True,
        help="A table's rows of totals are found and left out. With --no-totals, every row is read as a route.",
    ),
)
json_option = option(
    "--json", "as_json", group=OUTPUT, is_flag=True, help="Print the result as JSON, for a program."
)
control_option = option(
    "--control", group=PROBLEM, type=click.Choice(CONTROLS), default="planner", help=ABOUT_CONTROL
)
fares_option = option("--fares", group=PROBLEM, type=click.Choice(FARES), default="fixed", help=ABOUT_FARES)
objective_option = option(
    "--objective", group=PROBLEM, type=values.OBJECTIVE, default="profit", help=ABOUT_OBJECTIVE
)
wage_option = option("--wage", group=PROBLEM, type=values.MONEY, default=0.0, help=ABOUT_WAGE)
#: control, fares, objective and wage: the arguments of Problem that are not options.
problem_options = _stack(control_option, fares_option, objective_option, wage_option)
method_option = option(
    "--method",
    group=SOLVING,
    metavar="NAME",
    default="exact",
    help="A method that `jitney methods` lists, or a function of your own as FILE.py:FUNC.",
)
solver_option = option(
    "--solver",
    group=SOLVING,
    metavar="NAME",
    help="For a method that hands a model to a solver: one that `jitney methods` lists, or the path of an IPOPT "
    "executable.",
)
gap_option = option(
    "--gap",
    group=SOLVING,
    type=values.SHARE,
    help="Stop once the answer is proved to lie within this share of the best that is possible.",
    usual="1e-6; 1e-4 with a step, a tariff, whole drivers, or fares chosen for drivers who differ; 1e-3 with a curve, "
    "a rider elasticity, or a floor on service under fares that have no step",
)
option_option = option(
    "--option",
    "options",
    group=SOLVING,
    multiple=True,
    metavar="KEY=VALUE",
    callback=values.pairs(),
    help="A setting of the method or of its solver, such as max_iter=500 for IPOPT. Repeat the flag for more.",
)


def time_limit_option(**default: Any) -> Decorator:
    """The flag `--time-limit`, with the `default` or the `usual` limit of a command that has one."""
    text = "Stop a solve after this long, with the best answer so far."
    return option("--time-limit", group=SOLVING, type=values.SECONDS, help=text, **default)


#: solver, gap, time_limit and options: the keywords of solve.
settings_options = _stack(solver_option, gap_option, time_limit_option(), option_option)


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

    return argument("instance", ABOUT_INSTANCE)(scalar_options(_reader_flags(with_city)))
