"""`jitney stress`."""

from typing import Any

import click

from jitney.analysis.results import RESULT_SUFFIXES
from jitney.analysis.stress import Stress, stress
from jitney.cli import options
from jitney.cli.output import number_of, paragraph, print_facts, print_json, say
from jitney.cli.stored_plans import with_typed_flags
from jitney.cli.stress_facts import stress_facts
from jitney.instances.city import City
from jitney.problem import FARES


@click.command()
@options.city_argument
@click.argument("plan")
@click.option("--draws", type=int, default=1000, show_default=True, help="How many cities to draw.")
@click.option("--seed", type=int, default=0, show_default=True, help="The same seed gives the same draws.")
@click.option(
    "--fares", type=click.Choice(FARES), help="How the fares were chosen, if the plan does not say."
)
@options.objective_option
@options.wage_option
@options.policy_options()
@options.output_option("--out", RESULT_SUFFIXES, "Save the summary as JSON, or every draw as a table.")
@options.plot_option("Draw the gains.")
@options.json_option
def command(
    city: City,
    plan: str,
    policy: dict[str, Any],
    draws: int,
    seed: int,
    out: str | None,
    plot: str | None,
    as_json: bool,
    **_: Any,
) -> None:
    """See how a plan does against today's fares if costs or demand are off.

    PLAN is a file that `solve --control equilibrium --out` wrote, or a table of route and fare. Its fares and
    subsidies are held, --vary says which figures are drawn at random, and in each draw the drivers choose again.
    Flags such as --objective say what the file does not. Only --wage may replace what it says: with --wage 0, no
    driver quits.
    """
    vary = policy.pop("vary", None)
    result = with_typed_flags(
        lambda **stated: stress(city, plan, vary=vary, draws=draws, seed=seed, **stated), policy
    )
    if out is not None:
        result.save(out)
    if plot is not None:
        from jitney.pages.plots import save_figure

        save_figure(result.plot(), plot)
    if as_json:
        print_json(result.to_dict())
    else:
        _show(result, [path for path in (out, plot) if path is not None])


def _show(result: Stress, saved: list[str]) -> None:
    problem = result.problem
    paragraph(f"{problem.city.name}: {problem.describe()}")
    say()
    varied = ", ".join(f"{field} by up to {100 * share:g}%" for field, share in result.vary.items())
    facts = {"varied": f"{varied} on each route, in {number_of(result.draws, 'draw', 7)}"}
    print_facts(facts | stress_facts(problem, result) | ({"saved to": ", ".join(saved)} if saved else {}))
