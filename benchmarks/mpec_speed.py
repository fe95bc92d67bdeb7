"""Compare `mpec` with the `mpec` of another commit, side by side.

    git worktree add ../before 9853235
    python benchmarks/mpec_speed.py ../before [--accra accra.json] [--library]

It times both on hard-100, and on Accra if you give a file that both commits read. With `--library` it also counts the
library's equilibria of up to 100 routes on which each reaches the proved optimum. Times are CPU seconds, without
imports. Exits with 1 if a target is missed.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import jitney

HERE = Path(__file__).resolve().parent
TARGET = 3
REACHED = 1e-6


def work() -> None:
    """Solve the problems on standard input with whichever Jitney is on the path, and print each time and value."""
    warnings.simplefilter("ignore", jitney.JitneyWarning)
    jitney.solve(jitney.Problem(jitney.load("hard-2"), "equilibrium", "free"), "mpec")
    results = []
    for city, fares, alpha, wage in json.load(sys.stdin):
        problem = jitney.Problem(jitney.load(city), "equilibrium", fares, alpha, wage)
        started = time.process_time()
        solution = jitney.solve(problem, "mpec")
        results.append((time.process_time() - started, solution.value if solution.solved else 0.0))
    json.dump(results, sys.stdout)


def measure(checkout: Path, cases: list[tuple], optima: list[float]) -> tuple[float, int]:
    """The time that a checkout takes on the cases, and on how many it reaches the optimum."""
    run = subprocess.run(
        [sys.executable, __file__, "--work"],
        input=json.dumps(cases),
        env=os.environ | {"PYTHONPATH": str(checkout.resolve())},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    times, values = zip(*json.loads(run.stdout), strict=True)
    return sum(times), sum(value >= best * (1 - REACHED) for value, best in zip(values, optima, strict=True))


def posed(city: str) -> tuple[list[tuple], list[float]]:
    """A city's equilibria: at fixed fares, and at free fares for profit, and for riders and α = 0.1 at today's pay."""
    loaded = jitney.load(city)
    wage = jitney.solve(jitney.Problem(loaded, "equilibrium")).pay
    asked = [("fixed", 1, 0), ("free", 1, 0), ("free", 0, wage), ("free", 0.1, wage)]
    optima = [jitney.solve(jitney.Problem(loaded, "equilibrium", *each)).value for each in asked]
    return [(city, *each) for each in asked], optima


def library() -> tuple[list[tuple], list[float]]:
    """The equilibria of the first library, up to 100 routes, with their proved optima."""
    with (HERE / "library_optima.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["control"] == "equilibrium"]
    from jitney.instances.library import names

    rows = [row for row in rows if row["instance"] in names(1) and len(jitney.load(row["instance"])) <= 100]
    cases = [(row["instance"], row["fares"], float(row["alpha"]), float(row["wage"])) for row in rows]
    return cases, [float(row["value"]) for row in rows]


def main() -> int:
    """Run the comparison."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("before", type=Path)
    parser.add_argument("--accra")
    parser.add_argument("--library", action="store_true")
    asked, passed = parser.parse_args(), True
    warnings.simplefilter("ignore", jitney.JitneyWarning)
    sets = {Path(city).stem: posed(city) for city in ("hard-100", asked.accra) if city}
    for name, (cases, optima) in (sets | ({"library": library()} if asked.library else {})).items():
        (then, had), (now, has) = (measure(each, cases, optima) for each in (asked.before, HERE.parent))
        print(
            f"{name}: {then:.1f} s before and {now:.1f} s now, {then / now:.1f} times as fast. "
            f"Of {len(cases)} optima, {had} were reached before and {has} now.",
            flush=True,
        )
        passed &= has >= had if name == "library" else then >= TARGET * now
    return int(not passed)


if __name__ == "__main__":
    sys.exit(work() if sys.argv[1:] == ["--work"] else main())
