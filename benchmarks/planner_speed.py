"""Time `exact` on the planner's fare rules, whole drivers and a budget, each beside its target.

    python benchmarks/planner_speed.py [CITY]

CITY is a real city's file, such as Accra from `jitney from-gtfs`. Exits with 1 if a target is missed.
"""

import sys
import time
import tracemalloc
import warnings

import jitney

RULES = {"fare_step": 1, "max_rise": 0.2, "max_cut": 0.2}
# control, fares, alpha, options, value: found by enumeration and dynamic programs, outside Jitney
NALASOPARA = [
    ("planner", "fixed", 1, {"whole_drivers": True}, 311_017.894),
    ("planner", "fixed", 0, {"whole_drivers": True}, 88_770.537),
    ("planner", "free", 1, {"whole_drivers": True, "fare_step": 1}, 670_923.784),
    ("equilibrium", "fixed", 0, {"budget": 10_000}, 80_407.234),
    ("equilibrium", "fixed", 0, {"budget": 50_000}, 86_036.555),
    ("equilibrium", "fixed", 0, {"budget": 200_000}, 88_563.227),
]


def policies(city):
    """Problems for riders at today's pay as the wage, for profit, and for α = 0.1."""
    today = jitney.solve(jitney.Problem(city, "equilibrium"))
    for alpha, wage in ((0, today.pay), (1, 0), (0.1, today.pay)):
        yield jitney.Problem(city, "planner", "free", alpha, wage, **RULES)
        yield jitney.Problem(city, "planner", "free", alpha, wage, **RULES, whole_drivers=True)
        yield jitney.Problem(city, "planner", "distance", alpha, wage, **RULES)
        yield jitney.Problem(city, "equilibrium", "fixed", alpha, wage, budget=round(0.1 * today.profit))


def timed(problem, seconds, value=None):
    """Print one solve at its default gap, which is 1e-4 or less, and return whether it met the target."""
    started = time.perf_counter()
    solution = jitney.solve(problem, time_limit=seconds)
    took = time.perf_counter() - started
    met = (
        solution.status == "optimal"
        and took < seconds
        and abs(solution.value / (value or solution.value) - 1) < 1e-6
    )
    print(
        f"{'ok  ' if met else 'MISS'} {took:6.3f} s (target {seconds:2}) gap {solution.gap:7.1e} "
        f"{solution.value:15,.3f}  {problem.city.name}: {problem.describe()}"
    )
    return met


def main(real=None):
    warnings.simplefilter("ignore", jitney.JitneyWarning)
    small, large = jitney.load("nalasopara"), jitney.generate(1_000, "hard", fleet=0.3)
    met = [
        timed(jitney.Problem(small, control, fares, alpha, **options), 2, value)
        for control, fares, alpha, options, value in NALASOPARA
    ]
    met += [timed(problem, 10) for problem in policies(jitney.load(real))] if real else []
    met += [timed(problem, 60) for problem in policies(large)]
    tracemalloc.start()
    for problem in policies(large):
        jitney.solve(problem)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    print(f"1,000 routes allocate at most {peak:.0f} MB (target 1,000)")
    return int(not all(met) or peak > 1_000)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
