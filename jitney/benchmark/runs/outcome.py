"""What `bench` returns."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jitney._support.text import counted
from jitney.benchmark.runs.rows import SKIPPED, Row, format_of
from jitney.benchmark.runs.scores import Contest, contests
from jitney.benchmark.runs.tasks import UNPROVED
from jitney.pages.results import Result, Table


@dataclass(frozen=True, eq=False, repr=False)
class Benchmark(Result):
    """What a benchmark's directory holds, and what this call did to it.

    Attributes:
        rows: Every row, of this call and of earlier ones.
        environments: The machines and versions, by the rows' column `environment`.
        results: The path of results.csv.
        ran: How many rows this call solved.
        reused: How many it found done.
        superseded: How many it set aside as out of date.
        notes: Sentences that say which problems got which option, and which methods do not apply.
    """

    rows: tuple[Row, ...]
    environments: dict[str, Any]
    results: Path
    ran: int
    reused: int
    superseded: int
    notes: tuple[str, ...] = ()

    @property
    def report(self) -> Path:
        """The path of the HTML report."""
        return self.results.with_name("report.html")

    @property
    def tables(self) -> Path:
        """The path of the scores as LaTeX tables."""
        return self.results.with_name("summary.tex")

    @property
    def profiles(self) -> list[Path]:
        """The path of each contest's performance profile, as a PDF."""
        return [self.results.with_name(f"profile-{n}.pdf") for n in range(1, len(self.contests) + 1)]

    @property
    def unproved(self) -> list[str]:
        """A sentence, with the first reason, if some problems have no proved optimum to be judged against."""
        rows = {row.problem: row for row in self.rows if row.warnings.startswith(UNPROVED)}
        return [
            f"{counted(len(rows), 'problem')} cannot be scored. On {row.instance}, {row.control}, "
            f"{row.fares} fares: {row.warnings}"
            for row in list(rows.values())[:1]
        ]

    @property
    def contests(self) -> list[Contest]:
        """The scores, in parts within which every entrant ran the same problems."""
        return contests(self.rows)

    @property
    def refusals(self) -> list[dict[str, Any]]:
        """Each entrant that refused some problems: how many, and its first reason."""
        skipped: dict[str, list[Row]] = {}
        for row in self.rows:
            if row.status == SKIPPED:
                skipped.setdefault(row.entrant, []).append(row)
        return [
            {"entrant": name, "problems": len(own), "reason": own[0].message} for name, own in skipped.items()
        ]

    @property
    def mixed_solvers(self) -> list[str]:
        """A sentence for each solver that was not the same program in all of its rows."""
        used: dict[tuple[str, ...], Counter[str]] = {}
        for row in self.rows:
            if row.solver_version:
                # Whatever is found as IPOPT, under any name, serves all the Pyomo methods.
                is_ipopt = '"linear_solver"' in row.details
                role = () if is_ipopt else (row.method, row.solver_version.partition(" ")[0])
                used.setdefault((row.solver, *role), Counter())[row.solver_version] += 1
        mixed = [
            " and ".join(f"{version} in {counted(count, 'row')}" for version, count in versions.items())
            for versions in used.values()
            if len(versions) > 1
        ]
        return [
            f"These results mix versions of a solver: {versions}. To compare like with like, run into a new folder."
            for versions in mixed
        ]

    def _stated(self) -> dict[str, Any]:
        """The summary. The rows themselves are in the CSV file."""
        counts = {
            "rows": len(self.rows),
            "ran": self.ran,
            "reused": self.reused,
            "superseded": self.superseded,
        }
        parts = [
            {
                "title": contest.title,
                "instances": contest.instances,
                "problems": len(contest.problems),
                "tolerance": contest.tolerance,
                "profile": str(profile),
                "standings": contest.standings(),
            }
            for contest, profile in zip(self.contests, self.profiles, strict=True)
        ]
        files = {"results": str(self.results), "report": str(self.report), "tables": str(self.tables)}
        rest = {"contests": parts, "refusals": self.refusals, "environments": self.environments}
        words = {"mixed_solvers": self.mixed_solvers, "notes": [*self.notes, *self.unproved]}
        return {"format": format_of(self.rows)} | files | counts | rest | words

    def _main(self) -> Table:
        return Table.from_rows(self.rows, list(dict.fromkeys(key for row in self.rows for key in row)))

    def __repr__(self) -> str:
        rows = counted(len(self.rows), "row")
        return f"Benchmark({rows} in {self.results}: {self.ran:,} run, {self.reused:,} reused)"
