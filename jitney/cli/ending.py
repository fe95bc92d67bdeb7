"""How the analysis commands end: notes, JSON or tables, and the exit status."""

from collections.abc import Callable

import click

from jitney._support.text import counted, in_money
from jitney.cli.output import print_json, print_table, say
from jitney.errors import warn
from jitney.pages.numbers import fare_text
from jitney.pages.results import Result, Table

#: A table on a terminal stops here; --json has every row.
MOST_ROWS = 500

_MONEY = ("fare", "wage", "profit", "pay", "transfer", "subsidy", "spent", "budget")


def print_rows(table: Table, headers: dict[str, str], currency: str = "") -> None:
    """Print these columns of a table, under these headers. Money shows its currency, and no fare is rounded."""
    shown = table.select(range(min(len(table), MOST_ROWS)))
    titles = {
        key: in_money(text, currency * (key.partition("_")[0] in _MONEY)) for key, text in headers.items()
    }
    rows = [[fare_text(row[key]) if key == "fare" else row[key] for key in headers] for row in shown]
    print_table(list(titles.values()), rows, right=[titles.get("fare", "")])
    if len(table) > MOST_ROWS:
        say(f"… and {counted(len(table) - MOST_ROWS, 'more row')}, which --json lists.")


def finish(result: Result, as_json: bool, show: Callable[[], None]) -> None:
    """Print the result, warn of its notes, and exit with 1 unless it is `ok`."""
    if as_json:
        print_json(result.to_dict())
    else:
        show()
    for note in result["notes"]:
        warn(note)
    click.get_current_context().exit(0 if result["ok"] else 1)
