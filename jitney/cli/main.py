"""The `jitney` command: finds the subcommand, and turns errors and warnings into plain lines."""

import errno
import os
import sys
import threading
import warnings
from importlib import import_module
from typing import Any

import click

from jitney._support.text import printable
from jitney._support.version import __version__
from jitney.errors import InputError, JitneyWarning

#: Each lives in jitney/cli/NAME.py as `command`, and is imported only when it runs.
COMMANDS = {
    "crosscheck": "Solve every problem by every method, and compare.",
    "solve": "Solve one problem.",
    "verify": "Check anyone's answer.",
    "certify": "Prove an optimum in a file that anyone can check.",
    "methods": "List the methods and the installed solvers.",
    "validate": "Hunt for a city on which your algorithm is wrong.",
    "bench": "Benchmark methods and solvers, resumably.",
    "export": "Write a model, or a test set, for other solvers.",
    "anarchy": "Measure what selfish route choice loses.",
    "subsidies": "Find transfers that make a plan an equilibrium.",
    "timeline": "Show who is early, late, queues or walks.",
    "stress": "See how a plan does if costs or demand are off.",
    "sweep": "Trace curves over the drivers, costs, a budget and more.",
    "report": "Write one page about a city.",
    "reproduce": "Recompute the paper's figures.",
    "instances": "List, generate, convert or calibrate cities.",
}
#: Other names that work too.
SYNONYMS = {"riders": "timeline"}

_EXHAUSTED = (errno.ENOMEM, errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _Jitney(click.Group):
    _interrupted = False

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Run as a program. After Ctrl-C it does not wait for a solver that cannot be interrupted."""
        self._interrupted = False
        try:
            return self.main(*args, **kwargs)
        except SystemExit:
            waited_for = [thread for thread in threading.enumerate() if not thread.daemon]
            if self._interrupted and waited_for[1:]:
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(1)
            raise

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = SYNONYMS.get(cmd_name, cmd_name)
        return import_module(f"jitney.cli.{name}").command if name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        from jitney._support.overwriting import guarded  # so that --help need not wait for these
        from jitney.cli.status_line import status_line

        shown: set[str] = set()

        def show(message: Warning | str, *_: Any, **__: Any) -> None:
            if str(message) not in shown:
                shown.add(str(message))
                _say("warning", message)

        with warnings.catch_warnings(), guarded(), status_line():
            warnings.simplefilter("always", JitneyWarning)
            warnings.showwarning = show
            try:
                return super().invoke(ctx)
            except KeyboardInterrupt:
                self._interrupted = True
                raise
            except InputError as error:
                _say("error", error)
            except MemoryError:
                _say("error", "there is not enough memory. Use a smaller city, or a machine with more.")
            except OSError as error:
                if error.errno not in _EXHAUSTED:
                    raise
                _say("error", f"{error.strerror}. Free some memory or disk space, and try again.")
            ctx.exit(2)


def _say(kind: str, message: object) -> None:
    lines = map(printable, str(message).split("\n"))
    click.echo(f"{kind}: " + "\n".join(lines), err=True)


@click.group(cls=_Jitney, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="jitney", message="%(prog)s %(version)s")
def main() -> None:
    """The economics of informal transit, with every answer rechecked.

    Exit status: 0 done; 1 a check failed or a solve did not finish; 2 bad input.
    """
