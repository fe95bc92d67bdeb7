"""Every analysis obeys a curve, a rider elasticity and floors, or refuses them by name."""

import json
from pathlib import Path

import numpy as np
import pytest

import jitney
from jitney import Problem
from jitney.analysis.timeline import route_timelines
from jitney.checker import floors, under_curve
from jitney.solvers.robust.cities import Uncertainty
from tests.oracles import rider_curves

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")

CITY = jitney.load(Path(__file__).with_name("stress") / "cases" / "four-routes.json").replace(
    counted_drivers=None, drivers=60
)
RIDERS = [{"rider_elasticity": 0.5}, {"curve": rider_curves.smooth}]
every_curve = pytest.mark.parametrize("riders", RIDERS, ids=lambda options: next(iter(options)))


def value(*problem, **options):
    return jitney.solve(Problem(*problem, **options)).value


@every_curve
@pytest.mark.parametrize("elasticity", [None, 5])
def test_each_draw_of_stress_is_the_difference_of_two_solves(riders, elasticity):
    problem = Problem(CITY, "equilibrium", "free", "riders", elasticity=elasticity, **riders)
    fare, vary = CITY.fare * [1.02, 0.99, 1.05, 1], {"demand": 0.2, "trip_cost": 0.05}
    found = jitney.stress(problem, fare, vary, draws=2)
    [drawn] = Uncertainty(problem, vary).batches(2, 0)
    for i, gain in enumerate(found.gains):
        real = problem.varied(**{key: drawn.figures[key][i] for key in vary})
        new, old = (jitney.solve(real.at_fares(each)).value for each in (fare, CITY.fare))
        assert gain == pytest.approx(new - old, abs=1e-6 * old)
    assert found.promised != jitney.stress(CITY, fare, vary, draws=2, objective="riders").promised


def test_a_stored_plan_is_tested_once_its_curve_is_given_again(cli, tmp_path):
    jitney.save(CITY, city := tmp_path / "city.json")
    curve = ("--curve", f"{rider_curves.__file__}:smooth")
    cli(
        "solve",
        city,
        "--control",
        "equilibrium",
        "--fares",
        "flat",
        *curve,
        "--out",
        plan := tmp_path / "plan.json",
    )
    asked = ("stress", city, plan, "--vary", "demand=0.1", "--draws", 3, "--json")
    assert "--curve" in cli(*asked).stderr
    today = value(CITY, "equilibrium", curve=rider_curves.smooth)
    promised = json.loads(plan.read_text())["value"] - today
    assert json.loads(cli(*asked, *curve).stdout)["promised"] == pytest.approx(promised)


def test_stress_says_how_the_floors_hold():
    plan = jitney.solve(
        Problem(CITY, "equilibrium", "free", "riders", 100, elasticity=5, min_service=0.9, fare_step=0.5)
    )
    sure, unsure = (jitney.stress(plan, {"trip_cost": share}, draws=100, wage=0) for share in (0, 0.2))
    assert (sure.breaks, sure.below_floor_share) == (None, 0)
    assert unsure.least_service < 0.9 <= sure.least_service + 1e-6
    assert unsure.below_floor_share > 0


@every_curve
def test_a_sweep_solves_what_solve_does(riders):
    rows = jitney.sweep(CITY, "demand", [0.7], objective="riders", **riders).rows
    smaller = CITY.replace(demand=CITY.demand * 0.7)
    expected = [
        value(smaller, control, objective="riders", **riders) for control in ("planner", "equilibrium")
    ]
    assert rows["value"] == pytest.approx(expected)


def test_a_floor_that_cannot_be_met_is_a_point_of_the_sweep():
    found = jitney.sweep(CITY, "drivers", [CITY.drivers / 10, CITY.drivers], min_service=0.9)
    assert found.rows["status"].tolist() == ["infeasible", "optimal"] * 2
    rising = jitney.sweep(CITY, "min_service", [0, 2], "planner").rows
    assert rising["status"].tolist() == ["optimal", "infeasible"]
    assert jitney.sweep(CITY, "rider_elasticity", [0, 1], "equilibrium").plot()


@every_curve
def test_anarchy_measures_the_ratio_and_claims_no_bound(riders):
    lost = jitney.anarchy(CITY, **riders).profit
    assert lost.ratio == pytest.approx(value(CITY, **riders) / value(CITY, "equilibrium", **riders))
    assert (lost.bound, lost.theorem) == (None, None)
    assert "proved for the demand curve of Proposition 1" in lost.notes[0]


def test_a_planners_floors_start_from_the_today_of_drivers_who_differ():
    options = {"elasticity": 2, "min_service": 0.95}
    due = floors(Problem(CITY, "equilibrium", **options)) * (1 - 1e-6)
    assert (jitney.anarchy(CITY, **options).profit.routes["planner_riders"] >= due).all()
    assert (jitney.subsidies(CITY, **options).routes["riders"] >= due).all()


@every_curve
@pytest.mark.parametrize("more", [{}, {"elasticity": 5}, {"budget": 300}])
def test_subsidies_hold_the_plan_under_a_curve(riders, more, tmp_path):
    found = jitney.subsidies(CITY, "riders", **riders, **more)
    assert (found.ok, found.distance) == (True, pytest.approx(0, abs=1e-6))
    served, _ = under_curve(Problem(CITY, **riders), found.routes["drivers"], CITY.fare)
    assert found.routes["riders"] == pytest.approx(served)
    found.save(path := tmp_path / "plan.json")
    assert json.loads(path.read_text())["format"] == 3


def test_a_timeline_refuses_a_curve_and_a_check_of_riders_who_differ():
    with pytest.raises(jitney.Refused, match="does not take curve"):
        jitney.timeline(jitney.solve(Problem(CITY, "equilibrium", curve=rider_curves.smooth)))
    with pytest.raises(jitney.Refused, match="rider_elasticity"):
        jitney.timeline(jitney.solve(Problem(CITY, "equilibrium", rider_elasticity=0.3))).check(CITY, 1)


@pytest.mark.parametrize("elasticity", [0.3, 1])
@pytest.mark.parametrize(("drivers", "fare"), [(20, 20), (50, 20), (90, 20), (90, 30), (110, 15), (140, 15)])
def test_the_queue_of_riders_who_differ_is_what_following_them_gives(elasticity, drivers, fare):
    """Step through the wished times from the first rider's delay, until nobody is early any more."""
    route = {"demand": 3000, "round_trip_min": 30, "fare": 20, "trip_cost": 100, "outside_cost": 75}
    city = jitney.generate(1).replace(**route, capacity=14, period_min=60, value_of_time=1)
    problem, point = (
        Problem(city, fares="free", rider_elasticity=elasticity),
        np.array([[drivers], [fare]], float),
    )
    [row] = route_timelines(problem, *point)
    assert row["riders"] == pytest.approx(under_curve(problem, *point)[0][0])
    seats, earliness, step, early = drivers * 14 / 30, -row["first_min"], 0.0002, 0.0
    cost = earliness * city.early_penalty
    while earliness > 0 and (coming := 50 * (1 - elasticity * ((fare + cost) / 20 - 1))) > seats:
        early, earliness = early + coming * step, earliness - (coming / seats - 1) * step
        cost += city.early_penalty * step
    assert (earliness, early) == (pytest.approx(0, abs=0.02), pytest.approx(row["early"], rel=0.02))
    assert row["longest_wait_min"] == pytest.approx(cost, rel=0.02)


@pytest.mark.parametrize("elasticity", [pytest.param(None, marks=pytest.mark.slow), 5])
def test_robust_fares_keep_the_floors_and_the_pay_and_beat_the_best_for_certain_figures(elasticity):
    rules = {"rider_elasticity": 0.3, "min_service": 0.8, "fare_step": 0.5, "elasticity": elasticity}
    certain, vary = Problem(CITY, "equilibrium", "free", "riders", **rules), {"trip_cost": 0.1}
    pay = jitney.solve(certain.today).pay
    found = jitney.solve(certain.replace(vary=vary), options={"draws": 40, "least_pay": pay}, gap=1e-3)
    assert (found.status, found.pay >= pay * (1 - 1e-6)) == ("local", True)
    assert jitney.verify(certain, (found.drivers, found.fare))
    best = jitney.stress(jitney.solve(certain.replace(wage=pay)), vary, wage=0, draws=found.stress["draws"])
    assert found.stress["gain"]["mean"] >= best.gain.mean


def test_robust_fares_refuse_a_curve():
    with pytest.raises(jitney.InputError, match="curve"):
        Problem(CITY, "equilibrium", "free", vary={"demand": 0.1}, curve=rider_curves.smooth)
