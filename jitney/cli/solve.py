"""`jitney solve`."""

from dataclasses import replace
from typing import Any

import click
import numpy as np

from jitney._support.arguments import whole_number
from jitney._support.arrays import Array
from jitney._support.files import PLAN_SUFFIXES
from jitney._support.overwriting import may_write
from jitney._support.text import in_money, share_text
from jitney.checker import relative
from jitney.cli import values
from jitney.cli.help import OUTPUT, option, subcommand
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
    money,
    number,
    number_of,
    paragraph,
    print_facts,
    print_json,
    print_table,
    results_only,
    say,
)
from jitney.cli.stress_facts import stress_facts
from jitney.errors import warn
from jitney.instances.city import City
from jitney.pages.fares import coin, on_coin, printed_fares, value_at
from jitney.pages.numbers import fare_text
from jitney.problem import Problem
from jitney.problem.fare_rules import pays
from jitney.solution import Solution
from jitney.solvers.consequences import emptied_routes, mean_pay
from jitney.solvers.dispatch import solve
from jitney.tolerances import AGREEMENT, ON_STEP

MOST_ROUTES = 5000

_MEANING = {
    "optimal": "proved, within the gap",
    "local": "feasible, but not proved to be the best",
    "approximate": "within its guarantee",
    "limit": "stopped before it finished",
    "failed": "do not use these numbers",
}


@subcommand("solve")
@city_argument
@problem_options
@policy_options()
@method_option
@settings_options
@output_option("--out", PLAN_SUFFIXES, "Save the plan in this file too.")
@option(
    "--top",
    group=OUTPUT,
    type=values.COUNT,
    default=30,
    help=f"List at most this many routes, up to {MOST_ROUTES:,}: those with the most drivers.",
)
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

    Exits with 1 if the solve stops at a limit, or fails.
    """
    whole_number("--top", top, 0, MOST_ROUTES)
    problem = Problem(city, control, fares, objective, wage, **policy)
    if out is not None:
        from jitney.plans import check_plan_path

        check_plan_path(out, city)
    with results_only():
        solution = solve(problem, **settings)
        solution = replace(solution, warnings=(*solution.warnings, *emptied_routes(problem, solution)))
    if out is not None and may_write(out, usable=solution.usable):
        solution.save(out)
    else:
        out = None
    if as_json:
        print_json(solution.to_dict())
    else:
        paragraph(f"{city.name}: {problem.describe()}")
        say()
        saved = {} if out is None else {"saved to": out}
        print_facts(_proof(solution) | _totals(problem, solution) | _policy(problem, solution) | saved)
        if solution.fare is not None and top > 0:
            _print_routes(solution, _fares(problem, solution, solution.fare), top)
        if solution.fare is not None and solution.feasible:
            _print_rounding(problem, solution, solution.fare)
    for sentence in solution.warnings:
        warn(sentence)
    click.get_current_context().exit(0 if solution.solved else 1)


def _worth(solution: Solution, value: float | None, digits: int = 9) -> str:
    """An amount of the objective, which is money only if it is profit."""
    return money(value, solution.city.currency * (solution.problem.alpha == 1), digits)


def _proof(solution: Solution) -> dict[str, str]:
    seconds = solution.seconds.build + solution.seconds.solve
    facts = {
        "status": f"{solution.status}: {_MEANING[solution.status]}",
        "method": f"{solution.method} ({solution.solver}), {seconds:.3f} s",
        "message": solution.message,
        "guarantee": solution.guarantee.statement if solution.guarantee else "",
        "value": "no point was found" if solution.value is None else _worth(solution, solution.value),
        "bound": "none proved" if solution.bound is None else _worth(solution, solution.bound),
        "gap": "" if solution.gap is None else share_text(solution.gap),
    }
    return {label: text for label, text in facts.items() if text}


def _totals(problem: Problem, solution: Solution) -> dict[str, str]:
    if solution.drivers is None:
        return {}
    # Under a curve, a cut in fares may draw more riders than `demand`.
    of_demand = "" if problem.has_curve else f" of {number(float(solution.city.demand.sum()))}"
    facts = {
        "profit": money(solution.profit, solution.city.currency, 9),
        "riders": number(solution.riders) + of_demand,
        "working": f"{number(solution.working)} of {number_of(solution.city.drivers, 'driver')}",
    }
    if solution.driver_price is not None:
        facts["price of a driver"] = f"{_worth(solution, solution.driver_price, 6)} of value for one more"
    if solution.pay is not None:
        facts["pay"] = f"{money(solution.pay, solution.city.currency)} a driver"
        if solution.problem.elasticity and (mean := mean_pay(solution)) is not None:
            index = f"the index of all routes' pay, which a wage is held against, is {number(solution.pay)}"
            facts["pay"] = f"{money(mean, solution.city.currency)} a driver on average; {index}"
    if solution.unique is not None:
        worst = (
            f"several equilibria at these fares; the worst is worth {_worth(solution, solution.worst_value)}"
        )
        facts["ties"] = "none: the equilibrium is unique" if solution.unique else worst
    return facts


def _policy(problem: Problem, solution: Solution) -> dict[str, str]:
    currency, facts = problem.city.currency, dict[str, str]()
    if problem.tariff is not None and solution.tariff is not None:
        units = {"factor": "times today's fares", "rate": f"{currency} a {problem.tariff.per}".lstrip()}
        parts = (
            f"{key} {fare_text(x)} {units.get(key, currency)}".rstrip() for key, x in solution.tariff.items()
        )
        facts |= {"tariff": ", ".join(parts), "its grid": problem.tariff.describe()}
    if solution.spent is not None:
        facts["spent"] = (
            f"{money(solution.spent, currency)} on subsidies, of a budget of {number(problem.budget, 9)}"
        )
    if (stress := solution.stress) is not None:
        facts |= {"tested on": number_of(stress["draws"], "fresh draw")} | stress_facts(problem, stress)
    return facts


def _fares(problem: Problem, solution: Solution, fare: Array) -> Array:
    """The fares to print. A rejected answer keeps every digit, since its fault may be in one."""
    if not solution.feasible or solution.value is None:
        return fare
    printed = printed_fares(problem, fare, solution.value)
    if printed.value is not None and relative(solution.value - printed.value, solution.value) > AGREEMENT:
        warn(
            f"solved again at these fares, with every digit, the value is {_worth(solution, printed.value)}: "
            "this answer holds only within the checker's tolerance. Use the method exact, or --fare-step."
        )
    return printed.fare


def _print_rounding(problem: Problem, solution: Solution, fare: Array) -> None:
    if problem.fares == "fixed" or problem.fare_step is not None or solution.value is None:
        return
    size = coin(problem)
    rounded = on_coin(fare, size)
    if np.allclose(rounded, fare, rtol=ON_STEP, atol=0.0):
        return
    if problem.control == "equilibrium" and not problem.wage and not pays(problem.city, rounded).any():
        outcome = "pay drivers nothing, and so steer none of them"
    elif (value := value_at(problem, rounded)) is None:
        floors = ["the floors on service"] * problem.has_floors
        limits = ["min_drivers"] * (problem.city.has("min_drivers") or not floors)
        outcome = f"leave no way to meet {' or '.join([*limits, *floors])}"
    else:
        lost = relative(solution.value - value, solution.value)
        outcome = f"give {_worth(solution, value, 6)}" + (
            f", which is {100 * lost:.3g}% less" if lost > AGREEMENT else ""
        )
    say()
    paragraph(
        f"Rounded to a coin of {money(size, problem.city.currency)} (guessed from today's fares), these fares would "
        f"{outcome}. For the best fares that need no rounding, add --fare-step {size:g}."
    )


def _print_routes(solution: Solution, fare: Array, top: int) -> None:
    city, drivers = solution.city, np.asarray(solution.drivers)
    shown = np.arange(len(city)) if len(city) <= top else np.argsort(-drivers, kind="stable")[:top]
    columns = {
        "route": city.route,
        "drivers": drivers,
        "fare": fare,
        "riders": solution.route_riders,
        "pay": solution.route_pay,
        "subsidy": solution.subsidy,
    }
    cells = {key: column[shown].tolist() for key, column in columns.items() if column is not None}
    cells["fare"] = list(map(fare_text, cells["fare"]))
    headers = [in_money(key, city.currency * (key in ("fare", "pay", "subsidy"))) for key in cells]
    say()
    print_table(headers, zip(*cells.values(), strict=True), right=headers[1:])
    if len(city) > top:
        say()
        paragraph(
            f"The table has the {top:,} of {len(city):,} routes with the most drivers. "
            "For all of them, use --json or --out."
        )
