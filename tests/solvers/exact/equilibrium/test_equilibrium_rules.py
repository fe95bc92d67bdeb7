"""The equilibrium under limits, a step or a tariff."""

import pytest

import jitney
from benchmarks.speed.policy_targets import NALASOPARA
from jitney import Problem, Refused
from tests.oracles.equilibrium_enumeration import KINDS, fault, pose


@pytest.mark.parametrize(
    ("asked", "options", "value"), [each for each in NALASOPARA if each[0][1] != "fixed"]
)
def test_known_optima(nalasopara, asked, options, value):
    found = jitney.solve(Problem(nalasopara, *asked, **options))
    assert found.status == "optimal"
    assert found.value == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize("kind", KINDS)
def test_small_cities_equal_enumeration(kind):
    assert {seed: why for seed in range(15) if (why := fault(pose(seed, kind)))} == {}


def test_a_time_limit_leaves_fares_and_a_true_bound(nalasopara):
    problem = Problem(nalasopara, "equilibrium", "free", "riders", 250, fare_step=1)
    found = jitney.solve(problem, time_limit=1e-9)
    assert (found.status, found.feasible) == ("limit", True)
    assert found.bound >= 84_908.071


@pytest.mark.parametrize(("fares", "limit"), [("free", "2,000,000"), ("distance", "5,000,000")])
def test_a_tiny_step_is_refused_with_the_limit(nalasopara, fares, limit):
    with pytest.raises(Refused, match=limit):
        jitney.solve(Problem(nalasopara, "equilibrium", fares, "riders", fare_step=1e-6))


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
@pytest.mark.parametrize("rules", [{}, {"fare_step": 0.1}, {"max_rise": 0.1, "max_cut": 0.1}])
def test_the_fares_of_a_saved_plan_give_its_value(nalasopara, tmp_path, suffix, rules):
    found = jitney.solve(Problem(nalasopara, "equilibrium", "free", "riders", 255.266, **rules))
    found.save(path := tmp_path / f"plan.{suffix}")
    posted = nalasopara.replace(fare=jitney.read_plan(nalasopara, path).fare)
    again = jitney.solve(Problem(posted, "equilibrium", objective="riders", wage=255.266))
    assert again.value == pytest.approx(found.value, rel=1e-6)
