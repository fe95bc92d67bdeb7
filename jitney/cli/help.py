"""Help in groups. Every command is declared with `subcommand`, and every flag with `option`."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Any

import click

from jitney._support.flags import spelt

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

ARGUMENTS = "Arguments"
PROBLEM = "The problem"
FARE_RULES = "Rules for fares, when they are chosen"
POLICY = "Other rules, and how people behave"
SOLVING = "How to solve"
OUTPUT = "Output"
CITY = "The city's figures, in place of its file's"
FILE = "How to read the file"

#: The groups that a command names itself come between these, in the order of its flags.
_FIRST, _LAST = (ARGUMENTS, PROBLEM, FARE_RULES, POLICY), (SOLVING, OUTPUT, CITY, FILE)


class Flag(click.Option):
    """A flag in a group of the help. Its `synonyms` work as its name does, and the help leaves them out."""

    def __init__(self, names: Sequence[str], group: str, synonyms: Sequence[str], **settings: Any) -> None:
        super().__init__(names, **settings)
        self.group, self.synonyms = group, tuple(synonyms)
        self.opts += synonyms

    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        """The flag under its one name, and its description."""
        shown = copy(self)
        shown.opts = [name for name in self.opts if name not in self.synonyms]
        return click.Option.get_help_record(shown, ctx)


class Argument(click.Argument):
    """An argument with a description."""

    group = ARGUMENTS

    def __init__(self, names: Sequence[str], about: str, **settings: Any) -> None:
        super().__init__(names, **settings)
        self.about = about

    def get_help_record(self, ctx: click.Context) -> tuple[str, str]:
        """The argument as the usage line names it, and its description."""
        return self.make_metavar(ctx).strip("[]."), self.about


class Subcommand(click.Command):
    """A command whose help comes in groups, with the problem first and the file's flags last."""

    def groups(self, ctx: click.Context) -> dict[str, list[tuple[str, str]]]:
        """Under each title, in order, the flags and their descriptions."""
        found: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                found.setdefault(getattr(parameter, "group", OUTPUT), []).append(record)
        own = [title for title in found if title not in (*_FIRST, *_LAST)]
        return {title: found[title] for title in (*_FIRST, *own, *_LAST) if title in found}

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the usage, the description and each group."""
        self.format_usage(ctx, formatter)
        self.format_help_text(ctx, formatter)
        for title, records in self.groups(ctx).items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=24)
        self.format_epilog(ctx, formatter)


def subcommand(name: str | None = None, **settings: Any) -> Callable[[Callable[..., Any]], Subcommand]:
    """Declare a command."""
    return click.command(name, cls=Subcommand, **settings)


def argument(name: str, about: str, **settings: Any) -> Decorator:
    """Declare an argument, with its description."""
    return click.argument(name, cls=Argument, about=about, **settings)


def option(
    *names: str, group: str, help: str, usual: str = "", synonyms: Sequence[str] = (), **settings: Any
) -> Decorator:
    """Declare a flag.

    Args:
        *names: The flag, and the parameter's name if that differs.
        group: One of the titles above, or one of the command's own.
        help: What the flag does, in whole sentences.
        usual: What holds without the flag, in words. A plain `default` is shown without this.
        synonyms: Other names that work too.
        **settings: Keywords of `click.option`. The `type` of a number comes from `jitney.cli.values`.
    """
    default = settings.get("default")
    if not usual and default is not None and not isinstance(default, bool):
        [usual] = spelt(default)
    text = f"{help}  [default: {usual}]" if usual else help
    return click.option(*names, cls=Flag, group=group, synonyms=synonyms, help=text, **settings)
