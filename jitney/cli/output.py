"""Results on standard output and progress on standard error. Text is never read as markup."""

import math
import shutil
import sys
import textwrap
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any

import click

from jitney._support.files import to_json
from jitney._support.streams import prints_to_stderr
from jitney._support.text import printable
from jitney.cli.status_line import current_line

WIDTH = 100

_NARROWEST_TEXT = 8


def say(text: str = "", *, err: bool = False) -> None:
    """Print one line."""
    if not err:
        _begin_result()
    encoding = getattr(sys.stderr if err else sys.stdout, "encoding", None) or "utf-8"
    click.echo(printable(text).encode(encoding, "backslashreplace").decode(encoding), err=err)


def _begin_result() -> None:
    """The result may go to a pager, or to the terminal by another way, so the status line ends here."""
    if (line := current_line()) is not None:
        line.end()


def print_text(text: str | bytes) -> None:
    """Print a document as it is."""
    _begin_result()
    click.echo(text, nl=False)


def paragraph(text: str, indent: str = "") -> None:
    """Print text wrapped to the width of the tables, with `indent` before each line but the first."""
    text = printable(" ".join(text.splitlines()))
    for line in textwrap.wrap(text, min(_width(), WIDTH), subsequent_indent=indent, break_on_hyphens=False):
        say(line)


@contextmanager
def results_only() -> Iterator[None]:
    """Send whatever a method prints to standard error, so that standard output holds the result alone."""
    with prints_to_stderr(), redirect_stdout(sys.stderr):  # the latter for threads that a method starts
        yield


def _width() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else WIDTH


def print_json(document: Any) -> None:
    """Print strict JSON."""
    print_text(to_json(document))


def number(value: float | None, digits: int = 6) -> str:
    """A number with thousands separators and about this many significant digits."""
    if value is None or not math.isfinite(value):
        return "-"
    if value and not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0) if value else 0
    text = f"{value + 0.0:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def number_of(value: float | None, noun: str, digits: int = 6) -> str:
    """A `number` with its noun: "1 driver", "2.5 drivers"."""
    text = number(value, digits)
    return f"{text} {noun}{'' if text == '1' else 's'}"


def money(value: float | None, currency: str, digits: int = 6) -> str:
    """A `number` with the city's currency, if it has one."""
    return number(value, digits) if value is None else f"{number(value, digits)} {currency}".rstrip()


def print_facts(facts: Mapping[str, str]) -> None:
    """Print labelled lines, with the texts under one another."""
    width = max(map(len, facts)) + 2
    for label, text in facts.items():
        paragraph(f"{label:{width}}{text}", indent=" " * width)


def print_table(
    headers: Sequence[str],
    rows: Iterable[Sequence[Any]],
    right: Iterable[str] = (),
    whole: Container[str] = (),
) -> None:
    """Print a table. Numbers, and the columns named in `right`, are aligned right; those in `whole` never wrap."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    body, aligned = list(rows), set(right)
    cells = [
        [Text(printable(cell) if isinstance(cell, str) else number(cell)) for cell in row] for row in body
    ]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    narrowest = 0  # below this, rich would cut digits off
    for i, header in enumerate(headers):
        numeric = header in aligned or any(isinstance(row[i], int | float) for row in body)
        unbroken = numeric or header in whole
        table.add_column(
            Text(header), justify="right" if numeric else "left", overflow="fold", no_wrap=unbroken
        )
        widest = max(text.cell_len for text in (Text(header), *(row[i] for row in cells)))
        narrowest += 2 + (widest if unbroken else min(widest, _NARROWEST_TEXT))
    for texts in cells:
        table.add_row(*texts)
    console = Console(width=max(_width(), narrowest - 2), color_system=None)
    with console.capture() as captured:
        console.print(table)
    for line in captured.get().splitlines():
        say(line.rstrip())


@contextmanager
def progress() -> Iterator[Callable[[int, int, str], None]]:
    """Yield `report(done, total, doing)` for a command's steps.

    They go to the status line. Where there is no terminal, a line is written for each tenth, for the sake of a log.
    """
    line, tenths = current_line(), set[int]()

    def log(done: int, total: int, doing: str) -> None:
        if (tenth := 10 * done // max(total, 1)) not in tenths:
            tenths.add(tenth)
            say(f"[{done}/{total}] {doing}", err=True)

    yield log if line is None else line.step
