"""`jitney verify`."""

import click

from jitney._support.arguments import checked_number
from jitney.answers import read_problem
from jitney.checker import Verdict, verify
from jitney.cli.options import city_argument, json_option
from jitney.cli.output import number, paragraph, print_facts, print_json, say
from jitney.errors import InputError, warn
from jitney.instances.city import City
from jitney.instances.io.json_format import read_json
from jitney.tolerances import FEASIBILITY


@click.command("verify")
@city_argument
@click.argument("solution", metavar="SOLUTION.json")
@click.option(
    "--tolerance", type=float, default=FEASIBILITY, show_default=True, help="The largest residual to accept."
)
@json_option
def command(city: City, solution: str, tolerance: float, as_json: bool) -> None:
    """Check anyone's answer: that it is feasible, and worth what it states.

    SOLUTION.json needs `problem`, and each route's `route`, `drivers` and `fare`. Exits with 1 if it is wrong.
    """
    checked_number("--tolerance", tolerance, positive=True)
    document = read_json(solution)
    try:
        problem = read_problem(city, document)
        if problem.city.drivers != city.drivers:
            if click.get_current_context().params["drivers"] is not None:
                raise InputError(
                    f"problem: drivers is {problem.city.drivers:.9g}, but --drivers is {city.drivers:.9g}. "
                    "Make them the same, or leave one out."
                )
            warn(
                f"{solution} is checked for its own fleet of {problem.city.drivers:,.9g} drivers, "
                f"not the instance's {city.drivers:,.9g}."
            )
        verdict = verify(problem, document, tolerance)
    except InputError as error:
        raise InputError(f"{solution}: {error}") from None
    for caution in problem.cautions():
        warn(caution)
    if as_json:
        print_json(verdict.to_dict())
    else:
        paragraph(f"{city.name}: {problem.describe()}, {number(problem.city.drivers)} drivers")
        say()
        _print_verdict(verdict)
    click.get_current_context().exit(0 if verdict.ok else 1)


def _print_verdict(verdict: Verdict) -> None:
    totals = {key: getattr(verdict, key) for key in ("value", "profit", "riders", "working", "pay")}
    residuals = ", ".join(f"{key} {amount:.1e}" for key, amount in verdict.residuals.items())
    facts = {key: number(total, 9) for key, total in totals.items() if total is not None}
    print_facts(facts | {"residuals": residuals})
    say()
    for violation in verdict.violations:
        paragraph(f"- {violation.condition}: {violation.message}.", indent="  ")
    if verdict.ok:
        paragraph("The answer is feasible. To see whether it is the best, compare it with `jitney solve`.")
    else:
        paragraph("The answer is rejected, for the reasons above.")
