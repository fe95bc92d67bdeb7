"""`jitney report`."""

from typing import Any

from jitney.analysis.report import Report, report
from jitney.analysis.report.terms import OPTIONS_TAKEN
from jitney.cli import options
from jitney.cli.ending import finish, print_rows
from jitney.cli.help import OUTPUT, option, subcommand
from jitney.cli.output import progress, results_only, say


@subcommand()
@options.city_argument
@option("--out", group=OUTPUT, required=True, metavar="FILE.html", help="Write the page to this file.")
@options.wage_option
@options.policy_options(*OPTIONS_TAKEN)
@options.method_option
@options.settings_options
@options.json_option
def command(out: str, policy: dict[str, Any], as_json: bool, **arguments: Any) -> None:
    """Write one page for a planner: what to change, what that gains, who loses, and how sure that is.

    Unless you say otherwise, riders have a --rider-elasticity of 0.3, and every route keeps a --min-service of 0.8 of
    its riders. Give both as 0 for the paper's assumptions. A city with counted drivers gets an --elasticity of 5.

    --fare-step is the city's coin, which is otherwise guessed from today's fares. --vary says how far the figures
    may be off: by default, demand by 0.2 and trip_cost by 0.1.
    """
    with progress() as step, results_only():
        result = report(out=out, progress=step, **arguments, **policy)
    finish(result, as_json, lambda: _show(result, arguments["city"].currency, out))


def _show(result: Report, currency: str, out: str) -> None:
    keys = ("policy", "riders", "profit", "pay", "working", "least_service", "status")
    print_rows(result.policies, {key: key.replace("_", " ") for key in keys}, currency)
    say()
    if result.usable:
        say(f"Wrote {out}.")
