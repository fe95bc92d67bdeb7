"""The cities that `validate` tries: edge cases, then seeded families from small to large."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from jitney._support.text import counted, quoted
from jitney.checker import served_and_pay
from jitney.errors import InputError
from jitney.instances.city import City
from jitney.instances.generators import generate
from jitney.instances.io.load import load
from jitney.instances.stressed import closed_routes, identical_routes, round_city, spread_demand, tied_routes
from jitney.problem import Problem
from jitney.problem.curves import BadCurve
from jitney.solvers.feasibility import Infeasible, admit

_FAMILIES = ("hard", "easy", "mixed", "hard")
_SIZES = (1, 2, 2, 2, 3, 3, 3, 5, 8, 12)
_FLEETS = (0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95, 1.5, 3.0)


def cities(
    asked: Problem, count: int, seed: int, max_routes: int, limits: bool, edges: bool = True
) -> list[City]:
    """Any edge cases, and `count` random cities, in the currency that makes the wage of `asked` matter."""
    draws = np.random.default_rng(seed)
    found = [_priced(city.replace(name=name), asked, 0.4) for name, city in _edges(limits)]
    if asked.wage:
        found.append(
            _priced(round_city([800, 400], [40, 20], [84, 36], 90).replace(name="high wage"), asked, 4)
        )
    found = [*found, load("nalasopara")] if edges else []
    for number in range(count):
        routes = max_routes if number % 25 == 24 else min(_SIZES[number % len(_SIZES)], max_routes)
        city = _random(draws, routes, _FAMILIES[draws.integers(len(_FAMILIES))], limits)
        found.append(_priced(city, asked, draws.uniform(0.05, 0.9)))
    return sorted((_admissible(city, asked) for city in found if len(city) <= max_routes), key=len)


def posed(
    asked: Problem, options: Mapping[str, Any], tried: Iterable[City]
) -> tuple[list[Problem], list[str]]:
    """The problem with these options on each city that can take them, and a sentence if some cannot."""
    problems, reasons = [], []
    for city in tried:
        try:
            admit(problem := asked.replace(city=city, **options))
            problems.append(problem)
        except BadCurve as error:
            raise BadCurve(
                f"on the case {quoted(city.name)}, {error} If the curve is meant for one city, give that as the "
                "instance."
            ) from error
        except InputError as error:
            reasons.append(f"{city.name}: {error}")
    if not problems:
        raise InputError(f"there is no city to try. {' '.join(reasons[:1])}".strip())
    left_out = f"The options leave {counted(len(reasons), 'city', 'cities')} out, such as"
    return problems, [f"{left_out} {reason}" for reason in reasons[:1]]


def _admissible(city: City, asked: Problem) -> City:
    """`city`, without its minimums if they cannot be paid the wage."""
    try:
        admit(asked.replace(city=city))
    except Infeasible:
        return city.replace(min_drivers=0)
    return city


def _edges(limits: bool) -> Iterator[tuple[str, City]]:
    one = round_city([800], 40, 84, drivers=40)
    two = round_city([800, 400], [40, 20], [84, 36], drivers=70)
    yield "one route", one
    yield "one easy route", round_city([800], 12, 24, drivers=40)
    yield "two routes", two
    yield "no drivers", two.replace(drivers=0)
    yield "less than one driver", two.replace(drivers=0.25)
    yield "just enough drivers", two.replace(drivers=150)
    yield "ten times the drivers needed", two.replace(drivers=1500)
    yield "identical routes", identical_routes(3)
    yield "nearly identical routes", identical_routes(3, 1e-3)
    yield "no surplus (S = 0)", two.replace(fare=two.highest_fare)
    yield "one route with no surplus (S = 0)", two.replace(fare=[74, 20])
    yield "tied pay", tied_routes(3)
    yield "a route with no demand", two.replace(demand=[0, 400])
    yield "a fare at cost", two.replace(fare=[40, 10])
    yield "a fare below cost", two.replace(fare=[5, 20])
    yield "a fare above what riders accept", two.replace(fare=[80, 20])
    yield "a route that no fare opens", two.replace(outside_cost=[84, 16])
    yield "no open route", one.replace(demand=[0])
    yield "small money", two.rescale_money(2.0**-17)
    yield "large money", two.rescale_money(2.0**17)
    yield "several closed routes", closed_routes(generate(6))
    yield "demand from tiny to huge", spread_demand(generate(7))
    if limits:
        yield "a barred route", two.replace(max_drivers=[0, np.inf])
        yield "a fixed number of drivers", two.replace(min_drivers=[20, 0], max_drivers=[20, np.inf])
        yield "limits below the fleet", two.replace(max_drivers=[20, 10])


def _random(draws: np.random.Generator, routes: int, family: str, limits: bool) -> City:
    """A generated city with its scalars varied too, so that a hard-coded capacity or penalty shows."""
    city = generate(routes, family, int(draws.integers(1_000_000)))
    capacity = float(draws.choice([4, 6, 14]))
    city = city.replace(
        capacity=capacity,
        trip_cost=city.trip_cost * (capacity / city.capacity),
        period_min=float(draws.choice([20, 30, 45])),
        early_penalty=float(draws.choice([0.4, 0.61, 0.8])),
        late_penalty=float(draws.choice([1.5, 2.4, 4])),
    )
    needed = city.full_service_drivers
    city = city.replace(drivers=float(draws.choice(_FLEETS) * needed.sum()))
    if limits:
        fewest = np.minimum(needed, city.drivers / routes) * draws.choice([0, 0, 0.5], routes)
        city = city.replace(min_drivers=fewest, max_drivers=needed * draws.choice([0.6, 1.2, np.inf], routes))
    return city


def _priced(city: City, asked: Problem, share: float) -> City:
    """`city` in a currency in which the wage is about `share` of the best pay. A power of two keeps ties exact."""
    fare = city.fare if asked.fares == "fixed" else city.highest_fare
    best = float(served_and_pay(city, np.zeros(len(city)), fare)[1].max())
    if not asked.wage or best <= 0:
        return city
    return city.rescale_money(2.0 ** round(math.log2(asked.wage / (share * best))))
