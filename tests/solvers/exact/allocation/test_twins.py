"""Routes that differ only in demand, and the subset sums behind them."""

import itertools

import numpy as np
import pytest

import jitney
from benchmarks.speed import twins
from jitney.solvers.exact.allocation.subset_sums import neighbours
from tests.oracles.alike import alike


@pytest.mark.parametrize("demands", twins.DEMANDS)
@pytest.mark.parametrize(("routes", "groups"), [(16, 1), (20, 3), (50, 1), (200, 1)])
def test_twins_close_in_few_nodes(routes, groups, demands):
    for seed, share in enumerate((0.53, 0.97, 0.31)):
        city = twins.twins(routes, demands, seed, groups)
        city = city.replace(drivers=share * city.full_service_drivers.sum())
        solution = jitney.solve(jitney.Problem(city, fares="free"))
        assert (solution.status, solution.details["nodes"] < 50) == ("optimal", True)


@pytest.mark.parametrize(
    "seed", [0, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 16, 2))]
)
def test_loads_lose_no_optimum(seed, monkeypatch):
    city = twins.twins(6, twins.DEMANDS[seed // 4], seed, 1 + seed % 2)
    city = city.replace(drivers=(0.5 + 0.1 * (seed % 5)) * city.full_service_drivers.sum())
    problems = list(twins.problems(city, every=True))
    loaded = [jitney.solve(problem) for problem in problems]
    monkeypatch.setattr("jitney.solvers.exact.allocation.branching._TWINS", 0.0)
    for problem, solution in zip(problems, loaded, strict=True):
        plain = jitney.solve(problem)
        assert solution.status == "optimal"
        assert max(plain.value, solution.value) <= min(plain.bound, solution.bound)


@pytest.mark.parametrize("digits", [0, 1, 12])
def test_no_subset_lies_between_the_neighbours(digits):
    draw = np.random.default_rng(digits)
    for count in draw.integers(3, 14, 25):
        sizes = draw.uniform(1, 9, count).round(digits) / 3
        sums = np.array(list(itertools.product((0, 1), repeat=count))) @ sizes
        target = draw.uniform(0, sizes.sum())
        near = neighbours(sizes, target)
        nearest = sums[sums <= target].max(), sums[sums > target].min()
        assert (sizes @ near.below, sizes @ near.above) == pytest.approx(nearest)
        assert nearest[0] <= near.most < near.least <= nearest[1]
        at_a_sum = neighbours(sizes, float(draw.choice(sums[1:-1])))
        assert not ((at_a_sum.most < sums) & (sums < at_a_sum.least)).any()


def test_many_sizes_are_proved_on_a_lattice_and_only_approached_off_it():
    sizes = np.random.default_rng(0).uniform(100, 3000, 200)
    whole, real = neighbours(sizes.round(), 99_999.5), neighbours(sizes, 99_999.5)
    assert (whole.most, whole.least) == pytest.approx((99_999, 100_000), abs=1e-3)
    assert real.most == real.least
    assert (sizes @ real.below, sizes @ real.above) == pytest.approx((99_999.5, 99_999.5), rel=1e-6)


@pytest.mark.parametrize(("routes", "seed", "share"), [(16, 41, 42 / 51), (20, 181, 182 / 201)])
def test_a_fleet_just_above_a_sum_of_twins_closes_in_few_nodes(routes, seed, share):
    city = twins.twins(routes, "hundreds", seed)
    solution = jitney.solve(
        jitney.Problem(city.replace(drivers=share * city.full_service_drivers.sum()), fares="free")
    )
    assert (solution.status, solution.details["nodes"] < 300) == ("optimal", True)


@pytest.mark.parametrize(("spread", "fleet", "moved"), [(1e-3, 0.8, {}), (1e-2, 0.97, {"moved": ["demand"]})])
def test_the_weighted_equilibrium_closes_on_routes_that_are_nearly_alike(spread, fleet, moved):
    city = alike(200, spread, 2, fleet, **moved)
    wage = jitney.solve(jitney.Problem(city, "equilibrium")).pay
    solution = jitney.solve(jitney.Problem(city, "equilibrium", "free", 0.1, wage), time_limit=30)
    assert (solution.status, solution.details["nodes"] < 300) == ("optimal", True)
