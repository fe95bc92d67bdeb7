"""From rows to scores. The checker and the proved optimum decide what is solved; a solver's word does not."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array
from jitney._support.records import Record
from jitney.benchmark.runs.rows import SKIPPED, Row
from jitney.solution import SOLVED
from jitney.tolerances import AGREEMENT, SCORED_AT

#: Seconds added to each time in the geometric mean, so that the quickest solves do not decide it.
SHIFT = 0.01


def headline(row: Row) -> float:
    """1e-6, or 1e-3 for a problem whose options make methods stop at a wider gap than that."""
    return SCORED_AT[0] if row.statement and row.gap > AGREEMENT else AGREEMENT


def judged(row: Row, tolerance: float) -> bool:
    """Whether the optimum is proved finely enough to judge at this tolerance."""
    if row.optimum is None or row.optimum_bound is None:
        return False
    return row.optimum_bound - row.optimum <= tolerance / 2 * abs(row.optimum)


def solved(row: Row, tolerance: float) -> bool:
    """Feasible and optimal within the tolerance, inside the time limit."""
    if row.residual is None or row.loss is None or row.seconds is None:
        return False
    return row.residual <= tolerance and row.loss <= tolerance and row.seconds <= row.time_limit


def wrong(row: Row, tolerance: float) -> bool:
    """Called solved, but infeasible, further from the optimum than was claimed, or with a false bound."""
    if row.claimed_status not in SOLVED:
        return False
    # An approximate answer that the checker let stand was feasible, or promised only its pay.
    infeasible = row.status != "approximate" and not (row.residual is not None and row.residual <= tolerance)
    short = row.allowed_loss is not None and (row.loss or 0.0) > max(row.allowed_loss, tolerance)
    refuted = row.bound is not None and row.bound < (row.optimum or 0.0) * (1 - tolerance)
    return infeasible or short or refuted


def charged(rows: Iterable[Row], tolerance: float, failure: float | None = None) -> Array:
    """The seconds of each judged row. One that is not solved costs `failure`, by default its time limit."""
    return np.array(
        [
            row.seconds if solved(row, tolerance) else failure or row.time_limit
            for row in rows
            if judged(row, tolerance)
        ]
    )


def shifted_geometric_mean(seconds: Array) -> float:
    """exp(mean(log(t + shift))) − shift."""
    return float(np.exp(np.log(seconds + SHIFT).mean()) - SHIFT)


@dataclass(frozen=True, eq=False)
class Score(Record):
    """One entrant at one tolerance. `solved` and `wrongly_solved` are shares of the `problems` judged."""

    tolerance: float
    problems: int
    solved: float | None
    wrongly_solved: float | None
    mean_seconds: float | None


def score(rows: Sequence[Row], tolerance: float) -> Score:
    """The score of one entrant's rows."""
    rows = [row for row in rows if judged(row, tolerance)]
    if not rows:
        return Score(tolerance, 0, None, None, None)
    shares = (sum(test(row, tolerance) for row in rows) / len(rows) for test in (solved, wrong))
    return Score(
        tolerance, len(rows), next(shares), next(shares), shifted_geometric_mean(charged(rows, tolerance))
    )


@dataclass(frozen=True, eq=False)
class Standing(Record):
    """One entrant in one contest. `time_ratio` is its mean time over the best one's, at the headline tolerance."""

    entrant: str
    scores: tuple[Score, ...]
    time_ratio: float | None
    #: Among its feasible answers.
    worst_loss: float | None
    median_iterations: float | None
    most_variables: int | None
    most_constraints: int | None
    worst_complementarity: float | None
    #: The headline tolerance.
    tolerance: float = AGREEMENT

    @property
    def headline(self) -> Score:
        """The score at the headline tolerance."""
        return self.scores[SCORED_AT.index(self.tolerance)]


@dataclass(frozen=True, eq=False)
class Contest:
    """Problems of one kind that the same entrants all ran, so that their scores can be compared."""

    #: Each entrant's rows, in the same order of problems.
    rows: dict[str, list[Row]]

    @property
    def problems(self) -> list[Row]:
        """One row of each problem."""
        return next(iter(self.rows.values()))

    @property
    def instances(self) -> list[str]:
        """The names of its cities."""
        return list(dict.fromkeys(row.instance for row in self.problems))

    @property
    def tolerance(self) -> float:
        """The tolerance of its mean times and its profile."""
        return headline(self.problems[0])

    @property
    def kind(self) -> str:
        """The control, the fares and the names of the options."""
        row = self.problems[0]
        return ", ".join([row.control, f"{row.fares} fares", *row.policy])

    @property
    def title(self) -> str:
        """Its kind, objectives and sizes in one line."""
        objectives = ({1.0: "profit", 0.0: "riders"}.get(row.alpha, "weighted") for row in self.problems)
        sizes = sorted({row.routes for row in self.problems})
        size = f"{sizes[0]:,}" + (f" to {sizes[-1]:,}" if len(sizes) > 1 else "")
        wage = "" if any(row.wage for row in self.problems) else ", no wage"
        return f"{self.kind}: {', '.join(sorted(set(objectives)))}{wage}; {size} route{'s' * (sizes != [1])}"

    def standings(self) -> list[Standing]:
        """Each entrant's figures, the best mean time first."""
        means = {name: score(rows, self.tolerance).mean_seconds for name, rows in self.rows.items()}
        best = min(filter(None, means.values()), default=None)
        ranked = sorted(means.items(), key=lambda item: item[1] or 0.0)
        return [
            _standing(name, self.rows[name], mean / best if mean and best else None) for name, mean in ranked
        ]

    def ratios(self) -> dict[str, Array]:
        """Dolan and Moré's ratios: each time over the problem's quickest, and infinity where it is not solved."""
        times = {name: charged(rows, self.tolerance, np.inf) for name, rows in self.rows.items()}
        best = np.min(list(times.values()), axis=0)
        best = np.where(np.isfinite(best), np.maximum(best, 1e-9), 1.0)
        return {name: np.maximum(seconds / best, 1.0) for name, seconds in times.items()}


def feasible_losses(rows: Iterable[Row]) -> list[float]:
    """The loss of each answer that the checker passes."""
    return [max(row.loss, 0.0) for row in rows if row.loss is not None and (row.residual or 0.0) <= AGREEMENT]


def _standing(name: str, rows: list[Row], ratio: float | None) -> Standing:
    def stated(key: str) -> list[float]:
        return [row[key] for row in rows if row[key] is not None]

    iterations = stated("iterations")
    return Standing(
        entrant=name,
        scores=tuple(score(rows, tolerance) for tolerance in SCORED_AT),
        time_ratio=ratio,
        worst_loss=max(feasible_losses(rows), default=None),
        median_iterations=float(np.median(iterations)) if iterations else None,
        most_variables=max(map(int, stated("variables")), default=None),
        most_constraints=max(map(int, stated("constraints")), default=None),
        worst_complementarity=max(stated("complementarity"), default=None),
        tolerance=headline(rows[0]),
    )


def contests(rows: Iterable[Row]) -> list[Contest]:
    """The rows, split so that each entrant in a part has a row for each of its problems.

    A refusal counts as a failure, unless the entrant refused every problem of the part: then it is left out.
    """
    by_problem: dict[tuple[object, ...], dict[str, Row]] = {}
    for row in sorted(
        rows, key=lambda row: (list(row.policy), row.fares, row.control != "planner", row.routes, row.key)
    ):
        by_problem.setdefault(row.problem, {})[row.entrant] = row
    parts: dict[tuple[object, ...], list[dict[str, Row]]] = {}
    for entries in by_problem.values():
        row = next(iter(entries.values()))
        kind = row.control, row.fares, tuple(row.policy), headline(row)
        parts.setdefault((*kind, *entries), []).append(entries)
    found = []
    for part in parts.values():
        table = {name: [entries[name] for entries in part] for name in part[0]}
        found.append({name: own for name, own in table.items() if any(row.status != SKIPPED for row in own)})
    return [Contest(table) for table in found if table]
