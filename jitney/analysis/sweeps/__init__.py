"""Curves over one figure of a problem or of its city."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from jitney._support.arguments import Progress, as_list, checked_number, checked_progress
from jitney._support.flags import spelt
from jitney._support.records import optional
from jitney._support.text import counted, quoted, suggestion
from jitney.analysis.solving import AnyMethod, Solver, doubts, evidence, with_floors_of
from jitney.checker import under_curve
from jitney.errors import InputError
from jitney.instances.city import City
from jitney.instances.io.load import load
from jitney.pages.results import Result, Table
from jitney.problem import CONTROLS, PAPER_FARES, Problem
from jitney.problem.options import OPTIONS, take_options
from jitney.problem.shared_options import distribute
from jitney.solution import Solution
from jitney.solvers.consequences import mean_pay
from jitney.solvers.feasibility import Infeasible, admit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The route columns, which are swept as a factor on every route's figure.
FACTORS = ("trip_cost", "demand", "outside_cost")
#: What can be swept, and the column that holds it. "fleet" is another name for "drivers".
AXES = {
    name: name
    for name in (
        "drivers",
        "alpha",
        "wage",
        *FACTORS,
        "budget",
        "elasticity",
        "rider_elasticity",
        "min_service",
    )
} | {"fleet": "drivers"}
MOST_VALUES = 10_000

_NUMBERS = ("value", "gap", "profit", "riders", "working", "pay", "worst_value")
_Found = TypeVar("_Found")


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """One row for each solve. A row that was not solved has its status and no numbers."""

    instance: str
    over: str
    ok: bool
    notes: tuple[str, ...]
    rows: Table
    currency: str | None = optional()

    def plot(self) -> "Figure":
        """Profit and riders against what was swept; for α, also the frontier of one against the other."""
        from jitney.analysis.sweeps.plots import sweep_curves

        return sweep_curves(self.instance, AXES[self.over], self.rows, self.currency or "")


def sweep(
    city: City | str,
    over: str = "fleet",
    values: Sequence[float] | None = None,
    control: str = "both",
    fares: str | None = None,
    objective: str | float = "profit",
    wage: float = 0.0,
    method: AnyMethod = "exact",
    progress: Progress | None = None,
    **settings: Any,
) -> Sweep:
    """Solve a problem at each of several values of one figure.

    Args:
        city: A city, a file or a bundled name.
        over: "drivers" (or "fleet"), "alpha", "wage", "budget", "elasticity", "rider_elasticity" or "min_service"; or
            "trip_cost", "demand" or "outside_cost", whose values are factors on every route's figure. Drivers keep
            their tastes while the city changes, and floors stay where today set them.
        values: Up to 10,000 values. By default, a range that suits the city.
        control: "planner", "equilibrium" or "both". A budget or an elasticity has no planner's curve.
        fares: As for `Problem`, or "both" for fixed and free. By default fixed, except over α, where they are free.
        objective: "profit", "riders" or α.
        wage: The least that a working driver must earn, in money.
        method: The method for each solve.
        progress: Called with the solves done, the solves in all, and what comes next.
        **settings: Options of `Problem`, each given to the curves that take it, and keywords of `solve`.

    Returns:
        One row for each solve.

    Raises:
        InputError: If an argument or a value is bad, or no curve takes an option.

    Examples:
        >>> rows = sweep("nalasopara", "trip_cost", [1, 1.3], "equilibrium").rows
        >>> rows["riders"].round().tolist()
        [73039.0, 0.0]
    """
    city, options = load(city), take_options(settings)
    if str(over) not in AXES:
        raise InputError(f"cannot sweep over {quoted(over)}. {suggestion(str(over), AXES)}")
    fares = fares or ("free" if over == "alpha" else "fixed")
    plain = [
        Problem(city, one_control, one_fares, objective, wage)
        for one_fares in (PAPER_FARES if fares == "both" else [fares])
        for one_control in (CONTROLS if control == "both" else [control])
    ]
    bases, given = _curves(plain, over, options)
    points = default_values(bases[-1], over) if values is None else as_list(values)
    if not 1 <= len(points) <= MOST_VALUES:
        raise InputError(f"a sweep takes from 1 to {MOST_VALUES:,} values, not {len(points):,}.")
    series = [[_at(base, over, value) for value in points] for base in bases]
    problems = [problem for line in series for problem in line]
    solver = Solver(method, problems, **settings)
    outcomes = (
        outcome for line in series for outcome in _solved(solver, over, line, options.get("elasticity"))
    )
    named = [name for name in OPTIONS if name in options or name == over]
    rows, unsolved, report = [], [], checked_progress(progress)
    for done, problem in enumerate(problems):
        factor = {over: float(points[done % len(points)])} if over in FACTORS else {}
        at = f"{over} times {factor[over]:g}" if factor else counted(problem.city.drivers, "driver")
        report(done, len(problems), f"{problem.describe()}, {at}")
        outcome = next(outcomes)
        rows.append(_asked(problem, named) | factor | _found(outcome, "budget" in named))
        if isinstance(outcome, Solution) and not outcome.solved:
            unsolved.append(evidence(problem, outcome))
    table = Table.from_rows(rows)
    notes = (*given, *_remarks(table), *doubts(unsolved[:3]))
    return Sweep(city.name, over, not unsolved, notes, table, city.currency or None)


def _curves(plain: list[Problem], over: str, options: dict[str, Any]) -> tuple[list[Problem], list[str]]:
    """One problem for each curve, and a sentence for each option that only some of them got."""
    if over in options:
        raise InputError(f"{over} is what is swept, so it cannot also be set. Give its values instead.")
    if over not in OPTIONS:
        return distribute(plain, options)
    takers = [problem for problem in distribute(plain, {over: 1.0})[0] if over in problem.options]
    return distribute(takers, options)


def default_values(problem: Problem, over: str) -> list[float]:
    """Values that span what is interesting in this city, whatever its size and currency."""
    city = problem.city
    fare = city.fare if problem.fares == "fixed" else (city.lowest_fare + city.highest_fare) / 2
    if over in FACTORS:
        return [step / 10 for step in range(5, 16)]
    if over == "elasticity":
        return [0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 20.0, 50.0, 100.0]
    if over in ("rider_elasticity", "min_service"):
        return [step / 10 for step in range(11)]
    if over == "budget":  # up to half of what the routes would earn if they carried everyone
        return _round_steps(float(city.margin(fare).clip(min=0.0) @ city.demand) / 2, 20)
    if AXES[over] == "drivers":
        return _round_steps(1.5 * float(city.full_service_drivers[problem.open_routes].sum()), 24)[1:]
    if over == "wage":
        fares = [fare] if problem.fares == "fixed" else [fare, city.highest_fare]
        first_pay = [under_curve(problem, np.zeros(len(city)), each)[1].max() for each in fares]
        return _round_steps(float(max(first_pay)), 20)
    # The two objectives weigh the same where α/(1 − α) is one over a typical margin.
    margins = city.margin(fare)[problem.open_routes]
    typical = float(np.median(margins[margins > 0])) if (margins > 0).any() else 1.0
    weights = [
        float(f"{odds / (1 + odds):.2g}") if odds < 1 else round(1 - float(f"{1 / (1 + odds):.2g}"), 15)
        for odds in np.geomspace(0.01, 30, 13) / typical
    ]
    return sorted({0.0, *weights, 1.0})


def _round_steps(end: float, steps: int) -> list[float]:
    """From zero to at least `end`, in about this many steps of a round size."""
    end = end if end > 0 else 1.0
    unit = 10 ** np.floor(np.log10(end / steps))
    step = min((unit * size for size in (1, 2, 2.5, 5, 10)), key=lambda size: abs(np.log(size * steps / end)))
    return [float(f"{count * step:.6g}") for count in range(int(np.ceil(end / step)) + 1)]


def _at(problem: Problem, over: str, value: float) -> Problem:
    if AXES[over] == "drivers":
        return problem.varied(drivers=value)
    if over in FACTORS:
        factor = checked_number(f"the factor on {over}", value)
        return problem.varied(**{over: getattr(problem.city, over) * factor})
    return problem.replace(**{"objective" if over == "alpha" else over: value})


def _solved(
    solver: Solver, over: str, line: list[Problem], elasticity: float | None
) -> Iterator[Solution | Infeasible]:
    """The outcome of each problem of one curve, solved when it is asked for."""
    line = [with_floors_of(problem, elasticity) for problem in line]
    refusals = [_attempt(admit, problem) for problem in line]
    admitted = [problem for problem, refusal in zip(line, refusals, strict=True) if refusal is None]
    solutions: Iterator[Solution | Infeasible] = (_attempt(solver, problem) for problem in admitted)
    reusable = (
        AXES[over] == "drivers" and admitted and not (line[0].options or line[0].has_floors)
    )  # one program serves every fleet
    if reusable and solver.method.name == "convex" and solver.method.applies(line[0]):
        from jitney.solvers.formulations.convex.method import sweep_fleet

        fleets = [problem.city.drivers for problem in admitted]
        solutions = iter(sweep_fleet(admitted[0], fleets, solver.settings))
    return (next(solutions) if refusal is None else refusal for refusal in refusals)


def _attempt(step: Callable[[Problem], _Found], problem: Problem) -> _Found | Infeasible:
    try:
        return step(problem)
    except Infeasible as refusal:
        return refusal


def _asked(problem: Problem, options: list[str]) -> dict[str, Any]:
    row = {key: getattr(problem, key) for key in ("control", "fares", "alpha", "wage")}
    row |= {"drivers": problem.city.drivers} | {name: getattr(problem, name) for name in options}
    return {key: " ".join(spelt(cell)) if isinstance(cell, dict) else cell for key, cell in row.items()}


def _found(outcome: Solution | Infeasible, subsidised: bool) -> dict[str, Any]:
    numbers = (*_NUMBERS, *["spent"] * subsidised)
    row: dict[str, Any] = {"method": "", "status": "infeasible"} | dict.fromkeys(numbers)
    if isinstance(outcome, Infeasible):
        return row | {"message": str(outcome)}
    if outcome.solved:
        row |= {key: getattr(outcome, key) for key in numbers} | {"pay": mean_pay(outcome)}
    return row | {"method": outcome.method, "status": outcome.status, "message": outcome.message}


def _remarks(rows: Table) -> list[str]:
    meanings = {
        "infeasible": "cannot meet min_drivers or the floors",
        "limit": "ended at a limit",
        "failed": "failed",
        "local": "are feasible, but not proved optimal",
        "approximate": "are approximate",
    }
    counts = {status: int((rows["status"] == status).sum()) for status in meanings}
    return [
        f"{counts[key]} of {counted(len(rows), 'point')} {words}."
        for key, words in meanings.items()
        if counts[key]
    ]
