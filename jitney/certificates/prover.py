"""`certify`: an optimum with a proof that check.py can follow, in exact arithmetic and without Jitney."""

import itertools
import json
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import Any

from jitney._support import progress
from jitney._support.arguments import checked_number, of_kind
from jitney._support.files import PathLike, write_text
from jitney._support.overwriting import suffix_of
from jitney.certificates import check
from jitney.certificates.leaves import Bounds
from jitney.certificates.plan import exactly, feasible_plan
from jitney.certificates.tree import Tree
from jitney.errors import Refused, warn
from jitney.instances.io.json_format import to_dict
from jitney.pages.results import Result
from jitney.problem import Problem
from jitney.solution import Solution
from jitney.solvers.dispatch import solve
from jitney.solvers.exact.search.ledger import Point
from jitney.solvers.exact.search.tree import Search
from jitney.tolerances import DEFAULT_GAP

TIME_LIMIT, MOST_ROUTES = 300.0, 10_000
#: The features of a problem that the checker knows.
COVERED = frozenset({"capacity"})
#: The search is in floats, and leaves a share of the bound for their errors. Above the most, they are no rounding.
_LEAST_MARGIN, _MOST_MARGIN = 1e-11, 1e-5


@dataclass(frozen=True, eq=False, repr=False)
class Certificate(Result):
    """A proof that the checker has accepted. `save` writes it as JSON, and `to_dict` gives the same document.

    Attributes:
        lower: Some feasible plan is worth at least this. It is exact text, which `fractions.Fraction` reads.
        upper: No plan is worth more than this. It is exact text too.
        gap: (upper − lower)/lower.
        reached: Whether the gap is within the one that was asked for.
        statement: What the checker printed: the city, the problem and the claim, in words.
        leaves: The number of regions that the proof bounds.
        seconds: The time spent on the `search`, and on the `check`.
        text: The content of the file.
    """

    lower: str
    upper: str
    gap: float
    reached: bool
    statement: str
    leaves: int
    seconds: Mapping[str, float]
    text: str

    def _stated(self) -> Mapping[str, Any]:
        return json.loads(self.text)

    def save(self, path: PathLike) -> None:
        """Write the very text that was checked to a .json file."""
        suffix_of(path, (".json",))
        write_text(path, self.text)

    def __repr__(self) -> str:
        return f"Certificate(the optimum is from {self.lower} to {self.upper}, gap {self.gap:.1e})"


def refusal(problem: Problem) -> str | None:
    """Why the problem can have no certificate, if it cannot."""
    if beyond := sorted(problem.features - COVERED):
        return (
            f"a certificate cannot cover {' or '.join(beyond)}. It covers the paper's problems: fixed or free fares, "
            "any objective and wage, limits on drivers, and seats by route."
        )
    if len(problem.city) > MOST_ROUTES:
        return (
            f"a certificate covers at most {MOST_ROUTES:,} routes, and this city has {len(problem.city):,}."
        )
    return None


def certify(problem: Problem, *, gap: float | None = None, time_limit: float | None = None) -> Certificate:
    """Prove a problem's optimum in a file that a short, separate program checks in exact arithmetic.

    Args:
        problem: One of the paper's problems. It may have a wage, limits on drivers and seats by route, but no option.
        gap: How far apart the two sides of the claim may be, as a share of the lower. By default 1e-6.
        time_limit: About the most seconds to spend, the check included. By default 300.

    Returns:
        The certificate, which the checker has accepted. If the gap was not reached in time, it claims a wider one,
        its `reached` is false, and a warning says so.

    Raises:
        Refused: If the problem has an option, or more than 10,000 routes.
        InputError: If an argument is bad, or no allocation meets the routes' `min_drivers`.

    Examples:
        >>> import jitney
        >>> proof = certify(jitney.Problem(jitney.load("nalasopara"), "equilibrium"))
        >>> proof.reached, round(float(proof.lower))
        (True, 255266)
    """
    of_kind("certify", problem, Problem, "Pose one first, as in jitney.Problem(city).")
    if reason := refusal(problem):
        raise Refused(reason)
    gap = DEFAULT_GAP if gap is None else checked_number("gap", gap, positive=True)
    limit = TIME_LIMIT if time_limit is None else checked_number("time_limit", time_limit, positive=True)
    started = time.perf_counter()
    asked = {key: getattr(problem, key) for key in ("control", "fares", "alpha", "wage")}
    claim = {"format": check.FORMAT, "city": to_dict(problem.city), "problem": asked}
    written = check.parse(_text(claim).encode())
    model = check.read_problem(written["city"], written["problem"])

    solution = _best(problem, gap, limit)
    plan = [[_exact_text(x), _exact_text(fare)] for x, fare in feasible_plan(model, solution)]
    # The plan may gain a little in being made exact, but the claim should still hold the value that `solve` prints.
    lower = _decimal(min(check.plan_value(model, plan), exactly(solution.value or 0.0)), ROUND_FLOOR)
    search = Search(0.9 * gap, limit, started)
    search.offer(Point(float(lower)))
    tree = Tree(Bounds(model, float(lower), search.gap / 50), search, solution.pay or 0.0)
    searched = time.perf_counter()

    upper, text, statement = _checked(claim | {"lower": lower, "plan": plan}, tree, gap)
    width = Fraction(upper) - Fraction(lower)
    proved = float(width / Fraction(lower)) if Fraction(lower) else math.inf if width else 0.0
    if proved > gap:
        cure = "Allow more time, or a wider gap." if search.stopped else "More time would not narrow it."
        found = f"has a gap of {proved:.1e}" if proved < math.inf else f"reaches from 0 to {float(upper):.1e}"
        warn(f"the certificate {found}, so it misses the gap of {gap:g}. {cure}")
    seconds = {"search": searched - started, "check": time.perf_counter() - searched}
    return Certificate(lower, upper, proved, proved <= gap, statement, tree.leaves, seconds, text)


def _checked(claim: dict[str, Any], tree: Tree, gap: float) -> tuple[str, str, str]:
    """The upper side, the file's text and the checker's words. The margin grows until the checker agrees."""
    margin, steps = max(min(gap, DEFAULT_GAP) / 20, _LEAST_MARGIN), tree.ends * len(claim["plan"])
    while True:
        upper = _decimal(Fraction(max(tree.bound, 0.0) * (1 + margin)), ROUND_CEILING)
        text = _text(claim | {"upper": upper, "tree": tree.written(float(upper))})
        try:
            return upper, text, check.check(text.encode(), step=counter(steps))
        except check.Rejected as reason:
            if (margin := margin * 10) > _MOST_MARGIN:
                raise ArithmeticError(
                    f"the checker rejects the proof: {reason}. Please report this."
                ) from None


def counter(total: int | None) -> Callable[[], None]:
    """The checker's `step`, which tells how many of the routes' bounds are done."""
    done = itertools.count(1)
    return lambda: progress.tell(progress.Counting(next(done), total, "bounds checked"))


def _best(problem: Problem, gap: float, limit: float) -> Solution:
    """The answer that `solve` gives at this gap, unless it leaves the upper side too little of it."""
    for asked in (gap, gap / 10):
        solution = solve(problem, gap=min(asked, DEFAULT_GAP), time_limit=limit / 4)
        if not solution.feasible:
            raise Refused(f"exact found no plan to certify: {solution.message}")
        if solution.status != "optimal" or (solution.gap or 0.0) <= 0.6 * gap:
            break
    return solution


def _decimal(figure: Fraction, rounding: str) -> str:
    """The figure to 13 digits, rounded in the given direction."""
    rounded = Context(13, rounding).divide(Decimal(figure.numerator), Decimal(figure.denominator))
    return f"{rounded:f}" if -6 < rounded.adjusted() < 20 else f"{rounded:e}"


def _exact_text(figure: Fraction) -> str:
    """A decimal if a short one is exact, and otherwise a fraction."""
    short = f"{Context(60).divide(Decimal(figure.numerator), Decimal(figure.denominator)):f}"
    return short if Fraction(short) == figure else str(figure)


def _text(document: Mapping[str, Any]) -> str:
    """JSON with the claim first, and a line for each route, each part of the plan and each node of the tree."""

    def lines(value: Any, indent: str) -> str:
        if isinstance(value, Mapping) and not {"routes", "city"}.isdisjoint(value):
            rows, marks = (
                [f"{json.dumps(key)}: {lines(item, indent + ' ')}" for key, item in value.items()],
                "{}",
            )
        elif isinstance(value, list):
            rows, marks = [json.dumps(item, allow_nan=False) for item in value], "[]"
        else:
            return json.dumps(value, allow_nan=False)
        return f"{marks[0]}\n{indent} " + f",\n{indent} ".join(rows) + f"\n{indent}{marks[1]}"

    first = {key: document[key] for key in ("format", "problem", "lower", "upper") if key in document}
    return lines(first | dict(document), "") + "\n"
