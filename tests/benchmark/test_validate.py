import ctypes
import json
import os
import runpy
import shlex
import signal
import sys
import threading
import types
from pathlib import Path

import numpy as np
import pytest

import jitney
from jitney.checker import served_and_pay
from jitney.instances.stressed import round_city
from jitney.solvers.water_filling.equilibrium import equilibria

EXAMPLES = Path(__file__).parents[2] / "examples"
RIGHT, WRONG = (f"{EXAMPLES / name}.py:allocate" for name in ("water_filling", "highest_fare"))
highest_fare = runpy.run_path(str(EXAMPLES / "highest_fare.py"))["allocate"]


def greedy(problem):
    city = problem.city
    drivers, left = np.zeros(len(city)), city.drivers
    for i in np.argsort(-served_and_pay(city, drivers, city.fare)[1]):
        drivers[i] = min(left, city.full_service_drivers[i]) * problem.open_routes[i]
        left -= drivers[i]
    return drivers, city.fare


def overuse(problem):
    best = jitney.solve(problem)
    return best.drivers * 1.001, best.fare


@pytest.mark.parametrize("flags", [[], ["--objective", "0.1", "--wage", "250", "--limits"]])
def test_the_right_example_passes(cli, tmp_path, flags):
    done = cli("validate", RIGHT, *flags, "--json", "--out", tmp_path / "case.json")
    result = json.loads(done.stdout)
    assert (done.exit_code, result["ok"], result["undecided"]) == (0, True, 0)
    assert result["passed"] > 120
    assert not (tmp_path / "case.json").exists()


@pytest.mark.parametrize(
    ("method", "fares", "kind"),
    [(greedy, "fixed", "suboptimal"), (highest_fare, "free", "suboptimal"), (overuse, "fixed", "infeasible")],
)
def test_a_wrong_algorithm_is_caught_on_a_small_city_that_shows_it(tmp_path, method, fares, kind):
    result = jitney.validate(method, fares=fares, out=tmp_path / "case.json")
    assert not result
    assert result.finding.kind == kind
    problem = jitney.Problem(jitney.load(tmp_path / "case.json"), fares=fares)
    assert len(problem.city) <= 3
    verdict = jitney.verify(problem, method(problem))
    if kind == "infeasible":
        assert (result.finding.condition, verdict.residuals.fleet) == ("fleet", pytest.approx(1e-3))
    else:
        assert 1 - verdict.value / jitney.solve(problem).value == pytest.approx(
            result.finding.amount, abs=1e-6
        )


@pytest.mark.parametrize(("method", "fares"), [(greedy, "fixed"), (highest_fare, "free"), (overuse, "free")])
def test_a_large_city_shrinks_to_few_routes_and_round_numbers(method, fares):
    city = jitney.validate(method, fares=fares, instances=["hard-100"]).city
    assert len(city) <= 3
    numbers = np.concatenate([[city.drivers], city.demand, city.fare, city.trip_cost, city.outside_cost])
    assert all(float(f"{number:.2g}") == number for number in numbers)


def test_the_wrong_example_is_right_on_nalasopara_and_the_printed_command_repeats_its_fault(
    cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    assert cli("validate", WRONG, "--fares", "free", "--instance", "nalasopara").exit_code == 0
    done = cli("validate", WRONG, "--fares", "free")
    assert done.exit_code == 1
    assert "optimal fare" in done.stdout
    assert cli(*shlex.split(done.stdout.splitlines()[-1])[1:]).exit_code == 1
    assert {path.name for path in tmp_path.iterdir()} == {"counterexample.json", "counterexample-2.json"}


def test_any_of_several_equilibria_is_right():
    result = jitney.validate(
        lambda p: (equilibria(p, p.city.fare).worst, None), "equilibrium", objective=0, cases=10
    )
    assert result
    assert "not the best of those that tie" in result.notes[0]


@pytest.mark.parametrize(("control", "objective", "wage"), [("equilibrium", 0, 0), ("planner", 0.1, 250)])
def test_an_optimum_with_free_fares_is_right_even_at_a_supremum(control, objective, wage):
    result = jitney.validate(
        lambda problem: jitney.solve(problem), control, "free", objective, wage, cases=10
    )
    assert result
    assert result.undecided == 0


def test_the_tolerance_forgives_a_loss_but_not_a_broken_condition():
    share = 0.999

    def timid(problem):
        return jitney.solve(problem).drivers * share, None

    assert not jitney.validate(timid, instances="hard-2")
    assert jitney.validate(timid, instances="hard-2", tolerance=0.01)
    assert not jitney.validate(overuse, instances="hard-2", tolerance=0.01)


def deaf(problem):
    signal.signal(signal.SIGALRM, signal.SIG_IGN)
    threading.Event().wait()


@pytest.mark.parametrize(
    ("method", "kind", "words"),
    [
        (lambda p: {}["key"], "exception", "KeyError: 'key' (test_validate.py, line"),
        (lambda p: input(), "exception", "EOFError"),
        (lambda p: (np.full(len(p.city), np.nan), None), "answer", "not nan"),
        (lambda p: (np.zeros((len(p.city), 1)), None), "answer", "shape (1, 1)"),
        (lambda p: os._exit(0), "crash", "exited with the status 0"),
        (lambda p: ctypes.string_at(0), "crash", "signal 11"),
    ],
)
def test_a_fault_of_the_code_is_a_finding(method, kind, words):
    city = jitney.load("identical-12").select([0]).replace(early_penalty=0.5, outside_cost=80, drivers=40)
    finding = jitney.validate(method, instances=city).finding
    assert finding.kind == kind
    assert words in finding.message


def test_a_hang_is_a_finding_even_if_no_signal_reaches_it():
    city = jitney.load("identical-12").select([0]).replace(early_penalty=0.5, outside_cost=80, drivers=40)
    assert jitney.validate(deaf, instances=city, time_limit=0.05).finding.kind == "hang"


def test_a_fault_that_depends_on_earlier_calls_is_said_to():
    calls = []

    def tiring(problem):
        calls.append(1)
        return jitney.solve(problem).drivers * (len(calls) < 3), None

    assert "did not repeat" in jitney.validate(tiring, cases=0).notes[-1]


def test_a_function_from_a_module_that_only_this_process_has(monkeypatch):
    module = types.ModuleType("only_here")
    monkeypatch.setitem(sys.modules, "only_here", module)
    exec("import jitney\ndef run(problem): return jitney.solve(problem)", vars(module))
    assert jitney.validate(module.run, instances="hard-2")


def test_refusals_are_counted_and_never_make_a_pass():
    def small_only(problem, most):
        if len(problem.city) > most:
            raise jitney.Refused("too large")
        return jitney.solve(problem)

    result = jitney.validate(small_only, instances=["hard-2", "hard-12"], options={"most": 2})
    assert (result.ok, result.passed, result.declined) == (True, 1, 1)
    with pytest.raises(jitney.Refused, match="too large"):
        jitney.validate(small_only, instances="hard-2", options={"most": 0})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([WRONG], "It solves: planner, free fares, profit, no wage"),
        (["nowhere.py:run"], "cannot read"),
        ([RIGHT, "--tolerance", "5"], "below 1"),
        ([RIGHT, "--cases", "-1"], "cases must be"),
        ([RIGHT, "--out", "mine.py"], ".json"),
    ],
)
def test_bad_input_exits_with_2(cli, arguments, words):
    done = cli("validate", *arguments)
    assert done.exit_code == 2
    assert words in done.stderr


@jitney.solves(features=["curve", "rider_elasticity", "min_service"])
def heedless(problem):
    """The optimum of the paper's own problem, whatever the options are."""
    best = jitney.solve(problem.replace(**dict.fromkeys(problem.options)))
    return best.drivers, best.fare


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "drivers", "kind", "condition"),
    [
        (["--curve", f"{EXAMPLES / 'congestion.py'}:served"], 40, "suboptimal", "optimality"),
        (["--rider-elasticity", "2", "--fares", "free"], 40, "suboptimal", "optimality"),
        (["--min-service", "1", "--fares", "free"], 90, "infeasible", "service"),
    ],
    ids=["curve", "rider_elasticity", "min_service"],
)
def test_a_method_that_ignores_the_riders_options_is_caught_and_the_case_replays(
    cli, tmp_path, flags, drivers, kind, condition
):
    method, case = f"{__file__}:heedless", tmp_path / "case.json"
    jitney.save(round_city([800, 400], [40, 20], [80, 40], drivers), city := tmp_path / "city.json")
    done = cli("validate", method, *flags, "--instance", city, "--out", case)
    assert done.exit_code == 1
    again = cli(*shlex.split(done.stdout.splitlines()[-1])[1:], "--json", "--out", tmp_path / "again.json")
    finding = json.loads(again.stdout)["finding"]
    assert (finding["kind"], finding["condition"]) == (kind, condition)


def test_cities_whose_floors_no_plan_keeps_are_left_out():
    result = jitney.validate("exact", min_service=1.05, cases=0, max_routes=1)
    assert result.ok
    assert result.passed
    assert any("no plan meets" in note for note in result.notes)


def test_a_pass_under_a_curve_says_what_it_assumes_and_a_bad_curve_is_bad_input():
    result = jitney.validate("exact", curve=f"{EXAMPLES / 'public_bus.py'}:served", cases=0, max_routes=1)
    assert result.ok
    assert "was sampled and not proved" in result.notes[-1]
    with pytest.raises(jitney.InputError, match=r"on the case 'two routes'.* meant for one city"):
        jitney.validate("exact", curve=lambda city, route, drivers, fare: np.ones(1)[route] * (drivers > 0))
