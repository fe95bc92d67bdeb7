"""`jitney sweep`."""

import math
import re
from typing import Any

import click

from jitney._support.overwriting import may_write
from jitney._support.text import quoted
from jitney.analysis.sweeps import AXES, FACTORS, MOST_VALUES, Sweep, sweep
from jitney.cli import options
from jitney.cli.ending import finish, print_rows
from jitney.cli.help import PROBLEM, option, subcommand
from jitney.cli.output import progress, results_only
from jitney.cli.values import NUMBER, SHARE
from jitney.errors import InputError
from jitney.pages.results import RESULT_SUFFIXES
from jitney.problem import CONTROLS, FARES


class _Figure(click.Choice):
    """A choice that may also be spelt as its flag is: min-service for min_service."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return super().convert(value.replace("-", "_"), param, ctx)


@subcommand()
@options.city_argument
@option(
    "--over",
    group=PROBLEM,
    type=_Figure(list(AXES)),
    metavar="FIGURE",
    default="fleet",
    usual="drivers",
    help=f"The figure to change, one of: {', '.join(dict.fromkeys(AXES.values()))}. alpha is the mix of --objective. "
    "trip_cost, demand and outside_cost take factors on every route's figure: 1.3 is 30% more.",
)
@option(
    "--values",
    group=PROBLEM,
    metavar="A,B,C|FROM:TO:STEP",
    help="The values to try, as a list such as 100,250,500 or as a range such as 100:2000:50.",
    usual="a range that suits the city",
)
@option(
    "--control",
    group=PROBLEM,
    type=click.Choice([*CONTROLS, "both"]),
    default="both",
    help=f"{options.ABOUT_CONTROL} both gives a curve for each.",
)
@option(
    "--fares",
    group=PROBLEM,
    type=click.Choice([*FARES, "both"]),
    help=f"{options.ABOUT_FARES} both gives a curve for fixed and one for free.",
    usual="free with --over alpha, and else fixed",
)
@options.objective_option
@options.wage_option
@options.policy_options()
@options.output_option("--out", RESULT_SUFFIXES, "Save the table in this file.")
@options.plot_option("Draw the curves in this file.")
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
    """Show how profit and riders change with one figure, such as the number of drivers or the cost of a trip.

    For "what if fuel rises 30%?", give --over trip_cost --values 1,1.3.
    """
    with progress() as report, results_only():
        points = None if values is None else _values(values, arguments["over"])
        result = sweep(values=points, progress=report, **arguments, **policy)
    usable = any(row["value"] is not None for row in result.rows)
    if out and may_write(out, usable=usable):
        result.save(out)
    if plot and may_write(plot, usable=usable):
        from jitney.pages.plots import save_figure

        save_figure(result.plot(), plot)
    finish(result, as_json, lambda: _show(result))


def _values(text: str, over: str) -> list[float]:
    refusal = InputError(
        f"--values takes numbers such as 100,250,500, or a rising range such as 100:2000:50, not {quoted(text)}. "
        "A number has no separator of thousands, and a point for decimals."
    )
    parts = text.split(":" if ":" in text else ",")
    if ":" not in text and any(re.fullmatch(r"0\d+", part) for part in parts[1:]):  # as 1,000 leaves
        raise refusal
    kind = SHARE if over in (*FACTORS, "alpha", "min_service") else NUMBER
    numbers = [kind.read("each of --values", part) for part in parts]
    if ":" not in text:
        return numbers
    if len(numbers) != 3:
        raise refusal
    start, stop, step = numbers
    if not (0 < step < math.inf and -math.inf < start <= stop < math.inf):
        raise refusal
    if (steps := (stop - start) / step) >= MOST_VALUES:
        raise InputError(f"--values {text} makes more than {MOST_VALUES:,} values. Use a larger step.")
    return [float(f"{start + count * step:.12g}") for count in range(int(round(steps, 9)) + 1)]


def _show(result: Sweep) -> None:
    keys = ("control", "fares", AXES[result.over], "status", "profit", "riders", "working", "pay")
    print_rows(result.rows, {key: key for key in keys}, result.currency or "")
