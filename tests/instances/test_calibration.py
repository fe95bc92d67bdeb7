"""The catchment method, against geometry done by hand and against the published case study."""

import numpy as np
import pandas as pd
import pytest

import jitney
from jitney import InputError, JitneyWarning
from jitney.instances.calibration import calibration
from jitney.instances.catchments import exact_shares, sampled_shares, to_metres
from jitney.instances.io.load import DATA

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*'catchment_share', 'demand' are not used")

PUBLISHED_SAMPLES = 5000  # every published share is a multiple of 1/5000


@pytest.fixture
def survey():
    return pd.read_csv(DATA / "nalasopara_survey.csv")


def test_nalasopara_comes_out_within_the_noise_of_its_sampling(nalasopara, survey):
    result = calibration("nalasopara")
    share, city = result.catchment_share, result.city
    noise = np.sqrt(share * (1 - share) / PUBLISHED_SAMPLES)
    assert (np.abs(share - survey["catchment_share"]) <= 2.6 * noise + 1e-9).all()
    assert city.demand == pytest.approx(nalasopara.demand, rel=0.035)
    assert list(city.route[np.abs(city.demand / nalasopara.demand - 1) > 0.03]) == ["Galanagar"]
    assert city.demand * survey["catchment_share"].to_numpy() / share == pytest.approx(
        nalasopara.demand, rel=1e-6
    )
    assert city.trip_cost == pytest.approx(nalasopara.trip_cost)
    assert city.outside_cost == pytest.approx(nalasopara.outside_cost)


def test_two_discs_lose_a_circular_segment():
    angle = 2 * np.arccos(150 / 400)
    shares = exact_shares(np.array([[0.0, 0], [180, 240]]), np.array([400.0, 100]))
    assert shares == pytest.approx([1 - (angle - np.sin(angle)) / (2 * np.pi), 1], rel=1e-6)


def test_routes_at_one_stop_split_what_both_reach():
    assert exact_shares(np.zeros((3, 2)), np.full(3, 390.0)) == pytest.approx([1 / 3] * 3)
    assert exact_shares(np.array([[0, 0], [0.2, 0]]), np.array([390.0, 780])) == pytest.approx([1 / 2, 7 / 8])


LAYOUTS = {
    "scattered": np.random.default_rng(0).uniform(0, 1500, (15, 2)),
    "in a line": np.outer(np.arange(6), [130.0, 70.0]),
    "on a grid": 300.0 * np.indices((4, 4)).reshape(2, -1).T,
    "on a circle": 200
    * np.column_stack([np.cos(np.arange(12) * np.pi / 6), np.sin(np.arange(12) * np.pi / 6)]),
    "shared": np.array([[0.0, 0], [300, 0], [0, 0], [300, 0], [9000, 9000]]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_sampling_agrees_with_geometry(layout):
    points = LAYOUTS[layout]
    radius = np.where(np.arange(len(points)) % 3, 390.0, 780.0)
    assert sampled_shares(points, radius, 20_000, seed=1) == pytest.approx(
        exact_shares(points, radius), abs=0.015
    )


def test_distances_are_metres_at_any_latitude_and_across_the_date_line():
    assert np.hypot(
        *np.diff(to_metres(np.array([10.0, 10.01]), np.full(2, 60.0)), axis=0)[0]
    ) == pytest.approx(558, abs=0.5)
    assert np.hypot(
        *np.diff(to_metres(np.array([179.995, -179.995]), np.zeros(2)), axis=0)[0]
    ) == pytest.approx(1113, abs=0.5)


def test_sampling_is_seeded():
    first, again, other = (
        jitney.calibrate("nalasopara", shares="monte-carlo", samples=200, seed=s) for s in (1, 1, 2)
    )
    assert list(first.demand) == list(again.demand) != list(other.demand)


def test_rules_are_options(survey):
    survey["trip_cost"] = [9.0] + [None] * 17
    city = jitney.calibrate(
        survey, radius_m=10, long_radius_m=20, commuting_share=1, cost_share=0.5, fare_cap=np.inf, capacity=10
    )
    radius_km = np.where(survey["length_m"] > 5000, 0.02, 0.01)
    assert city.demand == pytest.approx(np.pi * radius_km**2 * survey["ward_density_per_km2"].to_numpy())
    assert city.trip_cost == pytest.approx([9, *(5 * city.fare[1:])])
    assert city.outside_cost == pytest.approx(2.5 * survey["length_m"].to_numpy() / 78)
    assert "drivers 1000, period_min 420" in city.assumptions[-1]


def test_bad_surveys(survey):
    for table, options, message in [
        (survey.assign(lat=95), {}, "row 1, column 'lat': give degrees"),
        (survey.assign(lon=[0, *survey["lon"][1:]]), {}, "'Achole Gaon' .* over 500 km"),
        (survey.assign(ward_density_per_km2=-1), {}, "'ward_density_per_km2' must be zero or more"),
        (survey.assign(fare=1e308), {}, "row 1 .* column 'fare' must lie between"),
        (survey.drop(columns="lat"), {}, "'lat' is missing"),
        (survey, {"commuting_share": 40}, "a share from 0 to 1"),
        (survey, {"radius": 400}, "Did you mean 'radius_m'"),
    ]:
        with pytest.raises(InputError, match=message):
            jitney.calibrate(table, **options)
    with pytest.warns(JitneyWarning) as caught:
        jitney.calibrate(survey.assign(length_m=survey["length_m"] / 1000))
    assert any("If it is in km" in str(warning.message) for warning in caught)
