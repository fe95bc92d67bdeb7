"""A demand curve and floors on service in the bench and the cross-check."""

import json

import numpy as np
import pytest

import jitney
from jitney.benchmark.runs.rows import HEADERS
from jitney.benchmark.runs.store import opened

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")

# It has a table of its own city's routes, and imports a file beside it.
CURVE = """
import numpy as np
from seats import FULL

WILLING = np.array([0.9, 0.8, 0.7])

def riders(city, route, drivers, fare):
    assert len(city) == len(WILLING)
    return FULL * city.demand[route] * np.minimum(drivers / city.full_service_drivers[route], WILLING[route])
"""
ONE = {"control": "equilibrium", "fares": "fixed", "objective": "riders", "methods": "exact"}


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr("jitney.benchmark.runs.report.write_report", lambda run: None)


@pytest.fixture
def city():
    return jitney.generate(3, "easy", fleet=2)


@pytest.fixture
def curve(tmp_path):
    (tmp_path / "seats.py").write_text("FULL = 1.0\n")
    (tmp_path / "mine.py").write_text(CURVE)
    return f"{tmp_path}/mine.py:riders"


def test_a_run_with_a_curve_resumes_and_notices_an_edit_to_it(tmp_path, city, curve):
    out, everyone = tmp_path / "run", city.demand @ [0.9, 0.8, 0.7]
    plain = jitney.bench(city, out, **ONE)
    first = jitney.bench(city, out, curve=curve, **ONE)
    row = first.rows[-1]
    assert [each.format for each in first.rows] == [1, 3]
    assert (row.status, row.policy) == ("optimal", {"curve": curve})
    assert (row.value, row.optimum) == pytest.approx((everyone, everyone))
    assert "warm-up" not in row.warnings
    assert first.results.read_text().startswith(HEADERS[3])
    assert first.to_dict()["format"] == 3
    assert first.contests[-1].standings()[0].headline.solved == 1

    assert jitney.bench(city, out, curve=curve, **ONE).ran == 0
    (tmp_path / "seats.py").write_text("FULL = 0.50\n")
    with pytest.warns(jitney.JitneyWarning, match="1 earlier row moved.*the code of the curve"):
        again = jitney.bench(city, out, curve=curve, **ONE)
    assert dict(again.rows[0]) == dict(plain.rows[0])
    assert (again.rows[1].value, again.rows[1].optimum) == pytest.approx((everyone / 2, everyone / 2))

    (tmp_path / "mine.py").unlink()  # stored rows name the curve, and never run it
    with opened(out) as store:
        assert [dict(row) for row in store.rows.values()] == [dict(row) for row in again.rows]


@pytest.mark.slow
def test_a_function_reaches_the_worker_with_the_values_that_it_holds(tmp_path, city):
    def curve_of(share):
        return lambda city, route, drivers, fare: (
            city.demand[route] * np.minimum(drivers / city.full_service_drivers[route], share)
        )

    for share in (0.5, 0.25):
        [row] = jitney.bench(city, tmp_path, curve=curve_of(share), **ONE).rows
        assert row.optimum == pytest.approx(share * city.demand.sum())


@pytest.mark.slow
def test_a_floor_in_a_column_or_a_flag_is_stated_in_the_row(tmp_path, city):
    city = city.replace(drivers=city.drivers / 4, min_riders=city.demand / 5)
    asked = ONE | {"control": "planner"}
    jitney.bench(city, tmp_path, **asked)
    run = jitney.bench(city, tmp_path, min_service=0.9, rider_elasticity=0.3, **asked)
    assert [(row.format, row.status, row.warnings) for row in run.rows] == [(3, "optimal", "")] * 2
    assert [row.policy for row in run.rows] == [{}, {"rider_elasticity": 0.3, "min_service": 0.9}]
    assert (
        run.rows[0].value
        < jitney.solve(jitney.Problem(city.replace(min_riders=None), objective="riders")).value
    )


def test_the_crosscheck_gives_a_curve_to_every_problem_and_takes_its_wage_from_it(cli, tmp_path, city, curve):
    jitney.save(city, tmp_path / "city.json")
    found = json.loads(
        cli("crosscheck", tmp_path / "city.json", "--curve", curve, "--fares", "fixed", "--json").stdout
    )
    today = jitney.solve(jitney.Problem(city, "equilibrium", curve=curve))
    assert (found["format"], found["agree"], found["wage"]) == (3, True, pytest.approx(today.pay))
    assert [(row["method"], row["options"]) for row in found["rows"]] == [("exact", {"curve": curve})] * 3
    assert "only one method answered 3 problems" in found["summary"]
    assert "convex" in {each["method"] for each in found["not_applying"]}


def test_a_curve_that_fails_during_a_solve_is_bad_input_and_no_fault_of_a_method(city):
    def fragile(city, route, drivers, fare):
        if len(route) < 1000:  # fewer points than it is sampled at
            raise KeyError("no such route")
        return city.demand[route] * np.minimum(drivers / city.full_service_drivers[route], 1)

    with pytest.raises(jitney.InputError, match="the curve fragile failed"):
        jitney.crosscheck(city, 1.0, curve=fragile, methods=["exact"])
