"""Fares that are chosen for uncertain figures."""

import json

import numpy as np
import pytest

import jitney
from jitney import InputError, Problem, Refused

VARY = {"trip_cost": 0.1}
pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")

CITY = jitney.generate(4, "easy", 3)


def test_whole_rupee_fares_for_nalasopara_hold_up_on_fresh_draws(nalasopara):
    problem = Problem(nalasopara, "equilibrium", "free", "riders", fare_step=1, vary=VARY)
    found = jitney.solve(problem)
    fresh = jitney.stress(found, draws=4_000, seed=7)
    assert (found.status, found.bound) == ("local", None)
    assert fresh.gain.mean >= 7_600
    assert fresh.worse_share <= 0.02
    assert found.stress["gain"]["mean"] == pytest.approx(fresh.gain.mean, rel=0.03)
    assert found.value == pytest.approx(jitney.solve(problem.at_fares(found.fare)).value)


@pytest.mark.parametrize(
    ("fares", "options"),
    [
        ("free", {}),
        ("free", {"max_rise": 0.1, "max_cut": 0.1, "elasticity": 5}),
        ("flat", {"fare_step": 0.5}),
        ("uniform", {"elasticity": 5}),
        ("distance", {"fare_step": 0.5}),
    ],
)
def test_they_obey_the_rules_and_do_no_worse_than_fares_for_certain_figures(fares, options):
    certain = Problem(CITY, "equilibrium", fares, "riders", **options)
    found = jitney.solve(certain.replace(vary=VARY))
    assert jitney.verify(certain, (found.drivers, found.fare))
    ours, theirs = (
        jitney.stress(each, VARY, seed=3).trial.values.mean() for each in (found, jitney.solve(certain))
    )
    assert ours >= theirs * 0.97  # both are means of noisy draws


def test_the_seed_decides_and_no_uncertainty_is_proved():
    problem = Problem(CITY, "equilibrium", "free", "riders", vary=VARY)
    first, again, other = (jitney.solve(problem, options={"seed": seed, "draws": 50}) for seed in (1, 1, 2))
    assert np.array_equal(first.fare, again.fare)
    assert not np.array_equal(first.fare, other.fare)
    sure = jitney.solve(problem.replace(vary={"demand": 0}))
    assert (sure.status, sure.stress["worse_share"]) == ("optimal", 0)


def test_a_time_limit_leaves_fares():
    found = jitney.solve(Problem(CITY, "equilibrium", "free", vary=VARY), time_limit=1e-3)
    assert (found.status, found.feasible) == ("limit", True)


def test_the_command_saves_a_plan_that_verifies(cli, tmp_path):
    jitney.save(CITY, city := tmp_path / "city.json")
    asked = ("--control", "equilibrium", "--fares", "flat", "--vary", "demand=0.2")
    assert "worse than today" in cli("solve", city, *asked, "--out", tmp_path / "plan.json").stdout
    stored = json.loads((tmp_path / "plan.json").read_text())
    assert stored["stress"].keys() == {"draws", "promised", "gain", "worse_share"}
    assert cli("verify", city, tmp_path / "plan.json").exit_code == 0


def test_what_is_too_large_is_refused():
    with pytest.raises(Refused, match="3,000 routes"):
        jitney.solve(Problem(jitney.generate(3_001), "equilibrium", "free", vary=VARY))
    with pytest.raises(InputError, match="draws"):
        jitney.solve(Problem(CITY, "equilibrium", "free", vary=VARY), options={"draws": 0})
