"""`convex` with a budget and with tastes."""

import numpy as np
import pytest

import jitney
from benchmarks.campaigns.policy_agreement import disagreement
from jitney import Problem
from jitney._support.progress import listening
from jitney.models.formulations import convex_budget
from jitney.models.formulations.tastes import fitted
from jitney.solvers.convex import sweep_fleet
from jitney.solvers.formulations.convex.method import modelled
from jitney.solvers.formulations.polish.tastes import polished

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")

CITY = jitney.load("nalasopara")
SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    ("elasticity", "riders", "profit"),
    [
        (2, 82_525.638, 290_995.309),
        (5, 78_739.609, 277_053.402),
        (20, 74_314.463, 260_097.286),
        (1e6, 73_038.7146, 255_266.067),
    ],
)
def test_reference_values_with_tastes(elasticity, riders, profit):
    solution = jitney.solve(Problem(CITY, "equilibrium", elasticity=elasticity), "convex")
    assert solution.status == "optimal"
    assert (solution.riders, solution.profit) == pytest.approx((riders, profit), rel=1e-6)


@pytest.mark.parametrize(
    ("budget", "riders"),
    [
        (0, 73_038.7146),
        pytest.param(10_000, 80_407.234, marks=SLOW),
        pytest.param(50_000, 86_036.555, marks=SLOW),
        (200_000, 88_563.227),
    ],
)
def test_reference_values_with_a_budget(budget, riders):
    solution = jitney.solve(Problem(CITY, "equilibrium", objective="riders", budget=budget), "convex")
    assert solution.status == "optimal"
    assert solution.value == pytest.approx(riders, rel=1e-6)
    assert solution.bound >= riders - 1e-3
    assert solution.spent <= budget * (1 + 1e-9)


@pytest.mark.parametrize(
    ("kind", "seeds"),
    [
        ("tastes", range(10)),
        ("budget", range(3)),
        pytest.param("budget", [*range(3, 13), 46], marks=SLOW),
    ],
)
def test_it_agrees_with_exact(kind, seeds):
    assert {disagreement(kind, seed) for seed in seeds} - {None} == {""}


def test_counts_come_back_and_tastes_are_held_when_the_fleet_changes():
    counts = np.random.default_rng(0).uniform(5, 100, len(CITY)) * (np.arange(len(CITY)) != 3)
    problem = Problem(
        CITY.replace(counted_drivers=counts, drivers=counts.sum()), "equilibrium", elasticity=20
    )
    today, halved = sweep_fleet(problem, [counts.sum(), counts.sum() / 2])
    assert today.drivers == pytest.approx(counts, rel=1e-8)
    assert halved.drivers == pytest.approx(
        jitney.solve(problem.varied(drivers=counts.sum() / 2)).drivers, rel=1e-8
    )


def test_only_a_point_near_the_optimum_is_polished():
    problem = Problem(CITY, "equilibrium", elasticity=5)
    routes = modelled(problem)
    z = jitney.solve(problem, "convex").drivers[routes.index] / routes.k
    assert polished(fitted(routes), z * 1.0001) == pytest.approx(z)
    assert polished(fitted(routes), z[::-1]) is None
    assert jitney.solve(problem, "convex", options={"max_iter": 2}).status == "limit"


@pytest.mark.parametrize("elasticity", [None, 5])
@pytest.mark.parametrize("wage", [0, 400])
def test_the_lagrangian_is_a_bound_at_any_prices(elasticity, wage):
    problem = Problem(CITY, "equilibrium", objective=0.1, wage=wage, budget=1e4, elasticity=elasticity)
    found, rng = jitney.solve(problem, gap=1e-3), np.random.default_rng(1)
    prices = convex_budget.Prices(rng.uniform(0, 1, (200, 1)), rng.uniform(-100, 300, (200, 1)))
    pay, working = (
        (at * rng.uniform(0.99, 1 - 1e-9, (200, 1)), at * rng.uniform(1 + 1e-9, 1.01, (200, 1)))
        for at in (found.pay, found.working)
    )
    bounds = convex_budget.lagrangian(fitted(modelled(problem)), prices, pay, working)
    assert found.value <= bounds.min() < 1.2 * found.value


def test_a_budget_at_its_time_limit_keeps_a_point_and_a_bound():
    problem = Problem(CITY, "equilibrium", objective="riders", budget=10_000)
    solution = jitney.solve(problem, "convex", time_limit=1e-4)
    assert solution.status == "limit"
    assert solution.value < 80_407.234 < solution.bound


@pytest.mark.parametrize(
    ("drivers", "options", "spent"), [(2000, {"wage": 250}, 12_859.207), (1500, {"elasticity": 5}, 1_722.751)]
)
def test_a_generous_budget_is_not_wasted(drivers, options, spent):
    problem = Problem(CITY.replace(drivers=drivers), "equilibrium", objective="riders", budget=1e6, **options)
    found = jitney.solve(problem, "convex")
    assert (found.status, found.riders) == ("optimal", pytest.approx(CITY.demand.sum()))
    assert found.spent == pytest.approx(spent, rel=1e-6)
    assert jitney.solve(problem.replace(budget=0.9 * spent), "convex").riders < found.riders * (1 - 1e-6)


def test_nor_is_it_under_a_users_constraint():
    problem = Problem(CITY.replace(drivers=2000), "equilibrium", objective="riders", wage=250, budget=1e6)
    edited = jitney.formulate(problem, "convex")
    edited.add(edited.drivers["Highway"] >= 1)
    assert edited.solve().spent == pytest.approx(12_859.207, rel=1e-6)


def test_of_routes_that_tie_the_one_that_needs_less_subsidy_is_filled():
    """Each driver carries as many on the first two. The third, whose riders queue, sets the pay that all must get."""
    city = jitney.generate(3, "easy", 0).replace(
        round_trip_min=30, demand=600, trip_cost=0.0, outside_cost=[200, 210, 400]
    )
    city = city.replace(fare=city.highest_fare - [0, 0, 20], drivers=1.5 * city.full_service_drivers[0])
    found = jitney.solve(Problem(city, "equilibrium", objective="riders", budget=1e9), "convex")
    z = found.drivers / city.full_service_drivers
    assert (0 < z[0] < 0.5, z[1]) == (True, pytest.approx(1))


def test_the_search_tells_its_value_and_bound():
    with listening((heard := []).append):
        found = jitney.solve(Problem(CITY, "equilibrium", objective="riders", budget=20_000), "convex")
    assert heard[0].value < heard[-1].value <= found.value <= heard[-1].bound < heard[0].bound


def test_no_fortune_is_spent_on_the_last_driver_of_a_route_that_should_be_empty():
    problem = Problem(CITY, "equilibrium", objective="riders", budget=1e9, elasticity=5)
    found, best = jitney.solve(problem, "convex"), jitney.solve(problem)
    assert (found.status, found.value) == ("optimal", pytest.approx(best.value, rel=2.5e-7))
    assert found.spent <= 1.5 * best.spent  # each allows itself a slightly different loss


def test_a_token_subsidy_draws_drivers_where_no_route_pays():
    city = jitney.generate(3, "easy", 0)
    problem = Problem(
        city.replace(fare=city.lowest_fare), "equilibrium", objective="riders", budget=1, elasticity=5
    )
    found = jitney.solve(problem, "convex")
    assert (found.status, found.value) == ("optimal", pytest.approx(jitney.solve(problem).value, rel=1e-6))
    assert found.spent < 1e-5
