"""One page about a city, for a transport planner who has not read the paper."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from jitney._support.arguments import Progress, checked_progress
from jitney._support.files import PathLike, write_text
from jitney._support.overwriting import check_output, guarded, may_write
from jitney.analysis.anarchy import why_nothing
from jitney.analysis.report import checks, headline, maps, plots, tables
from jitney.analysis.report.study import Study, Work, keeps_pay, kinds, solve_all, stopping
from jitney.analysis.report.terms import MOST_ROUTES, WORDS, Terms, estimated, settle
from jitney.analysis.solving import AnyMethod
from jitney.analysis.timeline import timeline
from jitney.instances.city import City
from jitney.instances.io.load import load
from jitney.pages.html import render
from jitney.pages.maps import WIDTH
from jitney.pages.results import Result, Table
from jitney.problem.options import take_options
from jitney.solvers.method import Method
from jitney.solvers.registry import find

TEMPLATE = Path(__file__).with_name("templates") / "report.html"


@dataclass(frozen=True, eq=False, repr=False)
class Report(Result):
    """The page, and the totals of each policy in it.

    Attributes:
        instance: The city's name.
        ok: Whether every policy was solved and every check passed.
        notes: What to know before relying on the page.
        policies: One row for each policy: today, the unrestricted ones, and those that a city can apply.
        html: The page.
        coin: The smallest coin, as given or guessed.
        elasticity: How readily drivers are taken to change route, or None if they are all alike.
        headline: The name of the policy that the page leads with, or None if none gains.
        rider_elasticity: The percentage of a route's riders that 1% on its fare is taken to lose.
        min_service: The share of its riders today that every route keeps under the policies that a city can apply.
    """

    instance: str
    ok: bool
    notes: tuple[str, ...]
    policies: Table
    html: str
    coin: float | None = None
    elasticity: float | None = None
    headline: str | None = None
    rider_elasticity: float = 0.0
    min_service: float = 0.0

    def _stated(self) -> dict[str, Any]:
        return {key: value for key, value in self.items() if key != "html"}

    @property
    def usable(self) -> bool:
        """Whether any policy was solved, so that the page has figures to show."""
        return any(row["riders"] is not None for row in self.policies)

    def __repr__(self) -> str:
        return f"Report(instance={self.instance!r}, ok={self.ok})"


@guarded()
def report(
    city: City | str,
    out: PathLike | None = None,
    wage: float = 0.0,
    method: AnyMethod = "exact",
    progress: Progress | None = None,
    **settings: Any,
) -> Report:
    """Make a page that says what a city could change, what that gains, who loses, and how sure that is.

    Args:
        city: A city, a file or a bundled name. If it has `counted_drivers`, the page starts from them.
        out: An .html file to write. The page needs no network.
        wage: The least that a working driver must earn, in money.
        method: The method for the problems that it takes; `exact` solves the others.
        progress: Called with the steps done, the steps in all, and what comes next.
        **settings: Keywords of `solve`, and these options: `fare_step` (the coin), the limits on fares, `budget`
            (the one to show route by route), `elasticity`, `vary` (how far the figures may be off), `future`,
            `rider_elasticity` (0.3 by default) and `min_service` (0.8). With the last two at 0, riders are the
            paper's and no route is protected.

    Returns:
        The page and its totals.

    Raises:
        InputError: If an argument is bad, or `out` cannot be written.
    """
    if out is not None:
        check_output(out, (".html", ".htm"))
    terms = _terms(load(city), wage, take_options(settings), find(method))
    work = Work(terms, method, checked_progress(progress), **settings)
    study = solve_all(terms, work)
    lead = headline.headline(terms, study, work)
    work.begin("Checking")
    losses, slots = checks.losses(study, work), checks.slot_checks(terms.today.replace(elasticity=None))
    failures = checks.failures(study, losses, slots)
    notes = [note for outcome in study.solves for note in checks.unproved(outcome)]
    notes += failures + _left_out(terms, study)
    work.begin("Drawing")
    today = study.today
    riders = timeline(today.problem, (today.drivers, today.fare)) if today.shown else None
    shown = {name: each for name, each in study.found.items() if each.shown and today.shown}
    page = render(
        TEMPLATE,
        city=terms.city,
        terms=terms,
        study=study,
        lead=lead,
        notes=notes,
        estimated=estimated(terms.city),
        words=WORDS,
        nothing=why_nothing(today.problem),
        losses=losses,
        stopping=stopping,
        keeps_pay=keeps_pay,
        merged=tables.merged,
        riders=riders,
        slots=slots,
        todays_routes=None if riders is None else tables.todays_routes(today, riders),
        listings={name: tables.listing(each, today, study.coin) for name, each in shown.items()},
        atlas=maps.atlas(today, lead.policy if lead else None),
        map_width=WIDTH,
        plots=plots.drawn(study, lead, losses["riders"], riders),
        most_listed=tables.MOST_LISTED,
        most_drawn=plots.MOST_DRAWN,
    )
    result = Report(
        terms.city.name,
        all(outcome.ok for outcome in study.solves) and not failures,
        tuple(notes),
        Table.from_rows(study.rows()),
        page,
        study.coin,
        terms.today.elasticity,
        lead.policy.name if lead else None,
        terms.today.rider_elasticity or 0.0,
        terms.guarded.min_service or 0.0,
    )
    if out is not None and may_write(out, usable=result.usable):
        write_text(out, page)
    return result


def _terms(city: City, wage: float, asked: dict[str, Any], method: Method) -> Terms:
    """The usual terms, less any default that would leave the user's method nothing to solve."""
    terms = usual = settle(city, wage, asked)
    for key in ("rider_elasticity", "min_service"):
        if key not in asked and not any(map(method.applies, kinds(terms))):
            note = f"The method {method.name} does not take {key}, so it is 0 here. For the usual advice, use exact."
            asked = asked | {key: 0.0}
            terms = replace(settle(city, wage, asked), dropped=(*terms.dropped, note))
    return terms if any(map(method.applies, kinds(terms))) else usual


def _left_out(terms: Terms, study: Study) -> list[str]:
    notes = list(terms.dropped)
    if len(terms.city) > MOST_ROUTES:
        notes.append(
            f"Fares on the coin and budgets are sought only in cities of up to {MOST_ROUTES:,} routes. "
            "`jitney solve` takes larger ones."
        )
    return notes + [
        f"{name} is left out: {each.reason}" for name, each in study.unmet.items() if not each.infeasible
    ]
