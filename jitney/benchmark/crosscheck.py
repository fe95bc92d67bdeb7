"""The cross-check: every problem by every method that applies, side by side."""

import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from typing import Any

from jitney._support.arguments import Progress, as_list, checked_number, checked_progress
from jitney._support.text import counted, quoted, share_text, suggestion, untypeset
from jitney.benchmark.problems import in_words, not_applying, standard_problems, todays_pay
from jitney.benchmark.verdicts import FAULTY, Absence, Answer, Comparison, Row, compare, recheck
from jitney.errors import InputError, Refused
from jitney.instances.city import City
from jitney.instances.io.load import load
from jitney.pages.results import Result, Table
from jitney.problem import FARES, Problem
from jitney.problem.curves import BadCurve
from jitney.problem.options import checked_options
from jitney.problem.shared_options import distribute
from jitney.solvers import registry
from jitney.solvers.dispatch import solve
from jitney.solvers.feasibility import Infeasible, admit
from jitney.solvers.method import Method
from jitney.solvers.settings import Settings
from jitney.solvers.user.plugins import Algorithm

#: Seconds for one solve, unless the user sets another limit.
TIME_LIMIT = 120.0

Choice = str | Method | Algorithm


@dataclass(frozen=True, eq=False, repr=False)
class Crosscheck(Result):
    """What the cross-check found. It is true when no row disagrees or fails.

    Attributes:
        city: The city.
        wage: The wage W of the problems that have one, in money.
        comparisons: Each problem, with its best value and its rows.
        notes: Sentences that say which problems got which option, and which methods do not apply.
        not_applying: Each `method` that lacks support for some `features`, and so has no row for some `problems`.
    """

    city: City
    wage: float
    comparisons: tuple[Comparison, ...]
    notes: tuple[str, ...] = ()
    not_applying: tuple[dict[str, Any], ...] = ()

    @property
    def rows(self) -> list[Row]:
        """One for each problem and method."""
        return [row for comparison in self.comparisons for row in comparison.rows]

    @property
    def agree(self) -> bool:
        """Whether no row disagrees or fails."""
        return not any(row.verdict in FAULTY for row in self.rows)

    def __bool__(self) -> bool:
        return self.agree

    @property
    def unconfirmed(self) -> list[Problem]:
        """The problems that fewer than two methods answered. `agree` says nothing about them."""
        return [comparison.problem for comparison in self.comparisons if comparison.answers < 2]

    @property
    def summary(self) -> str:
        """The finding in words, and what to do about it."""
        return _agreement(self) if self.agree else _disagreement(self)

    def _stated(self) -> dict[str, Any]:
        unconfirmed = [
            {key: value for key, value in problem.to_dict().items() if key != "drivers"}
            for problem in self.unconfirmed
        ]
        format = max(comparison.problem.format for comparison in self.comparisons)
        head = {
            "format": format,
            "instance": self.city.name,
            "wage": self.wage,
            "agree": self.agree,
        }
        if format > 1 or self.notes:
            head |= {"notes": list(self.notes), "not_applying": list(self.not_applying)}
        return head | {"summary": self.summary, "unconfirmed": unconfirmed, "rows": self.rows}

    def _main(self) -> Table:
        used = any(row.options for row in self.rows)
        return Table.from_rows(
            self.rows, [key for key in Row.__dataclass_fields__ if used or key != "options"]
        )

    def __repr__(self) -> str:
        return f"Crosscheck({self.city.name!r}: {self.summary})"

    def _repr_html_(self) -> str:
        frame = self.to_frame().drop(columns=["solver", "bound"])
        frame = frame.set_index(["fares", "control", "alpha", "wage", "method"])
        formats = {"value": "{:,.9g}".format, "gap_to_best": share_text, "seconds": "{:.3f}".format}
        table = frame.to_html(formatters=formats, na_rep="")
        return untypeset(f"{table}<p>{escape(' '.join([*self.notes, self.summary]))}</p>")


def crosscheck(
    city: City,
    wage: float | None = None,
    *,
    fares: str = "free",
    methods: Iterable[Choice] | None = None,
    extra: Iterable[Choice] = (),
    time_limit: float | None = TIME_LIMIT,
    progress: Progress | None = None,
    **options: Any,
) -> Crosscheck:
    """Solve the eleven problems by every method that applies, and judge each answer against the rest.

    Args:
        city: A city, or anything that `load` takes.
        wage: The wage in four of the problems, in money. By default, the pay at today's fares.
        fares: How eight of the problems choose their fares: "free", or a tariff. "fixed" leaves them out.
        methods: Replaces the usual methods. Each is a name, "FILE.py:FUNC", a function or a `Method`, and runs
            however large the city is.
        extra: Methods to run as well.
        time_limit: The most seconds for one solve.
        progress: Called as `progress(done, total, doing)` before each solve.
        **options: Options of `Problem`, such as `fare_step=1`. Each goes to the problems that take it. A
            budget adds a twelfth problem: the equilibrium for riders with fixed fares.

    Returns:
        Every answer with its verdict. Its `notes` say which problems got which option.

    Raises:
        InputError: If an argument is bad, or none of the problems takes one of the options.

    Examples:
        >>> crosscheck("hard-2", methods=["exact", "dp"]).agree
        True
    """
    city = load(city)
    Settings(time_limit=time_limit)  # a bad limit is the user's fault, not each method's
    if fares not in FARES:
        raise InputError(f"unknown fares {quoted(fares)}. {suggestion(str(fares), FARES)}")
    if fares == "fixed" and wage is not None:
        raise InputError(
            "only the problems that choose fares have a wage. Leave out the wage, or free the fares."
        )
    options, chosen = checked_options(options), _choose(methods, extra)
    wage = todays_pay(city, options) if wage is None else checked_number("wage", wage)
    asked, notes = distribute(standard_problems(city, wage, fares, options), options)
    absent = not_applying(asked, {name: method for name, (method, _) in chosen.items()})
    plan = [{name: item for name, item in chosen.items() if item[0].applies(problem)} for problem in asked]
    comparisons, done, total = [], 0, sum(map(len, plan))
    for problem, applicable in zip(asked, plan, strict=True):
        outcomes = []
        for name, (method, most_routes) in applicable.items():
            checked_progress(progress)(done, total, f"{name}: {problem.describe()}")
            outcomes.append(_attempt(problem, name, method, most_routes, time_limit))
            done += 1
        comparisons.append(compare(problem, outcomes))
    return Crosscheck(city, wage, tuple(comparisons), (*notes, *in_words(absent)), tuple(absent))


def _choose(methods: Iterable[Choice] | None, extra: Iterable[Choice]) -> dict[str, tuple[Method, float]]:
    """Each method under a name of its own, with the most routes on which it runs."""
    usual = registry.methods().values() if methods is None else ()
    chosen = {method.name: (method, method.crosscheck_routes) for method in usual if method.crosscheck_routes}
    for choice in dict.fromkeys([*as_list(methods), *as_list(extra)]):
        method = registry.find(choice)
        name, count = method.name, 1
        while name in chosen and choice not in (name, chosen[name][0]):  # two functions may share a name
            count += 1
            name = f"{method.name}#{count}"
        chosen[name] = (method, float("inf"))
    if not chosen:
        raise InputError("methods is empty. Name at least one, or leave it out.")
    return chosen


def _attempt(
    problem: Problem, name: str, method: Method, most_routes: float, time_limit: float | None
) -> Answer | Absence:
    started = time.perf_counter()
    try:
        admit(problem)
        if len(problem.city) > most_routes:
            raise Refused(f"too slow above {most_routes:,.0f} routes; to run it anyway, name it in --extra")
        return recheck(problem, name, solve(problem, method, time_limit=time_limit))
    except BadCurve:
        raise
    except Infeasible as error:
        return Absence(name, "skipped", f"the problem is infeasible: {str(error).rstrip('.')}")
    except Refused as error:
        return Absence(name, "skipped", str(error).rstrip("."))
    except (Exception, SystemExit) as error:  # noqa: BLE001 - whatever a method raises is a finding
        reason = f"it raised {type(error).__name__}: {error}".rstrip(".: ")
        return Absence(name, "failed", reason, time.perf_counter() - started)


def _problems(count: int) -> str:
    return counted(count, "problem")


def _disagreement(result: Crosscheck) -> str:
    faults = Counter((row.method, row.verdict) for row in result.rows if row.verdict in FAULTY)
    found = ", ".join(
        f"{method} {verdict} on {_problems(count)}" for (method, verdict), count in faults.most_common()
    )
    return (
        f"The cross-check does not pass: {found}. Do not rely on those answers until each reason is settled."
    )


def _agreement(result: Crosscheck) -> str:
    total, open_ = len(result.comparisons), len(result.unconfirmed)
    compared = [comparison for comparison in result.comparisons if comparison.answers >= 2]
    proved = sum(comparison.proved for comparison in compared)
    sentences = []
    if compared:
        scope = (
            f"the {_problems(len(compared))} compared"
            if open_
            else f"all {total} problems"
            if total > 1
            else "the one problem"
        )
        proofs = "each" if proved == len(compared) else f"{proved or 'none'} of them"
        sentences.append(f"The methods agree on {scope}, with a proved optimum for {proofs}.")
    if local := [row for row in result.rows if row.verdict == "local_optimum"]:
        names = " and ".join(dict.fromkeys(row.method for row in local))
        worst = max(row.gap_to_best or 0.0 for row in local)
        sentences.append(f"Stopping at a local optimum costs {names} up to {100 * worst:.2g}%.")
    if open_:
        alone = sum(comparison.answers == 1 for comparison in result.comparisons)
        gaps = [(alone, "only one method"), (open_ - alone, "no method")]
        missing = " and ".join(f"{who} answered {_problems(count)}" for count, who in gaps if count)
        advice = "Add a method for them with --extra, or see why the others were skipped."
        return " ".join([*sentences, f"Not cross-checked: {missing}.", advice])
    exact = [any(row.method == "exact" and row.status == "optimal" for row in c.rows) for c in compared]
    if proved == total and all(exact):
        return " ".join([*sentences, "You can rely on `jitney solve` for this city."])
    return " ".join(
        [*sentences, "Treat a value that is not proved as a lower bound, or prove it with exact."]
    )
