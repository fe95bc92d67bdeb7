"""`jitney export`."""

from pathlib import Path
from typing import Any

import click

from jitney._support.overwriting import check_output, suffix_of
from jitney.cli.options import city_argument, json_option, output_option, policy_options, problem_options
from jitney.cli.output import print_json, say
from jitney.instances.city import City
from jitney.problem import Problem


@click.command("export")
@city_argument
@problem_options
@policy_options()
@click.option(
    "--method", help="Whose model: a method, or FILE.py:FUNC.  [default: the one that suits the problem]"
)
@output_option(
    "--out",
    (".nl", ".gms", ".lp", ".mps"),
    "The model. Only a linear or quadratic one fits .lp and .mps.",
    required=True,
)
@click.option("--cold", is_flag=True, help="Do not start a non-convex model from the method's answer.")
@json_option
def command(
    city: City,
    control: str,
    fares: str,
    objective: str,
    wage: float,
    policy: dict[str, Any],
    method: str | None,
    out: str,
    cold: bool,
    as_json: bool,
) -> None:
    """Write a model for another solver. Its objective is the problem's value, in the city's units."""
    from jitney.solvers.formulations.export import export

    if suffix_of(out) == ".nl":  # the names of its variables go beside it
        check_output(Path(out).with_suffix(".col"))
    written = export(Problem(city, control, fares, objective, wage, **policy), out, method, cold=cold)
    if as_json:
        print_json(written)
    else:
        size = f"variables: {written.variables:,}, constraints: {written.constraints:,}"
        say(f"Wrote the {written.method} model ({size}) to {' and '.join(written.files)}.")
