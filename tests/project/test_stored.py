"""Files that a release stored keep opening. Never rewrite tests/stored/: a new format gets a new folder."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import jitney
from jitney.benchmark.runs.store import opened
from jitney.instances.io.json_format import to_dict

ROOT = Path(__file__).parents[2]

pytestmark = pytest.mark.parametrize(
    "folder", sorted((Path(__file__).parents[1] / "stored").iterdir()), ids=lambda folder: folder.name
)


def content(path):
    return {key: value for key, value in json.loads(path.read_text()).items() if key != "format"}


def test_an_instance_opens_whole(folder):
    assert content(folder / "instance.json").items() <= to_dict(jitney.load(folder / "instance.json")).items()


def test_a_solution_verifies_and_its_fields_are_still_written(folder, cli):
    assert cli("verify", folder / "instance.json", folder / "solution.json").exit_code == 0
    stored = content(folder / "solution.json")
    problem = jitney.Problem.from_dict(jitney.load(folder / "instance.json"), stored["problem"])
    gap = 0.02 if problem.has_curve else None  # which is quick
    today = jitney.solve(problem, gap=gap).to_dict()
    assert stored.keys() <= today.keys()
    if problem.tariff is None:
        assert today["value"] == pytest.approx(stored["value"], rel=gap or 1e-6)
    else:  # the stored tariff is on the grid, which may hold a better one too
        assert stored["value"] * (1 - (gap or 1e-6)) <= today["value"] <= stored["value"] * 1.02


def test_every_plan_opens_and_verifies(folder):
    city, curve = jitney.load(folder / "instance.json"), f"{ROOT}/examples/congestion.py:served"
    for path in set(folder.glob("*.*")) - {folder / "instance.json"}:
        plan = jitney.read_plan(city, path, curve=curve if path.stem == "curve" else None)
        assert jitney.verify(plan.problem, plan).value == pytest.approx(plan.value), path.name
        assert jitney.verify(plan.problem, plan), path.name


def test_benchmark_results_open_whole(folder, tmp_path):
    with (folder / "bench" / "results.csv").open(encoding="utf-8") as file:
        written = list(csv.DictReader(file))
    with opened(shutil.copytree(folder / "bench", tmp_path / "bench")) as store:
        found = [(row.value, row.statement or "") for row in store.rows.values()]
    assert found == [(float(row["value"]), row.get("statement", "")) for row in written]
    assert len(found) == 2
