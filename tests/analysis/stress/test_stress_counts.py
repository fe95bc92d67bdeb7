"""Every drawn city keeps the drivers that were counted."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import jitney
from jitney import Problem
from jitney._support.progress import Counting, listening
from jitney.solvers.robust.cities import Uncertainty
from jitney.solvers.water_filling.batched import outcomes

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")

CITY = jitney.load(Path(__file__).with_name("cases") / "four-routes.json")
WIDE = {"demand": 0.3, "round_trip_min": 0.1, "trip_cost": 0.4, "outside_cost": 0.2}


def counted(**options):
    return Problem(CITY, "equilibrium", "free", "riders", elasticity=5, **options)


@pytest.mark.parametrize("rider_elasticity", [None, 0.3])
@pytest.mark.parametrize("share_of_pay", [0, 0.5, 1])
def test_todays_fares_give_the_counts_in_every_draw(rider_elasticity, share_of_pay):
    problem = counted(rider_elasticity=rider_elasticity)
    problem = problem.replace(wage=share_of_pay * outcomes(problem, CITY.fare).pay[0])
    unknown = Uncertainty(problem, WIDE)
    for cities in (*unknown.batches(200, 1), unknown.spread(200, 1)):
        assert 0.5 < cities.redrawn.mean() < 1  # costs often pass the fare
        assert cities.underpaid.any() == (share_of_pay > 0)
        drivers = cities.outcomes(problem, CITY.fare).drivers
        assert drivers == pytest.approx(np.tile(CITY.counted_drivers, (200, 1)), rel=1e-7)


def test_drawing_a_route_again_is_discarding_the_draws_that_were_not_counted():
    [cities] = Uncertainty(counted(), {"trip_cost": 0.5}).batches(4000, 0)
    factor = cities.figures["trip_cost"][:, 0] / CITY.trip_cost[0]  # the fare covers 1.25 times its cost
    assert np.quantile(factor, [0, 0.25, 0.5, 1]) == pytest.approx([0.5, 0.6875, 0.875, 1.25], abs=0.015)


def test_the_first_draws_are_the_same_however_many_follow():
    few, many = (jitney.stress(counted(), CITY.fare + 1, WIDE, draws=n).gains for n in (10, 7000))
    assert few == pytest.approx(many[:10])


def test_a_change_to_the_city_comes_on_top_of_the_error_in_its_figures():
    dearer = counted().varied(trip_cost=CITY.trip_cost * 1.1)
    [cities] = Uncertainty(dearer, {"trip_cost": 0.1}).batches(1, 0)
    [cost] = cities.figures["trip_cost"]
    real = counted().today.replace(city=CITY.replace(trip_cost=cost / 1.1)).varied(trip_cost=cost)
    assert cities.outcomes(dearer, CITY.fare).drivers[0] == pytest.approx(jitney.solve(real).drivers)


def test_the_command_says_what_became_of_the_counts(cli, tmp_path):
    jitney.save(CITY, city := tmp_path / "city.json")
    jitney.solve(counted(fare_step=1, max_rise=0.1, wage=100)).save(plan := tmp_path / "plan.json")
    asked = ("stress", city, plan, "--vary", "trip_cost=0.3", "--draws", 100)
    kept, future = (" ".join(cli(*asked, *flags).stdout.split()) for flags in ([], ["--future"]))
    for words in ("kept in every draw", "were drawn again", "lowered to their pay"):
        assert words in kept
        assert words not in future
    assert "a change still to come" in future
    assert 0 < json.loads(cli(*asked, "--json").stdout)["redrawn_share"] < 1


@pytest.mark.parametrize("future", [False, True])
def test_robust_fares_are_chosen_and_judged_in_the_same_reading(future):
    problem = counted(fare_step=1, max_rise=0.2, vary={"trip_cost": 0.15}, future=future)
    found = jitney.solve(problem, options={"draws": 100})
    again = jitney.stress(found, draws=found.stress["draws"])
    assert (again.future, again.to_dict()) == (future, found.stress)
    assert ("redrawn_share" in found.stress) is not future
    assert found.details["mean"] == pytest.approx(again.trial.values.mean(), rel=0.02)


def test_the_draws_are_counted_aloud(nalasopara):
    with listening((heard := []).append):
        jitney.stress(nalasopara, nalasopara.fare + 1, {"demand": 0.1}, draws=3000)
    assert len(heard) > 1
    assert heard[-1] == Counting(3000, 3000, "draws")


@pytest.mark.slow
@pytest.mark.skipif(
    "JITNEY_TEST_FEEDS" not in os.environ, reason="JITNEY_TEST_FEEDS names no folder of feeds"
)
def test_accra_is_the_city_that_was_counted():
    city = jitney.from_gtfs(Path(os.environ["JITNEY_TEST_FEEDS"]) / "accra.zip")
    rules = {"fare_step": 0.1, "max_rise": 0.1, "max_cut": 0.1, "elasticity": 5}
    plan = jitney.solve(Problem(city, "equilibrium", "free", "riders", 171.7, **rules), gap=1e-3)
    vary = {"demand": 0.2, "trip_cost": 0.1}
    kept, future = (jitney.stress(plan, vary, wage=0, future=each) for each in (False, True))
    for found in (kept, jitney.stress(plan, vary, draws=100)):
        assert found.trial.values_today.mean() == pytest.approx(66_289, rel=0.03)
    assert future.trial.values_today.mean() == pytest.approx(57_707, abs=1)
    assert kept.gain.mean == pytest.approx(1_150, rel=0.15)
