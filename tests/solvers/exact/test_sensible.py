"""Answers that a person would apply: plans that pay, budgets that are not wasted, fine grids and honest ties."""

from pathlib import Path

import numpy as np
import pytest

import jitney
from benchmarks.campaigns import sensible
from jitney import Problem
from jitney.solvers.water_filling.equilibrium import equilibria
from tests.oracles.equilibrium_enumeration import fault

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")


def case(name):
    return jitney.load(Path(__file__).with_name("cases") / f"{name}.json")


def choosing(city, fares="fixed", wage=0, objective="riders", **options):
    solution = jitney.solve(Problem(city, "equilibrium", fares, objective, wage, **options))
    assert solution.status == "optimal"
    return solution


@pytest.mark.parametrize("check", sensible.CHECKS)
def test_a_share_of_the_campaign_finds_nothing(check):
    assert sensible.faults(check, range(8)) == []


def test_fares_on_a_coin_pay_their_drivers(nalasopara):
    found = choosing(nalasopara, "free", fare_step=1)
    assert (found.value, found.pay) == pytest.approx((84_908.07, 428.39), abs=0.01)
    assert found.bound < 84_920


def test_vanishing_margins_stay_as_wide_as_the_gap_allows(nalasopara):
    found = choosing(nalasopara, "free", max_rise=0.1)
    assert found.value == pytest.approx(88_925.81, rel=1e-6)
    assert found.unique
    assert found.pay > 0.1


def test_a_route_that_is_held_at_its_cost_draws_nobody(nalasopara):
    city = nalasopara.replace(max_fare=np.where(np.arange(18) == 1, nalasopara.lowest_fare, np.inf))
    found = choosing(city, "free")
    assert found.pay > 0
    assert found.drivers[1] == 0


@pytest.mark.parametrize("fares", ["free", "flat", "uniform", "distance"])
def test_where_no_fare_can_pay_the_unpaid_plan_stands(fares):
    city = case("flat-pay")
    found = choosing(city.replace(min_fare=city.lowest_fare, max_fare=city.lowest_fare), fares)
    assert (found.value, found.pay, found.worst_value) == (pytest.approx(720), 0, 0)


@pytest.mark.parametrize("fares", ["free", "flat", "uniform", "distance"])
def test_a_search_that_is_cut_short_still_pays(nalasopara, fares):
    city = nalasopara.replace(fare=nalasopara.lowest_fare, min_fare=nalasopara.lowest_fare)
    assert jitney.solve(Problem(city, "equilibrium", fares, "riders", fare_step=1), time_limit=1e-9).pay > 0


def test_the_lower_end_of_a_band_is_charged_once():
    city, coin = sensible.round_city(58)
    problem = Problem(city, "equilibrium", "free", 0.001, fare_step=coin, max_rise=0.5)
    assert jitney.solve(problem.replace(max_rise=None)).status == "optimal"
    assert fault(problem.replace(max_cut=0.3)) is None


@pytest.mark.parametrize(
    ("drivers", "wage", "elasticity", "spent"),
    [
        (2_000, 250, None, 12_859.21),
        (1_500, 0, 5, 1_722.75),
        (2_000, 250, 5, 9_262.29),
        (1_000, 0, None, 264_197.15),
    ],
)
def test_a_generous_budget_spends_the_least(nalasopara, drivers, wage, elasticity, spent):
    city = nalasopara.replace(drivers=drivers)
    found = choosing(city, wage=wage, elasticity=elasticity, budget=1e6)
    assert found.value == pytest.approx(jitney.solve(Problem(city, objective="riders")).value, rel=1e-9)
    assert found.spent == pytest.approx(spent, abs=0.01)
    # The bound of a search with less money proves that no cheaper plan is as good.
    assert choosing(city, wage=wage, elasticity=elasticity, budget=0.99 * spent).bound < found.value


@pytest.mark.parametrize("elasticity", [None, 3])
def test_routes_that_tie_are_filled_where_it_costs_least(elasticity):
    """Each driver carries 24 riders on any of three flat routes, which pay 144, 96 and 48."""
    city = case("flat-pay").select([0]).view(np.zeros(3, dtype=int))
    city = city.replace(route=["a", "b", "c"], trip_cost=[16, 24, 32], drivers=30)
    found = choosing(city, wage=200, elasticity=elasticity, budget=1e5)
    split = np.linspace([20, 0], [0, 20], 81)
    a, b = (each.ravel() for each in np.meshgrid(split[:, 0], split[:, 1]))
    plans = np.column_stack([a, b, 30 - a - b])[(a + b <= 30) & (a + b >= 10)]
    home = 200 * (plans / 10) ** (1 / elasticity) if elasticity else np.full(plans.shape, 200.0)
    subsidy = home - [144, 96, 48]
    cheapest = (subsidy * plans).sum(axis=1)[(subsidy >= 0).all(axis=1)].min()
    assert found.value == pytest.approx(720)
    assert cheapest * 0.999 <= found.spent <= cheapest * (1 + 1e-9)


def test_for_profit_nothing_is_spent_on_a_route_with_no_margin():
    assert choosing(case("no-margin"), objective="profit", budget=1e5).spent == 0


def test_a_very_short_route_leaves_the_rates_fine():
    found = choosing(case("short-route"), "distance", 1_000, fare_step=100)
    assert found.value >= 6_437
    assert "from 0 to 160 in steps of 1, then" in found.details["tariff_grid"]
    assert not any("grid" in note for note in found.warnings)


@pytest.mark.parametrize("kind", ["distance", "uniform"])
@pytest.mark.parametrize("seed", range(4))
def test_a_small_grid_gives_the_open_fares_of_any_slope(kind, seed):
    city, coin = sensible.round_city(seed)
    tariff = Problem(city, fares=kind, fare_step=coin).tariff

    def posted(slopes):
        return {
            tuple(row) for row in np.minimum(tariff.fares(0.0, slopes), city.highest_fare + coin).tolist()
        }

    assert posted(np.geomspace(1e-4, 2, 20_000) * tariff.slopes[-1]) <= posted(tariff.slopes)
    assert "No other gives different fares" in tariff.describe()


def test_a_grid_that_would_be_too_large_says_so():
    problem = Problem(case("short-route"), "planner", "distance", "riders", 1_000, fare_step=1)
    with pytest.warns(jitney.JitneyWarning, match="moves a fare by up to 27.8 rather than 1"):
        assert jitney.solve(problem).status == "optimal"
    assert problem.tariff.size <= 1_000_000


def test_one_dear_route_leaves_flat_fares_fine(nalasopara):
    dear = nalasopara.replace(outside_cost=nalasopara.outside_cost + 2_000 * (np.arange(18) == 0))
    assert Problem(dear, fares="flat").tariff.spacing == 0.5


@pytest.mark.parametrize("curve", [{}, {"rider_elasticity": 0}])
def test_tastes_tie_where_flat_pay_is_the_wage(curve):
    problem = Problem(case("flat-pay"), "equilibrium", "fixed", "riders", 144, elasticity=5, **curve)
    found = equilibria(problem, problem.city.fare)
    assert (found.best_value, found.worst_value, found.unique) == (pytest.approx(720), 0, False)
    assert equilibria(problem.replace(wage=143.9), problem.city.fare).unique


@pytest.mark.parametrize(
    ("method", "wage", "options", "value"),
    [
        ("exact", 144, {"elasticity": 5}, 720),
        ("exact", 200, {"budget": 2_000}, 668.571),
        ("convex", 200, {"budget": 2_000}, 668.571),
    ],
)
def test_a_solution_reports_the_ties_of_flat_pay(method, wage, options, value):
    found = jitney.solve(Problem(case("flat-pay"), "equilibrium", "fixed", "riders", wage, **options), method)
    assert (found.value, found.unique, found.worst_value) == (pytest.approx(value, abs=1e-3), False, 0)


def test_subsidies_tie_with_tastes_and_with_everyone_at_work():
    city = case("flat-pay")
    found = choosing(city, wage=200, elasticity=5, budget=2_000)
    assert (found.unique, found.worst_value) == (False, 0)
    # Route b pays 192 for 12 riders a driver. Topped up to that, route a ties with it.
    found = choosing(city.replace(trip_cost=[16, 16], drivers=20), budget=1e4)
    assert (found.value, found.spent, found.unique, found.worst_value) == pytest.approx(
        (480, 960, False, 240)
    )


def test_subsidies_on_pay_that_falls_leave_one_equilibrium(nalasopara):
    found = choosing(nalasopara, budget=10_000)
    assert (found.unique, found.worst_value) == (True, found.value)


def test_a_small_elasticity_closes():
    found = choosing(case("small-elasticity"), "free", elasticity=0.2)
    assert found.value == pytest.approx(3_198.3, rel=1e-4)
    assert found.details["nodes"] < 200


@pytest.mark.parametrize(
    ("options", "value"),
    [
        ({"fares": "fixed"}, 610.28),
        ({"fares": "uniform", "max_rise": 0, "max_cut": 0}, 610.28),
        ({"fares": "free", "max_rise": 0, "max_cut": 0}, 610.28),
        ({"fares": "free"}, 624.67),
        ({"fares": "free", "fare_step": 1}, 624.67),
        ({"fares": "free", "whole_drivers": True}, 624.67),
        ({"fares": "free", "control": "equilibrium"}, 240),
    ],
    ids=str,
)
def test_a_planner_can_serve_a_route_with_no_margin(options, value):
    found = jitney.solve(Problem(case("no-margin"), objective="riders", **options))
    assert (found.status, found.value) == ("optimal", pytest.approx(value, abs=0.01))
