"""What every method in the registry must get right: edge cases, other currencies, and any order of routes."""

import numpy as np
import pytest

import jitney
from jitney import Problem
from jitney.benchmark.problems import standard_problems

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")

ROUTE = {"demand": 1000, "round_trip_min": 24, "fare": 8, "trip_cost": 8, "outside_cost": 26}
SCALARS = {"capacity": 4, "period_min": 60, "value_of_time": 1, "early_penalty": 0.5, "late_penalty": 2}
WAGE = 67.5

# ROUTE has k = 100, margins up to M = 12, and σ = (12 − p)/24. It serves 1000·[1 − (1 − z)(1 − σz)] riders.
# With 50 drivers that is 562.5 at today's margin of 6, which pays WAGE; 625 at 0; and 500 at 12.
# The values are in the order of standard_problems. On these routes both controls reach the same with free fares.
FIXED = np.array([6 * 562.5, 562.5, 6 * 562.5])
FREE = np.array([12 * 500, 625, 562.5, (0.1 * 12 + 0.9) * 500] * 2)


def city_of(drivers, *routes):
    columns = {key: [(ROUTE | route)[key] for route in routes] for key in ROUTE}
    return jitney.City(drivers=drivers, **SCALARS, **columns)


def case(city, fixed, free=(), wage=WAGE):
    return list(zip(standard_problems(city, wage), [*fixed, *free], strict=False))


EDGES = {
    "one route": case(city_of(50, {}), FIXED, FREE),
    "identical routes": case(city_of(150, {}, {}, {}), 3 * FIXED, 3 * FREE),
    "zero demand": case(city_of(50, {"demand": 0}, {}), FIXED, FREE),
    "no surplus": case(city_of(50, {"fare": 14}), [6000, 500, 6000], FREE),
    # All 150 earn 80 on the first route, and the second offers 75. A planner sends it 50.
    "no surplus on one of two": case(city_of(150, {"fare": 14}, {}), [12_000 + 3375, 1562.5, 12_000]),
    "fare below cost": case(city_of(100, {"fare": 1}, {}), [6000, 1000, 6000], 2 * FREE),
    "fare too high": case(city_of(100, {}, {"fare": 15}), [6000, 1000, 6000], 2 * FREE),
    "no viable fare": case(city_of(50, {"outside_cost": 13}), [0] * 3, [0] * 8),
    "no drivers": case(city_of(0, {}, {"demand": 500}), [0] * 3, [0] * 8),
    "ten times the fleet": case(city_of(1000, {}), [6000, 1000, 6000], [12_000, 1000, 1000, 2100] * 2),
    # No fare pays more than 120.
    "unpayable wage": [(problem.replace(wage=121), 0) for problem in standard_problems(city_of(50, {}, {}))],
    # M = 96 and z = 1/4: the margin 64 serves 500.
    "one hard route": [
        (Problem(city_of(25, {"outside_cost": 110}), control, "free"), 64 * 500)
        for control in ("planner", "equilibrium")
    ],
}


def applying(groups):
    """Each method with each group of cases, less those that it does not take.

    The variants outside the usual cross-check are slow, so they get a group's first case and a rotating few.
    """
    for name, method in jitney.methods().items():
        for turn, (key, cases) in enumerate(groups.items()):
            taken = [case for case in cases if method.applies(case[0])]
            if not method.crosscheck_routes:
                taken = taken[:1] + taken[1 + turn % 4 :: 4]
            if taken:
                yield pytest.param(name, taken, id=f"{name}-{key}")


def solved(problem, method):
    if method == "mpec-disjunctive":
        pytest.importorskip("pyscipopt")
    solution = jitney.solve(problem, method, options={"starts": 3} if method == "nlp-multistart" else {})
    assert solution.solved, f"{problem.describe()}: {solution.message}"
    return solution


@pytest.mark.parametrize(("method", "cases"), list(applying(EDGES)))
def test_edge_cases(method, cases):
    for problem, optimum in cases:
        solution, slack, asked = solved(problem, method), 1e-6 * max(optimum, 1), problem.describe()
        promise = solution.guarantee
        assert solution.bound is None or solution.bound >= optimum - slack, asked
        if promise and promise.quantity == "pay":
            # With nobody at work, pay is the wage or the best offer to a first driver.
            city = problem.city
            first = jitney.verify(problem, (np.zeros(len(city)), city.fare)).pay
            assert abs(solution.pay - (optimum / city.drivers if optimum else first)) <= promise.within + 1e-9
        else:
            assert jitney.verify(problem, solution), asked
            loss = min(promise.within, 1e-3 * optimum) if promise else 0
            assert optimum - loss - slack <= solution.value <= optimum + slack, asked


def in_other_money(problem, factor):
    """The same problem in another currency, and what its objective is multiplied by."""
    weight = problem.alpha + (1 - problem.alpha) * factor
    city = problem.city.rescale_money(factor)
    return problem.replace(
        city=city, alpha=problem.alpha / weight, wage=problem.wage * factor
    ), factor / weight


SEEDED = {seed: [(standard_problems(jitney.generate(3, "mixed", seed, 0.4))[seed],)] for seed in range(11)}


@pytest.mark.parametrize(("method", "cases"), list(applying(SEEDED)))
def test_money_and_the_order_of_routes_change_nothing(method, cases):
    [(problem,)] = cases
    value = solved(problem, method).value
    for factor, order in ((1e-5, [2, 0, 1]), (1e5, [2, 1, 0])):
        shuffled = problem.replace(city=problem.city.select(order))
        # nlp-raw exists to show what leaving a model unscaled costs, so only its routes are shuffled.
        changed, times = in_other_money(shuffled, 1 if method == "nlp-raw" else factor)
        assert solved(changed, method).value == pytest.approx(value * times, rel=2e-6), factor
