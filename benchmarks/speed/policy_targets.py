"""Time `exact` on fare rules, whole drivers, budgets, tastes and uncertain figures, each beside its target.

    python -m benchmarks.speed.policy_targets [CITY]

CITY is a real city's file with counted drivers, such as Accra from `jitney instances from-gtfs`. Exits with 1 if a
target is missed.
"""

import sys
import time
import tracemalloc
import warnings

import numpy as np

import jitney
from jitney import Problem

RULES = {"fare_step": 1, "max_rise": 0.2, "max_cut": 0.2}
#: Nalasopara's problems, with values that were found by enumeration and dynamic programs, outside Jitney.
NALASOPARA = [
    (("equilibrium", "free", 0, 250), {"fare_step": 1}, 84_908.071),
    (("equilibrium", "free", 1), {"fare_step": 1}, 521_707.498),
    (("equilibrium", "free", 0.1, 250), {"fare_step": 1}, 124_874.314),
    (("equilibrium", "free", 0, 250), {"fare_step": 5}, 71_268.298),
    (("equilibrium", "free", 0, 250), {"fare_step": 1, "max_rise": 0.1, "max_cut": 0.1}, 82_861.835),
    (("equilibrium", "free", 1), {"fare_step": 1, "max_rise": 0.1, "max_cut": 0.1}, 349_042.767),
    (("equilibrium", "flat", 0, 250), {"fare_step": 1}, 53_935.346),
    (("equilibrium", "flat", 1, 250), {"fare_step": 1}, 456_635.484),
    (("planner", "fixed", 1), {"whole_drivers": True}, 311_017.894),
    (("planner", "fixed", 0), {"whole_drivers": True}, 88_770.537),
    (("planner", "free", 1), {"whole_drivers": True, "fare_step": 1}, 670_923.784),
    (("equilibrium", "fixed", 0), {"budget": 10_000}, 80_407.234),
    (("equilibrium", "fixed", 0), {"budget": 50_000}, 86_036.555),
    (("equilibrium", "fixed", 0), {"budget": 200_000}, 88_563.227),
]


def objectives(city, **options):
    """Riders at today's pay as the wage, profit, and α = 0.1 at that wage."""
    pay = jitney.solve(Problem(city, "equilibrium", **options)).pay
    return (0, pay), (1, 0), (0.1, pay)


def policies(city):
    profit = jitney.solve(Problem(city, "equilibrium")).profit
    for asked in objectives(city):
        for control in ("planner", "equilibrium"):
            yield Problem(city, control, "free", *asked, **RULES)
            yield Problem(city, control, "distance", *asked, **RULES)
        yield Problem(city, "planner", "free", *asked, **RULES, whole_drivers=True)
        yield Problem(city, "equilibrium", "fixed", *asked, budget=round(0.1 * profit))


def with_tastes(city):
    for asked in objectives(city, elasticity=5):
        for fares, rules in (("free", {}), ("free", {"fare_step": 1}), ("free", RULES), ("distance", RULES)):
            yield Problem(city, "equilibrium", fares, *asked, elasticity=5, **rules)


def reported(met, took, seconds, what):
    met = bool(met) and took < seconds
    print(f"{'ok  ' if met else 'MISS'} {took:6.3f} s (target {seconds:2}) {what}", flush=True)
    return met


def timed(problem, seconds, value=None, gap=None):
    """Print one solve, by default at a gap of 1e-4 or less, and return whether it met the target."""
    started = time.perf_counter()
    found = jitney.solve(problem, time_limit=seconds, gap=gap)
    took = time.perf_counter() - started
    met = found.status == "optimal" and abs(found.value / (value or found.value) - 1) < 1e-6
    what = f"gap {found.gap:7.1e} {found.value:15,.3f}  {problem.city.name}: {problem.describe()}"
    return reported(met, took, seconds, what)


def counts(city, elasticity):
    started = time.perf_counter()
    drivers = jitney.solve(Problem(city, "equilibrium", elasticity=elasticity)).drivers
    error = np.abs(drivers / city.counted_drivers - 1).max()
    what = f"at an elasticity of {elasticity}, today's drivers are within {error:.0e} of the counts"
    return reported(error <= 1e-6, time.perf_counter() - started, 2, what)


def stressed(city, **options):
    plan = jitney.solve(Problem(city, "equilibrium", "free", "riders", **RULES, **options))
    started = time.perf_counter()
    jitney.stress(plan, {"trip_cost": 0.1, "demand": 0.2})
    return reported(True, time.perf_counter() - started, 5, f"1,000 draws of {plan.to_problem().describe()}")


def robust(city):
    started, vary = time.perf_counter(), {"trip_cost": 0.1}
    plan = jitney.solve(Problem(city, "equilibrium", "free", "riders", fare_step=1, vary=vary))
    took, fresh = time.perf_counter() - started, jitney.stress(plan, draws=4_000, seed=1)
    what = f"robust fares gain {fresh.gain.mean:,.0f} riders, and backfire in {fresh.worse_share:.2%} of the draws"
    return reported(fresh.gain.mean >= 7_600 and fresh.worse_share <= 0.02, took, 30, what)


def main(real=None):
    warnings.simplefilter("ignore", jitney.JitneyWarning)
    small, large = jitney.load("nalasopara"), jitney.generate(1_000, "hard", fleet=0.3)
    met = [timed(Problem(small, *asked, **options), 2, value) for asked, options, value in NALASOPARA]
    met += [*(timed(problem, 5) for problem in with_tastes(small)), robust(small)]
    if real:
        city = jitney.load(real)
        met += [timed(problem, 10) for problem in policies(city)]
        met += [timed(problem, 60, gap=1e-3) for problem in with_tastes(city)]
        met += [*(counts(city, each) for each in (2, 5, 20)), stressed(city), stressed(city, elasticity=5)]
    met += [timed(problem, 60, gap=1e-3) for problem in policies(large)]
    met.append(timed(Problem(jitney.generate(100_000), "equilibrium", elasticity=5), 2))
    tracemalloc.start()
    for problem in policies(large):
        jitney.solve(problem, gap=1e-3)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    print(f"1,000 routes allocate at most {peak:.0f} MB (target 1,000)")
    return int(not all(met) or peak > 1_000)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
