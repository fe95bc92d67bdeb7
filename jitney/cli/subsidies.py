"""`jitney subsidies`."""

from typing import Any

import click

from jitney._support.overwriting import may_write
from jitney.analysis.results import Table
from jitney.analysis.subsidies import Subsidies, subsidies
from jitney.cli import options
from jitney.cli.findings import finish, print_rows
from jitney.cli.output import money, number_of, paragraph, results_only, say
from jitney.instances.city import City
from jitney.pages.fares import printed_fares
from jitney.plans import PLAN_SUFFIXES, check_plan_path
from jitney.problem import Problem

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
@options.output_option("--out", PLAN_SUFFIXES, "Also save the plan and its transfers.")
@options.json_option
def command(city: City, out: str | None, as_json: bool, **arguments: Any) -> None:
    """Find tolls and subsidies that sum to zero and make a plan an equilibrium (Theorem 3)."""
    if out is not None:
        check_plan_path(out, city)
    with results_only():
        result = subsidies(city, **arguments)
    if out is not None and may_write(out, usable=result.ok):
        result.save(out, city)
    else:
        out = None
    finish(result, as_json, lambda: _show(city, result, out))


def _show(city: City, result: Subsidies, out: str | None) -> None:
    if result.value is None:
        say("No transfers: the plan was not solved.")
        return
    problem = Problem(city, "planner", result.fares, result.alpha, result.wage)
    fare = printed_fares(problem, result.routes["fare"], result.value).fare
    print_rows(Table(**result.routes.columns | {"fare": fare}), _COLUMNS, city.currency)
    say()
    paragraph(
        f"With {number_of(result.working, 'driver')}, the routes carry {number_of(result.riders, 'rider')} and earn "
        f"{money(result.profit, city.currency)}."
    )
    if result.pay is not None:
        pay, moved = money(result.pay, city.currency), money(result.moved, city.currency)
        paragraph(f"Each driver takes home {pay}. Tolls (below zero) fund {moved} of subsidies.")
        among = " among the drivers who work" if result.idle_entering else ""
        verdict = ("the only equilibrium" if result.unique else "an equilibrium") + among
        say(
            f"Solved again with the transfers, the target is {verdict if result.ok else 'NOT an equilibrium'}."
        )
        say(f"The transfers sum to {result.budget:.1e}, and the Wardrop gap is {result.wardrop_gap:.1e}.")
    if out is not None:
        say(f"Wrote {out}.")
