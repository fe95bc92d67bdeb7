"""`exact`: reference values, closed gaps, true bounds, and truthful fares, ties, prices and limits."""

import itertools
from contextlib import nullcontext

import numpy as np
import pytest
from reference import NALASOPARA

import jitney
from benchmarks.campaigns import soundness
from jitney import Problem, solve
from jitney.benchmark.problems import standard_problems
from jitney.instances.fields import COLUMNS
from jitney.models.exact.free_fares import Value
from jitney.solvers.exact.allocation.quotas import Quota
from jitney.solvers.exact.search import tree
from jitney.solvers.feasibility import Infeasible
from jitney.solvers.water_filling import breakpoints
from tests.oracles.alike import alike
from tests.oracles.brute_force import best_point


def free_problems(city):
    return [problem for problem in standard_problems(city) if problem.fares == "free"]


def flat_city(drivers, fares=(10, 20), trips=(10, 20)):
    """S = 0 and no costs. Both routes pay 240 up to 5 and 10 drivers, who carry 24 and 12 riders each."""
    return jitney.City(
        demand=[120, 120],
        round_trip_min=trips,
        fare=fares,
        trip_cost=[0, 0],
        outside_cost=np.add(fares, np.divide(trips, 2) * 0.3),
        drivers=drivers,
        capacity=4,
        period_min=60,
        value_of_time=0.3,
    )


@pytest.mark.parametrize(("control", "fares", "alpha", "wage", "value"), NALASOPARA)
def test_reference_values(nalasopara, control, fares, alpha, wage, value):
    solution = solve(Problem(nalasopara, control, fares, alpha, wage), gap=1e-9)
    assert solution.status == "optimal"
    assert solution.value == pytest.approx(value, rel=1e-7)
    assert 0 <= solution.gap <= 1e-9


@pytest.mark.parametrize("family", ["easy", "hard", "mixed"])
@pytest.mark.parametrize(
    ("routes", "fleet"), [(2, 0.8), (12, 0.05), (12, 0.5), (12, 3), (100, 0.3), (1000, 0.7)]
)
def test_every_problem_closes_and_its_fares_induce_it(family, routes, fleet):
    for problem in standard_problems(jitney.generate(routes, family, routes, fleet)):
        solution = solve(problem)
        assert (solution.status, 0 <= solution.gap <= 1e-6) == ("optimal", True), problem.describe()
        assert max(solution.residuals.values()) < 1e-9
        if problem.wage == 0:
            assert solution.working == pytest.approx(problem.city.drivers, rel=1e-9)
        if problem.control == "equilibrium":
            again = solve(problem.replace(fares="fixed", city=problem.city.replace(fare=solution.fare)))
            assert again.value == pytest.approx(solution.value, rel=1e-9)
            assert (again.unique, again.worst_value) == (solution.unique, pytest.approx(solution.worst_value))


@pytest.mark.parametrize("spread", [0, 1e-9, 1e-3, 3e-2])
@pytest.mark.parametrize("fleet", [0.503, 0.9975])
def test_look_alike_routes_close_in_few_nodes(spread, fleet):
    for problem in free_problems(alike(200, spread, seed=1, fleet=fleet)):
        solution = solve(problem)
        assert solution.status == "optimal", problem.describe()
        assert solution.details["nodes"] < 1000


@pytest.mark.parametrize(("routes", "spread"), [(12, 0.03), (200, 0.005), (200, 0.5)])
@pytest.mark.parametrize(("seed", "fleet"), [(1, 0.7), (2, 0.7), (2, 0.93)])
def test_routes_that_differ_only_in_size_close_in_few_nodes(routes, spread, seed, fleet):
    for problem in free_problems(alike(routes, spread, seed, fleet, moved=["demand"])):
        solution = solve(problem)
        assert (solution.status, solution.details["nodes"] < 500) == ("optimal", True), problem.describe()


@pytest.mark.parametrize("control", ["planner", "equilibrium"])
@pytest.mark.parametrize("wage", [1e-20, 1e-13, 1e-10, 1e-7])
def test_a_wage_in_the_last_digits_of_a_fare_is_paid(nalasopara, control, wage):
    solution = solve(Problem(nalasopara, control, "free", "riders", wage))
    assert (solution.status, solution.value) == ("optimal", pytest.approx(88_925.807, rel=1e-6))


@pytest.mark.parametrize("spread", [0, 1e-3, 0.1])
@pytest.mark.parametrize("fleet", [0.45, 0.7, 0.9])
def test_quotas_lose_no_optimum(spread, fleet, monkeypatch):
    problems = free_problems(alike(4, spread, seed=1, fleet=fleet))
    problems.append(problems[-1].replace(alpha=0.01))
    with_quotas = [solve(problem) for problem in problems]
    monkeypatch.setattr("jitney.solvers.exact.allocation.branching._ALIKE", 0.0)
    for problem, solution in zip(problems, with_quotas, strict=True):
        plain = solve(problem)
        assert max(plain.value, solution.value) <= min(plain.bound, solution.bound)


@pytest.mark.parametrize("seed", range(40))
def test_a_quota_assignment_is_the_best_of_all(seed):
    draw = np.random.default_rng(seed)
    quota = Quota(np.arange(6))
    for cut in draw.permutation(3):
        quota = quota.limited(float(cut), *sorted(draw.integers(0, 7, 2).tolist())) or quota
    gain = draw.normal(size=(len(quota.cuts) + 1, 6)).round(1) + 3 * draw.normal(
        size=(len(quota.cuts) + 1, 1)
    )
    gain[draw.random(gain.shape) < 0.1] = -np.inf
    every = np.array(list(itertools.product(range(len(gain)), repeat=6)))
    counts = (every[:, :, None] > np.arange(len(quota.cuts))).sum(axis=1)
    allowed = every[((counts >= quota.least) & (counts <= quota.most)).all(axis=1)]
    for start in (None, allowed[0]):
        zone = quota.assign(gain, start)
        assert (allowed == zone).all(axis=1).any()
        assert gain[zone, range(6)].sum() == pytest.approx(gain[allowed, range(6)].sum(axis=1).max())


@pytest.mark.parametrize("seed", range(0, 30, 2))
def test_brute_force_comes_close_to_the_bound_and_never_passes_it(seed):
    for problem in soundness.problems(seed):
        bound, verdict = solve(problem).bound, jitney.verify(problem, best_point(problem))
        assert verdict
        assert bound * (1 - 1e-2) <= verdict.value <= bound * (1 + 1e-10)


@pytest.mark.parametrize("seed", [1, 3, 5, 7, 9])
def test_no_rival_passes_the_bound(seed):
    results = soundness.contest(seed, starts=3)
    assert {name for name, *_ in results} == {"exact", "nlp-multistart", "dp", "mpec"}
    assert [result for result in results if result[2]] == []


@pytest.mark.parametrize(
    ("drivers", "wage", "best", "worst"),
    [
        (6, 0, 132, 72),
        (6, 240, 132, 0),
        (15, 0, 240, 240),
        (15, 240, 240, 0),
        (30, 240, 240, 0),
        (30, 0, 240, 240),
    ],
)
def test_ties_give_the_best_and_the_worst_equilibrium(drivers, wage, best, worst):
    solution = solve(Problem(flat_city(drivers), "equilibrium", "fixed", "riders", wage))
    assert (solution.value, solution.worst_value) == pytest.approx((best, worst))
    assert solution.unique == (best == worst)


def test_a_tie_that_leaves_profit_unchanged_is_still_reported():
    solution = solve(Problem(flat_city(6), "equilibrium", "fixed", "profit"))
    assert (solution.unique, solution.value, solution.worst_value) == (
        False,
        pytest.approx(1440),
        pytest.approx(1440),
    )


def test_with_no_margin_every_allocation_is_an_equilibrium():
    solution = solve(Problem(flat_city(6, fares=(0, 0)), "equilibrium", "fixed", "riders"))
    assert (solution.unique, solution.value, solution.worst_value) == (False, pytest.approx(132), 0)


@pytest.mark.parametrize("alpha", [0, 0.1, 1])
def test_a_wage_equal_to_the_top_pay_can_just_be_paid(alpha):
    city = flat_city(6).replace(value_of_time=3, outside_cost=[25, 50])
    solution = solve(Problem(city, "equilibrium", "free", alpha, 240 * (1 + 1e-15)))
    assert (solution.status, solution.unique) == ("optimal", False)
    assert solution.value == pytest.approx(alpha * 1440 + (1 - alpha) * 132)


def test_vanishing_margins_induce_the_riders_optimum_at_any_gap():
    problem = Problem(jitney.generate(1000, "mixed", 1), "equilibrium", "free", "riders")
    loose, tight = solve(problem), solve(problem, gap=1e-13)
    assert (loose.status, loose.unique, loose.pay > 0) == ("optimal", True, True)
    assert loose.bound == pytest.approx(solve(problem.replace(control="planner")).value, rel=1e-7)
    assert (tight.status, tight.value >= loose.value) == ("limit", True)


@pytest.mark.parametrize("fares", ["fixed", "free"])
@pytest.mark.parametrize("alpha", [0, 0.1, 1])
@pytest.mark.parametrize("seed", range(4))
def test_the_price_of_a_driver_is_the_slope_of_the_optimum(fares, alpha, seed):
    city = jitney.generate(6, "mixed", seed, 0.2 + 0.2 * seed)
    step = 1e-4 * city.drivers
    less, here, more = (
        solve(Problem(city.replace(drivers=city.drivers + change), "planner", fares, alpha, 20), gap=1e-10)
        for change in (-step, 0, step)
    )
    assert here.driver_price == pytest.approx((more.value - less.value) / (2 * step), rel=2e-3, abs=1e-6)


@pytest.mark.parametrize("fares", ["fixed", "free"])
@pytest.mark.parametrize("seed", range(4))
def test_limits_hold_and_match_a_general_method(fares, seed):
    city, draw = jitney.generate(6, "hard", seed), np.random.default_rng(seed)
    fewest = city.full_service_drivers * draw.choice([0, 0.1, 0.5], 6)
    city = city.replace(
        min_drivers=fewest, max_drivers=fewest + city.full_service_drivers * draw.choice([0, 0.4, np.inf], 6)
    )
    problem = Problem(city, "planner", fares, 0.1, 5)
    solution, other = solve(problem), solve(problem, "convex" if fares == "fixed" else "dp")
    assert (
        (city.min_drivers <= solution.drivers) & (solution.drivers <= city.max_drivers * (1 + 1e-14))
    ).all()
    assert solution.value * (1 - 1e-3) <= other.value <= solution.bound * (1 + 1e-8)


@pytest.mark.parametrize("fares", ["fixed", "free"])
def test_minimums_that_cannot_be_met_are_refused(fares):
    with pytest.raises(Infeasible, match="min_drivers add up to 7"):
        solve(Problem(flat_city(6).replace(min_drivers=[3, 4]), "planner", fares))
    crowded = flat_city(30).replace(min_drivers=[10, 0])
    assert solve(Problem(crowded, "planner", fares, wage=120)).status == "optimal"
    with pytest.raises(Infeasible, match="'R1' cannot pay"):
        solve(Problem(crowded, "planner", fares, wage=121))


def test_the_history_closes_in_on_the_result():
    solution = solve(Problem(jitney.generate(12, "hard", 1, 1.5), "equilibrium", "free", 0.01))
    values, bounds = ([step[key] for step in solution.history] for key in ("value", "bound"))
    assert len(values) > 3
    assert (values, bounds) == (sorted(values), sorted(bounds, reverse=True))
    assert (values[-1], bounds[-1]) == (solution.value, solution.bound)


@pytest.mark.parametrize("control", ["planner", "equilibrium"])
def test_a_limit_gives_a_feasible_point_and_a_true_bound(control, monkeypatch):
    city = alike(12, 0.03, seed=1, fleet=0.8) if control == "planner" else jitney.generate(12, "hard", 1, 1.5)
    problem = Problem(city, control, "free", 0.1 if control == "planner" else 0.01)
    optimum, timed_out = solve(problem).value, solve(problem, time_limit=1e-9)
    monkeypatch.setattr(tree, "MOST_NODES", 1)
    for stopped, reason in ((timed_out, "time limit"), (solve(problem), "limit of 1 nodes")):
        assert (stopped.status, stopped.feasible, reason in stopped.message) == ("limit", True, True)
        assert stopped.value <= optimum * (1 + 1e-6)
        assert stopped.bound >= optimum


def test_a_fault_in_the_closed_forms_is_not_called_optimal(monkeypatch):
    monkeypatch.setattr(Value, "peaks", lambda self, price: [np.nan * price])
    solution = solve(Problem(jitney.generate(12, "hard", 1), "planner", "free"))
    assert (solution.status, "below its own value" in solution.message) == ("failed", True)


@pytest.mark.parametrize("control", ["planner", "equilibrium"])
@pytest.mark.parametrize("seed", range(8))
def test_a_city_read_in_blocks_gives_the_same_answer(control, seed, monkeypatch):
    """Heavy tails mislead the sample; flat, tied, closed and limited routes take the other paths."""
    city, draw = jitney.generate(5000, "mixed", seed), np.random.default_rng(seed)
    fare = np.where(draw.random(5000) < 0.3, city.highest_fare, city.fare)
    city = city.replace(fare=fare, demand=city.demand * draw.pareto(0.7, 5000) * (draw.random(5000) < 0.9))
    if seed % 2:
        city = city.select(draw.permutation(5000)).replace(
            **{key: getattr(city, key)[:5].repeat(1000) for key in COLUMNS}
        )
    k = city.full_service_drivers
    city = city.replace(
        drivers=k.sum() * (0.1, 0.1, 0.4, 0.4, 0.9, 0.9, 3, 3)[seed], min_drivers=0, max_drivers=2 * k
    )
    problem = Problem(city, control, "fixed", 0.1, wage=50 * (seed % 3))
    with pytest.warns(jitney.JitneyWarning) if problem.cautions() else nullcontext():
        whole = solve(problem)
        monkeypatch.setattr(breakpoints, "BLOCK", 700)
        pieces = solve(problem)
    assert (whole.status, pieces.status, pieces.unique) == ("optimal", "optimal", whole.unique)
    for key in (
        "value",
        "bound",
        "working",
        *(["driver_price"] if control == "planner" else ["pay", "worst_value"]),
    ):
        assert getattr(pieces, key) == pytest.approx(getattr(whole, key), rel=1e-10)
