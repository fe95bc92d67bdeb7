"""`jitney riders`."""

from dataclasses import replace
from typing import Any

import click

from jitney._support.overwriting import may_write
from jitney.analysis.solving import doubts, evidence
from jitney.analysis.timeline import GROUPS, Timeline, timeline
from jitney.answers import read_problem
from jitney.cli import options
from jitney.cli.findings import finish, print_rows
from jitney.cli.output import number, print_json, results_only, say
from jitney.errors import InputError, warn
from jitney.instances.city import City
from jitney.instances.io.json_format import read_json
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
_PROBLEM = ("control", "fares", "objective", "wage")


@click.command()
@options.city_argument
@options.problem_options
@click.option("--solution", metavar="FILE", help="A solution's JSON file, instead of solving.")
@click.option("--route", help="The route to plot or check. By default, the one with most queueing.")
@options.plot_option("Draw the route's arrival diagram.")
@click.option("--check-step", type=float, metavar="MIN", help="Solve the route again in slots this long.")
@options.method_option
@options.settings_options
@options.json_option
def command(
    city: City,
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
        problem = Problem(city, **{key: arguments.pop(key) for key in _PROBLEM})
        result, usable = _solved(problem, as_json, plot, arguments)
    else:
        problem, result = _from_file(city, solution)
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


def _from_file(city: City, path: str) -> tuple[Problem, Timeline]:
    document = read_json(path)
    try:
        problem = read_problem(city, document)
        return problem, timeline(problem, document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _show(problem: Problem, result: Timeline) -> None:
    say(f"{result.instance}: {problem.describe()}. Times are in minutes.")
    say()
    print_rows(result.routes, _COLUMNS)
    say()
    early, on_time, late, walk = (number(result[group]) for group in GROUPS)
    say(f"{early} riders are early, {on_time} on time and {late} late; {walk} people walk.")
    cost, bound = number(result.switching_cost), number(result.switching_cost_bound)
    say(f"No driver changes route if a change costs more than {cost} (the paper's bound is {bound}).")
    if (slots := result.discrete) is not None:
        say(
            f"In slots of {slots.step_min:g} minutes, {slots.route} carries {number(slots.riders)} riders; "
            f"Proposition 1 gives {number(slots.closed_form)}."
        )
