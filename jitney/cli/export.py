"""`jitney export`."""

from collections import Counter
from pathlib import Path
from typing import Any

import click

from jitney._support.overwriting import check_output, suffix_of
from jitney._support.text import counted, flag
from jitney.benchmark.runs.suites import SUITES
from jitney.cli import options, values
from jitney.cli.help import OUTPUT, SOLVING, argument, option, subcommand
from jitney.cli.output import paragraph, print_json, progress, say
from jitney.cli.stored_plans import typed
from jitney.errors import InputError
from jitney.instances.io.load import load
from jitney.problem import Problem

_TEST_SET = "A test set, in place of one INSTANCE"
_FORMATS = ("nl", "gms", "lp", "mps")
_OF_A_SUITE = ("format", "max_routes", "time_limit")


@subcommand("export")
@argument("instance", options.ABOUT_INSTANCE, required=False, metavar="[INSTANCE]")
@options.problem_options
@options.policy_options(unlisted=["vary", "future"])
@option(
    "--suite",
    group=_TEST_SET,
    metavar="NAME",
    help="Write every problem of a suite as a cold model, with their proved optima in a .solu file and a table of "
    f"their sizes. The suites are those of `bench`: {', '.join(SUITES)}.",
)
@option(
    "--format",
    group=_TEST_SET,
    type=click.Choice(_FORMATS),
    help="Write every model in this format, and leave out those that it cannot hold.",
    usual="mps for a linear or quadratic program, and nl for any other",
)
@option(
    "--max-routes", group=_TEST_SET, type=values.COUNT, help="Leave out the cities that have more routes."
)
@option(
    "--time-limit",
    group=SOLVING,
    type=values.SECONDS,
    help="With --suite, spend at most this long on proving each optimum.",
    usual="60",
)
@option(
    "--method",
    group=SOLVING,
    metavar="NAME",
    help="Whose model to write: a method that `jitney methods` lists, or a function of your own as FILE.py:FUNC.",
    usual="the one that suits the problem",
)
@option(
    "--cold",
    group=SOLVING,
    is_flag=True,
    help="Solve nothing first. Without this, a non-convex model carries the method's answer as its starting point.",
)
@option(
    "--out",
    group=OUTPUT,
    required=True,
    metavar="PATH",
    help="The model's file, whose extension chooses the format: .nl, .gms, .lp or .mps. Only a linear or quadratic "
    "model fits the last two. With --suite, the folder for all the files.",
)
@options.json_option
@options.scalar_options
@options.reader_options
def command(
    instance: str | None,
    suite: str | None,
    reader: dict[str, Any],
    policy: dict[str, Any],
    method: str | None,
    out: str,
    cold: bool,
    as_json: bool,
    **flags: Any,
) -> None:
    """Write a model for another solver, or a whole test set.

    A model's objective is the problem's value, in the city's units.
    """
    if (instance is None) == (suite is None):
        raise InputError("name either an INSTANCE, for one model, or a --suite, for a test set.")
    if suite is not None:
        for key in (*typed(*options.PROBLEM_KEYS, *options.CITY_KEYS, *reader), *policy):
            raise InputError(f"{flag(key)} applies to an INSTANCE. A suite has its own cities and problems.")
        asked = {key: flags[key] for key in _OF_A_SUITE if flags[key] is not None}
        return _test_set(suite, out, as_json, method=method, **asked)
    for key in typed(*_OF_A_SUITE):
        raise InputError(f"{flag(key)} applies to a --suite, and not to the model of one INSTANCE.")
    check_output(out, [f".{each}" for each in _FORMATS])
    city = load(instance, **{key: flags[key] for key in options.CITY_KEYS}, **reader)
    return _model(
        Problem(city, *(flags[key] for key in options.PROBLEM_KEYS), **policy), out, method, cold, as_json
    )


def _model(problem: Problem, out: str, method: str | None, cold: bool, as_json: bool) -> None:
    from jitney.solvers.formulations.export import export

    if suffix_of(out) == ".nl":  # the names of its variables go beside it
        check_output(Path(out).with_suffix(".col"))
    written = export(problem, out, method, cold=cold)
    if as_json:
        print_json(written)
    else:
        size = f"variables: {written.variables:,}, constraints: {written.constraints:,}"
        say(f"Wrote the {written.method} model ({size}) to {' and '.join(written.files)}.")


def _test_set(suite: str, out: str, as_json: bool, **asked: Any) -> None:
    from jitney.benchmark.solver_set import export_suite

    with progress() as report:
        written = export_suite(suite, out, progress=report, **asked)
    if as_json:
        return print_json(written)
    kinds = ", ".join(
        f"{count:,} {kind}" for kind, count in Counter(each.type for each in written.models).items()
    )
    proved = sum(each.proved for each in written.models)
    paragraph(f"Wrote {counted(len(written.models), 'model')} to {out}: {kinds}. Proved optima: {proved:,}.")
    for what, file in zip(("optima", "sizes", "list", "note"), written.files, strict=True):
        say(f"  {what:8}{file}")
    if written.left_out:
        name, reason = next(iter(written.left_out.items()))
        paragraph(
            f"Left out {counted(len(written.left_out), 'problem')}; --json says why for each. {name}: {reason}"
        )
    return None
