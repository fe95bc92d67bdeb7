"""`jitney verify`."""

from typing import Any

import click

from jitney._support.arguments import checked_number
from jitney._support.decoding import naming
from jitney._support.text import share_text
from jitney.checker import Verdict, verify
from jitney.cli import values
from jitney.cli.help import argument, option, subcommand
from jitney.cli.options import city_argument, json_option, policy_options, problem_options
from jitney.cli.output import money, number_of, paragraph, print_facts, print_json, say
from jitney.cli.stored_plans import stored_plan
from jitney.errors import warn
from jitney.instances.city import City
from jitney.pages.numbers import fare_text
from jitney.problem import Problem
from jitney.tolerances import FEASIBILITY


@subcommand("verify")
@city_argument
@argument(
    "solution", "A file that `solve --out` wrote, or a table of route, drivers and fare.", metavar="PLAN"
)
@problem_options
@policy_options(unlisted=["vary"])
@option(
    "--feasibility",
    "tolerance",
    synonyms=["--tolerance"],
    group="How strictly to check",
    type=values.SHARE,
    default=FEASIBILITY,
    help="How far the plan may break a condition, as a share of that condition's size. This allows for rounding.",
)
@json_option
def command(
    city: City, solution: str, policy: dict[str, Any], tolerance: float, as_json: bool, **_: Any
) -> None:
    """Check anyone's answer: that it is feasible, and worth what it states.

    Flags such as --fares and --max-rise say what the plan's file does not, and may not contradict it. Exits with 1 if
    the plan is wrong.
    """
    checked_number("the tolerance of --feasibility", tolerance, positive=True)
    plan = stored_plan(city, solution, policy)
    problem = plan.problem
    with naming(solution):
        verdict = verify(problem, plan, tolerance)
    for caution in problem.cautions():
        warn(caution)
    if as_json:
        print_json(verdict.to_dict())
    else:
        paragraph(f"{city.name}: {problem.describe()}, {number_of(problem.city.drivers, 'driver')}")
        say()
        _print_verdict(problem, verdict)
    click.get_current_context().exit(0 if verdict.ok else 1)


def _print_verdict(problem: Problem, verdict: Verdict) -> None:
    in_money = ("profit", "pay", "spent", *["value"] * (problem.alpha == 1))
    facts = {
        key: money(total, problem.city.currency * (key in in_money), 9)
        for key in ("value", "profit", "riders", "working", "pay", "spent")
        if (total := getattr(verdict, key)) is not None
    }
    if verdict.tariff is not None:
        facts["tariff"] = ", ".join(f"{key} {fare_text(value)}" for key, value in verdict.tariff.items())
    residuals = ", ".join(f"{key} {share_text(amount)}" for key, amount in verdict.residuals.items())
    print_facts(facts | {"residuals": residuals})
    say()
    for violation in verdict.violations:
        paragraph(f"- {violation.condition}: {violation.message}.", indent="  ")
    if verdict.ok:
        paragraph("The answer is feasible. To see whether it is the best, compare it with `jitney solve`.")
    else:
        paragraph("The answer is rejected, for the reasons above.")
