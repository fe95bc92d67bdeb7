"""`jitney solve`."""

from typing import Any

import click
import numpy as np

from jitney._support.overwriting import may_write
from jitney.cli.options import (
    city_argument,
    json_option,
    method_option,
    output_option,
    policy_options,
    problem_options,
    settings_options,
)
from jitney.cli.output import (
    number,
    paragraph,
    print_facts,
    print_json,
    print_table,
    results_only,
    say,
)
from jitney.instances.city import City
from jitney.problem import Problem
from jitney.solution import Solution
from jitney.solvers.dispatch import solve

_MEANING = {
    "optimal": "proved, within the gap",
    "local": "feasible, but not proved to be the best",
    "approximate": "within its guarantee",
    "limit": "stopped before it finished",
    "failed": "do not use these numbers",
}


@click.command("solve")
@city_argument
@problem_options
@policy_options()
@method_option
@settings_options
@output_option("--out", (".json",), "Also save the plan.")
@click.option("--top", type=click.IntRange(0, 5000), default=30, show_default=True, help="Routes to list.")
@json_option
def command(
    city: City,
    control: str,
    fares: str,
    objective: str,
    wage: float,
    policy: dict[str, Any],
    out: str | None,
    top: int,
    as_json: bool,
    **settings: Any,
) -> None:
    """Solve one problem, and check the answer.

    INSTANCE is a file or a bundled city. Exits with 1 if the solve ends as limit or failed.
    """
    problem = Problem(city, control, fares, objective, wage, **policy)
    with results_only():
        solution = solve(problem, **settings)
    if out is not None and may_write(out, usable=solution.usable):
        solution.save(out)
    else:
        out = None
    if as_json:
        print_json(solution.to_dict())
    else:
        paragraph(f"{city.name}: {problem.describe()}")
        say()
        print_facts(_proof(solution) | _totals(solution) | ({} if out is None else {"saved to": out}))
        _print_routes(solution, top)
    click.get_current_context().exit(0 if solution.solved else 1)


def _proof(solution: Solution) -> dict[str, str]:
    seconds = solution.seconds.build + solution.seconds.solve
    facts = {
        "status": f"{solution.status}: {_MEANING[solution.status]}",
        "method": f"{solution.method} ({solution.solver}), {seconds:.3f} s",
        "message": solution.message,
        "guarantee": solution.guarantee.statement if solution.guarantee else "",
        "value": "no point was found" if solution.value is None else number(solution.value, 9),
        "bound": "none proved" if solution.bound is None else number(solution.bound, 9),
        "gap": "" if solution.gap is None else f"{solution.gap:.1e}",
    }
    return {label: text for label, text in facts.items() if text}


def _totals(solution: Solution) -> dict[str, str]:
    if solution.drivers is None:
        return {}
    facts = {
        "profit": number(solution.profit, 9),
        "riders": f"{number(solution.riders)} of {number(float(solution.city.demand.sum()))}",
        "working": f"{number(solution.working)} of {number(solution.city.drivers)} drivers",
    }
    if solution.driver_price is not None:
        facts["price of a driver"] = f"{number(solution.driver_price)} of value for one more"
    if solution.pay is not None:
        facts["pay"] = f"{number(solution.pay)} a driver"
    if solution.unique is not None:
        worst = f"several equilibria at these fares; the worst is worth {number(solution.worst_value, 9)}"
        facts["ties"] = "none: the equilibrium is unique" if solution.unique else worst
    return facts


def _print_routes(solution: Solution, top: int) -> None:
    city = solution.city
    if solution.drivers is None or top == 0:
        return
    shown = np.arange(len(city)) if len(city) <= top else np.argsort(-solution.drivers, kind="stable")[:top]
    columns = (city.route, solution.drivers, solution.fare, solution.route_riders, solution.route_pay)
    say()
    rows = zip(*(np.asarray(column)[shown].tolist() for column in columns), strict=True)
    print_table(["route", "drivers", "fare", "riders", "pay"], rows)
    if len(city) > top:
        say()
        paragraph(
            f"These are the {top:,} of {len(city):,} routes with the most drivers. "
            "For all of them, use --json or --out FILE.json."
        )
