"""The checker judges by the problem's curve, enforces floors, and checks fares on a step with a budget."""

import pytest
from test_checker import CITY, conditions
from test_checker_rules import document

from jitney import Problem, verify
from jitney.checker import floors

#: At the equilibrium East pays 30 − x, and West 300/(12 − x).
EAST = 21 - 381**0.5


def halved(city, route, drivers, fare):
    return city.demand[route] * drivers / (drivers + 10)


def test_an_answer_is_judged_by_the_users_curve():
    problem = Problem(CITY, "equilibrium", curve=halved)
    verdict = verify(problem, ([2.8, 9.2], None))  # 200/12.8 = 300/19.2
    assert (verdict.ok, verdict.pay, verdict.profit) == pytest.approx((True, 15.625, 187.5))
    assert conditions(problem, [EAST, 12 - EAST]) == [("wardrop", "West")]
    assert conditions(problem.replace(curve=None), [EAST, 12 - EAST]) == []
    assert conditions(problem.replace(wage=16), [2.8, 9.2])[0][0] == "wage"


def test_nobody_rides_above_the_fare_that_riders_accept_whatever_the_curve_says():
    problem = Problem(CITY, fares="free", curve=halved, fare_step=1)
    assert verify(problem, ([10, 0], [13, 4])).riders == 50
    assert verify(problem, ([10, 0], [14, 4])).riders == 0


def test_a_value_from_proposition_1_is_refuted_under_a_rider_elasticity():
    problem = Problem(CITY, fares="free", objective="riders")
    answer = document([12, 0], [6, 4], value=100)
    assert verify(problem, answer)
    verdict = verify(problem.replace(rider_elasticity=0.3), answer)  # twice the fare loses 30%
    assert (verdict.riders, verdict.violations[0].condition) == (pytest.approx(70), "value")


@pytest.mark.parametrize("fares", ["fixed", "free"])
def test_floors(fares):
    problem = Problem(CITY, fares=fares, min_service=0.8)
    assert floors(problem) == pytest.approx([0.8 * EAST * (15 - EAST / 2), 80])
    assert conditions(problem, [4, 8]) == []
    assert conditions(problem, [4, 7.999]) == [("service", "West")]
    assert conditions(problem, [0, 12]) == [("service", "East")]
    both = problem.replace(city=CITY.replace(min_riders=[52, 10]))
    assert conditions(both, [4, 8]) == []
    assert "floor is 52 (min_riders)" in verify(both, ([3.999, 8], [3, 4])).violations[0].message
    assert conditions(both, [4, 7.999]) == [("service", "West")]


def test_a_floor_holds_at_an_equilibrium_too():
    problem = Problem(CITY, "equilibrium", "free", min_service=0.5)
    assert conditions(problem, [EAST, 12 - EAST]) == []
    assert conditions(problem.replace(min_service=None), [0, 12], [2, 4]) == []
    assert conditions(problem, [0, 12], [2, 4]) == [("service", "East")]


def test_today_has_the_problems_own_wage_tastes_and_riders_and_no_budget():
    problem = Problem(CITY, "equilibrium", min_service=1)
    assert floors(problem.replace(budget=1e6)) == pytest.approx(floors(problem))
    assert floors(problem.replace(wage=29.5)) == pytest.approx([7.375, 100])
    assert floors(problem.replace(wage=30)) == pytest.approx([0, 100])  # of the tied, that with most riders
    assert floors(problem.replace(wage=31)).tolist() == [0, 0]
    assert floors(problem.replace(curve=halved)) == pytest.approx([280 / 12.8, 920 / 19.2])
    counted = CITY.replace(counted_drivers=[4, 8])
    assert floors(problem.replace(city=counted, elasticity=2)) == pytest.approx([52, 80])


def test_routes_that_tie_in_every_way_share_todays_drivers():
    twins = CITY.replace(fare=4, outside_cost=14, demand=[50, 100])
    assert floors(Problem(twins, min_service=1)) == pytest.approx([40, 80])


def test_fares_on_a_step_with_a_budget():
    # At a fare of 2, four drivers earn 13.3 on East. Holding them against West's 30 costs 66.8.
    problem = Problem(CITY, "equilibrium", "free", fare_step=1, budget=66.8)
    verdict = verify(problem, ([4, 8], [2, 4]))
    assert (verdict.ok, verdict.spent) == (True, pytest.approx(66.8))
    assert conditions(problem.replace(budget=66.7), [4, 8], [2, 4]) == [("budget", None)]
    assert conditions(problem, [4, 8], [2.5, 4]) == [("fare", "East")]


@pytest.mark.parametrize("tastes", [{}, {"elasticity": 2}])
@pytest.mark.parametrize("closing", [0, 14])
def test_no_subsidy_reopens_a_route_that_its_fare_closes(tastes, closing):
    problem = Problem(CITY, "equilibrium", "free", fare_step=1, budget=1e6, **tastes)
    assert verify(problem, document([0, 12], [closing, 4], [0, 0]))
    assert not verify(problem, ([4, 8], [closing, 4]))
    pay = verify(problem, ([6, 6], [closing, 4])).route_pay
    assert not verify(problem, document([6, 6], [closing, 4], [pay[1] - pay[0], 0]))


def test_fares_at_cost_steer_no_driver_while_other_fares_pay():
    problem = Problem(CITY, "equilibrium", "free", "riders", fare_step=1)
    assert conditions(problem, [6, 6], [1, 1]) == [("wage", None)]
    assert conditions(problem.replace(max_fare=1), [6, 6], [1, 1]) == []
    riderless = Problem(CITY.replace(fare=1), "equilibrium", "free", rider_elasticity=1, min_fare=2)
    assert conditions(riderless, [0, 0], [2, 2]) == []
