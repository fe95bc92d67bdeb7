import json

import numpy as np
import pytest

import jitney
from jitney.analysis.subsidies.tastes import verify_taste_transfers

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")


@pytest.fixture(scope="module")
def counted(nalasopara):
    counts = np.random.default_rng(0).uniform(20, 90, len(nalasopara))
    counts[3] = 0
    costs = nalasopara.trip_cost * np.linspace(0.8, 1, len(nalasopara))
    return nalasopara.replace(counted_drivers=counts, drivers=counts.sum(), trip_cost=costs)


@pytest.mark.parametrize("field", ["trip_cost", "demand", "outside_cost"])
def test_a_factor_changes_the_city_and_not_the_tastes(counted, field):
    rows = jitney.sweep(counted, field, [1, 1.05], "equilibrium", elasticity=5).rows
    changed = counted.replace(**{field: getattr(counted, field) * 1.05})
    held, refitted = (
        jitney.solve(jitney.Problem(changed, "equilibrium", elasticity=5, baseline=today)).value
        for today in (counted, changed)
    )
    assert rows[field].tolist() == [1, 1.05]
    assert rows["value"][1] == pytest.approx(held, rel=1e-9)
    assert held != pytest.approx(refitted, rel=1e-5)


@pytest.mark.parametrize("method", ["exact", "convex"])
def test_a_larger_fleet_keeps_its_tastes(counted, method):
    rows = jitney.sweep(counted, "fleet", [1500], "equilibrium", method=method, elasticity=5).rows
    problem = jitney.Problem(counted.replace(drivers=1500), "equilibrium", elasticity=5, baseline=counted)
    assert rows["value"][0] == pytest.approx(jitney.solve(problem).value, rel=1e-6)


def test_budgets_and_elasticities_give_the_reference_values(nalasopara):
    budgets = jitney.sweep(nalasopara, "budget", [0, 1e4, 5e4], objective="riders")
    assert budgets.rows["riders"] == pytest.approx([73_038.715, 80_407.234, 86_036.555], rel=1e-6)
    assert budgets.rows["spent"] == pytest.approx([0, 1e4, 5e4], rel=1e-5)
    tastes = jitney.sweep(nalasopara, "elasticity", [2, 5, 20], objective="riders")
    assert tastes.rows["riders"] == pytest.approx([82_525.638, 78_739.609, 74_314.463], rel=1e-6)
    for found in (budgets, tastes):
        assert found.plot().axes[0].get_xlabel().lower().startswith(found.over)


def test_a_sweep_says_which_curves_got_an_option(cli):
    result = cli("sweep", "nalasopara", "--values", "1000", "--elasticity", "5", "--json")
    document = json.loads(result.stdout)
    assert [row["elasticity"] for row in document["rows"]] == [None, 5]
    assert document["notes"] == ["elasticity applies only to the equilibrium with fixed fares."]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"over": "budget", "budget": 5}, "is what is swept"),
        ({"over": "budget", "control": "planner"}, "a planner places them"),
        ({"over": "demand", "values": [-1]}, "the factor on demand"),
        ({"fare_step": 1}, "these fares are fixed"),
    ],
)
def test_a_sweep_refuses_what_it_cannot_obey(nalasopara, keywords, words):
    with pytest.raises(jitney.InputError, match=words):
        jitney.sweep(nalasopara, **keywords)


@pytest.mark.parametrize(
    ("keywords", "planner", "equilibrium"),
    [
        ({"elasticity": 5}, 88_924.216, 78_739.609),
        ({"budget": 1e4}, 88_924.216, 80_407.234),
        ({"whole_drivers": True}, 88_770.537, 73_038.715),
    ],
)
def test_anarchy_shows_no_bound_beyond_the_paper(nalasopara, keywords, planner, equilibrium):
    lost = jitney.anarchy(nalasopara, **keywords).riders
    assert lost.ratio == pytest.approx(planner / equilibrium, rel=1e-6)
    assert (lost.bound, lost.theorem, lost.proved) == (None, None, True)


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_a_budget_is_saved_as_a_plan_that_verifies(cli, tmp_path, suffix):
    plan = tmp_path / f"plan.{suffix}"
    result = cli("subsidies", "nalasopara", "--objective", "riders", "--budget", 1e4, "--out", plan, "--json")
    found = json.loads(result.stdout)
    assert (found["riders"], found["spent"]) == pytest.approx((80_407.234, 1e4), rel=1e-6)
    assert min(row["subsidy"] for row in found["routes"]) >= 0
    assert found["distance"] < 1e-6
    assert cli("verify", "nalasopara", plan).exit_code == 0
    assert cli("stress", "nalasopara", plan, "--vary", "demand=0.1", "--draws", 20).exit_code == 0


@pytest.mark.parametrize("elasticity", [0.5, 5, 1000])
def test_transfers_hold_drivers_with_tastes(counted, elasticity):
    found = jitney.subsidies(counted, "riders", elasticity=elasticity)
    drivers, fare, transfer = (found.routes[key] for key in ("drivers", "fare", "transfer"))
    assert found.ok
    assert drivers[3] == 0
    assert transfer @ drivers == pytest.approx(0, abs=1e-6)
    choosing = jitney.Problem(counted, "equilibrium", elasticity=elasticity)
    assert verify_taste_transfers(choosing, drivers, fare, 0.9 * transfer)["distance"] > 1e-4


def test_todays_counts_need_no_transfers(counted):
    found = jitney.subsidies(counted, target=counted.counted_drivers, elasticity=5)
    assert found.routes["transfer"][counted.counted_drivers > 0] == pytest.approx(0, abs=1e-8)


def test_targets_that_no_payment_can_hold_are_refused(counted):
    even = np.full(len(counted), 10.5)
    for keywords, words in (
        ({"elasticity": 5}, "counted at 0"),
        ({"budget": 10}, "takes no target"),
        ({"whole_drivers": True}, "breaks the rules"),
    ):
        with pytest.raises(jitney.InputError, match=words):
            jitney.subsidies(counted, target=even, **keywords)


def test_capacity_by_route_reaches_every_analysis(nalasopara):
    """Twice the seats, cost and round trip, with the longer ride made up in the outside cost, is the same route."""
    factor = 1 + np.arange(len(nalasopara)) % 2
    doubled = nalasopara.replace(
        capacity=nalasopara.capacity * factor,
        trip_cost=nalasopara.trip_cost * factor,
        round_trip_min=nalasopara.round_trip_min * factor,
        outside_cost=nalasopara.outside_cost
        + nalasopara.value_of_time * nalasopara.round_trip_min / 2 * (factor - 1),
    )
    for figure in (
        lambda city: jitney.anarchy(city).riders.ratio,
        lambda city: jitney.anarchy(city).riders.bound,
        lambda city: jitney.subsidies(city).moved,
        lambda city: jitney.sweep(city, values=[700]).rows["value"],
        lambda city: jitney.timeline(jitney.solve(jitney.Problem(city, "equilibrium"))).early,
    ):
        assert figure(doubled) == pytest.approx(figure(nalasopara), rel=1e-6)
