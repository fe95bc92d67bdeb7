import numpy as np
import pytest

import jitney
from jitney.checker import check
from jitney.instances.generators import generate
from jitney.instances.stressed import tied_routes
from jitney.solvers.water_filling.batched import outcomes
from jitney.solvers.water_filling.equilibrium import equilibria


def rows_of_fares(city, rng, rows):
    """Fares inside the open range, at both of its ends, and outside it."""
    shares = rng.choice([-0.1, 0, 1, 1, 1.1, *rng.uniform(0, 1, 10)], (rows, len(city)))
    shares[0], shares[1] = 0, 1.1
    return np.maximum(city.lowest_fare + shares * (city.highest_fare - city.lowest_fare), 0)


def problems(elasticity, count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        city = generate(1 + seed % 7, "mixed", seed, rng.choice([0.01, 0.3, 0.9, 3]))
        if seed % 2:
            city = city.replace(capacity=rng.choice([4, 14], len(city)))
        pay = equilibria(jitney.Problem(city, "equilibrium"), city.fare).pay
        wage, alpha = pay * rng.choice([0, 0, 0.6, 1.2]), rng.choice([0, 0.3, 1])
        yield jitney.Problem(city, "equilibrium", "fixed", alpha, wage, elasticity=elasticity), rng


@pytest.mark.parametrize("elasticity", [None, 0.01, 1, 5, 1e3, 1e7])
def test_every_row_is_an_equilibrium_of_its_own_city(elasticity):
    for problem, rng in problems(elasticity, 10):
        city = problem.city
        fares = rows_of_fares(city, rng, 8)
        drawn = {
            key: getattr(city, key)
            * np.where(np.arange(8)[:, None] < 5, 1, rng.uniform(0.8, 1.2, fares.shape))
            for key in ("demand", "trip_cost", "outside_cost", "round_trip_min")
        }
        found = outcomes(problem, fares, drawn=drawn)
        for row, fare in enumerate(fares):
            posed = problem.varied(fare=fare, **{key: column[row] for key, column in drawn.items()})
            verdict = check(posed, found.drivers[row], fare)
            assert verdict.ok, verdict
            assert found.value[row] == pytest.approx(verdict.value, rel=1e-9)
            assert found.value[row] == pytest.approx(equilibria(posed, fare).best_value, rel=1e-7)


@pytest.mark.parametrize("elasticity", [None, 0.01, 5, 1e7])
def test_drivers_choose_by_pay_with_subsidies_and_taxes(elasticity):
    for problem, rng in problems(elasticity, 10):
        fares = rows_of_fares(problem.city, rng, 6)
        pay = outcomes(problem, problem.city.fare).pay[0]
        subsidy = pay * rng.choice([0, 0.1, 0.5, 2, -0.1], fares.shape)
        subsidy[:, 0] = pay / 3
        fares[2:, 0] = problem.city.fare[0]
        found = outcomes(problem, fares, subsidy)
        for row, fare in enumerate(fares):
            posed = problem.varied(fare=fare).replace(budget=1e30)
            verdict = check(posed, found.drivers[row], fare, subsidy=subsidy[row])
            assert [v for v in verdict.violations if "cannot tax" not in v.message] == []
            assert found.profit[row] == pytest.approx(verdict.profit, rel=1e-9)


def test_of_equilibria_that_tie_the_best_is_returned():
    problem = jitney.Problem(tied_routes(6), "equilibrium", objective="riders")
    ties = equilibria(problem, problem.city.fare)
    assert ties.worst_value < outcomes(problem, problem.city.fare).value[0] == pytest.approx(ties.best_value)


@pytest.mark.parametrize("elasticity", [None, 5])
def test_no_fleet_carries_nobody(nalasopara, elasticity):
    problem = jitney.Problem(nalasopara.replace(drivers=0), "equilibrium", elasticity=elasticity)
    assert not outcomes(problem, nalasopara.fare).drivers.any()


def test_a_field_that_cannot_be_drawn_is_refused(nalasopara):
    with pytest.raises(ValueError, match="draws of demand"):
        outcomes(jitney.Problem(nalasopara), nalasopara.fare, drawn={"capacity": nalasopara.seats})
