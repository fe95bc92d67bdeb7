import json

import numpy as np
import pytest

import jitney
from jitney.analysis.subsidies import verify_transfers
from jitney.analysis.subsidies.equilibrium import Market, solve_equilibria
from jitney.checker import served_and_pay

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")


def assert_holds(city, found):
    """Balance and Wardrop's condition, from Proposition 1 and the table alone."""
    drivers, transfer = found.routes["drivers"], found.routes["transfer"]
    pay = served_and_pay(city, drivers, found.routes["fare"])[1]
    assert abs(transfer @ drivers) <= 1e-9 * (pay @ drivers)
    assert (pay + transfer).max() - (pay + transfer)[drivers > 0].min() <= 1e-9 * found.pay
    assert found.ok
    assert found.wardrop_gap <= 1e-9


@pytest.mark.parametrize("fares", ["fixed", "free"])
@pytest.mark.parametrize("family", ["easy", "hard"])
@pytest.mark.parametrize("objective", ["profit", "riders", 0.1])
def test_transfers_balance_and_hold_the_plan(family, fares, objective):
    for seed in range(6):
        city = jitney.generate(2 + 2 * seed, family, seed, fleet=(0.1, 0.6, 2)[seed % 3])
        city = city.rescale_money((1, 1e-5, 1e5)[seed // 2])
        wage = seed % 2 * 0.8 * jitney.solve(jitney.Problem(city, "equilibrium")).pay
        found = jitney.subsidies(city, objective, fares, wage)
        assert_holds(city, found)
        assert found.value == pytest.approx(
            jitney.solve(jitney.Problem(city, "planner", fares, objective, wage)).value
        )


@pytest.mark.parametrize("seed", range(8))
def test_without_transfers_the_bisection_finds_the_known_equilibrium(seed):
    city = jitney.generate(9, "mixed", seed, fleet=0.2 + seed / 3)
    problem = jitney.Problem(city, "equilibrium")
    problem = problem.replace(wage=seed % 2 * 1.2 * jitney.solve(problem).pay)
    known, found = (
        jitney.solve(problem),
        solve_equilibria(Market(problem, city.fare, np.zeros(9)), city.drivers),
    )
    assert found.pay == pytest.approx(known.pay)
    assert found.distance(known.drivers) <= 1e-8 * city.drivers
    assert found.spread() <= 1e-6 * city.drivers


def test_wrong_transfers_are_caught(nalasopara):
    routes = jitney.subsidies(nalasopara).routes
    problem = jitney.Problem(nalasopara)
    found = verify_transfers(problem, routes["drivers"], routes["fare"], 0.99 * routes["transfer"])
    assert found["wardrop_gap"] > 1e-3
    assert found["distance"] > 1e-3


def test_per_trip_is_the_transfer_over_the_trips(nalasopara):
    found = jitney.subsidies(nalasopara)
    row = found.routes[0]  # at full service a driver is always on the road
    assert found.pay == pytest.approx(311.439856)
    assert found.unique
    assert row["transfer_per_trip"] * 420 / nalasopara.round_trip_min[0] == pytest.approx(row["transfer"])


def test_an_empty_route_is_tolled_if_it_tempts_and_never_subsidised(nalasopara):
    drivers = np.where(np.isin(nalasopara.route, ["Pragathi Nagar", "Highway"]), 0, 62.5)
    for city in (nalasopara, nalasopara.replace(fare=nalasopara.highest_fare)):
        found = jitney.subsidies(city, target=drivers)
        transfer = dict(found.routes.cells("route", "transfer"))
        assert_holds(city, found)
        assert transfer["Pragathi Nagar"] < 0
        assert transfer["Highway"] == 0


def test_ties_on_optimised_fares_are_reported(nalasopara):
    found = jitney.subsidies(nalasopara, fares="free")
    routes = found.routes
    assert (found.ok, found.unique) == (True, False)
    # The worst equilibrium fills the one route with room, from the route whose drivers earn most.
    room = (nalasopara.full_service_drivers - routes["drivers"])[routes["drivers"] > 0]
    pay = routes["pay_before"][routes["drivers"] > 0]
    assert found.value - found.worst_value == pytest.approx(
        room.max() * (pay.max() - pay[room.argmax()]), rel=1e-4
    )


def test_idle_drivers_who_would_enter_are_counted(nalasopara):
    found = jitney.subsidies(nalasopara.replace(max_drivers=40))
    assert found.idle_entering == pytest.approx(1000 - 18 * 40)
    assert "would enter" in found.notes[-1]
    assert jitney.subsidies(nalasopara, wage=300).idle_entering == 0


def test_a_target_that_cannot_pay_the_wage_fails(nalasopara):
    found = jitney.subsidies(nalasopara, wage=400, target=np.full(18, 50))
    assert not found.ok
    assert "below the wage" in found.notes[0]


@pytest.mark.parametrize(("drivers", "wage"), [(0, 0), (1000, 1e6)])
def test_nobody_working(nalasopara, drivers, wage):
    found = jitney.subsidies(nalasopara.replace(drivers=drivers), wage=wage).to_dict()
    assert (found["ok"], found["pay"], found["idle_entering"]) == (True, None, 0)
    assert {route["transfer"] for route in found["routes"]} == {0}


def test_every_form_of_target_gives_the_same_transfers(cli, nalasopara, tmp_path):
    plan = jitney.solve(jitney.Problem(nalasopara, objective="riders"))
    by_name = dict(zip(nalasopara.route[::-1], plan.drivers[::-1].tolist(), strict=True))
    plan.save(tmp_path / "solution.json")
    (tmp_path / "names.json").write_text(json.dumps(by_name))
    (tmp_path / "table.csv").write_text("Route;Drivers\n" + "".join(f"{k};{v}\n" for k, v in by_name.items()))
    expected = jitney.subsidies(nalasopara, "riders").routes["transfer"]
    for target in (plan, by_name, plan.drivers, plan.to_frame()):
        assert jitney.subsidies(nalasopara, target=target).routes["transfer"] == pytest.approx(expected)
    for path in tmp_path.iterdir():
        found = json.loads(cli("subsidies", "nalasopara", "--target", path, "--json").stdout)
        assert [route["transfer"] for route in found["routes"]] == pytest.approx(expected)


def test_a_target_keeps_its_own_fares(nalasopara):
    found = jitney.subsidies(nalasopara, target=jitney.solve(jitney.Problem(nalasopara, fares="free")))
    assert (found.fares, found.ok) == ("free", True)
    assert found.pay == pytest.approx(700.727094)


@pytest.mark.parametrize(
    ("first", "rest", "words"),
    [
        ({"drivers": -1}, 10, "zero or more"),
        ({"drivers": 2000}, 10, "the fleet has"),
        ({"drivers": "many"}, 10, "finite number"),
        ({"drivers": 0}, 0, "no drivers"),
        ({"route": "Nowhere"}, 10, "Nowhere"),
        ({"fare": 500}, 10, "riders accept"),
    ],
)
def test_a_bad_target_is_refused_by_name(cli, nalasopara, tmp_path, first, rest, words):
    rows = [{"route": name, "drivers": rest} for name in nalasopara.route]
    (path := tmp_path / "plan.json").write_text(json.dumps({"routes": [rows[0] | first, *rows[1:]]}))
    result = cli("subsidies", "nalasopara", "--target", path)
    assert result.exit_code == 2
    assert words in result.stderr
    assert "plan.json" in result.stderr


def test_an_unsolved_plan_gets_no_transfers(nalasopara):
    found = jitney.subsidies(nalasopara, method=lambda problem: (problem.city.demand, None))
    assert (found.ok, found.pay, len(found.routes)) == (False, None, 0)
