"""A user's curve and the other options about riders: bad input, stored plans, and that today is never lost."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

import jitney
from jitney import InputError, Problem
from jitney.checker import floors, under_curve
from jitney.problem.shared_options import distribute
from jitney.solvers.water_filling.equilibrium import equilibria, service_floors
from tests.oracles.rider_curves import CURVES, paper, smooth

SOURCE = """
import pathlib
pathlib.Path(__file__).with_suffix(".ran").touch()

def served(city, route, drivers, fare):
    print("asked")
    z = drivers / city.full_service_drivers[route]
    return city.demand[route] * z / (1 + z)
"""


@jitney.solves(features=["curve", "rider_elasticity", "min_service", "min_riders", "budget", "fare_step"])
def settled(problem):
    return equilibria(problem.at_fares(problem.city.fare), problem.city.fare).best, problem.city.fare


def with_a_bump(city, route, drivers, fare):
    return paper(city, route, drivers, fare) * np.where((route == 3) & (drivers > 30), 1.5, 1)


@pytest.mark.parametrize(
    ("curve", "words"),
    [
        (lambda city, route, drivers, fare: 1 / 0, r"ZeroDivisionError.*test_users_curve.py, line"),
        (lambda city, route, drivers, fare: sys.exit(3), r"sys.exit\(3\)"),
        (lambda city, drivers: drivers, r"It is called as \(city, route, drivers, fare\)"),
        (lambda city, route, drivers, fare: None, "must return an array"),
        (lambda city, route, drivers, fare: drivers + 0j, "must return an array"),
        (lambda city, route, drivers, fare: [[1], [1, 2]], "must return an array"),
        (lambda city, route, drivers, fare: 5.0, r"the shape \(\)"),
        (lambda city, route, drivers, fare: city.demand, r"the shape \(18,\)"),
        (lambda city, route, drivers, fare: drivers[:, None], "the shape"),
        (
            lambda city, route, drivers, fare: np.where(route == 2, np.nan, drivers),
            "nan riders on route 'R3'",
        ),
        (
            lambda city, route, drivers, fare: np.ma.masked_where(route == 2, drivers),
            "nan riders on route 'R3'",
        ),
        (lambda city, route, drivers, fare: drivers + np.inf, "inf riders"),
        (lambda city, route, drivers, fare: drivers * (50 - drivers), "zero or more"),
        (lambda city, route, drivers, fare: drivers**1.01, "rise with more drivers"),
        (lambda city, route, drivers, fare: drivers * fare, "rise with a higher fare"),
        (
            with_a_bump,
            r"more drivers on route 'R4': from .* with 2\d\.\d+ drivers at .* to .* with 3\d\.\d+ drivers",
        ),
        (3, "must be a function"),
        ("missing.py:served", "cannot read missing.py"),
        ("served", "FILE.py:FUNC"),
        (f"{__file__}:with_a_bumb", "Did you mean 'with_a_bump'"),
    ],
)
def test_a_bad_curve_is_bad_input(nalasopara, curve, words):
    with pytest.raises(InputError, match=words):
        Problem(nalasopara.replace(route=[f"R{i + 1}" for i in range(18)]), curve=curve)


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("fleet", [0, 1e-9, 0.5, 1e4])
def test_rounding_error_does_not_make_a_good_curve_bad(curve, fleet):
    city = jitney.generate(40, "mixed", 7)
    city = city.replace(drivers=fleet * city.drivers, demand=city.demand * (np.arange(40) > 1))
    assert Problem(city, curve=curve).curve.function is curve


def test_a_curve_may_write_in_its_arguments(nalasopara):
    def careless(city, route, drivers, fare):
        served = paper(city, route, drivers, fare)
        route[:], drivers[:], fare[:] = 0, 1, 1
        return served

    answer = (np.full(18, 50.0), None)
    plain = jitney.verify(Problem(nalasopara), answer)
    assert jitney.verify(Problem(nalasopara, curve=careless), answer).value == pytest.approx(plain.value)


def test_a_route_with_no_fare_today_cannot_have_a_rider_elasticity(nalasopara):
    city = nalasopara.replace(fare=nalasopara.fare * (np.arange(18) != 4))
    with pytest.raises(InputError, match=f"{city.route[4]}' has a fare of 0"):
        Problem(city, fares="free", rider_elasticity=0.3)
    assert Problem(city, rider_elasticity=0).has_curve
    assert Problem(nalasopara, rider_elasticity=0.3).at_fares(city.fare).has_curve


@pytest.mark.parametrize("curve", [{"rider_elasticity": 0.5}, {"curve": smooth}])
def test_no_copy_forgets_todays_fares_or_floors(nalasopara, curve):
    problem = Problem(nalasopara, "equilibrium", "free", min_service=0.8, elasticity=4, max_rise=0.2, **curve)
    drivers, fare = np.full(18, 40.0), nalasopara.fare * 1.1
    served, due = under_curve(problem, drivers, fare)[0], floors(problem)
    forgetful = problem.replace(city=nalasopara.replace(fare=fare))
    assert under_curve(forgetful, drivers, fare)[0].sum() > 1.01 * served.sum()
    posted = problem.at_fares(fare)
    for copy in (
        posted,
        posted.at_fares(fare * 0.9).replace(objective="riders"),
        problem.varied(fare=fare).varied(drivers=300),
        pickle.loads(pickle.dumps(posted)),
        jitney.solve(posted.replace(elasticity=None), settled).to_problem().replace(elasticity=4),
    ):
        assert under_curve(copy, drivers, fare)[0] == pytest.approx(served)
        assert floors(copy) == pytest.approx(due)
        assert service_floors(copy) == pytest.approx(due)


@pytest.mark.parametrize(
    ("fares", "options", "gap"),
    [
        ("fixed", {"rider_elasticity": 0}, 1e-3),
        ("free", {"curve": paper, "fare_step": 1}, 1e-3),
        ("free", {"min_service": 0.5}, 1e-3),
        ("free", {"min_service": 0.5, "fare_step": 1}, 1e-4),
        ("fixed", {"min_service": 0.5}, 1e-6),
        ("flat", {"budget": 5, "fare_step": 1}, 1e-4),
    ],
)
def test_the_default_gap_and_the_format(nalasopara, fares, options, gap):
    problem = Problem(nalasopara, "equilibrium", fares, **options)
    assert (problem.default_gap, problem.format) == (gap, 3)
    assert (problem.proviso is not None) == ("curve" in options)


def test_a_budget_joins_fares_on_a_step_only_where_no_fares_are_fixed(nalasopara):
    fixed, free = (Problem(nalasopara, "equilibrium", fares) for fares in ("fixed", "free"))
    options = {"budget": 5.0, "fare_step": 1.0}
    assert [each.options for each in distribute([fixed, free], options)[0]] == [
        {"budget": 5},
        {"fare_step": 1},
    ]
    assert distribute([free], options)[0][0].options == options


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx", ".geojson"])
def test_a_plan_names_its_curve_and_opening_it_runs_no_code(nalasopara, tmp_path, cli, suffix):
    (file := tmp_path / "mine.py").write_text(SOURCE)
    city, reference = nalasopara.replace(line=[[(72.8, 19.4)]] * 18), f"{file}:served"
    solution = jitney.solve(Problem(city, "equilibrium", curve=reference, min_service=0.9), settled)
    solution.save(path := tmp_path / f"plan{suffix}")
    (ran := file.with_suffix(".ran")).unlink()

    plan = jitney.read_plan(city, path)
    assert (plan.problem.curve, plan.problem.min_service, solution.format) == (reference, 0.9, 3)
    with pytest.raises(InputError, match="runs no code that a file names"):
        jitney.verify(pickle.loads(pickle.dumps(plan.problem.replace(wage=1))), plan)
    refused = cli("verify", "nalasopara", path)
    assert (refused.exit_code, "--curve" in refused.stderr, ran.exists()) == (2, True, False)

    checked = cli("verify", "nalasopara", path, "--curve", reference, "--json")
    assert json.loads(checked.stdout)["value"] == pytest.approx(solution.value)
    with pytest.raises(InputError, match="Make them the same"):
        jitney.read_plan(city, path, curve=smooth)


def test_a_problem_takes_its_curve_to_a_new_process(nalasopara, tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(SOURCE)
    monkeypatch.chdir(tmp_path)
    share = 0.5
    curves = ("mine.py:served", smooth, lambda city, route, drivers, fare: share * drivers)
    problems = [Problem(nalasopara, curve=curve) for curve in curves]
    script = "[print(jitney.verify(p, ([9] * 18, None)).value) for p in pickle.load(sys.stdin.buffer)]"
    command = [sys.executable, "-c", f"import jitney, pickle, sys; {script}"]
    printed = subprocess.run(
        command, input=pickle.dumps(problems), capture_output=True, check=True, cwd="/"
    ).stdout
    assert list(map(float, printed.split())) == [jitney.verify(p, ([9] * 18, None)).value for p in problems]
