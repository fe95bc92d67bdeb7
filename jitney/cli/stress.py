"""`jitney stress`."""

from typing import Any

import click

from jitney.analysis.stress import Stress, stress
from jitney.cli import options, values
from jitney.cli.help import PROBLEM, argument, option, subcommand
from jitney.cli.output import number_of, paragraph, print_facts, print_json, say
from jitney.cli.stored_plans import with_typed_flags
from jitney.cli.stress_facts import stress_facts
from jitney.instances.city import City
from jitney.pages.results import RESULT_SUFFIXES
from jitney.problem import FARES
from jitney.problem.options import OPTIONS, VARIED

_DRAWS = "What is uncertain"


@subcommand()
@options.city_argument
@argument("plan", "A file that `solve --control equilibrium --out` wrote, or a table of route and fare.")
@option(
    "--fares",
    group=PROBLEM,
    type=click.Choice(FARES),
    help="How the plan's fares were chosen, if its file does not say. They are checked against that.",
    usual="free",
)
@options.objective_option
@options.wage_option
@option(
    "--vary",
    group=_DRAWS,
    multiple=True,
    metavar="FIELD=SHARE",
    callback=values.pairs(values.SHARE),
    help="How far each route's figure may be off, either way: trip_cost=0.1 is up to 10%. Repeat the flag for more "
    f"of: {', '.join(VARIED)}.",
    usual="the plan's own",
)
@option("--future", group=_DRAWS, is_flag=True, help=OPTIONS["future"].help)
@option(
    "--draws", group=_DRAWS, type=values.COUNT, default=1000, help="How many versions of the city to draw."
)
@option(
    "--seed", group=_DRAWS, type=values.COUNT, default=0, help="The same seed always gives the same draws."
)
@options.policy_options(
    *(name for name in OPTIONS if name not in ("vary", "future")), unlisted=["whole_drivers"]
)
@options.output_option("--out", RESULT_SUFFIXES, "Save the summary as JSON, or every draw as a table.")
@options.plot_option("Draw the gains in this file.")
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

    The plan's fares and subsidies are held, --vary says which figures are drawn at random, and in each draw the
    drivers choose again. Flags such as --objective say what the plan's file does not. Only --wage may replace what
    it says: with --wage 0, no driver quits.

    If the plan has an elasticity, every drawn city keeps the drivers that were counted, unless you give --future.
    """
    drawn = {key: policy.pop(key) for key in ("vary", "future") if key in policy}
    result = with_typed_flags(
        lambda **stated: stress(city, plan, draws=draws, seed=seed, **drawn, **stated), policy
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
    facts = {"breaks": "; ".join(result.breaks)} if result.breaks else {}
    coming = ", as a change still to come" * result.future
    facts["varied"] = f"{varied} on each route, in {number_of(result.draws, 'draw', 7)}{coming}"
    print_facts(facts | stress_facts(problem, result) | ({"saved to": ", ".join(saved)} if saved else {}))
