"""`jitney export`."""

from pathlib import Path
from typing import Any

from jitney._support.overwriting import check_output, suffix_of
from jitney.cli.help import SOLVING, option, subcommand
from jitney.cli.options import city_argument, json_option, output_option, policy_options, problem_options
from jitney.cli.output import print_json, say
from jitney.instances.city import City
from jitney.problem import Problem


@subcommand("export")
@city_argument
@problem_options
@policy_options(unlisted=["vary"])
@option(
    "--method",
    group=SOLVING,
    metavar="NAME",
    help="Whose model to write: a method that `jitney methods` lists, or a function of your own as FILE.py:FUNC.",
    usual="the one that suits the problem",
)
@output_option(
    "--out",
    (".nl", ".gms", ".lp", ".mps"),
    "The model. Only a linear or quadratic one fits .lp and .mps.",
    required=True,
)
@option(
    "--cold",
    group=SOLVING,
    is_flag=True,
    help="Solve nothing first. Without this, a non-convex model carries the method's answer as its starting point.",
)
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
