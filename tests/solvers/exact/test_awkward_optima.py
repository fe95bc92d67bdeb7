"""`exact` where the dual has a gap, plans tie, or rounding decides: the price, the riders and the status."""

from pathlib import Path

import numpy as np
import pytest

import jitney
from benchmarks.campaigns import prices
from jitney import Problem, solve

CONTROLS = ["planner", "equilibrium"]


def case(name):
    return jitney.load(Path(__file__).parent / "cases" / f"{name}.json")


def test_one_route_that_takes_the_whole_fleet_sets_the_price(nalasopara):
    solution = solve(Problem(nalasopara.replace(drivers=30), fares="free"))
    assert solution.driver_price == pytest.approx(1295.09, abs=0.005)


@pytest.mark.parametrize("fares", ["fixed", "free"])
@pytest.mark.parametrize("seed", [*range(10), 28, 99])
def test_the_price_lies_between_the_slopes_of_the_optimum(seed, fares):
    assert prices.error(prices.problem_of(seed, fares)) <= prices.ALLOWED


@pytest.mark.parametrize(("drivers", "value"), [(1078, 2_175_254.57), (708, 1_492_110.97)])
def test_a_flat_fare_closes(drivers, value):
    solution = solve(Problem(case("flat-fare").replace(drivers=drivers), fares="free"))
    assert (solution.status, solution.value) == ("optimal", pytest.approx(value, abs=0.005))


def test_margins_in_the_last_digits_of_unlike_fares_still_close():
    solution = solve(Problem(case("needless-limit"), "equilibrium", "free", "riders"))
    assert (solution.status, solution.value) == ("optimal", pytest.approx(427.52945, rel=1e-6))


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize("alpha", [0, 0.1, 1])
def test_a_wage_at_or_just_below_the_best_pay_closes(control, alpha):
    for short in (0, 1e-15, 1e-13, 1e-11, 1e-9):
        solution = solve(Problem(case("top-wage"), control, "free", alpha, 279_154.575 * (1 - short)))
        assert (solution.status, solution.value > 0) == ("optimal", short > 1e-14)


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize("fares", ["fixed", "free"])
@pytest.mark.parametrize("wage", [0, 560])
@pytest.mark.parametrize("noise", [0, 1e-14, -1e-14])
@pytest.mark.parametrize(("drivers", "riders"), [(40, 2240), (70, 3360)])
def test_of_tied_profits_the_most_riders_win(control, fares, wage, noise, drivers, riders):
    """Both routes pay 560 at their top fares. A driver carries 56 riders on Short, up to 50 drivers, and 28 on Long."""
    city = case("tied-profit")
    city = city.replace(drivers=drivers, trip_cost=city.trip_cost * [1 + noise, 1], fare=city.highest_fare)
    for order in ([0, 1], [1, 0]):
        solution = solve(Problem(city.select(np.array(order)), control, fares, wage=wage))
        assert solution.status == "optimal"
        assert (solution.value, solution.riders) == pytest.approx((560 * drivers, riders))


@pytest.mark.parametrize("fares", ["fixed", "free"])
def test_a_tie_is_broken_within_the_limits(fares):
    city = case("tied-profit")
    city = city.replace(fare=city.highest_fare, min_drivers=[5, 0], max_drivers=[np.inf, 30])
    assert solve(Problem(city, fares=fares)).drivers == pytest.approx([10, 30])


def test_drivers_who_add_no_profit_carry_riders_at_cost():
    city = case("tied-profit")
    city = city.replace(fare=[20, 20], drivers=60)
    solution = solve(Problem(city))
    assert (solution.value, *solution.drivers) == pytest.approx((28_000, 10, 50))


def test_drivers_leave_a_full_route_for_one_that_pays_the_same():
    """Short could pay 560 to 100 drivers, but 50 carry everyone, and Long pays 560 at its top fare."""
    city = case("tied-profit").replace(outside_cost=[55, 37.5], drivers=120)
    solution = solve(Problem(city, "equilibrium", "free"))
    assert (solution.status, solution.value) == ("optimal", pytest.approx(560 * 120))
    assert solution.riders == pytest.approx(2800 + 70 * 28)
