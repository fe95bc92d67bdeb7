"""Cities whose routes differ only in demand, as under a flat fare, close to 1e-6 in at most 2 s each.

    python -m benchmarks.speed.twins [--fleets 50] [--all]

It solves the planner's profit problem at 16, 20, 50 and 200 routes. With --all it adds the other objectives, both
controls, and cities of three such groups. Times are processor seconds. Exits with 1 if the target is missed.
"""

import itertools
import sys
import time
from collections.abc import Iterator

import click
import numpy as np

import jitney
from jitney.cli.output import print_table, say

SIZES = (16, 20, 50, 200)
DEMANDS = ("ladder", "hundreds", "whole", "any")
ALLOWED = 2.0


def twins(routes: int, demands: str, seed: int = 0, groups: int = 1) -> jitney.City:
    """Routes that differ only in demand, or a few groups of such routes. Seed 0 has the hardness 3.1."""
    draw = np.random.default_rng([routes, seed])
    any_demand = 100 * 30 ** draw.random(routes)
    demand = {
        "ladder": 500 + 100 * np.arange(routes),
        "hundreds": any_demand.round(-2),
        "whole": any_demand.round(),
        "any": any_demand,
    }[demands]
    group = np.arange(routes) % groups
    minutes, widest = 77 + 9.0 * group, 91 * (1, 0.45, 2.5, 6)[seed % 4] * (1 + 0.11 * group)
    return jitney.City(
        demand=demand,
        round_trip_min=minutes,
        fare=10 + widest / 2,
        trip_cost=np.full(routes, 140),
        outside_cost=10 + widest + minutes / 4,
        drivers=0,
        capacity=14,
        period_min=120,
        value_of_time=0.5,
    )


def problems(city: jitney.City, every: bool) -> Iterator[jitney.Problem]:
    """The planner's profit problem and, with `every`, the others. Wages are shares of the pay at the top fare."""
    yield jitney.Problem(city, "planner", "free")
    if every:
        top = float(((city.highest_fare - city.lowest_fare) * city.demand / city.full_service_drivers).min())
        yield jitney.Problem(city, "equilibrium", "free")
        asked = ((0, 0.9), (0.1, 0), (0.1, 0.97), (0.001, 0.8))
        for control, (alpha, wage) in itertools.product(("planner", "equilibrium"), asked):
            yield jitney.Problem(city, control, "free", alpha, wage * top)


@click.command(help=__doc__)
@click.option("--fleets", type=click.IntRange(1), default=50, show_default=True)
@click.option("--all", "every", is_flag=True)
def main(fleets: int, every: bool) -> None:
    rows, missed = [], 0
    for routes, groups in itertools.product(SIZES, (1, 3) if every else (1,)):
        times, nodes = [], []
        for (i, share), demands in itertools.product(enumerate(np.linspace(0, 1, fleets + 2)[1:-1]), DEMANDS):
            city = twins(routes, demands, i, groups)
            for problem in problems(city.replace(drivers=share * city.full_service_drivers.sum()), every):
                started = time.process_time()
                solution = jitney.solve(problem, time_limit=2 * ALLOWED)
                times.append(time.process_time() - started)
                nodes.append(solution.details["nodes"])
                if solution.status != "optimal" or times[-1] > ALLOWED:
                    missed += 1
                    say(
                        f"{routes} {demands} {i} {groups} {share:.4f}, {problem.describe()}: {solution.message}"
                    )
        rows.append(
            [routes, groups, len(times), max(nodes), f"{np.median(times):.3f}", f"{max(times):.3f}", ALLOWED]
        )
    print_table(["routes", "groups", "solves", "most nodes", "median s", "worst s", "target s"], rows)
    sys.exit(missed > 0)


if __name__ == "__main__":
    main()
