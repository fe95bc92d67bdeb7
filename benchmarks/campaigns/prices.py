"""Hold `driver_price` against finite differences of the optimum, on seeded cities with fixed and free fares.

    python -m benchmarks.campaigns.prices [--cities 300]

The cities have tiny and ample fleets, wages, limits and several objectives. The price must lie between the slopes on
the two sides, which differ only at a kink. Exits with 1 if it does not.
"""

import sys
import warnings

import click
import numpy as np

import jitney
from jitney.checker import served_and_pay
from jitney.cli.output import say

#: How far a price may lie outside the two slopes, as a share of the greater.
ALLOWED = 1e-4
#: The gap of the solves that are differenced, and their step as a share of the fleet.
GAP, STEP = 1e-11, 1e-5


def problem_of(seed: int, fares: str) -> jitney.Problem:
    """A planner's problem."""
    draw = np.random.default_rng(seed)
    routes = 800 if seed % 50 == 49 else int(draw.choice([1, 2, 3, 5, 12, 30]))
    share = 10 ** draw.uniform(-7, -1) if seed % 3 == 0 else draw.uniform(0.02, 1.1)
    city = jitney.generate(routes, draw.choice(["easy", "hard", "mixed"]), seed, share)
    wage = jitney.solve(jitney.Problem(city, "equilibrium")).pay * draw.choice([0, 0, 0.5, 1.05])
    if seed % 4 == 0:
        k = city.full_service_drivers
        fewest = np.minimum(k * draw.choice([0, 0, 0.1], routes), city.drivers / routes)
        fewest[served_and_pay(city, fewest, city.fare)[1] < wage] = 0.0
        city = city.replace(
            min_drivers=fewest, max_drivers=fewest + k * draw.choice([0, 0.3, np.inf], routes)
        )
    if seed % 28 == 0:  # no driver to spare
        city = city.replace(drivers=city.min_drivers.sum())
    return jitney.Problem(city, "planner", fares, draw.choice([1, 1, 0, 0.1, 0.01]), wage)


def error(problem: jitney.Problem) -> float:
    """How far the price lies outside the slopes on the two sides. With no fewer drivers possible, there is one."""
    city, price = problem.city, jitney.solve(problem).driver_price
    step = STEP * (min(city.drivers, 10 * city.full_service_drivers.min()) or 1.0)
    fleets = city.drivers + step * np.array([-1, 0, 1])
    fleets = fleets[fleets >= city.min_drivers.sum()]
    values = [jitney.solve(problem.varied(drivers=fleet), gap=GAP).value for fleet in fleets]
    slopes = np.diff(values) / step
    outside = max(slopes.min() - price, price - slopes.max()) - 1e-13 * values[-1] / step
    return max(outside, 0.0) / (max(slopes.max(), price) or 1.0)


@click.command(help=__doc__)
@click.option("--cities", type=click.IntRange(1), default=300, show_default=True)
@click.option("--first-seed", type=click.IntRange(0), default=0, show_default=True)
def main(cities: int, first_seed: int) -> None:
    warnings.simplefilter("ignore", jitney.JitneyWarning)
    errors = []
    for seed in range(first_seed, first_seed + cities):
        for fares in ("fixed", "free"):
            errors.append(error(problem := problem_of(seed, fares)))
            if errors[-1] > ALLOWED:
                say(f"seed {seed}, {problem.describe()}: the price is off by {errors[-1]:.1e}")
    wrong = sum(found > ALLOWED for found in errors)
    say(
        f"{wrong} of {len(errors)} prices are off by more than {ALLOWED:g} (target 0); the worst by {max(errors):.1e}."
    )
    sys.exit(wrong > 0)


if __name__ == "__main__":
    main()
