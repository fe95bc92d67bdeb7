"""`jitney timeline`."""

from dataclasses import replace
from typing import Any

import click

from jitney._support.overwriting import may_write
from jitney._support.text import flag
from jitney.analysis.solving import doubts, evidence
from jitney.analysis.timeline import GROUPS, Timeline, admit, timeline
from jitney.cli import options, values
from jitney.cli.ending import finish, print_rows
from jitney.cli.help import PROBLEM, option, subcommand
from jitney.cli.options import PROBLEM_KEYS
from jitney.cli.output import money, number, number_of, paragraph, print_json, results_only, say
from jitney.cli.stored_plans import stored_plan, typed
from jitney.errors import warn
from jitney.instances.city import City
from jitney.problem import Problem
from jitney.solvers.dispatch import solve

_COLUMNS = {
    "route": "route",
    "drivers": "drivers",
    "early": "early",
    "on_time": "on time",
    "late": "late",
    "walk": "walk",
    "longest_wait_min": "longest wait",
    "service_min": "service",
}
_ONE_ROUTE = "A closer look at one route"


@subcommand()
@options.city_argument
@options.problem_options
@options.policy_options(unlisted=["curve"])
@option(
    "--plan",
    "solution",
    synonyms=["--solution"],
    group=PROBLEM,
    metavar="FILE",
    help="Show a plan that `solve --out` wrote, or a table of route, drivers and fare. Nothing is then solved.",
)
@option(
    "--route",
    group=_ONE_ROUTE,
    metavar="NAME",
    help="The route that --plot draws and --check-step checks.",
    usual="the one with the most queueing",
)
@options.plot_option("Draw when the route's riders arrive and leave.")
@option(
    "--check-step",
    group=_ONE_ROUTE,
    type=values.MINUTES,
    help="Check the formula for the route's riders, by placing them in time slots of this length instead.",
)
@options.method_option
@options.settings_options
@options.json_option
def command(
    city: City,
    policy: dict[str, Any],
    solution: str | None,
    route: str | None,
    plot: str | None,
    check_step: float | None,
    as_json: bool,
    **arguments: Any,
) -> None:
    """Show who is early, on time or late, who walks, and how long riders wait.

    For today's service, give --control equilibrium.
    """
    if solution is None:
        problem = Problem(city, **{key: arguments.pop(key) for key in PROBLEM_KEYS}, **policy)
        result, usable = _solved(problem, as_json, plot, arguments)
    else:
        for key in typed(*(key for key in arguments if key not in PROBLEM_KEYS)):
            warn(f"{flag(key.removesuffix('s'))} does not apply: with --plan, nothing is solved.")
        plan = stored_plan(city, solution, policy)
        problem, result = plan.problem, timeline(plan.problem, plan)
        usable = result.ok
    result.position(route)  # refuses an unknown name even where no plot or check needs it
    if check_step is not None:
        result = replace(result, discrete=result.check(problem.city, check_step, route))
    if plot and may_write(plot, usable=usable):
        from jitney.pages.plots import save_figure

        save_figure(result.plot(route), plot)
    finish(result, as_json, lambda: _show(problem, result))


def _solved(
    problem: Problem, as_json: bool, plot: str | None, settings: dict[str, Any]
) -> tuple[Timeline, bool]:
    admit(problem)
    with results_only():
        found = solve(problem, **settings)
    if found.drivers is None:
        [reason] = doubts([evidence(problem, found)])
        if as_json:
            print_json({"instance": problem.city.name, "ok": False, "notes": [reason], "routes": []})
        warn(reason)
        if plot:
            may_write(plot, usable=False)
        click.get_current_context().exit(1)
    return timeline(found), found.usable


def _show(problem: Problem, result: Timeline) -> None:
    say(f"{result.instance}: {problem.describe()}. Times are in minutes.")
    say()
    print_rows(result.routes, _COLUMNS)
    say()
    early, on_time, late, walk = (number(result[group]) for group in GROUPS)
    say(f"Riders who are early: {early}; on time: {on_time}; late: {late}. People who walk: {walk}.")
    cost, bound = (
        money(result[key], problem.city.currency) for key in ("switching_cost", "switching_cost_bound")
    )
    paragraph(f"No driver changes route if a change costs more than {cost} (the paper's bound is {bound}).")
    if (slots := result.discrete) is not None:
        say(
            f"In slots of {number_of(slots.step_min, 'minute')}, {slots.route} carries "
            f"{number_of(slots.riders, 'rider')}; Proposition 1 gives {number(slots.closed_form)}."
        )
