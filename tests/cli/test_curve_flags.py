"""A demand curve, a rider elasticity and floors on service, from `solve` to `verify`."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import jitney

CURVES = Path(__file__).parents[1] / "oracles" / "rider_curves.py"
FOUR = Path(__file__).with_name("cases") / "four-routes.json"
FREE = ["--control", "equilibrium", "--fares", "free", "--objective", "riders", "--wage", 200]


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_a_plan_that_names_a_curve_runs_it_only_when_it_is_given_again(cli, tmp_path, suffix):
    ran, file, plan = tmp_path / "ran", tmp_path / "mine.py", tmp_path / f"plan.{suffix}"
    file.write_text(f"{CURVES.read_text()}\nopen({str(ran)!r}, 'w').close()\n")
    solved = cli("solve", FOUR, *FREE, "--fare-step", 1, "--curve", f"{file}:smooth", "--out", plan, "--json")
    ran.unlink()
    alone = cli("verify", FOUR, plan)
    assert (alone.exit_code, ran.exists()) == (2, False)
    assert "--curve FILE.py:FUNC" in alone.stderr
    checked = cli("verify", FOUR, plan, "--curve", f"{file}:smooth", "--json")
    assert checked.exit_code == 0
    assert json.loads(checked.stdout)["value"] == pytest.approx(json.loads(solved.stdout)["value"])
    assert cli("verify", FOUR, plan, "--curve", f"{file}:paper").exit_code == 2


def test_no_plan_replaces_the_file_of_its_curve(cli, tmp_path):
    (file := tmp_path / "mine.py").write_text(CURVES.read_text())
    (tmp_path / "plan.json").symlink_to(file)
    assert cli("solve", FOUR, "--curve", f"{file}:smooth", "--out", tmp_path / "plan.json").exit_code == 2
    assert file.read_text() == CURVES.read_text()


@pytest.mark.parametrize("control", ["planner", "equilibrium"])
def test_a_floor_is_kept_by_solve_and_enforced_by_verify(cli, tmp_path, control):
    asked = [
        *FREE,
        "--control",
        control,
        "--objective",
        "profit",
        "--rider-elasticity",
        0.5,
        "--fare-step",
        1,
    ]
    floored = cli("solve", FOUR, *asked, "--min-service", "95%", "--out", tmp_path / "floor.json")
    assert (floored.exit_code, floored.stderr) == (0, "")
    assert "min_service 0.95" in " ".join(floored.stdout.split())
    assert cli("verify", FOUR, tmp_path / "floor.json").exit_code == 0
    cli("solve", FOUR, *asked, "--out", tmp_path / "none.json")
    rejected = cli("verify", FOUR, tmp_path / "none.json", "--min-service", "95%")
    assert rejected.exit_code == 1
    assert "- service:" in rejected.stdout


@pytest.mark.parametrize("form", [[], ["--json"]])
def test_solve_shows_each_warning_of_its_solution_once(cli, monkeypatch, form):
    def warned(problem, **settings):
        found = jitney.solve(problem, **settings)
        return replace(found, warnings=(*found.warnings, "This plan ends the service on a route."))

    monkeypatch.setattr("jitney.cli.solve.solve", warned)
    shown = cli("solve", FOUR, "--control", "equilibrium", *form).stderr.splitlines()
    assert shown[-1] == "warning: This plan ends the service on a route."
    assert len(set(shown)) == len(shown) > 1
