"""A plan in every format: saved, saved again by a spreadsheet, and read back."""

import csv
import json

import numpy as np
import openpyxl
import pytest
import shapely.geometry

import jitney
from jitney.plans import read_document, write_plan
from jitney.problem.options import OPTIONS

SUFFIXES = (".json", ".csv", ".tsv", ".xlsx", ".geojson")


@pytest.fixture(scope="module")
def city(nalasopara):
    names = ["007", "=1+1", "Total", "a,b\nc", *nalasopara.route[4:]]
    lines = [None, [(72.8, 19.4)], [(179, -16), (-179, -18)], *[[(72.8, 19.4), (72.9, 19.5)]] * 15]
    return nalasopara.replace(route=names, line=lines, currency="$")


@pytest.fixture(scope="module")
def solution(city):
    return jitney.solve(jitney.Problem(city, "equilibrium", "free", 0.1, wage=250))


@jitney.solves(features=["flat", "fare_step", "budget"])
def nobody(problem):
    return np.zeros(len(problem.city)), None if problem.budget else np.full(len(problem.city), 21.0)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_verify_reads_each_format_back(cli, tmp_path, city, solution, suffix):
    jitney.save(city, tmp_path / "city.json")
    jitney.save(solution, path := tmp_path / f"plan{suffix}")
    plan = jitney.read_plan(city, path)
    assert plan.problem.to_dict() == dict(solution.problem)
    assert (plan.fare.tolist(), plan.drivers.tolist()) == (solution.fare.tolist(), solution.drivers.tolist())
    assert (plan.value, plan.bound) == (solution.value, solution.bound)
    for command in (["verify"], ["riders", "--solution"]):
        result = cli(command[0], tmp_path / "city.json", *command[1:], path)
        assert (result.exit_code, result.stderr) == (0, "")
        assert " $" in result.stdout
    assert path.read_bytes().startswith(b"PK") == (suffix == ".xlsx")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_every_option_subsidy_and_tariff_is_kept(tmp_path, city, suffix):
    options = dict.fromkeys(OPTIONS, 0.25) | {
        "whole_drivers": True,
        "future": True,
        "curve": "=my curves/a.py:served",
        "vary": {"demand": 0.1, "trip_cost": 0.2},
    }
    document = {
        "problem": {"control": "equilibrium", "fares": "distance", "alpha": 0, "wage": 1, "drivers": 2}
        | options,
        "tariff": {"base": 3, "rate": 0.5},
        "spent": 7,
        "routes": [{"route": name, "drivers": 1, "fare": 2, "subsidy": 3} for name in city.route],
    }
    write_plan(path := tmp_path / f"plan{suffix}", document, city)
    found = read_document(city, path)
    assert {key: found[key] for key in document} == document
    assert found["problem"]["whole_drivers"] is True


def spreadsheet_cell(cell):
    try:
        return f"{float(cell):.10g}".replace(".", ",")
    except ValueError:
        return cell


def test_a_plan_survives_a_spreadsheet(tmp_path, city, solution):
    solution.save(path := tmp_path / "plan.csv")
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    with path.open("w", newline="", encoding="utf-8-sig") as file:
        csv.writer(file, delimiter=";").writerows(
            [header, *(map(spreadsheet_cell, row) for row in sorted(rows))]
        )
    with pytest.warns(jitney.JitneyWarning, match="'7' was read as '007'"):
        plan = jitney.read_plan(city, path, wage=250)
    assert jitney.verify(plan.problem, plan).ok
    solution.save(path := tmp_path / "plan.xlsx")
    openpyxl.load_workbook(path).save(path)
    plan = jitney.read_plan(city, path)
    assert jitney.verify(plan.problem, plan).value == pytest.approx(solution.value)


def test_geojson_has_each_routes_place(tmp_path, solution):
    solution.save(path := tmp_path / "plan.geojson")
    features = json.loads(path.read_text())["features"]
    assert features[0]["geometry"] is None
    shapes = [shapely.geometry.shape(feature["geometry"]).wkt for feature in features[1:4]]
    assert shapes == [
        "POINT (72.8 19.4)",
        "MULTILINESTRING ((179 -16, 180 -17), (-180 -17, -179 -18))",
        "LINESTRING (72.8 19.4, 72.9 19.5)",
    ]


@pytest.mark.parametrize("command", ["solve", "subsidies"])
@pytest.mark.parametrize(
    ("name", "words"), [("p.txt", "must end in"), ("p", "must end in"), ("p.geojson", "places")]
)
def test_a_bad_name_is_refused_before_the_work(cli, tmp_path, command, name, words):
    result = cli(command, "nalasopara", "--method", "no-such-method", "--out", tmp_path / name)
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert words in result.stderr


def test_flags_complete_a_plan_and_may_not_contradict_it(cli, tmp_path, nalasopara):
    solution = jitney.solve(jitney.Problem(nalasopara, fares="free"))
    solution.to_frame().to_csv(bare := tmp_path / "bare.csv", index=False)
    solution.save(whole := tmp_path / "whole.csv")
    assert "states no problem" in cli("verify", "nalasopara", bare).stderr
    for path, flags, code in (
        (bare, "", 1),
        (bare, "--fares free", 0),
        (whole, "--fares free --objective 1", 0),
        (whole, "--fare-step 1", 1),
        (whole, "--fares fixed", 2),
        (whole, "--objective riders", 2),
        (whole, "--drivers 900", 2),
    ):
        assert cli("verify", "nalasopara", path, *flags.split()).exit_code == code, flags


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"planner"', '"equilibrium"', "holds both"),
        ("plan_status", "problem_tax", "unknown column 'problem_tax'"),
    ],
)
def test_an_unclear_problem_is_refused(cli, tmp_path, old, new, words):
    cli("solve", "nalasopara", "--out", path := tmp_path / "plan.csv")
    path.write_text(path.read_text().replace(old, new, 1))
    result = cli("verify", "nalasopara", path)
    assert (result.exit_code, words in result.stderr) == (2, True)


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_subsidies_are_saved_as_a_plan(cli, tmp_path, suffix):
    path, flags = tmp_path / f"transfers{suffix}", ("--drivers", 900, "--json")
    first = json.loads(cli("subsidies", "nalasopara", "--fares", "free", "--out", path, *flags).stdout)
    assert (
        json.loads(cli("subsidies", "nalasopara", "--target", path, *flags).stdout)["routes"]
        == first["routes"]
    )
    assert cli("verify", "nalasopara", path).exit_code == 0
    assert cli("subsidies", "nalasopara", "--target", path, "--out", path).exit_code == 2


def test_solve_shows_a_tariff_and_what_is_spent(cli):
    flags = ("solve", "nalasopara", "--method", f"{__file__}:nobody", "--currency", "INR", "--wage", 1e6)
    shown = cli(*flags, "--fares", "flat", "--fare-step", 1).stdout
    assert "fare 21 INR" in shown
    assert "every fare that is a multiple of 1" in shown
    shown = cli(*flags, "--control", "equilibrium", "--budget", 100).stdout
    assert "0 INR on subsidies, of a budget of 100" in shown
    assert "subsidy (INR)" in shown


def test_names_that_look_the_same_are_the_same(tmp_path):
    city = jitney.generate(2, "easy", 0).replace(route=["East Gate", "São João"])
    (path := tmp_path / "plan.csv").write_text(
        "route,drivers\nSa\u0303o Joa\u0303o,2\nEast\xa0Gate,1\n", "utf-8"
    )
    with pytest.warns(jitney.JitneyWarning, match="only its spelling differs"):
        assert jitney.read_plan(city, path, control="planner").drivers.tolist() == [1, 2]
