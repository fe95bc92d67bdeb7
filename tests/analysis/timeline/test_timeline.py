import json
from itertools import pairwise

import numpy as np
import pytest

import jitney
from jitney.analysis.timeline import GROUPS, route_timelines
from jitney.analysis.timeline.time_slots import discrete_equilibrium
from jitney.checker import served_and_pay

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")

# name: supply x/k, surplus in minutes, the regime that the timeline must report
REGIMES = {
    "over-supplied": (1.3, 7.3, "no queue"),
    "all ride": (0.63, 81.7, "all ride"),
    "some walk": (0.41, 11.3, "some walk"),
    "scarce": (0.03, 47.9, "some walk"),
    "no surplus": (0.57, 0.0, "some walk"),
    "too dear": (0.5, -1.0, "no service"),
}


def one_route(supply, surplus):
    route = {
        "demand": [900],
        "round_trip_min": 20,
        "fare": 12,
        "trip_cost": 8,
        "outside_cost": 32 + 2 * surplus,
    }
    city = jitney.City(**route, drivers=500, capacity=4, period_min=60, value_of_time=2)
    return city, supply * city.full_service_drivers


@pytest.mark.parametrize("name", REGIMES)
def test_discrete_time_converges_to_proposition_1(name):
    supply, surplus, regime = REGIMES[name]
    city, drivers = one_route(supply, surplus)
    closed = route_timelines(jitney.Problem(city), drivers, city.fare)[0]
    served = served_and_pay(city, drivers, city.fare)[0][0]
    assert closed["regime"] == regime
    errors = []
    for step in (4, 0.5, 0.0625):
        found = discrete_equilibrium(city, 0, drivers[0], 12, step)
        slot = 900 / 60 * step  # the riders who wish for one slot
        assert abs(found.riders - served) <= slot
        assert found.wait_min.max(initial=0) == pytest.approx(closed["longest_wait_min"] or 0, abs=3 * step)
        assert step * np.count_nonzero(found.arriving > 1e-9) == pytest.approx(
            closed["service_min"], abs=3 * step
        )
        errors.append(max(abs(getattr(found, group) - closed[group]) for group in GROUPS))
        assert errors[-1] <= 4 * slot
    assert errors[-1] <= errors[0] / 8 + 1e-9


@pytest.mark.parametrize("name", ["all ride", "some walk", "scarce"])
def test_no_rider_gains_by_changing_slot_or_mode(name):
    supply, surplus, _ = REGIMES[name]
    city, drivers = one_route(supply, surplus)
    found = discrete_equilibrium(city, 0, drivers[0], 12, step_min=1)
    ahead = (np.arange(60) + 0.5)[:, None] - found.slot_min
    best = np.minimum((found.wait_min + np.maximum(0.61 * ahead, -2.4 * ahead)).min(axis=1), surplus)
    # What riders bear in all is the sum of each one's cheapest option only if each takes that option.
    borne = found.arriving @ found.wait_min + found.schedule_cost_min + found.walk * surplus
    assert borne == pytest.approx(15 * best.sum(), rel=1e-4)
    assert not found.wait_min[found.arriving < 15 * supply - 1e-6].any()  # no queue beside an empty seat


@pytest.mark.parametrize("fares", ["fixed", "free"])
@pytest.mark.parametrize("seed", range(6))
def test_the_groups_add_up_and_the_diagram_fits(seed, fares):
    city = jitney.generate(8, "mixed", seed, fleet=0.15 + seed / 5)
    solution = jitney.solve(jitney.Problem(city, ("planner", "equilibrium")[seed % 2], fares))
    found = jitney.timeline(solution)
    assert found.routes["riders"] == pytest.approx(solution.route_riders, rel=2e-6)
    assert sum(found.routes[group] for group in GROUPS) == pytest.approx(city.demand)
    for row, round_trip in zip(found.routes, city.round_trip_min, strict=True):
        corners = found.diagram(row["route"])
        assert (np.diff(corners["queues_min"]) >= -1e-9).all()
        if row["regime"] in ("all ride", "some walk"):  # vehicles leave full throughout
            seats = row["drivers"] * city.capacity / round_trip
            assert corners["riders"] == pytest.approx(seats * (corners["arrives_min"] - row["first_min"]))


def best_itinerary(found, pay, cost):
    """The most that a driver earns by changing route at any moment, paying `cost` each time."""
    first, last = found.routes["first_min"], found.routes["last_min"]
    moments, earned = np.unique([*first, *last]), np.zeros(len(pay))
    for start, end in pairwise(moments):
        running = (first <= start) & (end <= last)
        earned = np.maximum(earned, earned.max() - cost) + running * pay / (last - first) * (end - start)
    return earned.max()


@pytest.mark.parametrize("seed", range(5))
def test_the_switching_cost_is_just_enough(seed):
    city = jitney.generate(8, "hard", seed, fleet=0.3)
    city = city.select(jitney.solve(jitney.Problem(city, "equilibrium")).drivers > 0)
    solution = jitney.solve(jitney.Problem(city, "equilibrium"))
    found = jitney.timeline(solution)
    assert 0 < found.switching_cost < found.switching_cost_bound
    assert best_itinerary(found, solution.route_pay, found.switching_cost) <= solution.pay * (1 + 1e-9)
    assert best_itinerary(found, solution.route_pay, 0.99 * found.switching_cost) > solution.pay * (1 + 1e-9)


def test_rounding_below_full_service_makes_no_queue():
    city, drivers = one_route(1 - 1e-9, 10)
    assert route_timelines(jitney.Problem(city), drivers, city.fare)[0]["longest_wait_min"] == 0


def test_the_command_takes_a_solution_file(cli, nalasopara, tmp_path):
    solution = jitney.solve(jitney.Problem(nalasopara))
    solution.save(path := tmp_path / "plan.json")
    result = cli("riders", "nalasopara", "--solution", path, "--check-step", 0.25, "--json")
    found = json.loads(result.stdout)
    assert found["early"] + found["on_time"] + found["late"] == pytest.approx(solution.riders)
    assert found["discrete"]["route"] == "Vijaynagar"
    assert found["discrete"]["error"] < 1e-3
    assert found["routes"][7]["longest_wait_min"] is None


@pytest.mark.parametrize(
    ("flags", "words"),
    [(["--route", "Kargill"], "Kargill"), (["--check-step", 1e-9], "slots"), (["--plot", "x.doc"], ".png")],
)
def test_the_command_refuses(cli, flags, words):
    result = cli("riders", "nalasopara", *flags)
    assert result.exit_code == 2
    assert words in result.stderr


def test_an_infeasible_answer_is_flagged(nalasopara):
    found = jitney.timeline(jitney.Problem(nalasopara), (np.full(18, 100), None))
    assert not found.ok
    assert "the fleet has" in found.notes[0]
