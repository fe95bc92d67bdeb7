"""`jitney sweep`."""

import math
from typing import Any

import click

from jitney._support.overwriting import may_write
from jitney._support.text import quoted
from jitney.analysis.results import RESULT_SUFFIXES
from jitney.analysis.sweeps import AXES, MOST_VALUES, Sweep, sweep
from jitney.cli import options
from jitney.cli.ending import finish, print_rows
from jitney.cli.output import progress, results_only
from jitney.errors import InputError
from jitney.problem import CONTROLS, FARES


@click.command()
@options.city_argument
@click.option(
    "--over",
    type=click.Choice(list(AXES)),
    default="fleet",
    show_default=True,
    help="What to change. trip_cost, demand and outside_cost take factors: 1.3 is 30% more on every route.",
)
@click.option("--values", metavar="A,B,C|FROM:TO:STEP", help="By default, a range that suits the city.")
@click.option(
    "--control",
    type=click.Choice([*CONTROLS, "both"]),
    default="both",
    show_default=True,
    help="Who places the drivers.",
)
@click.option(
    "--fares",
    type=click.Choice([*FARES, "both"]),
    help="The kind of fares.  [default: free over alpha, else fixed]",
)
@options.objective_option
@options.wage_option
@options.policy_options()
@options.output_option("--out", RESULT_SUFFIXES, "Write the table.")
@options.plot_option("Draw the curves.")
@options.method_option
@options.settings_options
@options.json_option
def command(
    policy: dict[str, Any],
    values: str | None,
    out: str | None,
    plot: str | None,
    as_json: bool,
    **arguments: Any,
) -> None:
    """Show how profit and riders change with one figure, such as the fleet or the cost of a trip.

    For "what if fuel rises 30%?", give --over trip_cost --values 1,1.3.
    """
    with progress() as report, results_only():
        result = sweep(
            values=None if values is None else _values(values), progress=report, **arguments, **policy
        )
    usable = any(row["value"] is not None for row in result.rows)
    if out and may_write(out, usable=usable):
        result.save(out)
    if plot and may_write(plot, usable=usable):
        from jitney.pages.plots import save_figure

        save_figure(result.plot(), plot)
    finish(result, as_json, lambda: _show(result))


def _values(text: str) -> list[float]:
    refusal = InputError(
        f"--values takes numbers such as 100,250,500, or a rising range such as 100:2000:50, not {quoted(text)}."
    )
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        start, stop, step = (float(part) for part in text.split(":"))
    except ValueError:
        raise refusal from None
    if not (0 < step < math.inf and -math.inf < start <= stop < math.inf):
        raise refusal
    if (steps := (stop - start) / step) >= MOST_VALUES:
        raise InputError(f"--values {text} makes more than {MOST_VALUES:,} values. Use a larger step.")
    return [float(f"{start + count * step:.12g}") for count in range(int(round(steps, 9)) + 1)]


def _show(result: Sweep) -> None:
    keys = ("control", "fares", AXES[result.over], "status", "profit", "riders", "working", "pay")
    print_rows(result.rows, {key: key for key in keys}, result.currency or "")
