"""The report's advice minds the fare, keeps drivers' pay and strips no route."""

import os
import re
from pathlib import Path

import numpy as np
import pytest

import jitney
from jitney import Problem
from jitney.analysis.report import headline, plots, policies
from jitney.pages.fares import finer_coins
from jitney.pages.numbers import percent
from tests.analysis.report.test_report import tables, text_of

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")

TOWN = jitney.generate(4).replace(
    route=["Market", "Station", "Hill", "Harbour"],
    demand=[4200, 5600, 3000, 2400],
    round_trip_min=[30, 20, 45, 40],
    fare=[20, 15, 25, 20],
    trip_cost=[170, 130, 260, 220],
    outside_cost=[45, 32, 58, 50],
    counted_drivers=[70, 62, 28, 20],
    drivers=180,
    capacity=14,
    period_min=90,
    value_of_time=1,
)


@pytest.fixture
def report(monkeypatch):
    """A report without its slow parts: the plots over the fleet, the distance tariff, and all budgets but one."""
    monkeypatch.setattr(plots, "drawn", lambda *_: {"stress": ""})
    monkeypatch.setattr(policies, "_BUDGETS", (0.05,))
    monkeypatch.setattr(headline, "RISKY", 1)
    every = policies.fare_policies
    monkeypatch.setattr(
        policies,
        "fare_policies",
        lambda *terms: {k: v for k, v in every(*terms).items() if k != policies.DISTANCE},
    )
    return jitney.report


def rows_of(found):
    return {row["policy"]: row for row in found.policies}


def test_the_advice_is_what_its_fares_give(report):
    found = report(TOWN)
    rows, text = rows_of(found), text_of(found.html).partition("Policies that the city can apply")[0]
    assert (found.ok, found.rider_elasticity, found.min_service) == (True, 0.3, 0.8)
    fare = [float(tables(found.html)[found.headline][route][1]) for route in TOWN.route]
    gains = {}
    for each in (0, 0.6, 0.3):
        today = Problem(TOWN, "equilibrium", objective="riders", elasticity=5, rider_elasticity=each)
        old, new = (jitney.solve(problem) for problem in (today, today.at_fares(fare)))
        gains[each] = percent(new.riders / old.riders - 1, signed=True)
    kept, lead = new.route_riders / old.route_riders, rows[found.headline]
    assert (lead["riders"], lead["least_service"]) == pytest.approx((new.riders, kept.min()))
    assert (kept.min() >= 0.8, lead["pay"] >= rows["Today"]["pay"]) == (True, True)
    assert "This assumes that a fare which is 1% higher loses 0.3% of its riders" in text
    assert f"At a rider elasticity of 0 the gain is {gains[0]}, and at 0.6 it is {gains[0.6]}." in text
    losers = [(TOWN.route[i], f"{1 - kept[i]:.0%}") for i in np.argsort(kept) if kept[i] < 0.999]
    assert re.findall(r"(\w+) loses (\d+%) of its riders", text) == losers

    assert (rows["One flat fare"]["status"], rows["One flat fare"]["riders"]) == ("infeasible", None)
    assert "Not possible: some route would fall below its floor" in found.html
    assert found.coin < 1
    assert "Today's fares suggest a coin of 1" in text_of(found.html)


def test_floors_that_no_fares_on_the_given_coin_can_meet_leave_the_budget(report):
    city = TOWN.replace(fare=TOWN.fare + np.array([0.4, -0.4, 0.4, -0.4]))
    found = report(city, fare_step=2, min_service=0.95)
    assert (found.ok, found.coin, rows_of(found)["Fares within 10%"]["status"]) == (True, 2, "infeasible")
    assert found.headline.startswith("A budget")
    assert rows_of(found)[found.headline]["least_service"] >= 0.95 - 1e-6


def test_a_floor_that_nothing_meets_is_said_at_the_top(report):
    found = report(TOWN.replace(min_riders=[0, 0, 0, 5000]), fare_step=1)
    assert (found.ok, found.headline) == (True, None)
    assert "None of the policies that were tried lets every route keep" in text_of(found.html)


def test_a_route_with_no_fare_today_is_named_or_refused(report):
    city = TOWN.replace(fare=[20, 15, 25, 0], counted_drivers=None)
    found = report(city, fare_step=1)
    assert (found.ok, found.rider_elasticity, found.min_service) == (True, 0, 0.8)
    assert "Route 'Harbour' has a fare of 0 today" in found.notes[0]
    with pytest.raises(jitney.InputError, match="'Harbour' has a fare of 0"):
        report(city, rider_elasticity=0.3)


def test_a_method_that_knows_only_the_papers_riders_still_has_work(report):
    found = report(TOWN.replace(counted_drivers=None), method="bisection", fare_step=1, min_service=0)
    assert (found.rider_elasticity, found.usable) == (0, True)
    assert any("bisection does not take rider_elasticity" in note for note in found.notes)
    with pytest.raises(jitney.Refused, match="rider_elasticity"):
        report(TOWN, method="bisection", rider_elasticity=0.3)


def test_riders_are_not_won_by_sending_drivers_home(report):
    """With drivers to spare, the most riders at today's pay come from cheap fares and fewer drivers."""
    city = TOWN.replace(counted_drivers=None, drivers=500)
    found = report(city, fare_step=1)
    rows = rows_of(found)
    rules = {"max_rise": 0.25, "max_cut": 0.25, "fare_step": 1, "rider_elasticity": 0.3, "min_service": 0.8}
    bare = jitney.solve(Problem(city, "equilibrium", "free", "riders", rows["Today"]["pay"], **rules))
    assert (bare.working < 480, bare.riders > rows["Today"]["riders"]) == (True, True)
    assert rows["Fares within 25%"]["working"] == pytest.approx(500)
    assert rows["Fares within 25%"]["pay"] >= rows["Today"]["pay"] * (1 - 1e-6)
    assert rows[found.headline]["riders"] > rows["Today"]["riders"]
    assert re.search(r"The ceiling: any fares Only if \d+ drivers would stop work", text_of(found.html))


def test_a_coin_is_refined_down_to_a_hundredth_of_the_fare():
    assert finer_coins(TOWN, 5) == [5, 1, 0.5, 0.1]
    assert finer_coins(TOWN.replace(fare=0), 1) == [1]


@pytest.mark.slow
@pytest.mark.skipif(
    "JITNEY_TEST_FEEDS" not in os.environ, reason="JITNEY_TEST_FEEDS names no folder of feeds"
)
def test_accras_advice_gains_riders_keeps_pay_and_floors_and_seldom_backfires(report):
    found = report(jitney.from_gtfs(Path(os.environ["JITNEY_TEST_FEEDS"]) / "accra.zip"), time_limit=600)
    today, lead = (rows_of(found)[name] for name in ("Today", found.headline))
    assert (found.ok, round(today["riders"])) == (True, 66_077)
    assert lead["riders"] > 69_000
    assert (lead["pay"] >= today["pay"], lead["least_service"] >= 0.8 - 1e-6) == (True, True)
    assert int(re.search(r"fewer people than today in (\d+) of 1,000 trials", text_of(found.html))[1]) < 50
