"""Riders per driver: the solvers' formulas and the checker's, against known values and a linear program."""

import numpy as np
import pytest

import jitney
from jitney import Problem
from jitney.checker import served_and_pay, under_curve
from jitney.models.exact.curves import load_of, log_appeal
from jitney.models.exact.tastes import appeal
from tests.oracles import rider_choices
from tests.oracles.rider_curves import paper

ROUTE = jitney.City(
    demand=[3000], round_trip_min=30, fare=20, trip_cost=100, outside_cost=75,
    capacity=14, period_min=60, value_of_time=1, drivers=200,
)  # fmt: skip
#: Drivers, the fare, and the riders served at an elasticity of 0, 0.3 and 1.
KNOWN = [
    (50, 20, [2423.437, 1892.832, 1547.850]),
    (90, 20, [3000, 2594.165, 2542.250]),
    (90, 30, [2934.492, 2520.339, 1500]),
    (130, 15, [3000, 3225, 3641.342]),
]


def both(problem, drivers, fare):
    checked = under_curve(problem, np.array([drivers], float), np.array([fare], float))[0][0]
    return [checked, drivers * float(load_of(problem)(0, drivers, fare))]


@pytest.mark.parametrize(("drivers", "fare", "riders"), KNOWN)
def test_known_values(drivers, fare, riders):
    for elasticity, known in zip((0, 0.3, 1), riders, strict=True):
        assert both(Problem(ROUTE, rider_elasticity=elasticity), drivers, fare) == pytest.approx(
            [known] * 2, abs=5e-4
        )


@pytest.mark.parametrize(
    ("drivers", "fare", "elasticity", "period"),
    [
        (50, 20, 0, 60),
        (50, 20, 0.3, 60),
        (20, 12, 1, 60),
        (90, 30, 0.3, 60),
        (130, 15, 1, 60),
        (110, 20, 0.3, 15),
    ],
)
def test_a_linear_program_of_riders_choices_agrees(drivers, fare, elasticity, period):
    city = ROUTE.replace(period_min=period)
    chosen = rider_choices.served(city, drivers, fare, elasticity, slots=24 if period < 60 else 48, kinds=24)
    assert both(Problem(city, rider_elasticity=elasticity), drivers, fare) == pytest.approx(
        [chosen] * 2, rel=0.006
    )


def points(city, seed):
    """Drivers from none to a glut, and fares from below cost to above what riders accept."""
    random, count = np.random.default_rng(seed), len(city)
    z = np.where(random.random(count) < 0.1, 0, 10 ** random.uniform(-5, 1, count))
    share = np.where(random.random(count) < 0.1, 1, random.uniform(0.01, 1.1, count))
    return z * city.full_service_drivers, share * city.highest_fare


@pytest.mark.parametrize("elasticity", [0, 1e-12, 0.3, 5])
def test_the_two_formulas_agree_and_keep_the_property(elasticity):
    city = jitney.generate(4000, "mixed", 1)
    problem, (drivers, fare), route = (
        Problem(city, rider_elasticity=elasticity),
        points(city, 2),
        np.arange(4000),
    )
    load = load_of(problem)
    here = load(route, drivers, fare)
    assert under_curve(problem, drivers, fare)[1] == pytest.approx(here * city.margin(fare), rel=1e-11)
    assert (load(route, drivers * 1.01 + 1e-3, fare) <= here * (1 + 1e-14)).all()
    assert (load(route, drivers, fare * 1.01) <= here * (1 + 1e-14)).all()


@pytest.mark.parametrize("curve", [{}, {"rider_elasticity": 1e-12}, {"curve": paper}])
def test_proposition_1_is_the_limit_and_can_be_a_users_curve(curve):
    city = jitney.generate(500, "mixed", 3)
    city = city.replace(demand=city.demand * (np.arange(500) > 9))
    drivers, fare = points(city, 4)
    fare = np.maximum(fare, city.lowest_fare)
    load = load_of(Problem(city, **curve))(np.arange(500), drivers, fare)
    assert load * city.margin(fare) == pytest.approx(served_and_pay(city, drivers, fare)[1], rel=2e-7)


@pytest.mark.parametrize("curve", [{}, {"rider_elasticity": 0.3}, {"curve": paper}])
def test_arrays_broadcast_and_draws_are_rows(nalasopara, curve):
    problem, route, fare = Problem(nalasopara, **curve), np.arange(18), nalasopara.fare
    grid = load_of(problem)(route, np.array([0.0, 40.0, 900.0])[:, None], fare)
    assert grid[1] == pytest.approx(load_of(problem)(route, 40, fare))
    demand = np.outer([1, 0.1], nalasopara.demand)
    rows = load_of(problem, {"demand": demand})(np.arange(36).reshape(2, 18), 40.0, fare)
    assert rows[0] == pytest.approx(grid[1])
    assert rows[1] == pytest.approx(load_of(problem.varied(demand=demand[1]))(route, 40.0, fare))


@pytest.mark.parametrize("counts", [None, np.arange(18) * 5.0])
def test_appeal_is_that_of_the_closed_forms_under_proposition_1(nalasopara, counts):
    problem = Problem(nalasopara.replace(counted_drivers=counts), "equilibrium", elasticity=5)
    assert log_appeal(problem) == pytest.approx(5 * appeal(problem))
