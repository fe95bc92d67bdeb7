"""The planner under fare rules, and whole drivers."""

import numpy as np
import pytest

import jitney
from jitney.models.exact import menus
from jitney.solvers.feasibility import Infeasible
from tests.oracles.alike import alike
from tests.oracles.planner_enumeration import KINDS, fault, pose


def plan(city, fares="free", alpha=1, wage=0, gap=None, **options):
    return jitney.solve(jitney.Problem(city, "planner", fares, alpha, wage, **options), gap=gap)


@pytest.mark.parametrize(
    ("fares", "alpha", "step", "value"),
    [("fixed", 1, None, 311_017.894), ("fixed", 0, None, 88_770.537), ("free", 1, 1, 670_923.784)],
)
def test_known_optima_with_whole_drivers(nalasopara, fares, alpha, step, value):
    solution = plan(nalasopara, fares, alpha, whole_drivers=True, fare_step=step)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(value, abs=1e-3))
    assert solution.driver_price is None
    assert np.array_equal(solution.drivers, np.round(solution.drivers))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 30), marks=pytest.mark.slow)])
def test_small_cities_equal_enumeration(kind, seeds):
    assert [(seed, found) for seed in seeds if (found := fault(pose(seed, kind)))] == []


@pytest.fixture
def tied():
    """Two routes that pay a flat 560, though a driver on the short one carries twice the riders."""
    return jitney.City(
        demand=[2800, 2800], round_trip_min=[60, 30], fare=[40, 20], trip_cost=[280, 140], outside_cost=[55, 27.5],
        drivers=40, capacity=14, period_min=120, value_of_time=0.5,
    )  # fmt: skip


def top_pays(city):
    return (city.highest_fare - city.lowest_fare) * city.capacity * city.period_min / city.round_trip_min


@pytest.mark.parametrize("seed", range(8))
def test_a_few_candidates_stand_for_the_whole_menu(seed, monkeypatch):
    draw, city = np.random.default_rng(seed), jitney.generate(60, ("hard", "mixed")[seed % 2], seed)
    alpha, wage = (0, 0.01, 0.2, 1)[seed // 2], np.median(top_pays(city)) * (0, 0.3, 1.5)[seed % 3]
    problem = jitney.Problem(
        city, "planner", "free", alpha, wage, fare_step=0.5, max_cut=(1, 0.3)[seed % 3 == 1]
    )
    keep = problem.open_routes
    menu = menus.Menu(city.select(keep), *(fare[keep] for fare in problem.open_fares), 0.5, alpha, wage)
    k = menu.routes.k
    low = k * np.maximum(draw.uniform(-1, 1, (2, len(k))), 0)
    high = low + k * draw.random(low.shape)
    monkeypatch.setattr(menus, "_FEW", 0)
    searched = menu.chooser(low, high)
    monkeypatch.setattr(menus, "_FEW", np.inf)
    listed = menu.chooser(low, high)
    for price in menu.typical_price * np.array([0, 0.03, 0.1, 0.3, 1]):
        assert searched(price)[1] == pytest.approx(listed(price)[1], rel=1e-10, abs=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_limits_without_a_step_meet_the_finest_step_and_price_the_fleet(seed):
    city = jitney.generate(4, "hard", seed, fleet=0.3)
    asked = {
        "alpha": (0, 0.05, 1)[seed % 3],
        "wage": top_pays(city).min() * (seed % 2),
        "max_rise": 0.4,
        "max_cut": 0.3,
    }
    smooth, fine = plan(city, **asked), plan(city, **asked, fare_step=1e-6, gap=1e-7)
    assert (smooth.status, fine.status) == ("optimal", "optimal")
    assert smooth.value * (1 - 1e-6) <= fine.value <= smooth.bound
    more = 1e-4 * city.drivers
    for step in (None, 2):
        here, there = (
            plan(city.replace(drivers=city.drivers + extra), **asked, fare_step=step, gap=1e-9)
            for extra in (0, more)
        )
        assert here.driver_price == pytest.approx((there.value - here.value) / more, rel=2e-3, abs=1e-4)


def test_the_first_driver_has_a_price(nalasopara):
    empty, one = (plan(nalasopara.replace(drivers=fleet), max_rise=0.1) for fleet in (0, 1e-3))
    assert (empty.status, empty.driver_price) == ("optimal", pytest.approx(one.value / 1e-3, rel=1e-5))


@pytest.mark.parametrize("alpha", [0, 0.1, 1])
def test_limits_that_do_not_bind_change_nothing(alpha):
    city = jitney.generate(12, "hard", 1, fleet=0.3)
    free, limited = (plan(city, alpha=alpha, wage=150, **rule) for rule in ({}, {"max_fare": 1e4}))
    assert (limited.status, limited.value) == ("optimal", pytest.approx(free.value, rel=1e-6))


@pytest.mark.parametrize("options", [{"whole_drivers": True}, {"max_fare": 1e4}])
def test_a_wage_a_rounding_error_above_the_top_pay_is_paid(options):
    city = jitney.generate(1, "hard", 3).replace(drivers=5000)
    wage = float(top_pays(city)[0])
    below, above = (plan(city, wage=wage * (1 + off), **options) for off in (-1e-15, 1e-15))
    assert (above.status, above.value) == ("optimal", pytest.approx(below.value))


@pytest.mark.parametrize(
    ("fares", "options"),
    [("free", {"fare_step": 0.5}), ("free", {"max_rise": 1}), ("free", {"whole_drivers": True}), ("distance", {}),
     ("uniform", {"whole_drivers": True}), ("fixed", {"whole_drivers": True})],
)  # fmt: skip
def test_ties_on_profit_go_to_riders(tied, fares, options):
    solution = plan(tied, fares, **options)
    assert (solution.status, solution.value, solution.riders) == (
        "optimal",
        pytest.approx(22_400),
        pytest.approx(2240),
    )


def test_whole_drivers_who_tie_have_a_best_and_a_worst_equilibrium(tied):
    busy, idle = (
        jitney.solve(jitney.Problem(tied, "equilibrium", "fixed", 0, wage, whole_drivers=True))
        for wage in (0, 560)
    )
    assert (busy.status, busy.value, busy.worst_value, busy.unique) == ("optimal", 2240, 1120, False)
    assert (idle.value, idle.worst_value) == (2240, 0)


@pytest.mark.parametrize(
    "options", [{"fare_step": 5}, {"whole_drivers": True}, {"max_rise": 0.8, "max_cut": 0.1}]
)
@pytest.mark.parametrize("spread", [0, 1e-3])
def test_look_alike_routes_need_few_nodes(options, spread):
    city = alike(40, spread, seed=1)
    solution = plan(city.replace(drivers=round(0.9 * city.drivers)), **options)
    assert solution.status == "optimal"
    assert solution.details["nodes"] < 100


@pytest.mark.parametrize("fares", ["free", "flat", "distance"])
def test_a_tiny_step_is_solved(nalasopara, fares):
    fine, coarse = (plan(nalasopara, fares, 0.1, 250, fare_step=step) for step in (1e-6, 1))
    assert fine.status == "optimal"
    assert coarse.value <= fine.value <= 150_093.014


def test_too_many_whole_drivers_are_refused_with_the_limit(nalasopara):
    city = nalasopara.replace(demand=1e6 * nalasopara.demand, drivers=1e9)
    with pytest.raises(jitney.Refused, match="the limit is 10,000,000"):
        plan(city, whole_drivers=True)
    assert plan(city, "fixed", whole_drivers=True).value == pytest.approx(311_439.856e6)


def test_minimums_that_no_tariff_can_pay_are_infeasible():
    city = jitney.City(
        demand=[500, 500], round_trip_min=20, fare=[5, 50], trip_cost=[8, 160], outside_cost=[15, 65], min_drivers=1,
        drivers=40, capacity=4, period_min=120, value_of_time=0.5,
    )  # fmt: skip
    assert plan(city, "flat").drivers[0] == 1  # with no wage, drivers may wait for riders who never come
    with pytest.raises(Infeasible, match=r"no flat tariff .* min_drivers"):
        plan(city, "flat", wage=1)


@pytest.mark.parametrize("fares", ["free", "distance"])
def test_a_time_limit_leaves_a_plan_a_bound_and_a_history(fares):
    problem = jitney.Problem(jitney.generate(12, "hard"), "planner", fares, fare_step=1)
    hasty, full = jitney.solve(problem, time_limit=1e-9), jitney.solve(problem)
    assert hasty.status == "limit"
    assert hasty.value <= full.value <= hasty.bound
    values, bounds = np.array([(step.value, step.bound) for step in full.history]).T
    assert len(values) > 2
    assert (np.diff(values) >= 0).all()
    assert (np.diff(bounds) <= 1e-9 * full.value).all()
