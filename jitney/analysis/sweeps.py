"""Curves over the fleet, the weight α or the wage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from jitney._support.arguments import as_list, checked_progress
from jitney._support.records import optional
from jitney._support.text import counted, quoted, suggestion
from jitney.analysis.results import Result, Table
from jitney.analysis.solving import AnyMethod, Progress, Solver, doubts, evidence
from jitney.checker import served_and_pay
from jitney.errors import InputError
from jitney.instances.city import City
from jitney.instances.io.load import load
from jitney.problem import CONTROLS, PAPER_FARES, Problem
from jitney.solution import Solution
from jitney.solvers.feasibility import Infeasible, admit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: What can be swept, and the column that holds it.
AXES = {"fleet": "drivers", "alpha": "alpha", "wage": "wage"}
MOST_VALUES = 10_000

_NUMBERS = ("value", "gap", "profit", "riders", "working", "pay", "worst_value")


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
        from jitney.analysis.sweep_pictures import sweep_curves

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
    """Solve at each of `values`. `settings` are the keywords of `solve`.

    `control` and `fares` may be "both". Fares are fixed by default, except over α, where they are free.
    """
    city = load(city)
    if str(over) not in AXES:
        raise InputError(f"cannot sweep over {quoted(over)}. {suggestion(str(over), AXES)}")
    fares = fares or ("free" if over == "alpha" else "fixed")
    bases = [
        Problem(city, one_control, one_fares, objective, wage)
        for one_fares in (PAPER_FARES if fares == "both" else [fares])
        for one_control in (CONTROLS if control == "both" else [control])
    ]
    points = default_values(bases[-1], over) if values is None else as_list(values)
    if not 1 <= len(points) <= MOST_VALUES:
        raise InputError(f"a sweep takes from 1 to {MOST_VALUES:,} values, not {len(points):,}.")
    series = [[_at(base, over, value) for value in points] for base in bases]
    problems = [problem for line in series for problem in line]
    solver = Solver(method, problems, **settings)
    outcomes = (outcome for line in series for outcome in _solved(solver, over, line))
    rows, unsolved, report = [], [], checked_progress(progress)
    for done, problem in enumerate(problems):
        report(done, len(problems), f"{problem.describe()}, {counted(problem.city.drivers, 'driver')}")
        outcome = next(outcomes)
        rows.append(_row(problem, outcome))
        if isinstance(outcome, Solution) and not outcome.solved:
            unsolved.append(evidence(problem, outcome))
    table = Table.from_rows(rows)
    notes = (*_remarks(table), *doubts(unsolved[:3]))
    return Sweep(city.name, over, not unsolved, notes, table, city.currency or None)


def default_values(problem: Problem, over: str) -> list[float]:
    """Values that span what is interesting in this city, whatever its size and currency."""
    city = problem.city
    fare = city.fare if problem.fares == "fixed" else (city.lowest_fare + city.highest_fare) / 2
    if over == "fleet":
        return _round_steps(1.5 * float(city.full_service_drivers[problem.open_routes].sum()), 24)[1:]
    if over == "wage":
        fares = [fare] if problem.fares == "fixed" else [fare, city.highest_fare]
        first_pay = [served_and_pay(city, np.zeros(len(city)), each)[1].max() for each in fares]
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
    if over == "fleet":
        return problem.replace(city=problem.city.replace(drivers=value))
    return problem.replace(**{"objective" if over == "alpha" else "wage": value})


def _solved(solver: Solver, over: str, line: list[Problem]) -> Iterator[Solution | Infeasible]:
    """The outcome of each problem of one curve, solved when it is asked for."""
    refusals = [_refusal(problem) for problem in line]
    admitted = [problem for problem, refusal in zip(line, refusals, strict=True) if refusal is None]
    solutions: Iterator[Solution] = map(solver, admitted)
    if over == "fleet" and admitted and solver.method.name == "convex" and solver.method.applies(line[0]):
        from jitney.solvers.formulations.convex import sweep_fleet

        fleets = [problem.city.drivers for problem in admitted]
        solutions = iter(sweep_fleet(admitted[0], fleets, solver.settings))
    return (next(solutions) if refusal is None else refusal for refusal in refusals)


def _refusal(problem: Problem) -> Infeasible | None:
    try:
        admit(problem)
    except Infeasible as refusal:
        return refusal
    return None


def _row(problem: Problem, outcome: Solution | Infeasible) -> dict[str, Any]:
    row = {key: getattr(problem, key) for key in ("control", "fares", "alpha", "wage")}
    row |= {"drivers": problem.city.drivers, "method": "", "status": "infeasible"} | dict.fromkeys(_NUMBERS)
    if isinstance(outcome, Infeasible):
        return row | {"message": str(outcome)}
    if outcome.solved:
        row |= {key: getattr(outcome, key) for key in _NUMBERS}
        row["pay"] = row["profit"] / row["working"] if row["working"] else None
    return row | {"method": outcome.method, "status": outcome.status, "message": outcome.message}


def _remarks(rows: Table) -> list[str]:
    meanings = {
        "infeasible": "cannot meet min_drivers",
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
