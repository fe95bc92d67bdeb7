"""The checker enforces every option, and forgives nothing that adds to the value."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from test_checker import CITY, conditions

import jitney
from jitney import InputError, Problem, verify
from jitney.checker import check


def document(drivers, fare, subsidy=None, **fields):
    rows = [
        {"route": name, "drivers": x, "fare": f} for name, x, f in zip(CITY.route, drivers, fare, strict=True)
    ]
    for row, each in zip(rows, subsidy or (), strict=False):
        row["subsidy"] = each
    return {"routes": rows, **fields}


@pytest.mark.parametrize(
    ("options", "good", "bad", "route"),
    [
        ({"max_rise": 0.1}, [3.3, 2], [3.301, 2], "East"),
        ({"max_cut": 0.5}, [9, 2], [9, 1.999], "West"),
        ({"min_fare": 2.5}, [2.5, 4], [2.499, 4], "East"),
        ({"max_fare": 3.5}, [3, 3.5], [3, 3.501], "West"),
        ({"fare_step": 0.1}, [0.1 * 33, 4], [3.35, 4], "East"),
    ],
)
def test_a_fare_must_obey_the_rules_even_on_an_empty_route(options, good, bad, route):
    problem = Problem(CITY, fares="free", **options)
    assert conditions(problem, [4, 8], good) == []
    assert conditions(problem, [4, 8], bad) == conditions(problem, [0, 0], bad) == [("fare", route)]


def test_the_tighter_of_a_column_and_an_option_holds():
    problem = Problem(CITY.replace(max_fare=[3.2, 9]), fares="free", max_fare=3.5)
    assert conditions(problem, [4, 8], [3.3, 3.5]) == [("fare", "East")]
    assert conditions(problem, [4, 8], [3.2, 3.6]) == [("fare", "West")]


def test_a_posted_fare_outside_what_riders_accept_closes_its_route():
    problem = Problem(CITY, fares="free", fare_step=0.5)
    assert verify(problem, ([4, 8], [3, 4.5])).route_riders == pytest.approx([52, 0])
    assert conditions(problem, [4, 0], [3, 0.5]) == []
    assert conditions(problem, [4, 8], [3, 0.5]) == [("wage", "West")]


def test_a_limit_does_not_change_what_riders_accept():
    free = Problem(CITY, fares="free")
    assert verify(free.replace(max_rise=0), ([4, 8], [3, 4])).value == verify(free, ([4, 8], [3, 4])).value


@pytest.mark.parametrize("step", [None, 1, 0.25])
@pytest.mark.parametrize("kind", ["flat", "uniform", "distance"])
def test_a_tariff_is_recognised_from_its_fares_and_one_stray_fare_breaks_it(nalasopara, kind, step):
    draws, nobody = np.random.default_rng(0), np.zeros(18)
    for limits in ({}, {"max_rise": 0.2, "max_cut": 0.3}):
        problem = Problem(nalasopara, fares=kind, fare_step=step, **limits)
        for slope in draws.choice(problem.tariff.slopes, 8):
            fare = problem.tariff.fares(draws.choice(problem.tariff.bases(slope)), slope)
            found = check(problem, nobody, fare)
            assert found.ok
            assert verify(problem, {"routes": _rows(nalasopara, fare), "tariff": found.tariff})
    problem = problem.replace(max_rise=None, max_cut=None)
    fare = problem.tariff.fares(0 if kind == "uniform" else 10, 0 if kind == "flat" else 1)
    fare[3] += 3
    assert [found.condition for found in verify(problem, (nobody, fare)).violations] == ["tariff"]


def _rows(city, fare):
    return [
        {"route": name, "drivers": 0, "fare": each}
        for name, each in zip(city.route, fare.tolist(), strict=True)
    ]


@pytest.mark.parametrize(
    ("kind", "base", "slope"), [("flat", 20.0123, 0), ("uniform", 0, 1.01234), ("distance", 3.21012, 1.23456)]
)
def test_a_tariff_between_the_grids_points_verifies_but_meets_no_bound(nalasopara, kind, base, slope):
    problem = Problem(nalasopara, fares=kind)
    point = np.zeros(18), problem.tariff.fares(base, slope)
    assert verify(problem, point).tariff == pytest.approx(problem.tariff.named(base, slope), rel=1e-4)
    assert not check(problem, *point)


def test_a_stated_tariff_must_give_the_fares():
    problem = Problem(CITY, fares="flat")
    assert verify(problem, document([4, 8], [3, 3], tariff={"fare": 3}))
    assert not verify(problem, document([4, 8], [3, 3], tariff={"fare": 4}))
    with pytest.raises(InputError, match="object with fare"):
        verify(problem, document([4, 8], [3, 3], tariff={"factor": 1}))


def test_whole_drivers():
    planner = Problem(CITY.replace(drivers=12.9), whole_drivers=True)
    assert conditions(planner, [4, 8 + 1e-9]) == []
    assert conditions(planner, [3.5, 8]) == [("whole", "East")]
    assert conditions(planner, [5, 8]) == [("fleet", None)]
    # East pays 30 − x, and West 30 up to its tenth driver and 300/x beyond.
    chosen = planner.replace(control="equilibrium")
    assert conditions(chosen, [2, 10]) == []
    assert conditions(chosen, [1, 11]) == [("wardrop", "West")]
    assert conditions(chosen, [3, 9]) == [("wardrop", "East")]
    assert conditions(chosen, [1, 10]) == [("wardrop", "East")]
    assert conditions(chosen.replace(wage=28.5), [1, 10]) == []


def test_a_budget():
    # Four drivers earn 26 on East, so holding them against West's 30 costs 16.
    problem = Problem(CITY, "equilibrium", budget=16)
    verdict = verify(problem, ([4, 8], None))
    assert (verdict.ok, verdict.spent, verdict.pay, verdict.profit) == pytest.approx((True, 16, 30, 344))
    assert verdict.subsidy == pytest.approx([4, 0])
    assert conditions(problem.replace(budget=15.99), [4, 8]) == [("budget", None)]

    def faults(problem, *args, **fields):
        return [found.condition for found in verify(problem, document(*args, **fields)).violations]

    assert faults(problem, [4, 8], [3, 4], [4, 0], spent=16) == []
    assert faults(problem, [4, 8], [3, 4], [4, 0], spent=15) == ["spent"]
    assert faults(problem, [4, 8], [3, 4], [3, 0]) == ["wardrop"]
    assert faults(problem, [4, 8], [3, 4], [5, 1]) == ["budget"]
    assert faults(problem, [4, 8], [3, 4], [0, -4]) == ["budget"]
    losing = Problem(CITY.replace(fare=[0.5, 4]), "equilibrium", budget=1e6)
    assert "wardrop" in faults(losing, [2, 10], [0.5, 4], [37.375, 0])


@pytest.mark.parametrize("elasticity", [0.5, 5, 1000, 1e6])
def test_tastes(elasticity):
    def imbalance(x):
        return np.log(x / (12 - x)) - elasticity * np.log((30 - x) / min(30, 300 / (12 - x)))

    east = brentq(imbalance, 1e-9, 11, xtol=1e-15, rtol=1e-15)
    problem = Problem(CITY, "equilibrium", elasticity=elasticity)
    verdict = verify(problem, ([east, 12 - east], None))
    assert verdict.ok
    assert verdict.residuals["taste"] < 1e-8
    assert [name for name, _ in conditions(problem, [east + 1e-3, 12 - east - 1e-3])] == ["taste"]
    assert conditions(problem.replace(wage=verdict.pay * 1.001), [east, 12 - east]) == [("wage", None)]
    larger = problem.varied(drivers=13)
    assert conditions(larger, [east, 12 - east]) == [("taste", None)]
    assert conditions(larger.replace(wage=verdict.pay), [east, 12 - east]) == []


def test_counts_are_an_equilibrium_and_subsidies_move_it():
    problem = Problem(CITY.replace(counted_drivers=[4, 8]), "equilibrium", elasticity=2)
    assert conditions(problem, [4, 8]) == []
    assert conditions(problem, [6, 6]) != []
    # East must draw twice its share of today, so it must pay √2 × 26 where it earns 24.
    assert verify(problem.replace(budget=100), ([6, 6], None)).spent == pytest.approx(6 * (26 * 2**0.5 - 24))
    assert conditions(problem.replace(budget=70), [6, 6]) == [("budget", None)]
    assert (
        conditions(Problem(CITY.replace(counted_drivers=[0, 8]), "equilibrium", elasticity=2), [1, 11]) != []
    )


#: A stray hundredth of a driver on Gold is worth more than all of Tin.
RICH = CITY.replace(
    route=["Gold", "Tin"], demand=[1e6, 100], fare=[1e9, 4], outside_cost=[1e9 + 10, 14], drivers=1e5
)


@pytest.mark.parametrize(
    ("problem", "drivers", "fault"),
    [
        (Problem(RICH.replace(max_drivers=[0, np.inf])), [0.0099, 10], ("fleet", "Gold")),
        (Problem(RICH.replace(demand=1e6, min_drivers=[0, 1e5])), [0.0099, 1e5 - 0.0099], ("fleet", "Tin")),
        (Problem(RICH.replace(demand=1e6, min_drivers=[0, 1e5])), [0.0099, 1e5], ("fleet", None)),
        (Problem(RICH.replace(drivers=0)), [1e-8, 0], ("fleet", None)),
        (Problem(RICH, wage=2e10), [0.0099, 0], ("wage", "Gold")),
    ],
)
def test_stray_drivers_are_not_forgiven_where_they_add_to_the_value(problem, drivers, fault):
    assert conditions(problem, drivers, None) == [fault]


def test_stray_drivers_that_add_nothing_are_forgiven():
    assert conditions(Problem(RICH.replace(max_drivers=[np.inf, 0])), [10, 1e-6], None) == []


def test_labelled_answers_are_read_by_name(nalasopara):
    problem = Problem(nalasopara)
    solution = jitney.solve(problem)
    drivers = pd.Series(solution.drivers, index=nalasopara.route).sort_values()
    shuffled = jitney.solve(Problem(nalasopara.select(np.arange(18)[::-1])))
    for answer in [
        (drivers, None),
        (drivers.to_dict(), None),
        solution.to_frame().sort_values("pay"),
        shuffled,
    ]:
        assert verify(problem, answer).value == pytest.approx(311_439.856)
    assert jitney.solve(problem, lambda _: (drivers, None)).value == pytest.approx(311_439.856)
    assert verify(solution.problem, solution)
    with pytest.raises(InputError, match="has no route 'Elsewhere'"):
        verify(problem, (drivers.rename({nalasopara.route[0]: "Elsewhere"}), None))
    with pytest.raises(InputError, match="verify needs a Problem"):
        verify(nalasopara, solution)
