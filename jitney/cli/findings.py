"""How the analysis commands end: notes, JSON or tables, and the exit status."""

from collections.abc import Callable

import click

from jitney.analysis.results import Result, Table
from jitney.cli.output import print_json, print_table, say
from jitney.errors import warn

#: A table on a terminal stops here; --json has every row.
MOST_ROWS = 500


def print_rows(table: Table, headers: dict[str, str]) -> None:
    """Print these columns of a table, under these headers."""
    shown = table.select(range(min(len(table), MOST_ROWS)))
    print_table(list(headers.values()), shown.cells(*headers))
    if len(table) > MOST_ROWS:
        say(f"… and {len(table) - MOST_ROWS:,} more rows, which --json lists.")


def finish(result: Result, as_json: bool, show: Callable[[], None]) -> None:
    """Print the result, warn of its notes, and exit with 1 unless it is `ok`."""
    if as_json:
        print_json(result.to_dict())
    else:
        show()
    for note in result["notes"]:
        warn(note)
    click.get_current_context().exit(0 if result["ok"] else 1)
