"""Try to beat the bound that `exact` proves, on seeded small cities with free fares.

    python -m benchmarks.campaigns.soundness [--cities 500] [--jobs 2]

The rivals are `nlp` from many starts, `mpec`, a fine `dp`, and brute force on two routes.
Exits with 1 if a feasible point exceeds a bound, or if `exact` does not close a problem.
"""

import sys
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

import click
import numpy as np

import jitney
from jitney._support.arrays import Array
from jitney.checker import relative
from jitney.cli.output import print_table, progress, say
from jitney.solvers.water_filling.equilibrium import equilibria
from jitney.tolerances import AGREEMENT
from tests.oracles.brute_force import best_point

#: What rounding alone may add to a value.
ROUNDING = 1e-10


def problems(seed: int) -> list[jitney.Problem]:
    """The planner's and the equilibrium problem of one seeded city, objective and wage."""
    draw = np.random.default_rng(seed)
    routes = 2 if seed % 2 == 0 else int(draw.integers(3, 9))
    family = ("hard", "mixed", "hard", "easy")[seed // 2 % 4]
    city = jitney.generate(routes, family, seed, float(draw.choice([0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1.5, 3])))
    best_pay = jitney.solve(jitney.Problem(city, "equilibrium", "free")).pay or 0.0
    wage = best_pay * float(draw.choice([0, 0.3, 0.7, 0.95, 1.2]))
    alpha = (1, 0, 0.1, 0.01, 0.003)[seed % 5]
    return [jitney.Problem(city, control, "free", alpha, wage) for control in ("planner", "equilibrium")]


def rivals(problem: jitney.Problem, starts: int) -> dict[str, tuple[Array, Array]]:
    """Each rival's drivers and fares."""
    runs: dict[str, dict[str, float]] = {"nlp-multistart": {"starts": starts}}
    if problem.control == "planner":
        runs["dp"] = {"step": min(problem.city.drivers, problem.city.full_service_drivers.sum()) / 10_000}
    else:
        runs["mpec"] = {}
    found = {name: jitney.solve(problem, name, options=options) for name, options in runs.items()}
    points = {name: (one.drivers, one.fare) for name, one in found.items() if one.drivers is not None}
    if len(problem.city) == 2:
        points["brute force"] = best_point(problem)
    return points


def strict_excess(problem: jitney.Problem, fare: Array, verdict: jitney.Verdict, bound: float) -> float:
    """How far a point lies above the bound once the checker's tolerance is no help to it.

    An equilibrium is replaced by the one that its fares induce. A plan is set against the bound for the
    wage and the fleet that it really meets.
    """
    value, slack = verdict.value, verdict.residuals
    if problem.control == "equilibrium":
        value = equilibria(problem, fare).best_value
    elif slack.wage or slack.fleet:
        city = problem.city.replace(drivers=problem.city.drivers * (1 + slack.fleet))
        bound = jitney.solve(problem.replace(city=city, wage=problem.wage * (1 - slack.wage))).bound or 0.0
    return relative(value - bound, bound)


def contest(seed: int, starts: int = 8) -> list[tuple[str, float, bool]]:
    """For each feasible rival point: its name, how far above the bound it lies, and whether that refutes it."""
    results = []
    for problem in problems(seed):
        with warnings.catch_warnings():
            warnings.simplefilter(
                "ignore", jitney.JitneyWarning
            )  # a rival's troubles are not in question here
            proved, others = jitney.solve(problem), rivals(problem, starts)
        assert proved.bound is not None
        results.append(("exact", -(proved.gap or 0.0), proved.status != "optimal"))
        for name, point in others.items():
            if verdict := jitney.verify(problem, point):
                excess = relative(verdict.value - proved.bound, proved.bound)
                strict = strict_excess(problem, point[1], verdict, proved.bound)
                results.append((name, excess, excess > AGREEMENT or strict > ROUNDING))
    return results


@click.command(help=__doc__)
@click.option("--cities", type=click.IntRange(1), default=500, show_default=True)
@click.option("--first-seed", type=click.IntRange(0), default=0, show_default=True)
@click.option("--jobs", type=click.IntRange(1), default=1, show_default=True)
def main(cities: int, first_seed: int, jobs: int) -> None:
    excesses: dict[str, list[float]] = defaultdict(list)
    faults = 0
    seeds = range(first_seed, first_seed + cities)
    with ProcessPoolExecutor(jobs) as pool, progress() as report:
        for seed, results in zip(seeds, pool.map(contest, seeds), strict=True):
            report(seed - first_seed, cities, f"seed {seed}")
            for name, excess, refutes in results:
                excesses[name].append(excess)
                if refutes:
                    faults += 1
                    say(f"seed {seed}: {name} is {excess:.2e} above the bound")
    rows = [
        [name, len(found), sum(excess > -2e-6 for excess in found), f"{max(found):.1e}"]
        for name, found in excesses.items()
    ]
    print_table(["method", "feasible points", "within 2e-6 of the bound", "most above it"], rows)
    say(f"{faults} faults in {cities} cities.")
    sys.exit(faults > 0)


if __name__ == "__main__":
    main()
