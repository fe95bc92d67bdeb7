import json

import numpy as np
import pytest

import jitney
from jitney.analysis import anarchy as module
from jitney.instances.tight import tight_free_fares, tight_profit, tight_riders

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")


def test_nalasopara(cli):
    result = cli("anarchy", "nalasopara", "--json")
    found = json.loads(result.stdout)
    assert result.exit_code == 0
    assert found["profit"]["ratio"] == pytest.approx(1.2200598, abs=5e-8)
    assert found["riders"]["ratio"] == pytest.approx(1.2174943, abs=5e-8)
    assert (found["profit"]["bound"], found["riders"]["bound"]) == pytest.approx((2, 4))
    assert found["riders"]["under_served"] == ["Kargil", "Vijaynagar"]
    assert found["riders"]["over_served"][0] == "Pragathi Nagar"


@pytest.mark.parametrize("fares", ["fixed", "free"])
@pytest.mark.parametrize("family", ["easy", "hard", "mixed"])
def test_the_four_bounds_hold(family, fares):
    for seed in range(12):
        city = jitney.generate(2 + seed % 6, family, seed, fleet=(0.05, 0.4, 1, 3)[seed % 4])
        if seed % 5 == 0:  # flat pay, where equilibria tie
            city = city.replace(fare=city.highest_fare)
        margins = city.fare - city.lowest_fare
        pay = jitney.solve(jitney.Problem(city, "equilibrium")).pay
        found = jitney.anarchy(city, fares, wage=(0, 0.7 * pay, 1.01 * pay)[seed % 3])
        assert found.profit.proved
        assert found.riders.proved
        assert found.profit.bound == 2
        assert found.riders.bound == pytest.approx(
            1 if fares == "free" else 1 + margins.max() / margins.min()
        )
        for loss in (found.profit, found.riders):
            assert loss.planner == 0 or 1 - 2e-6 <= loss.ratio <= loss.bound * (1 + 2e-6)


@pytest.mark.parametrize(
    ("city", "fares", "objective", "ratio", "bound"),
    [
        (tight_profit(), "fixed", "profit", 1.995, 2),
        (tight_profit(1e-6), "fixed", "profit", 2 - 1e-6, 2),
        (tight_riders(), "fixed", "riders", 3.985, 4),
        (tight_riders(0.001, 10), "fixed", "riders", 10.99, 11),
        (tight_free_fares(), "free", "profit", 1.995, 2),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_tight_cities_come_within_one_percent(city, fares, objective, ratio, bound):
    loss = jitney.anarchy(city, fares)[objective]
    assert (loss.ratio, loss.bound) == pytest.approx((ratio, bound), rel=2e-6)
    assert loss.ratio >= 0.99 * loss.bound


@pytest.mark.parametrize("arguments", [(0, 3), (1, 3), (np.nan, 3), (0.1, 0.5), (0.1, "3")])
def test_tight_cities_refuse_bad_parameters(arguments):
    with pytest.raises(jitney.InputError, match=r"epsilon|ratio"):
        tight_riders(*arguments)


def test_the_worst_of_tied_equilibria_is_used():
    # Both routes pay a flat 40, but the second carries twice the riders for each driver.
    scalars = {"drivers": 5, "capacity": 4, "period_min": 100, "value_of_time": 1}
    city = jitney.City(
        demand=[500, 500], round_trip_min=[20, 10], fare=[2, 1], trip_cost=0, outside_cost=[12, 6], **scalars
    )
    riders = jitney.anarchy(city).riders
    assert (riders.equilibrium, riders.planner, riders.unique) == (100, 200, False)
    assert (riders.over_served, riders.under_served) == (("R1",), ("R2",))

    at_the_wage = jitney.anarchy(city, wage=40).profit  # everyone may as well stay at home
    assert (at_the_wage.ratio, at_the_wage.bound, at_the_wage.ok) == (None, None, True)
    assert "does not apply" in " ".join(at_the_wage.notes)


@pytest.mark.parametrize(
    ("changes", "wage", "words"),
    [
        ({"drivers": 0}, 0, "no drivers"),
        ({}, 1e6, "pays more than the wage"),
        ({"demand": 0}, 0, "no route can carry"),
        ({"trip_cost": 80, "fare": 20}, 0, "leaves drivers a margin"),
    ],
)
def test_no_ratio_is_null_with_a_reason(nalasopara, changes, wage, words):
    found = jitney.anarchy(nalasopara.replace(**changes), wage=wage).to_dict()
    assert found["ok"]
    assert found["profit"]["ratio"] is None
    assert words in found["profit"]["notes"][0]


def test_a_route_without_margin_leaves_no_rider_bound(nalasopara):
    fare = np.where(nalasopara.route == "DMart", nalasopara.lowest_fare, nalasopara.fare)
    riders = jitney.anarchy(nalasopara.replace(fare=fare)).riders
    assert riders.bound is None
    assert riders.ratio > 1


def test_limits_bind_only_the_planner(nalasopara):
    profit = jitney.anarchy(nalasopara.replace(max_drivers=20)).profit
    assert profit.ratio < 1
    assert "below 1" in profit.notes[0]


def test_spare_drivers_are_not_called_misplaced(nalasopara):
    riders = jitney.anarchy(nalasopara.replace(drivers=50_000)).riders
    assert riders.ratio == pytest.approx(1)
    assert riders.over_served == riders.under_served == ()


def test_a_failed_solve_gives_no_ratio(cli, tmp_path):
    (tmp_path / "bad.py").write_text("def f(problem):\n    return problem.city.demand, problem.city.fare\n")
    result = cli("anarchy", "nalasopara", "--method", f"{tmp_path / 'bad.py'}:f", "--json")
    assert result.exit_code == 1
    assert json.loads(result.stdout)["profit"]["ratio"] is None
    assert "failed" in result.stderr


def test_a_method_for_some_problems_is_completed_by_exact_and_not_called_proved(cli):
    result = cli("anarchy", "nalasopara", "--method", "grid", "--option", "step=1", "--json")
    riders = json.loads(result.stdout)["riders"]
    assert [each["method"] for each in riders["solves"]] == ["exact", "grid"]
    assert not riders["proved"]
    assert "exact solves the other" in result.stderr
    assert cli("anarchy", "nalasopara", "--method", "dp").exit_code == 2


def test_a_ratio_above_its_bound_fails(cli, monkeypatch):
    monkeypatch.setattr(module, "_bound", lambda *_, **__: (1.1, []))
    result = cli("anarchy", "nalasopara")
    assert result.exit_code == 1
    assert "ABOVE BOUND" in result.stdout
