"""`jitney subsidies`."""

from typing import Any

from jitney._support.files import PLAN_SUFFIXES
from jitney._support.overwriting import may_write
from jitney._support.text import share_text
from jitney.analysis.subsidies import Subsidies, subsidies
from jitney.cli import options
from jitney.cli.ending import finish, print_rows
from jitney.cli.help import PROBLEM, option, subcommand
from jitney.cli.output import money, number_of, paragraph, results_only, say
from jitney.instances.city import City
from jitney.pages.fares import printed_fares
from jitney.pages.results import Table
from jitney.plans import check_plan_path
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


@subcommand()
@options.city_argument
@options.fares_option
@options.objective_option
@options.wage_option
@options.policy_options(unlisted=["vary"])
@option(
    "--target",
    group=PROBLEM,
    metavar="FILE",
    help="Where you want the drivers to work: a table of route and drivers, or a file that `solve --out` wrote.",
    usual="a planner's best plan",
)
@options.method_option
@options.settings_options
@options.output_option("--out", PLAN_SUFFIXES, "Save the plan and its payments in this file too.")
@options.json_option
def command(city: City, policy: dict[str, Any], out: str | None, as_json: bool, **arguments: Any) -> None:
    """Find the payments that make drivers keep to a plan.

    Tolls on some routes fund subsidies on the others (Theorem 3). With --budget there are no tolls, and the city
    pays at most that much.
    """
    if out is not None:
        check_plan_path(out, city)
    with results_only():
        result = subsidies(city, **arguments, **policy)
    if out is not None and may_write(out, usable=result.ok):
        result.save(out, city)
    else:
        out = None
    finish(result, as_json, lambda: _show(city, result, policy, out))


def _show(city: City, result: Subsidies, policy: dict[str, Any], out: str | None) -> None:
    if result.value is None:
        say("No transfers: the plan was not solved.")
        return
    asked = {"fares": result.fares, "alpha": result.alpha, "wage": result.wage}
    curve = {"curve": policy["curve"]} if "curve" in policy else {}  # the result holds only its name
    problem = Problem.from_dict(city, {**(result.problem or asked), **curve})
    fare = printed_fares(problem, result.routes["fare"], result.value).fare
    print_rows(Table(**result.routes.columns | {"fare": fare}), _COLUMNS, city.currency)
    say()
    paragraph(
        f"With {number_of(result.working, 'driver')}, the routes carry {number_of(result.riders, 'rider')} and earn "
        f"{money(result.profit, city.currency)}."
    )
    if result.pay is not None:
        _show_test(city, problem, result)
    if out is not None:
        say(f"Wrote {out}.")


def _show_test(city: City, problem: Problem, result: Subsidies) -> None:
    pay, moved = money(result.pay, city.currency), money(result.moved, city.currency)
    earns = (
        f"Each driver takes home {pay}."
        if result.elasticity is None
        else f"Drivers take home {pay} on average."
    )
    if problem.budget is None:
        paragraph(f"{earns} Tolls (below zero) fund {moved} of subsidies.")
    else:
        paragraph(
            f"{earns} The subsidies cost {moved}, of a budget of {money(problem.budget, city.currency, 9)}."
        )
    among = " among the drivers who work" if result.idle_entering else ""
    verdict = ("the only equilibrium" if result.unique else "an equilibrium") + among
    say(f"Solved again with the transfers, the target is {verdict if result.ok else 'NOT an equilibrium'}.")
    if problem.budget is None and result.wardrop_gap is not None:
        paragraph(
            f"The transfers sum to {result.budget:.1e}. The best route pays more than the worst used one by a share "
            f"of {share_text(result.wardrop_gap)} (the Wardrop gap)."
        )
