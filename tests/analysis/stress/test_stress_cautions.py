"""`stress` promises nothing that a plan's own rules forbid, and says what is wrong with a plan."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

import jitney
from jitney import Problem
from jitney.solvers.robust.cities import AS_GIVEN

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")

CASES = Path(__file__).with_name("cases")
FOUR, FLAT = (jitney.load(CASES / name) for name in ("four-routes.json", "flat-pay.json"))
DEMAND = {"demand": 0.1}


def test_the_command_names_the_route_and_the_rule(cli):
    flags = ("--vary", "demand=0.1", "--objective", "riders", "--max-rise", 0.05, "--fare-step", 5)
    asked = ("stress", CASES / "four-routes.json", CASES / "own-fares.csv", *flags)
    result, breaks = cli(*asked), json.loads(cli(*asked, "--json").stdout)["breaks"]
    assert [rule.split(" charges")[0] for rule in breaks] == [
        "max_rise 0.05: route 'East Gate'",
        "fare_step 5: route 'West Market'",
    ]
    for stream in (result.stdout, result.stderr):
        assert all(rule in " ".join(stream.split()) for rule in breaks)


@pytest.mark.parametrize(
    ("fares", "stated", "words"),
    [
        ([20, 10, 17.5, 19], {}, "the column max_fare: route 'South Pier'"),
        ([20, 9, 17.5, 15], {"max_cut": 0.05}, "max_cut 0.05: route 'West Market'"),
        ([20, 11, 17.5, 15], {"fares": "fixed"}, "fixed fares: route 'West Market'"),
        ([18, 18, 18, 17], {"fares": "flat"}, "the tariff: route"),
        ([20, 8, 17.5, 15], {"min_service": 0.8}, "a floor: route 'West Market'"),
    ],
)
def test_every_kind_of_rule_is_named(fares, stated, words):
    [rule] = jitney.stress(FOUR, fares, DEMAND, draws=2, **stated).breaks
    assert words in rule


def test_a_fare_that_closes_a_route_is_pointed_out():
    with pytest.warns(jitney.JitneyWarning, match="closes route 'East Gate'"):
        assert jitney.stress(FOUR, [15, 10, 18, 15], DEMAND, draws=2, objective="riders").breaks is None


def test_a_plan_within_its_rules_breaks_none():
    assert jitney.stress(FOUR, [21, 10, 18, 15], DEMAND, draws=2, max_rise=0.05, fare_step=1).breaks is None


@pytest.mark.parametrize("elasticity", [None, 5])
def test_tied_drivers_are_promised_only_as_far_as_the_budget_pays(elasticity):
    plan = jitney.solve(
        Problem(FLAT, "equilibrium", "fixed", "riders", 200, budget=2000, elasticity=elasticity)
    )
    found = jitney.stress(plan, {"demand": 0.01}, draws=50)
    assert found.promised == pytest.approx(plan.value if elasticity else 668.5714, rel=1e-6)
    assert (found.breaks, found.overspent_share, found.gain.low) == (
        None,
        0,
        pytest.approx(found.promised, rel=0.01),
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_best_tie_within_a_budget_is_that_of_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    minutes, margin = rng.choice([10.0, 20, 40], 6), rng.uniform(1, 3, 6)
    columns = {"demand": 480.0, "round_trip_min": minutes, "trip_cost": 16.0, "fare": 4 + margin}
    six = jitney.generate(6).replace(capacity=4, period_min=120, value_of_time=0.5, drivers=60)
    city = six.replace(**columns, outside_cost=4 + margin + minutes / 4)
    load = 480 / minutes
    subsidy, wage = 200 - margin * load, 200 * (seed % 2)
    budget = 60 * np.sort(subsidy)[2]
    problem = Problem(city, "equilibrium", "fixed", "profit", wage, budget=budget)
    found = AS_GIVEN.outcomes(problem, city.fare, subsidy)
    rows, limits = [subsidy, np.ones(6), -np.ones(6)], [budget, 60, 0 if wage else -60]
    best = linprog(-margin * load, rows, limits, bounds=[(0, each) for each in minutes])
    riders = AS_GIVEN.outcomes(problem.replace(objective="riders", budget=budget / 2), city.fare, subsidy)
    cheaper = linprog(-load, rows, [budget / 2, *limits[1:]], bounds=[(0, each) for each in minutes])
    for ours, theirs, money in ((found, best, budget), (riders, cheaper, budget / 2)):
        if theirs.success:
            assert ours.value[0] == pytest.approx(-theirs.fun)
        assert (ours.spent[0] <= money * (1 + 1e-9)) == theirs.success


def test_subsidies_that_overrun_the_budget_in_a_draw_are_reported(nalasopara):
    plan = jitney.solve(Problem(nalasopara, "equilibrium", objective="riders", budget=10_000, elasticity=5))
    assert 0.1 < jitney.stress(plan, DEMAND, draws=200).overspent_share < 0.9


def test_a_plan_that_pays_drivers_nothing_is_not_endorsed(nalasopara):
    with pytest.warns(jitney.JitneyWarning, match="drivers earn nothing"):
        found = jitney.stress(nalasopara, nalasopara.lowest_fare, DEMAND, draws=20, objective="riders")
    assert (found.worse_share, round(found.promised)) == (1, -73_039)


def test_a_plan_that_pays_next_to_nothing_is_pointed_out(nalasopara):
    with pytest.warns(jitney.JitneyWarning, match="cuts a driver's pay from 255.266 to .* Set wage"):
        jitney.stress(nalasopara, nalasopara.lowest_fare + 0.01, DEMAND, draws=2, objective="riders")
