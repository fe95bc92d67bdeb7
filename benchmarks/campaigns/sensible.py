"""Look for answers that are optimal and that nobody would apply, in seeded cities that invite them.

    python -m benchmarks.campaigns.sensible [--cities 200]

Every city has costs in round numbers, so that fares can equal them, and one very short route. It is asked for:

    pay       fares under a step, limits or a tariff, with no wage. They must pay, and warn of a deep cut.
    budget    subsidies from a large budget. No plan of the same value may cost 2% less.
    tariff    a distance tariff and a uniform one. The next slope may move no open fare by more than a coin.

Half of the cities have drivers who differ. Exits with 1 on any fault.
"""

import sys
import warnings
from collections.abc import Iterator

import click
import numpy as np

import jitney
from jitney import City, Problem
from jitney.cli.output import say


def round_city(seed: int) -> tuple[City, float]:
    """A city of 3 to 6 routes, and its coin. In some, a route has flat pay, or no margin at all."""
    draw = np.random.default_rng(seed)
    routes, coin, seats = int(draw.integers(3, 7)), float(draw.choice([0.5, 1, 5, 100])), draw.choice([4, 14])
    length = np.append(draw.choice([0.05, 0.2, 0.5]), draw.integers(4, 30, routes - 1))
    minutes, value_of_time = 10 + 2 * np.round(2.5 * length), coin * draw.choice([0.125, 0.25, 1.0])
    cost = coin * np.ceil(1 + length * draw.uniform(0.4, 0.8, routes))
    widest = draw.integers(2, 16, routes) * np.append(1, draw.random(routes - 1) > 0.05)
    margin = np.where(draw.random(routes) < 0.2, widest, np.ceil(widest * draw.uniform(0.1, 0.8, routes)))
    city = City(
        route=[f"r{i}" for i in range(routes)],
        drivers=1,
        capacity=seats,
        period_min=180,
        value_of_time=value_of_time,
        demand=100 * draw.integers(3, 32, routes),
        round_trip_min=minutes,
        fare=cost + coin * margin,
        trip_cost=cost * seats,
        outside_cost=cost + coin * widest + value_of_time * minutes / 2,
        length_km=length,
    )
    return city.replace(
        drivers=np.ceil(city.full_service_drivers.sum() * draw.choice([0.3, 0.7, 1.1, 2]))
    ), coin


def _asked(seed: int) -> tuple[Problem, float, float]:
    """The equilibrium at today's fares, the coin, and today's mean pay."""
    city, coin = round_city(seed)
    elasticity = (None, 5, None, 1, None, 20)[seed % 6]
    problem = Problem(
        city, "equilibrium", "fixed", (0, 0, 0, 0.001 / coin, 1)[seed % 5], elasticity=elasticity
    )
    today = jitney.solve(problem)
    return problem, coin, today.profit / today.working


def unpaid(seed: int) -> Iterator[str]:
    """Plans that pay nothing, or cut pay in silence. Today's fares are on the coin, and pay."""
    base, coin, today = _asked(seed)
    tariff = ("flat", "uniform", "distance")[seed // 6 % 3]
    pinned = np.where(np.arange(len(base.city)) == 1, base.city.lowest_fare, np.inf)
    for problem in (
        base.replace(fares="free", fare_step=coin),
        base.replace(fares="free", max_rise=0.25),
        base.replace(fares="free", city=base.city.replace(max_fare=pinned)),
        base.replace(fares=tariff, fare_step=coin),
        base.replace(fares=tariff, fare_step=coin, city=base.city.replace(min_fare=base.city.lowest_fare)),
    ):
        found = jitney.solve(problem)
        if found.status != "optimal" or not found.profit > 0:
            yield f"{problem.describe()}: {found.status}, with a profit of {found.profit}"
        elif (found.profit / found.working < 0.499999 * today) != any(
            "--wage" in note for note in found.warnings
        ):
            yield f"{problem.describe()}: pay of {found.profit / found.working} for {today}, and {found.warnings}"


def wasted(seed: int) -> Iterator[str]:
    """Plans whose value can be had for less."""
    base, _, today = _asked(seed)
    for wage in (0, today * (0.7, 1.3)[seed // 6 % 2]):
        problem = base.replace(wage=wage, budget=today * base.city.drivers * (3, 1_000)[seed // 12 % 2])
        found = jitney.solve(problem)
        if found.status != "optimal":
            yield f"{problem.describe()}: {found.status}"
        elif found.spent > 1e-9 * problem.budget:
            cheaper = jitney.solve(problem.replace(budget=0.98 * found.spent))
            if cheaper.value >= found.value:
                yield f"{problem.describe()}: {found.value} for {found.spent}, but {cheaper.value} for {cheaper.spent}"


def coarse(seed: int) -> Iterator[str]:
    """Grids on which the next slope leaps over a fare that riders accept."""
    base, coin, _ = _asked(seed)
    for kind, basis in (("distance", base.city.length_km), ("uniform", base.city.fare)):
        slopes = base.replace(fares=kind, fare_step=coin).tariff.slopes[:, None]
        accepted = slopes * basis < base.city.highest_fare + coin / 2
        if (leap := (np.diff(slopes, axis=0) * basis * accepted[:-1]).max()) > coin * (1 + 1e-9):
            yield f"{kind}: the next slope moves a fare by {leap}, and the coin is {coin}"
        if accepted[-1].any():
            yield f"{kind}: the grid ends while a route is open"


CHECKS = {"pay": unpaid, "budget": wasted, "tariff": coarse}


def faults(check: str, seeds: range) -> list[str]:
    """What one check finds in these cities."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jitney.JitneyWarning)
        return [f"seed {seed}, {why}" for seed in seeds for why in CHECKS[check](seed)]


@click.command(help=__doc__)
@click.option("--cities", default=200, show_default=True)
@click.option("--first-seed", default=0, show_default=True)
def main(cities: int, first_seed: int) -> None:
    total = 0
    for check in CHECKS:
        found = faults(check, range(first_seed, first_seed + cities))
        for line in (*found, f"{check}: {len(found)} faults in {cities} cities (target: none)"):
            say(line)
        total += len(found)
    sys.exit(total > 0)


if __name__ == "__main__":
    main()
