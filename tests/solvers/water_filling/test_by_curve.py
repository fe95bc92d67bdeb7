"""The equilibrium under any curve: against the closed forms, the checker, and the checker's own floors."""

import numpy as np
import pytest

import jitney
from jitney import Problem
from jitney.checker import check, floors
from jitney.models.exact.curves import log_appeal
from jitney.solvers.water_filling.batched import outcomes
from jitney.solvers.water_filling.by_curve import held, settle
from jitney.solvers.water_filling.equilibrium import equilibria, service_floors
from tests.oracles.rider_curves import CURVES, paper, smooth


def awkward(seed):
    """An equilibrium at fixed fares, often with flat pay, no margin, closed routes, twins or a wage that ties."""
    random = np.random.default_rng(seed)
    city = jitney.generate(
        int(random.integers(1, 7)), "mixed", seed, random.choice([1e-4, 0.1, 0.5, 1, 3, 100])
    )
    count, low, high = len(city), city.lowest_fare, city.highest_fare
    share = (
        random.choice([0, 1, 1, 1 - 1e-6, 1.1, -0.01, 0.2, 0.5, 0.8], count)
        if seed % 2
        else random.random(count)
    )
    city = city.replace(
        fare=np.where(share == 1, high, np.maximum(low + share * (high - low), low / 2)),
        demand=city.demand * random.choice([0, 1, 1, 1, 1, 1e-3], count),
    )
    if seed % 5 == 0:  # twins, but for their demand
        columns = ("round_trip_min", "fare", "trip_cost", "outside_cost")
        city = city.replace(**{key: getattr(city, key)[0] for key in columns})
    first = jitney.checker.served_and_pay(city, np.zeros(count), city.fare)[1]
    wage = max(random.choice(first), 0) * random.choice([0, 0, 0.3, 1])
    elasticity = random.choice([None, None, None, 0.3, 5, 300, 1e6])
    wage *= 1 if elasticity is None else 0.7
    return Problem(city, "equilibrium", "fixed", random.choice([0, 0.3, 1]), wage, elasticity=elasticity)


@pytest.mark.parametrize("curve", [{"rider_elasticity": 0}, {"curve": paper}], ids=["built in", "a user's"])
@pytest.mark.parametrize("seeds", [range(60)])
def test_proposition_1_gives_the_closed_forms_equilibria(curve, seeds):
    tied = 0
    for seed in seeds:
        problem = awkward(seed)
        known, found = (equilibria(each, problem.city.fare) for each in (problem, problem.replace(**curve)))
        near = 1e-7 * known.best_value + 1e-9
        assert found.best_value == pytest.approx(known.best_value, abs=near), seed
        assert found.worst_value == pytest.approx(known.worst_value, abs=near), seed
        assert found.pay == pytest.approx(known.pay, rel=1e-7), seed
        assert known.unique or not found.unique, seed
        tied += known.worst_value < 0.99 * known.best_value and not found.unique
    assert tied


def curved(seed):
    curves = [{"curve": curve} for curve in CURVES[1:]] + [{"rider_elasticity": e} for e in (0.3, 1, 4)]
    return awkward(seed).replace(**curves[seed % 7])


@pytest.mark.parametrize("seeds", [range(100, 170)])
def test_the_checker_accepts_the_best_and_the_worst(seeds):
    for seed in seeds:
        problem = curved(seed)
        found = equilibria(problem, problem.city.fare)
        for drivers, value in ((found.best, found.best_value), (found.worst, found.worst_value)):
            verdict = check(problem, drivers, problem.city.fare, 1e-7)
            assert verdict, seed
            assert verdict.value == pytest.approx(value, rel=1e-9, abs=1e-9), seed


@pytest.mark.parametrize("seeds", [range(200, 230)])
def test_the_solvers_floors_are_the_checkers(seeds):
    for seed in seeds:
        problem = (curved(seed) if seed % 3 else awkward(seed)).replace(min_service=0.8)
        own = floors(problem)
        assert service_floors(problem) == pytest.approx(own, rel=3e-7, abs=1e-9 * own.sum() + 1e-9), seed


@pytest.mark.parametrize("elasticity", [None, 4])
def test_rows_of_fares_subsidies_and_draws_match_the_closed_forms(nalasopara, elasticity):
    random, city = np.random.default_rng(0), nalasopara
    problem = Problem(city, "equilibrium", "free", 0.4, 200, elasticity=elasticity)
    fares = city.fare * random.uniform(0.7, 1.3, (12, 18))
    subsidy = random.choice([0, 60, -40], (12, 18)) * 1.0
    drawn = {"trip_cost": city.trip_cost * random.uniform(0.8, 1.2, (12, 18)), "demand": city.demand * 1.1}
    known = outcomes(problem, fares, subsidy, drawn)
    for curve in ({"rider_elasticity": 0}, {"curve": paper}):
        found = settle(problem.replace(**curve), fares, subsidy, drawn)
        assert found.drivers == pytest.approx(known.drivers, abs=1e-7)
        assert found.served.sum(axis=1) == pytest.approx(known.riders)
        assert (found.margin * found.served).sum(axis=1) == pytest.approx(known.profit)
        assert found.pay == pytest.approx(known.pay)


def test_a_users_curve_sees_each_draw_as_a_city_of_the_same_routes(nalasopara):
    weights = np.linspace(0.5, 1, 18)
    problem = Problem(nalasopara, "equilibrium", curve=lambda c, r, x, f: weights[r] * smooth(c, r, x, f))
    demands = nalasopara.demand * np.random.default_rng(1).uniform(0.5, 2, (3, 18))
    together = settle(problem, nalasopara.fare, drawn={"demand": demands}).served
    for row, demand in zip(together, demands, strict=True):
        assert row == pytest.approx(settle(problem.varied(demand=demand), nalasopara.fare).served[0])


@pytest.mark.parametrize("elasticity", [None, 4])
def test_routes_hold_their_drivers_at_the_equilibriums_pay(nalasopara, elasticity):
    problem = Problem(nalasopara, "equilibrium", rider_elasticity=0.3, elasticity=elasticity)
    found, some = settle(problem, nalasopara.fare, np.full(18, 30.0)), np.array([3, 0, 11])
    share = np.log(1000) + log_appeal(problem)[some] if elasticity else 0.0
    drivers = held(problem, some, nalasopara.fare[some], [found.pay, 1.1 * found.pay], 30.0, share)
    assert drivers[0] == pytest.approx(found.drivers[0, some])
    assert drivers[1].sum() < 0.99 * drivers[0].sum()


def test_counts_are_an_equilibrium_under_the_curve_that_they_are_fitted_with(nalasopara):
    counts = np.arange(18) * 1000 / 153
    for curve in ({"rider_elasticity": 1}, {"curve": smooth}):
        problem = Problem(nalasopara.replace(counted_drivers=counts), "equilibrium", elasticity=3, **curve)
        assert equilibria(problem, nalasopara.fare).best == pytest.approx(counts)
        assert check(problem, counts, nalasopara.fare)


@pytest.mark.parametrize("seeds", [range(300, 340)])
def test_subsidies_and_taxes_in_awkward_cities_match_the_closed_forms(seeds):
    for seed in seeds:
        problem = awkward(seed)
        city, random = problem.city, np.random.default_rng(seed)
        usual = np.abs(jitney.checker.served_and_pay(city, city.full_service_drivers, city.fare)[1]).max() + 1
        subsidy = usual * random.choice([0, 0, 0.1, 1, -0.1], (3, len(city)))
        known = outcomes(problem, city.fare, subsidy)
        found = settle(problem.replace(rider_elasticity=0), city.fare, subsidy)
        value = ((problem.alpha * found.margin + 1 - problem.alpha) * found.served).sum(axis=1)
        assert found.pay == pytest.approx(known.pay, rel=1e-7, abs=1e-9), seed
        assert value == pytest.approx(known.value, rel=1e-6, abs=1e-6), seed
