"""The checker computes Proposition 1, and rejects each kind of wrong answer."""

import numpy as np
import pytest

import jitney
from jitney import InputError, Problem, verify
from jitney.solution import Seconds
from jitney.solvers.conclusion import conclude

#: k = 10 on each route. East has σ = 0.5 and a margin of 2; West has σ = 0 and a margin of 3.
CITY = jitney.City(
    route=["East", "West"],
    demand=[100, 100],
    round_trip_min=[20, 20],
    fare=[3, 4],
    trip_cost=[4, 4],
    outside_cost=[23, 14],
    drivers=12,
    capacity=4,
    period_min=50,
    value_of_time=1,
    early_penalty=0.5,
    late_penalty=2,
)


def conditions(problem, drivers, fare=(3, 4)):
    return [(found.condition, found.route) for found in verify(problem, (drivers, fare)).violations]


def test_totals_come_from_proposition_1():
    verdict = verify(Problem(CITY, objective=0.25), ([4, 8], None))
    assert verdict.route_riders == pytest.approx([100 * (1 - 0.6 * 0.8), 80])
    assert verdict.route_pay == pytest.approx([26, 30])
    assert (verdict.profit, verdict.riders, verdict.value) == pytest.approx(
        (344, 132, 0.25 * 344 + 0.75 * 132)
    )
    assert verdict.ok


def test_each_broken_condition_is_named_with_its_route():
    planner, chosen = Problem(CITY), Problem(CITY, "equilibrium")
    assert conditions(planner, [4, 8.001]) == [("fleet", None)]
    assert conditions(planner, [-0.001, 8]) == [("fleet", "East")]
    assert conditions(Problem(CITY.replace(max_drivers=[9, 7])), [4, 8]) == [("fleet", "West")]
    assert conditions(Problem(CITY.replace(min_drivers=[5, 0])), [4, 8]) == [("fleet", "East")]
    assert conditions(planner, [4, 8], [3.001, 4]) == [("fare", "East")]
    assert conditions(planner.replace(fares="free"), [4, 8], [3, 4.001]) == [("fare", "West")]
    assert conditions(planner.replace(wage=26.001), [4, 8]) == [("wage", "East")]
    assert conditions(planner.replace(wage=31), [0, 0]) == []
    assert conditions(chosen, [4, 8]) == [("wardrop", "East")]
    assert conditions(chosen, [0, 10]) == [("wardrop", "East")]  # two drivers idle while East offers 30
    assert conditions(chosen.replace(wage=30), [0, 10]) == []


def test_one_small_wrong_route_is_not_lost_in_a_large_city():
    problem = Problem(jitney.generate(100_000, "easy", 0, 2), "equilibrium")
    solution = jitney.solve(problem)
    drivers, small = (
        solution.drivers.copy(),
        int(np.argmin(np.where(solution.drivers > 0, solution.drivers, np.inf))),
    )
    drivers[small] += 0.01 * problem.city.full_service_drivers[small]
    assert conditions(problem, drivers, solution.fare) == [("wardrop", problem.city.route[small])]


def test_the_last_bit_of_the_highest_fare_does_not_empty_a_route():
    fare = np.nextafter(CITY.highest_fare, np.inf)
    assert verify(Problem(CITY.replace(fare=fare)), ([4, 8], None)).riders == pytest.approx(120)
    assert verify(Problem(CITY, fares="free"), ([4, 8], fare * (1 + 1e-8))).riders == pytest.approx(120)


@pytest.mark.parametrize(("claim", "number"), [("value", 344.01), ("value", 343.99), ("bound", 343.99)])
def test_a_false_claim_is_refuted(claim, number):
    routes = [{"route": "West", "drivers": 8, "fare": 4}, {"route": "East", "drivers": 4, "fare": 3}]
    assert verify(Problem(CITY), {"routes": routes, "value": 344, "bound": 400})
    assert [
        found.condition for found in verify(Problem(CITY), {"routes": routes, claim: number}).violations
    ] == [claim]


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (([4], None), "shape"),
        (([4, np.nan], None), "'West': drivers"),
        ((["a", 1], None), "must be numbers"),
        (None, "pair"),
        ({"routes": [{"route": "East", "drivers": 4, "fare": 3}]}, "'West' is missing"),
        ({"routes": [{"route": "Est", "drivers": 4, "fare": 3}]}, "no route 'Est'"),
        ({"format": 4}, "newer"),
    ],
)
def test_a_malformed_answer_is_bad_input(answer, words):
    with pytest.raises(InputError, match=words):
        verify(Problem(CITY), answer)


@pytest.mark.parametrize(
    ("drivers", "bound", "status"),
    [
        ([4, 8], 344, "optimal"),
        ([4, 8], 345, "limit"),
        ([4, 8], 343, "failed"),
        ([5, 8], 400, "failed"),
        ([4, np.nan], 344, "failed"),
    ],
)
def test_a_claim_of_optimal_stands_only_if_it_holds_up(drivers, bound, status):
    claims = {"method": "m", "solver": "s", "status": "optimal", "message": "", "seconds": Seconds(0, 0)}
    solution = conclude(Problem(CITY), (np.array(drivers, dtype=float), CITY.fare), bound=bound, **claims)
    assert (solution.status, solution.claimed_status) == (status, "optimal")
