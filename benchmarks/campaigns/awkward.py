"""Solve seeded awkward cities by the formulations, and hold each answer against `exact`.

    python -m benchmarks.campaigns.awkward [--cities 40] [--methods convex,nlp,mpec]

Exits with 1 if a method fails, beats the proved bound, or proves a false one.
"""

import sys
import warnings
from collections import Counter

import click
import numpy as np

import jitney
from jitney.benchmark.problems import standard_problems
from jitney.cli.output import print_table, progress, say
from jitney.solvers.feasibility import Infeasible
from jitney.tolerances import AGREEMENT

KINDS = ("scarce", "glut", "flat", "tied", "limits", "pinned", "steep", "spread")
OUTCOMES = ("optimum", "local", "wrong")


def awkward(kind: str, seed: int) -> jitney.City:
    random = np.random.default_rng(seed)
    routes = int(random.integers(1, 8))
    city = jitney.generate(
        routes, random.choice(["easy", "hard", "mixed"]), seed, random.choice([0.1, 0.5, 2])
    )
    k, widest = city.full_service_drivers, city.highest_fare - city.lowest_fare
    fewest = np.minimum(k * random.choice([0, 0.1, 1.3], routes), city.drivers / routes)
    changes = {
        "scarce": {"drivers": k.sum() * 10 ** random.uniform(-7, -2)},
        "glut": {"drivers": k.sum() * 10 ** random.uniform(1, 5)},
        "flat": {"fare": city.highest_fare - widest * 10 ** random.uniform(-7, -3, routes)},
        "tied": {"fare": city.highest_fare - widest * random.choice([0, 0, 0.3], routes)},
        "limits": {
            "min_drivers": fewest,
            "max_drivers": fewest + k * random.choice([0, 1e-4, np.inf], routes),
        },
        "pinned": {"min_drivers": fewest, "drivers": fewest.sum() * random.choice([1, 1.001])},
        "steep": {"early_penalty": 10 ** random.uniform(-3, -1)},
        "spread": {"demand": city.demand * 10 ** random.uniform(-4, 3, routes)},
    }
    return city.replace(**changes[kind])


def outcome(solution: jitney.Solution, exact: jitney.Solution) -> str:
    low, high = exact.value * (1 - AGREEMENT), exact.bound * (1 + AGREEMENT)
    if not solution.solved or solution.value > high or (solution.bound is not None and solution.bound < low):
        return "wrong"
    return "optimum" if solution.value >= low else "local"


@click.command(help=__doc__)
@click.option("--cities", type=click.IntRange(1), default=40, show_default=True)
@click.option("--first-seed", type=click.IntRange(0), default=0, show_default=True)
@click.option("--methods", default="convex,nlp,mpec", show_default=True)
def main(cities: int, first_seed: int, methods: str) -> None:
    warnings.simplefilter("ignore", jitney.JitneyWarning)
    counts = {name: Counter() for name in methods.split(",")}
    with progress() as report:
        for seed in range(first_seed, first_seed + cities):
            kind = KINDS[seed % len(KINDS)]
            report(seed - first_seed, cities, kind)
            for problem in standard_problems(awkward(kind, seed)):
                try:
                    exact = jitney.solve(problem)
                except Infeasible:  # the minimums cannot earn the wage, so there is nothing to compare
                    continue
                for name in (name for name in counts if jitney.methods()[name].applies(problem)):
                    solution = jitney.solve(problem, name)
                    counts[name][judged := outcome(solution, exact)] += 1
                    if judged == "wrong":
                        say(f"{kind} {seed}, {problem.describe()}: {solution!r} {solution.message}")
    print_table(
        ["method", *OUTCOMES], [[name, *map(count.__getitem__, OUTCOMES)] for name, count in counts.items()]
    )
    sys.exit(any(count["wrong"] for count in counts.values()))


if __name__ == "__main__":
    main()
