"""Sum up a benchmark's results.csv as the Markdown table of docs/results.md, with its failures counted.

    python -m benchmarks.library.results_table DIR [--by-size]

A row is solved if the checker finds it feasible and within the tolerance of the proved optimum, in time. The
tolerance is 1e-6, or 1e-3 for the problems whose default gap is 1e-4.
"""

import argparse
import statistics
from collections import Counter, defaultdict
from pathlib import Path

from jitney.benchmark.runs.scores import headline, judged, solved, wrong
from jitney.benchmark.runs.store import opened

HEAD = (
    "problems",
    "method",
    "solved",
    "short",
    "limit",
    "failed",
    "refused",
    "wrong",
    "worst loss",
    "median s",
)


def outcome(row):
    """Solved, or else short of the optimum, stopped at a limit, failed or refused."""
    if row.status == "skipped":
        return "refused"
    if judged(row, headline(row)) and solved(row, headline(row)):
        return "solved"
    late = row.status == "limit" or row.seconds > row.time_limit
    return "failed" if row.status == "failed" else "limit" if late else "short"


def line(group, entrant, rows):
    counts = Counter(map(outcome, rows))
    counts["wrong"] = sum(row.status != "skipped" and wrong(row, headline(row)) for row in rows)
    losses = [row.loss for row in rows if outcome(row) in ("solved", "short") and row.loss is not None]
    times = [row.seconds for row in rows if row.seconds is not None]
    cells = [
        group,
        f"`{entrant}`",
        f"{counts['solved']}/{len(rows)}",
        *(counts[key] or "" for key in HEAD[3:8]),
    ]
    cells += [f"{max(*losses, 0):.0e}" if losses else "", f"{statistics.median(times):.2g}" if times else ""]
    return f"| {' | '.join(map(str, cells))} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--by-size", action="store_true", help="group by the number of routes")
    asked, groups = parser.parse_args(), defaultdict(lambda: defaultdict(list))
    with opened(asked.folder) as store:
        for row in store.rows.values():
            size = "up to 200 routes" if row.routes <= 200 else "1,000 routes or more"
            kind = size if asked.by_size else f"{row.control}, {row.fares} fares"
            groups["with a policy" if row.statement else kind][row.entrant].append(row)
    print(f"| {' | '.join(HEAD)} |\n|---|---|{'--:|' * (len(HEAD) - 2)}")
    for group, entrants in groups.items():
        for number, (entrant, rows) in enumerate(entrants.items()):
            print(line("" if number else group, entrant, rows))


if __name__ == "__main__":
    main()
