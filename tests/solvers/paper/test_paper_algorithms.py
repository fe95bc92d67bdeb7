"""The paper's four algorithms: their published results, and that each stated guarantee is true."""

import itertools
import re

import numpy as np
import pytest
from reference import NALASOPARA

import jitney
from jitney import Problem
from jitney.checker import served_and_pay
from jitney.models.paper import open_routes
from jitney.solvers.paper import common, dp

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")

PROBLEM_OF = {
    "grid": ("equilibrium", "fixed", "profit"),
    "bisection": ("equilibrium", "free", "profit"),
    "dp": ("planner", "free", "profit"),
    "perturbation": ("equilibrium", "free", "riders"),
}


def drawn(seed, routes=None):
    """A small city with a fleet from 5% to 300% of its need, and a wage that often binds."""
    rng = np.random.default_rng(seed)
    family = ("easy", "hard", "mixed")[seed % 3]
    city = jitney.generate(routes or int(rng.integers(1, 9)), family, seed, 0.05 * 60 ** rng.random())
    pay = jitney.solve(Problem(city, "equilibrium")).pay
    return city, float(rng.choice([0, 0.5, 1, 1.5, 3]) * pay), rng


def brute_force(city, alpha, wage, points=161):
    """The best of many allocations and fares on two routes, by the checker's formulas."""
    tables = []
    for i in range(2):
        route = city.select([i])
        x = np.linspace(route.min_drivers[0], min(route.max_drivers[0], city.drivers), points)
        columns = {key: getattr(route, key)[0] for key in route.columns_in_use}
        copies, best = route.replace(route=list(map(str, range(points))), **columns), np.full(points, -np.inf)
        for fare in np.linspace(route.lowest_fare, route.highest_fare, points):
            riders, pay = served_and_pay(copies, x, fare.repeat(points))
            value = np.where((pay >= wage) | (x == 0), alpha * pay * x + (1 - alpha) * riders, -np.inf)
            best = np.maximum(best, value)
        tables.append((x, best))
    (x, first), (y, second) = tables
    return np.where(np.add.outer(x, y) <= city.drivers, np.add.outer(first, second), -np.inf).max()


@pytest.mark.parametrize("seed", range(6))
def test_the_formulas_are_proposition_1(seed):
    city, _, rng = drawn(seed, routes=300)
    routes = open_routes(Problem(city, fares="free"))
    x, p = routes.k * rng.choice([0, 0.2, 1, 2], 300) * rng.random(300), routes.M * rng.random(300)
    riders, pay = served_and_pay(city, x, city.lowest_fare + p)
    np.testing.assert_allclose(routes.value(x, p, 0.0), riders, rtol=1e-9)
    assert (routes.best_pay(x) >= pay * (1 - 1e-9)).all()
    for alpha in (0, 0.1, 1):
        best = routes.planned_margin(x, alpha, pay)
        assert (routes.value(x, best, alpha) >= routes.value(x, p, alpha) * (1 - 1e-9)).all()
        assert (served_and_pay(city, x, city.lowest_fare + best)[1] >= pay * (1 - 1e-9)).all()
        assert (routes.value(x, p, alpha) <= routes.lipschitz(alpha) * x * (1 + 1e-9)).all()


@pytest.mark.parametrize(
    ("method", "case"),
    [
        (method, case)
        for method in PROBLEM_OF
        for case in NALASOPARA
        if jitney.methods()[method].applies(Problem(jitney.generate(1), *case[:4]))
    ],
)
def test_nalasopara_is_within_each_guarantee(nalasopara, method, case):
    solution, optimum = jitney.solve(Problem(nalasopara, *case[:4]), method), case[4]
    assert solution.status == "approximate"
    assert optimum <= solution.bound * (1 + 1e-8)
    assert solution.value == pytest.approx(optimum, rel=1e-3)
    if solution.guarantee.quantity == "value":
        assert optimum * (1 - 1e-8) - solution.guarantee.within <= solution.value <= optimum * (1 + 1e-8)


def test_the_published_settings_give_the_published_figures(nalasopara):
    small = nalasopara.replace(drivers=100)
    rough = jitney.solve(Problem(small, "equilibrium"), "grid", options={"step": 1})
    assert (rough.pay, rough.working) == pytest.approx((435, 95.4), abs=0.05)
    planned = jitney.solve(Problem(small, objective="riders")).value
    assert planned / rough.riders == pytest.approx(1.3762505, rel=1e-6)
    published = [
        (0, 800, 10, 29_806.8509),
        (0, 250, 10, 87_412.051),
        (0, 250, 5, 88_038.85),
        (1, 0, 5, 694_746.49),
    ]
    for alpha, wage, step, value in published:
        problem = Problem(nalasopara, "planner", "free", alpha, wage)
        assert jitney.solve(problem, "dp", options={"step": step}).value == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize("seed", range(60))
def test_grid_is_the_nearest_level_and_within_one_step(seed):
    city, wage, rng = drawn(seed)
    flat = rng.random(len(city)) < 0.3
    city = city.replace(fare=np.where(flat, city.highest_fare, city.fare))
    problem = Problem(city, "equilibrium", "fixed", seed % 2, wage)
    exact = jitney.solve(problem)
    step = exact.pay * 10 ** rng.uniform(-2, 0.5)
    solution = jitney.solve(problem, "grid", options={"step": step})
    assert solution.status == "approximate"
    assert abs(solution.pay - exact.pay) <= solution.guarantee.within * (1 + 1e-9)
    assert solution.guarantee.within == step
    assert exact.value <= solution.bound * (1 + 1e-9)
    routes, margin = open_routes(problem), city.margin(city.fare)
    totals = [
        routes.drivers_earning(max(level * step, wage), margin).sum() for level in range(wage == 0, 300)
    ]
    nearest = np.abs(np.array(totals) - city.drivers).min()
    assert abs(solution.working - city.drivers) == pytest.approx(nearest, abs=1e-9 * city.drivers)


@pytest.mark.parametrize("seed", range(30))
def test_no_fares_earn_more_than_bisection_allows(seed):
    city, wage, rng = drawn(seed)
    problem = Problem(city, "equilibrium", "free", "profit", wage)
    fine = jitney.solve(problem, "bisection", gap=1e-10)
    rough = jitney.solve(problem, "bisection", options={"epsilon": 0.05 * fine.value or 1.0})
    assert fine.status == rough.status == "approximate"
    assert fine.value <= min(rough.bound, rough.value + rough.guarantee.within)
    assert rough.guarantee.within == (0.05 * fine.value or 1.0)
    for spread in (0, 0.01, 0.1, 1):
        noise = spread * (city.highest_fare - city.lowest_fare) * rng.normal(size=len(city))
        fare = np.clip(fine.fare + noise, city.lowest_fare, city.highest_fare)
        induced = jitney.solve(Problem(city.replace(fare=fare), "equilibrium", wage=wage)).value
        assert induced <= fine.bound * (1 + 1e-9)
        assert spread or induced == pytest.approx(fine.value, rel=1e-6)


@pytest.mark.parametrize(("seed", "alpha"), list(itertools.product(range(8), (0, 0.1, 1))))
def test_brute_force_never_beats_the_bound_of_dp(seed, alpha):
    city, wage, rng = drawn(seed, routes=2)
    if seed % 2:
        city = city.replace(min_drivers=[0.013 * city.drivers, 0], max_drivers=[np.inf, 0.37 * city.drivers])
        wage = min(wage, open_routes(Problem(city, fares="free")).best_pay(city.min_drivers)[0])
    problem, best = Problem(city, "planner", "free", alpha, wage), brute_force(city, alpha, wage)
    fine = jitney.solve(problem, "dp")
    rough = jitney.solve(problem, "dp", options={"step": city.drivers / rng.uniform(0.5, 30)})
    assert fine.status == rough.status == "approximate"
    assert fine.value >= best * (1 - 1e-3)
    assert max(best, fine.value) <= min(fine.bound, rough.bound) * (1 + 1e-9)
    assert rough.bound == pytest.approx(rough.value + rough.guarantee.within, rel=1e-9)


def test_dp_finds_the_best_point_of_its_grid():
    city = jitney.generate(3, "hard", 4, fleet=0.4)
    problem, step = Problem(city, "planner", "free"), city.drivers / 12
    routes = open_routes(problem)
    grid = [step * np.array(t) for t in itertools.product(range(13), repeat=3) if sum(t) <= 12]
    best = max((x * routes.best_pay(x)).sum() for x in grid)
    assert jitney.solve(problem, "dp", options={"step": step}).value == pytest.approx(best, rel=1e-12)


@pytest.mark.parametrize("step", [1e-30, 1e-4])
def test_dp_refuses_a_large_table_and_its_suggestion_works(nalasopara, monkeypatch, step):
    monkeypatch.setattr(dp, "MOST_TRANSITIONS", 1e6)
    problem = Problem(nalasopara, "planner", "free")
    with pytest.raises(jitney.Refused, match="too large") as refusal:
        jitney.solve(problem, "dp", options={"step": step})
    suggested = float(re.search(r"step=([^,]+),", str(refusal.value))[1])
    assert jitney.solve(problem, "dp", options={"step": suggested}).status == "approximate"
    with pytest.raises(jitney.Refused):
        jitney.solve(problem, "dp", options={"step": suggested / 2.6})


@pytest.mark.parametrize("seed", range(24))
def test_the_fares_of_perturbation_induce_its_riders_within_the_factor(seed):
    city, wage, _ = drawn(seed)
    solution = jitney.solve(Problem(city, "equilibrium", "free", "riders", wage), "perturbation")
    assert solution.status == "approximate"
    induced = jitney.solve(Problem(city.replace(fare=solution.fare), "equilibrium", "fixed", "riders", wage))
    assert induced.value == pytest.approx(solution.value, rel=1e-6)
    if wage:
        planned = jitney.solve(Problem(city, "planner", "free", "riders", wage), "dp").value
    else:
        planned = jitney.solve(Problem(city.replace(fare=city.lowest_fare), objective="riders")).value
        assert solution.unique
        assert solution.details["epsilon"] == 1e-6
    assert planned <= min(solution.bound, solution.value * (1 + solution.details["epsilon"])) * (1 + 1e-9)


def test_perturbation_meets_an_epsilon_with_a_wage_or_refuses(nalasopara):
    problem = Problem(nalasopara, "equilibrium", "free", "riders", 500)
    assert jitney.solve(problem, "perturbation").gap > 2e-3
    assert jitney.solve(problem, "perturbation", options={"epsilon": 2e-3}).gap <= 2e-3
    with pytest.raises(jitney.Refused, match="step="):
        jitney.solve(problem, "perturbation", options={"epsilon": 1e-9})


@pytest.mark.parametrize("method", ["bisection", "dp", "perturbation"])
def test_a_wage_too_small_for_a_fare_to_show_is_still_paid(nalasopara, method):
    control, fares, objective = PROBLEM_OF[method]
    problem = Problem(nalasopara, control, fares, "riders" if method == "dp" else objective, 1e-20)
    assert jitney.solve(problem, method).status == "approximate"


@pytest.mark.parametrize(("method", "wage"), [*((name, 0) for name in PROBLEM_OF), ("perturbation", 500)])
def test_a_time_limit_ends_as_limit_with_no_guarantee(nalasopara, monkeypatch, method, wage):
    problem = Problem(nalasopara, *PROBLEM_OF[method], wage)
    assert jitney.solve(problem, method, time_limit=1e-9).status == "limit"
    optimum, calls = jitney.solve(problem, method).value, itertools.count()
    allowed = 1000 if method == "dp" or wage else 2
    monkeypatch.setattr(common.Run, "out_of_time", lambda _: next(calls) >= allowed)
    solution = jitney.solve(problem, method)
    assert (solution.status, solution.guarantee, solution.violations) == ("limit", None, ())
    assert solution.bound is None or solution.bound >= optimum


@pytest.mark.parametrize("method", PROBLEM_OF)
@pytest.mark.parametrize("value", [0, -1, "fine", float("nan"), float("inf")])
def test_bad_options_are_refused(nalasopara, method, value):
    problem, option = (
        Problem(nalasopara, *PROBLEM_OF[method]),
        "step" if method in ("grid", "dp") else "epsilon",
    )
    with pytest.raises(jitney.InputError, match=option):
        jitney.solve(problem, method, options={option: value})
    with pytest.raises(jitney.InputError, match="no option 'stpe'"):
        jitney.solve(problem, method, options={"stpe": 1})
