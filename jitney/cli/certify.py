"""`jitney certify`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from jitney._support.decoding import naming, read_bytes
from jitney._support.files import write_text
from jitney._support.text import counted, flag
from jitney.certificates import check
from jitney.certificates.prover import TIME_LIMIT, certify, counter
from jitney.cli import values
from jitney.cli.help import SOLVING, argument, option, subcommand
from jitney.cli.options import (
    ABOUT_INSTANCE,
    CITY_KEYS,
    PROBLEM_KEYS,
    json_option,
    output_option,
    policy_options,
    problem_options,
    reader_options,
    scalar_options,
)
from jitney.cli.output import paragraph, print_json, say
from jitney.cli.stored_plans import typed
from jitney.errors import InputError
from jitney.instances.city import City
from jitney.instances.io.json_format import dumps
from jitney.instances.io.load import load
from jitney.problem import Problem
from jitney.problem.options import OPTIONS
from jitney.tolerances import DEFAULT_GAP

_CHECKING = "Checking a certificate"


@subcommand("certify")
@argument("instance", f"{ABOUT_INSTANCE} With --check it may be left out.", required=False)
@scalar_options
@reader_options
@problem_options
@policy_options(unlisted=list(OPTIONS))
@option(
    "--gap",
    group=SOLVING,
    type=values.SHARE,
    default=DEFAULT_GAP,
    help="How far apart the two sides of the claim may be, as a share of the lower one.",
)
@option(
    "--time-limit",
    group=SOLVING,
    type=values.SECONDS,
    default=TIME_LIMIT,
    help="Spend about this long at most, and then write the gap that was proved.",
)
@option(
    "--check",
    "proof",
    group=_CHECKING,
    metavar="FILE.json",
    help="Check this certificate instead of making one. If you name a city too, it must be about that city.",
)
@output_option("--out", (".json",), "Save the certificate in this file.")
@output_option("--checker", (".py",), "Save a copy of the checker, which runs without Jitney.")
@json_option
def command(
    instance: str | None,
    reader: dict[str, Any],
    policy: dict[str, Any],
    proof: str | None,
    checker: str | None,
    as_json: bool,
    **asked: Any,
) -> None:
    """Prove an optimum in a file that anyone can check, exactly and without Jitney.

    The certificate claims that some plan is worth at least one figure, and that none is worth more than another. It
    covers fixed and free fares with any objective and wage, and no policy option. Exits with 1 if the gap is not
    reached, or if --check rejects the file.
    """
    changes = reader | {key: asked.pop(key) for key in CITY_KEYS}
    city = None if instance is None else load(instance, **changes)
    if city is None:
        _refuse_typed(changes, "changes a city, so name one")
        if proof is None and checker is None:
            raise InputError("name a city to certify, or a certificate to check with --check.")
    if proof is not None or city is None:
        _refuse_typed(
            [*asked, *policy], "is for making a certificate of a city, and not for --check or --checker"
        )
    if checker is not None:
        write_text(checker, Path(check.__file__).read_text(encoding="utf-8"))
    if proof is not None:
        done = _check(proof, city, as_json)
    elif city is not None:
        done = _prove(Problem(city, *(asked.pop(key) for key in PROBLEM_KEYS), **policy), as_json, **asked)
    else:
        done = True
        if as_json:
            print_json({"checker": checker})
    if checker is not None and not as_json:
        say(f"Saved the checker to {checker}.")
    click.get_current_context().exit(0 if done else 1)


def _refuse_typed(keys: Iterable[str], because: str) -> None:
    for key in typed(*keys):
        raise InputError(f"{flag(key)} {because}.")


def _prove(problem: Problem, as_json: bool, gap: float, time_limit: float, out: str | None) -> bool:
    made = certify(problem, gap=gap, time_limit=time_limit)
    if out is not None:
        made.save(out)
    if as_json:
        print_json({key: made[key] for key in made if key != "text"} | {"saved": out})
        return made.reached
    for line in (*made.statement.splitlines(), ""):
        say(line)
    size = f"{counted(made.leaves, 'leaf', 'leaves')} and {len(made.text) / 1000:,.0f} kB"
    paragraph(f"The proof has {size}. The checker accepted it in {made.seconds['check']:.2f} s.")
    say("Give --out to keep it." if out is None else f"Saved to {out}.")
    return made.reached


def _check(proof: str, city: City | None, as_json: bool) -> bool:
    with naming(proof):
        content = read_bytes(proof)
    try:
        proved, statement = (
            True,
            check.check(content, None if city is None else dumps(city).encode(), counter(None)),
        )
    except check.Rejected as reason:
        proved, statement = False, f"REJECTED: {reason}."
    if as_json:
        print_json({"ok": proved, "statement": statement})
    else:
        for line in statement.splitlines():
            say(line)
    return proved
