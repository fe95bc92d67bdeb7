"""`jitney anarchy`."""

from typing import Any

from jitney._support.flags import as_flags
from jitney._support.text import counted, in_money
from jitney.analysis.anarchy import Anarchy, Loss, anarchy
from jitney.cli import options
from jitney.cli.ending import finish
from jitney.cli.help import subcommand
from jitney.cli.output import money, number, number_of, print_table, results_only, say
from jitney.pages.results import Table
from jitney.problem import OBJECTIVES

MOST_ROUTES = 10


@subcommand()
@options.city_argument
@options.fares_option
@options.wage_option
@options.policy_options()
@options.method_option
@options.settings_options
@options.json_option
def command(policy: dict[str, Any], as_json: bool, **arguments: Any) -> None:
    """Measure what selfish route choice loses: a planner's optimum over the worst equilibrium."""
    with results_only():
        result = anarchy(**arguments, **policy)
    finish(result, as_json, lambda: _show(result, arguments["city"].currency))


def _show(result: Anarchy, currency: str) -> None:
    wage = f", wage {money(result.wage, currency)}" if result.wage else ""
    say(f"{result.instance}: {number_of(result.drivers, 'driver')}, {result.fares} fares{wage}")
    if result.options:
        say(f"with {as_flags(result.options)}")
    say()
    headers = ("objective", "planner", "worst equilibrium", "ratio", "bound", "by", "verdict")
    rows = [[in_money(name, currency * (name == "profit")), *_cells(result[name])] for name in OBJECTIVES]
    print_table(headers, rows, right=headers[1:5])
    for name in OBJECTIVES:
        if result[name].over_served or result[name].under_served:
            say()
            say(f"Against the plan for {name}:")
            _show_routes(result[name].routes)


def _cells(loss: Loss) -> list[str]:
    if loss.planner is None:
        verdict = "not solved"
    elif not loss.proved:
        verdict = "not proved"
    else:
        verdict = {True: "within bound", False: "ABOVE BOUND", None: "see warning"}[loss.within_bound]
    figures = (loss.planner, loss.equilibrium, loss.ratio, loss.bound)
    return [*(number(figure, 8) for figure in figures), loss.theorem or "-", verdict]


def _show_routes(routes: Table) -> None:
    extra = routes["equilibrium_drivers"] - routes["planner_drivers"]
    rows, hidden = [], 0
    for service, sign in (("over", -1), ("under", 1)):
        ordered = routes.select((sign * extra).argsort(kind="stable"))
        chosen = ordered.select(ordered["service"] == service)
        hidden += max(len(chosen) - MOST_ROUTES, 0)
        keys = ("equilibrium_drivers", "planner_drivers", "equilibrium_riders", "planner_riders")
        rows += [
            [name, f"{service}-served", *rest] for name, *rest in chosen.cells("route", *keys)[:MOST_ROUTES]
        ]
    print_table(("route", "is", "drivers", "in the plan", "riders", "in the plan"), rows)
    if hidden:
        say(f"… and {counted(hidden, 'more route')}, which --json lists.")
