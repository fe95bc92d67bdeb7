"""Time the general search, each problem beside its target.

    python -m benchmarks.speed.general_search [CITY]

CITY is a real city with counted drivers, such as Accra from its feed. Times are seconds of the processor.
"""

import resource
import sys
import time
from pathlib import Path

import jitney
from jitney.cli.output import print_table

EXAMPLES = Path(__file__).parents[2] / "examples"
ADVICE = {"elasticity": 5, "rider_elasticity": 0.3}
WIDE = {"fare_step": 1, "max_rise": 0.25, "max_cut": 0.25}
FINE = {"fare_step": 0.25, "max_rise": 0.1, "max_cut": 0.1}


def problems(city):
    """Each problem with its target in seconds."""
    nalasopara = jitney.load("nalasopara")
    for name in ("congestion", "public_bus"):
        for control in ("planner", "equilibrium"):
            for objective, wage in (("profit", 0), ("riders", 0), (0.1, 250)):
                curve = f"{EXAMPLES / name}.py:served"
                yield name, jitney.Problem(nalasopara, control, "free", objective, wage, curve=curve), 10
    for rules in (WIDE, WIDE | {"min_service": 0.8}, FINE | {"min_service": 0.8}) if city else ():
        yield city.name, jitney.Problem(city, "equilibrium", "free", "riders", **ADVICE, **rules), 30


def main(source=None):
    rows, missed = [], False
    for name, problem, target in problems(source and jitney.load(source)):
        started = time.process_time()
        found = jitney.solve(problem)
        seconds = time.process_time() - started
        missed |= seconds > target or found.status != "optimal"
        asked = problem.describe().partition(", curve")[0]
        rows.append([name, asked, found.status, f"{found.value:,.0f}", f"{seconds:.1f}", str(target)])
    print_table(["city or curve", "problem", "status", "value", "seconds", "target"], rows)
    print(f"Most memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:,.0f} MB")
    sys.exit(missed)


if __name__ == "__main__":
    main(*sys.argv[1:])
