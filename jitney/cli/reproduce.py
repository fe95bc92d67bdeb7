"""`jitney reproduce`."""

from typing import Any

from jitney.analysis.reproduction import Reproduction, reproduce
from jitney.cli import options
from jitney.cli.ending import finish
from jitney.cli.help import OUTPUT, option, subcommand
from jitney.cli.output import print_table, progress, results_only, say
from jitney.pages.numbers import percent


@subcommand()
@option(
    "--out", group=OUTPUT, required=True, metavar="DIR", help="The folder for figures.csv and the pictures."
)
@options.method_option
@options.settings_options
@options.json_option
def command(out: str, as_json: bool, **arguments: Any) -> None:
    """Recompute the paper's figures, with the published settings and exactly.

    The flags under "How to solve" apply to the exact values. The published ones always use the paper's algorithms.
    """
    with progress() as report, results_only():
        result = reproduce(out, progress=report, **arguments)
    finish(result, as_json, lambda: _show(result, out))


def _show(result: Reproduction, out: str) -> None:
    headers = ("figure", "matched", "exact differs by up to", "because in the published figure")
    rows = [
        [
            row["figure"],
            f"{row['matched']}/{row['points']}",
            percent(row["largest_exact_difference"]),
            row["cause"],
        ]
        for row in result.figures
    ]
    print_table(headers, rows, right=headers[1:2])
    say()
    matched = result.figures["matched"].sum()
    say(f"{matched} of {len(result.points)} published points come out. The tables and pictures are in {out}.")
