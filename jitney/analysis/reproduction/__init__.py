"""The paper's figures, recomputed with the published settings and exactly, beside the published points."""

import csv
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jitney._support.arguments import Progress, checked_progress
from jitney._support.files import PathLike
from jitney._support.overwriting import check_own, guarded, may_write, suffix_of
from jitney._support.text import quoted, suggestion
from jitney.analysis.reproduction.experiments import WAGE, Experiment, experiments, nalasopara
from jitney.analysis.solving import AnyMethod, Evidence, Solver, doubts, evidence
from jitney.errors import InputError
from jitney.pages.results import Result, Table
from jitney.problem import CONTROLS, PAPER_FARES, Problem
from jitney.solution import Solution
from jitney.tolerances import PUBLISHED_MATCH

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PUBLISHED = Path(__file__).with_name("data") / "published_figures.csv"

_CREATOR = "jitney reproduce"
_TABLE_MARKS = {
    "figures.csv": b"figure,series,x,published,as_published,",
    "summary.csv": b"figure,points,matched,",
}
# Pictures from before they named their creator are known by their size, and by the table beside them.
_UNSIGNED_PICTURE = b"IHDR" + struct.pack(">II", 900, 630)


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction(Result):
    """One row for each figure, and one for each published point."""

    ok: bool
    notes: tuple[str, ...]
    figures: Table
    points: Table

    def plot(self, figure: str) -> "Figure":
        """One figure's two computations, drawn over its published points."""
        from jitney.analysis.pictures import published_figure

        names = self.figures["figure"].tolist()
        if figure not in names:
            raise InputError(f"there is no figure {quoted(figure)}. {suggestion(str(figure), names)}")
        chosen = self.points.select(self.points["figure"] == figure)
        return published_figure(self.figures[names.index(figure)], chosen)

    def save(self, directory: PathLike) -> None:
        """Write figures.csv, summary.csv and a picture of each figure."""
        from jitney.pages.plots import save_figure

        _check_folder(directory, self.figures["figure"])
        self.points.save(Path(directory, "figures.csv"))
        self.figures.save(Path(directory, "summary.csv"))
        for name in self.figures["figure"]:
            save_figure(self.plot(name), Path(directory, f"{name}.png"), _CREATOR)


def _check_folder(directory: PathLike, figures: Iterable[str]) -> None:
    suffix_of(directory)
    if Path(directory).exists() and not Path(directory).is_dir():
        raise InputError(f"cannot write into {directory}: it is a file. Give the name of a directory.")
    for name, mark in _TABLE_MARKS.items():
        check_own(Path(directory, name), "reproduce", mark)
    unsigned = [_UNSIGNED_PICTURE] if Path(directory, "summary.csv").exists() else []
    for name in dict.fromkeys(figures):
        check_own(Path(directory, f"{name}.png"), "reproduce", _CREATOR.encode(), *unsigned)


@guarded()
def reproduce(
    out: PathLike | None = None,
    method: AnyMethod = "exact",
    progress: Progress | None = None,
    **settings: Any,
) -> Reproduction:
    """Recompute every point of the paper's figures, with the published settings and exactly.

    Args:
        out: A directory for the tables and the pictures. With None, nothing is written.
        method: The method that gives the column `exact`.
        progress: Called with the steps done, the steps in all, and what comes next.
        **settings: Keywords of `solve`, for that method.

    Returns:
        The points, and a summary of each figure.

    Raises:
        InputError: If an argument is bad, or `out` holds other files under the names that this writes.
    """
    with PUBLISHED.open(encoding="utf-8", newline="") as file:
        published = list(csv.DictReader(file))
    if out is not None:
        _check_folder(out, (row["figure"] for row in published))
    solver, solves = Solver(method, list(_kinds()), **settings), list[Evidence]()

    def recorded(problem: Problem) -> Solution:
        solution = solver(problem)
        solves.append(evidence(problem, solution))
        return solution

    known = experiments(recorded)
    rows, report = [], checked_progress(progress)
    for done, row in enumerate(published):
        name, series, x = row["figure"], row["series"], float(row["x"])
        report(done, len(published), name)
        heights = {key: getattr(known[name], key)(series, x) for key in ("as_published", "exact")}
        rows.append({"figure": name, "series": series, "x": x, "published": float(row["y"])} | heights)
    points = Table.from_rows(rows)
    figures = Table.from_rows(
        [_summary(name, known[name], points) for name in dict.fromkeys(points["figure"])]
    )
    missed = points.select(~(_errors(points, "as_published") <= PUBLISHED_MATCH))
    notes = [*map(_missed, missed), *_unproved(solves)]
    ok = not len(missed) and bool(np.isfinite(points["exact"]).all())
    result = Reproduction(ok, tuple(notes), figures, points)
    usable = bool(np.isfinite(points["exact"]).any())
    if out is not None and may_write(Path(out, "figures.csv"), usable=usable):
        result.save(out)
    return result


def _kinds() -> Iterator[Problem]:
    """One problem of each kind that the figures need."""
    city = nalasopara()
    for control in CONTROLS:
        for fares, wage in zip(PAPER_FARES, (0.0, WAGE), strict=True):
            yield from (Problem(city, control, fares, alpha, wage) for alpha in (0.0, 0.5, 1.0))


def _errors(points: Table, key: str) -> np.ndarray:
    """Relative distances from the published points. A published zero is judged against its figure's largest."""
    scale = np.abs(points["published"])
    for i in np.flatnonzero(scale == 0):
        scale[i] = np.abs(points["published"][points["figure"] == points["figure"][i]]).max()
    return np.abs(points[key] - points["published"]) / scale


def _summary(name: str, experiment: Experiment, points: Table) -> dict[str, Any]:
    own = points.select(points["figure"] == name)
    errors = _errors(own, "as_published")
    return {
        "figure": name,
        "points": len(own),
        "matched": int((errors <= PUBLISHED_MATCH).sum()),
        "largest_error": errors.max(),
        "largest_exact_difference": _errors(own, "exact").max(),
    } | {key: getattr(experiment, key) for key in ("cause", "title", "x_label", "y_label")}


def _missed(row: dict[str, Any]) -> str:
    found = "nothing" if row["as_published"] is None else f"{row['as_published']:,.8g}"
    where = f"{row['figure']} {row['series']}".strip()
    return (
        f"{where} at {row['x']:g} does not come out: the published value is {row['published']:,.8g}, and the "
        f"published settings give {found}. The cause is not known."
    )


def _unproved(solves: list[Evidence]) -> list[str]:
    unproved = [each for each in solves if each.status != "optimal"]
    if not unproved:
        return []
    count = f"{len(unproved)} of the {len(solves)} solves behind the column exact are not proved optimal."
    return [count, *doubts(sorted(unproved, key=lambda each: each.status in ("local", "approximate"))[:1])]
