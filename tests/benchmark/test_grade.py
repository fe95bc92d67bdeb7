"""`validate --grade`, and `validate` with a problem's options."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import jitney
from jitney import InputError, Problem, Refused

GREEDY = f"{Path(__file__).parents[2]}/examples/highest_fare.py:allocate"


def test_the_search_finds_a_greater_loss_than_the_random_cities(cli, tmp_path):
    saved = tmp_path / "worst.json"
    result = cli("validate", GREEDY, "--fares", "free", "--grade", "--cases", 20, "--out", saved, "--json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["cities"], found["infeasible"]) == (0, 20, 0)
    assert found["loss"]["median"] <= found["loss"]["p95"] <= found["loss"]["worst"] < found["search"]["loss"]
    by_hardness = {each["group"]: each["loss"]["worst"] for each in found["by_hardness"]}
    assert by_hardness["easy"] < 1e-6 < by_hardness["hard"]  # it is optimal wherever every m ≤ 1
    assert sum(each["cities"] for each in found["by_size"]) == 20
    problem = Problem(jitney.load(saved), fares="free")
    lost = 1 - jitney.solve(problem, GREEDY).value / jitney.solve(problem).value
    assert lost == pytest.approx(found["search"]["loss"], rel=1e-5)


def test_dp_keeps_its_guarantee_and_a_false_one_is_caught():
    asked = {"fares": "free", "grade": True, "cases": 6, "max_routes": 3, "options": {"step": 10}}
    honest = jitney.validate("dp", **asked)
    assert honest.ok
    assert honest.guaranteed > honest.cities
    assert honest.loss.worst > 1e-4
    dp = jitney.methods()["dp"]

    def boastful(problem, settings):
        found = dp.run(problem, settings)
        return replace(found, guarantee=replace(found.guarantee, within=0.0))

    assert not jitney.validate(replace(dp, runner=boastful), **asked).ok


def test_infeasible_answers_and_exceptions_are_counted_apart():
    def unreliable(problem):
        if len(problem.city) == 1:
            raise ZeroDivisionError
        best = jitney.solve(problem)
        return best.drivers + problem.city.drivers * (len(problem.city) == 2), None

    found = jitney.validate(unreliable, grade=True, cases=10)
    assert (found.failed, found.infeasible, found.search) == (0.1, 0.3, None)
    assert [(each.failed, each.infeasible) for each in found.by_size[:3]] == [(1, 0), (0, 1), (0, 0)]
    assert found.by_size[0].loss.median is None


@pytest.mark.parametrize(
    ("control", "fares", "options"),
    [
        ("equilibrium", "free", {"fare_step": 2, "max_rise": 0.1, "max_cut": 0.1}),
        ("planner", "fixed", {"whole_drivers": True}),
        ("equilibrium", "fixed", {"budget": 500}),
        ("equilibrium", "flat", {"elasticity": 5}),
    ],
)
def test_exact_passes_with_options(control, fares, options):
    found = jitney.validate("exact", control, fares, "riders", cases=5, max_routes=3, **options)
    assert found
    assert found.to_dict()["problem"].items() >= options.items()


def test_a_method_that_drops_an_option_is_caught():
    @jitney.solves(features=["fare_step", "budget"])
    def careless(problem):
        found = jitney.solve(problem.replace(fare_step=None, budget=None))
        return np.array(found.drivers), found.fare

    assert jitney.validate(careless, fares="free", fare_step=7, cases=3).finding.kind == "infeasible"
    unspent = jitney.validate(careless, "equilibrium", objective="riders", budget=5000, cases=3)
    assert unspent.finding.kind == "suboptimal"


def test_options_that_cannot_be_validated_are_refused():
    with pytest.raises(InputError, match="does not support fare_step"):
        jitney.validate(GREEDY, fares="free", fare_step=1)
    with pytest.raises(Refused, match="no optimum is proved"):
        jitney.validate("exact", "equilibrium", "free", vary={"demand": 0.1})
