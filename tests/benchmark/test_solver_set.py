"""A test set: SCIP, given only its files, reaches its optima, and nothing unproved is called one."""

import csv
import json
from dataclasses import replace

import pytest

import jitney
from benchmarks.campaigns.policy_agreement import seeded_problem
from jitney import InputError
from jitney.benchmark import solver_set
from jitney.benchmark.solver_set import export_suite
from jitney.solvers.formulations.export import exact_model
from jitney.solvers.formulations.export.files import write

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("set")
    return folder, export_suite("quick", folder, max_routes=2)


def test_the_files_agree_with_each_other_and_with_exact(small):
    folder, written = small
    rows = list(csv.DictReader((folder / "quick.csv").read_text().splitlines()))
    lines = [line.split() for line in (folder / "quick.solu").read_text().splitlines()]
    assert lines == [["=opt=", row["name"], row["value"]] for row in rows]
    assert (folder / "quick.test").read_text().split() == [row["file"] for row in rows]
    assert len({row["name"] for row in rows}) == len(written.models) == 22
    for row in rows:
        asked = row["control"], row["fares"], float(row["alpha"]), float(row["wage"])
        best = jitney.solve(jitney.Problem(jitney.load(row["instance"]), *asked))
        assert float(row["value"]) == pytest.approx(best.value, rel=1e-6)
    hard = next(row for row in rows if row["name"] == "hard-2_planner_fixed_profit")
    assert [hard[key] for key in ("type", "variables", "constraints", "hard_routes")] == ["QP", "2", "1", "2"]


@pytest.mark.slow
def test_scip_reaches_the_optima(small):
    pytest.importorskip("pyscipopt")
    from benchmarks.campaigns.solver_set import read_solu, score

    folder, written = small
    optima = read_solu(folder / "quick.solu")
    assert {score(folder / each.file, *optima[each.name], 20)[0] for each in written.models} == {"reached"}
    first = written.models[0]
    assert score(folder / first.file, 1.01 * first.value, 1.01 * first.value, 20)[0] == "wrong"


@pytest.mark.parametrize(
    ("kind", "seed"), [("step", 0), ("tariff", 3), ("tariff", 5), ("tariff", 7), ("whole", 0), ("whole", 1)]
)
def test_a_model_of_offers_has_the_problems_own_optimum(tmp_path, kind, seed):
    pytest.importorskip("pyscipopt")
    from benchmarks.campaigns.solver_set import score

    problem = seeded_problem(kind, seed)
    write(exact_model(problem)[1], tmp_path / "model.nl")
    best = jitney.solve(problem, gap=1e-6)
    assert score(tmp_path / "model.nl", best.value, best.bound, 20, prove=True)[0] == "reached"


@pytest.mark.parametrize(
    ("change", "tags"),
    [
        (lambda found: {"status": "limit", "gap": 0.1, "bound": 1.1 * found.value}, ["=best=", "=bestdual="]),
        (
            lambda found: {"status": "limit", "drivers": None, "value": None, "gap": None},
            ["=unkn=", "=bestdual="],
        ),
        (lambda found: {"status": "failed"}, ["=unkn="]),
    ],
)
def test_only_what_was_proved_is_called_an_optimum(tmp_path, monkeypatch, change, tags):
    prove = solver_set.prove
    monkeypatch.setattr(solver_set, "prove", lambda *asked: replace(found := prove(*asked), **change(found)))
    written = export_suite("solvers", tmp_path, max_routes=2, format="lp", method="convex")
    assert [line.split()[0] for line in (tmp_path / "solvers.solu").read_text().splitlines()] == 4 * tags
    assert list(written.left_out) == [
        f"{city}_equilibrium_fixed_profit" for city in ("tight-profit-2", "hard-2")
    ]


def test_a_model_is_cold(tmp_path, monkeypatch):
    monkeypatch.setattr("jitney.solvers.backends.pyomo_solvers.find", None)
    monkeypatch.setattr("jitney.solvers.backends.linear_solvers.find", None)
    written = export_suite("formulations", tmp_path, max_routes=2, method="mpec-sos1")
    assert {(each.model, each.control, each.type[:2]) for each in written.models} == {
        ("mpec-sos1", "equilibrium", "MI")
    }


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"method": "exact"}, "has none"),
        ({"method": "mpec-fb"}, "can be written"),
        ({"format": "txt"}, "unknown format"),
        ({"max_routes": 1}, "more than 1 route"),
        ({"time_limit": 0}, "time_limit"),
    ],
)
def test_bad_requests_write_nothing(tmp_path, asked, words):
    with pytest.raises(InputError, match=words):
        export_suite("quick", tmp_path, **{"max_routes": 2} | asked)
    assert not list(tmp_path.iterdir())


def test_a_strangers_file_is_not_replaced(tmp_path):
    (tmp_path / "quick.csv").write_text("mine")
    with pytest.raises(InputError, match="not written by"):
        export_suite("quick", tmp_path, max_routes=2)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["mine"]


def test_the_command(cli, tmp_path):
    asked = "export", "--suite", "solvers", "--max-routes", 2, "--out", tmp_path
    assert len(json.loads(cli(*asked, "--json").stdout)["models"]) == 6
    assert "Left out 2 problems" in cli(*asked, "--method", "convex").stdout
    for more in (["nalasopara"], ["--wage", 5], ["--fare-step", 1], ["--drivers", 9]):
        assert cli(*asked, *more).exit_code == 2
    assert "--suite" in cli("export", "nalasopara", "--format", "lp", "--out", tmp_path / "m.lp").stderr
