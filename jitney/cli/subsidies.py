"""`jitney subsidies`."""

from typing import Any

import click

from jitney.analysis.subsidies import Subsidies, subsidies
from jitney.cli import options
from jitney.cli.findings import finish, print_rows
from jitney.cli.output import number, results_only, say

_COLUMNS = {
    "route": "route",
    "drivers": "drivers",
    "fare": "fare",
    "pay_before": "pay before",
    "transfer": "transfer",
    "transfer_per_trip": "per trip",
    "pay_after": "pay after",
}


@click.command()
@options.city_argument
@options.objective_option
@options.fares_option
@options.wage_option
@click.option(
    "--target", metavar="FILE", help="Your own allocation: a table of route and drivers, or a solution."
)
@options.method_option
@options.settings_options
@options.json_option
def command(as_json: bool, **arguments: Any) -> None:
    """Find tolls and subsidies that sum to zero and make a plan an equilibrium (Theorem 3)."""
    with results_only():
        result = subsidies(**arguments)
    finish(result, as_json, lambda: _show(result))


def _show(result: Subsidies) -> None:
    if result.value is None:
        say("No transfers: the plan was not solved.")
        return
    print_rows(result.routes, _COLUMNS)
    say()
    say(
        f"{number(result.working)} drivers carry {number(result.riders)} riders and earn {number(result.profit)}."
    )
    if result.pay is not None:
        say(
            f"Each takes home {number(result.pay)}. Tolls (below zero) fund {number(result.moved)} of subsidies."
        )
        among = " among the drivers who work" if result.idle_entering else ""
        verdict = ("the only equilibrium" if result.unique else "an equilibrium") + among
        say(
            f"Solved again with the transfers, the target is {verdict if result.ok else 'NOT an equilibrium'}."
        )
        say(f"The transfers sum to {result.budget:.1e}, and the Wardrop gap is {result.wardrop_gap:.1e}.")
