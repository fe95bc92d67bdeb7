"""Prove the optima of every library case: rewrites optima.csv and the table in docs/library.md.

    python -m benchmarks.library.optima [CASE ...]

With names, only those cases are proved again.
"""

import csv
import io
import json
import re
import sys
from pathlib import Path

from jitney._support.files import write_text
from jitney.benchmark.problems import has_policy, library_problems
from jitney.benchmark.reference import prove
from jitney.cli.output import number
from jitney.instances import library
from jitney.problem import CONTROLS

#: The gap that is asked for, the one for a problem with an option or a tariff, and the seconds for each.
GAP, POLICY_GAP, SECONDS = 1e-8, 1e-6, 60
TABLE = Path(__file__).with_suffix(".csv")
PAGE = Path(__file__).parents[2] / "docs" / "library.md"
HEAD = """\
| case | planner, fixed | equilibrium, fixed | planner, free | equilibrium, free | widest gap |
|---|--:|--:|--:|--:|--:|
"""


def optima(name):
    """One row for each of the case's problems. A search that ends short of the gap stays visible."""
    city = library.load(name)
    for problem in library_problems(city):
        found = prove(problem, POLICY_GAP if has_policy(problem) else GAP, SECONDS)
        asked = {key: getattr(problem, key) for key in ("control", "fares", "alpha", "wage")}
        proved = {"value": found.value, "bound": found.bound, "gap": found.gap} if found.feasible else {}
        yield (
            {"instance": name, "checksum": library.checksum(city)}
            | asked
            | proved
            | {"options": json.dumps(problem.options) if problem.options else ""}
        )


def line(name, rows):
    """A case's optima for profit, and the widest gap among all its problems."""
    found = {(row["control"], row["fares"] == "fixed"): row.get("value") for row in rows if row["alpha"] == 1}
    profits = [number(found.get((control, fixed)), 8) for fixed in (True, False) for control in CONTROLS]
    widest = max(row.get("gap", float("inf")) for row in rows)
    return f"| `{name}` | {' | '.join(profits)} | {widest:.0e} |\n"


def stored(name):
    """The case's rows as they stand in the table."""
    with TABLE.open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["instance"] == name]
    numbers = ("alpha", "wage", "value", "bound", "gap")
    return [
        {key: float(x) if key in numbers else x for key, x in row.items() if x or key == "options"}
        for row in rows
    ]


def main(*names):
    if unknown := set(names) - set(library.names()):
        sys.exit(f"The library has no case {', '.join(sorted(unknown))}.")
    rows, lines = [], []
    for name in library.names():
        own = list(optima(name)) if name in names or not names else stored(name)
        rows += own
        lines.append(line(name, own))
        print(lines[-1], end="", flush=True)
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(TABLE, text.getvalue())
    page = PAGE.read_text(encoding="utf-8")
    write_text(PAGE, re.sub(rf"{re.escape(HEAD)}(\|.*\n)*", HEAD + "".join(lines), page))


if __name__ == "__main__":
    main(*sys.argv[1:])
