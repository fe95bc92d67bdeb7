"""crosscheck, solve, verify and methods as a user runs them."""

import json
import shlex
import subprocess
import sys

import pytest

import jitney
from jitney.solution import Seconds
from jitney.solvers.conclusion import conclude

QUICK = "exact,grid,bisection,dp,perturbation"

GREEDY = """
import numpy as np

def crowd(problem):
    print("chatter")
    return np.full(len(problem.city), problem.city.drivers), problem.city.fare
"""


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def fits(text):
    return max(map(len, text.splitlines())) <= 100


@pytest.fixture
def small(tmp_path):
    city = jitney.generate(3, "hard", seed=1).replace(route=["<b>A&B</b>", "[red]x", "bell\a\x1b[2J"])
    jitney.save(city, tmp_path / "small city.json")
    return tmp_path / "small city.json"


@pytest.fixture
def saved(cli, tmp_path):
    path = tmp_path / "answer.json"
    assert cli("solve", "nalasopara", "--control", "equilibrium", "--out", path).exit_code == 0
    return path


def edit(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


@pytest.mark.parametrize("flags", [[], ["--details"]])
def test_crosscheck_prints_a_table_that_fits_and_ends_with_advice(cli, small, flags):
    result = cli("crosscheck", small, "--methods", QUICK, *flags)
    assert result.exit_code == 0
    assert fits(result.stdout)
    assert all(method in result.stdout for method in QUICK.split(","))
    assert "only one method answered 3 problems" in " ".join(result.stdout.split())
    assert result.stderr.startswith("[0/")


def test_crosscheck_json(cli, small):
    document = strict(cli("crosscheck", small, "--methods", "exact,dp", "--wage", 7, "--json").stdout)
    assert document["agree"] is True
    assert {row["wage"] for row in document["rows"]} == {0, 7}
    promised = "control fares alpha wage method status value gap_to_best seconds verdict"
    assert all(row.keys() >= set(promised.split()) for row in document["rows"])


def test_crosscheck_fails_a_users_wrong_method_and_says_how_to_see_it(cli, small, tmp_path):
    (tmp_path / "mine.py").write_text(GREEDY)
    arguments = ("crosscheck", small, "--drivers", 50, "--methods", f"exact,{tmp_path / 'mine.py'}:crowd")
    result = cli(*arguments)
    assert result.exit_code == 1
    assert "DISAGREES" in result.stdout
    assert "chatter" not in result.stdout
    command = result.stdout.split("alone:\n")[1].split("\n\n")[0].replace("\\\n", "")
    again = cli(*shlex.split(command)[1:], "--json")
    assert again.exit_code == 1
    assert strict(again.stdout)["working"] == 150
    assert strict(cli(*arguments, "--json").stdout)["agree"] is False


def test_solve_shows_the_proof_and_the_economics(cli):
    planner = cli("solve", "nalasopara")
    assert planner.exit_code == 0
    assert fits(planner.stdout)
    for words in ("optimal", "311,439.856", "bound", "gap", "price of a driver", "Achole Gaon"):
        assert words in planner.stdout
    equilibrium = cli("solve", "nalasopara", "--control", "equilibrium").stdout
    assert "255.266 a driver" in equilibrium
    assert "unique" in equilibrium


def test_solve_reports_ties(cli, tmp_path):
    city = jitney.generate(1)
    flat = city.replace(fare=city.highest_fare)
    jitney.save(flat, tmp_path / "flat.json")
    wage = jitney.solve(jitney.Problem(flat, "equilibrium")).pay
    result = cli("solve", tmp_path / "flat.json", "--control", "equilibrium", "--wage", wage)
    assert "several equilibria at these fares; the worst is worth 0\n" in result.stdout


def test_solve_lists_the_busiest_routes_of_a_large_city(cli, tmp_path):
    city = jitney.generate(500)
    jitney.save(city, tmp_path / "large.json")
    lines = cli("solve", tmp_path / "large.json", "--top", 3).stdout.splitlines()
    listed = [line.split()[0] for line in lines if line.startswith("R")]
    assert listed == list(city.route[(-jitney.solve(jitney.Problem(city)).drivers).argsort()[:3]])
    assert "3 of 500 routes" in " ".join(lines)
    assert len(strict(cli("solve", tmp_path / "large.json", "--json").stdout)["routes"]) == 500


def test_solve_shows_names_as_typed(cli, small):
    shown = cli("solve", small).stdout
    assert all(name in shown for name in ("<b>A&B</b>", "[red]x", r"bell\x07\x1b[2J"))


@pytest.mark.parametrize(
    ("control", "fares", "method"), [("planner", "free", "dp"), ("equilibrium", "fixed", "grid")]
)
def test_a_solve_that_is_cut_short_exits_with_1(cli, control, fares, method):
    flags = ("--control", control, "--fares", fares, "--method", method, "--time-limit", 1e-9)
    result = cli("solve", "nalasopara", *flags)
    assert result.exit_code == 1
    assert "limit" in result.stdout
    assert strict(cli("solve", "nalasopara", *flags, "--json").stdout)["status"] == "limit"


def test_an_exact_solve_loads_no_heavy_library():
    script = (
        "import sys; from jitney.cli.main import main\n"
        "main(['solve', 'nalasopara', '--fares', 'free'], standalone_mode=False)\n"
        "sys.exit(' '.join({'cvxpy', 'pyomo', 'pandas', 'matplotlib', 'scipy', 'casadi'} & set(sys.modules)) or 0)"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert (result.returncode, result.stderr) == (0, "")


def test_verify_accepts_a_saved_answer_and_a_bare_one(cli, saved):
    assert "feasible" in cli("verify", "nalasopara", saved).stdout
    document = json.loads(saved.read_text())
    rows = [{key: row[key] for key in ("route", "drivers", "fare")} for row in reversed(document["routes"])]
    saved.write_text(json.dumps({"problem": document["problem"], "routes": rows}))
    result = cli("verify", "nalasopara", saved, "--json")
    assert result.exit_code == 0
    assert strict(result.stdout)["value"] == pytest.approx(255_266.067)


@pytest.mark.parametrize(
    ("change", "condition"),
    [
        (lambda document: document.update(value=3e5), "value"),
        (lambda document: document.update(bound=2e5), "bound"),
        (lambda document: document["routes"][0].update(drivers=500), "fleet"),
        (lambda document: document["routes"][0].update(drivers=10), "wardrop"),
        (lambda document: document["routes"][0].update(fare=21), "fare"),
        (lambda document: document["problem"].update(wage=300), "wage"),
    ],
)
def test_verify_rejects_a_wrong_answer(cli, saved, change, condition):
    edit(saved, change)
    result = cli("verify", "nalasopara", saved)
    assert result.exit_code == 1
    assert f"- {condition}:" in result.stdout


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda document: document.pop("problem"), "problem"),
        (lambda document: document["routes"].pop(0), "Achole Gaon"),
        (lambda document: document["routes"][0].update(drivers="many"), "drivers"),
        (lambda document: document["problem"].update(control="king"), "king"),
        (lambda document: document.update(format=4), "format"),
    ],
)
def test_verify_names_the_file_and_the_field(cli, saved, change, named):
    edit(saved, change)
    result = cli("verify", "nalasopara", saved)
    assert result.exit_code == 2
    assert saved.name in result.stderr
    assert named in result.stderr


def test_verify_says_when_an_answer_is_for_another_fleet(cli, tmp_path):
    cli("solve", "nalasopara", "--drivers", 1500, "--out", tmp_path / "more.json")
    result = cli("verify", "nalasopara", tmp_path / "more.json")
    assert result.exit_code == 0
    assert "1,500" in result.stderr
    assert cli("verify", "nalasopara", tmp_path / "more.json", "--drivers", 1000).exit_code == 2


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("solve nowhere.json", "nowhere.json"),
        ("solve nalasopara --method grid", "does not solve"),
        ("solve nalasopara --objective 2", "objective"),
        ("solve nalasopara --fares free --method dp --option step=1e-9", "step="),
        ("crosscheck nalasopara --methods exactt", "exact"),
        ("crosscheck nalasopara --wage -1", "wage"),
        ("crosscheck nalasopara --time-limit nan", "time_limit"),
        ("verify nalasopara nowhere.json", "nowhere.json"),
        ("verify nalasopara nowhere.json --tolerance nan", "tolerance"),
    ],
)
def test_bad_input_exits_with_2(cli, arguments, named):
    result = cli(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert named in result.stderr


def test_methods_lists_the_registry_and_the_solvers(cli):
    document = strict(cli("methods", "--json").stdout)
    assert [row["name"] for row in document["methods"]] == list(jitney.methods())
    shown = cli("methods").stdout
    assert fits(shown)
    assert "ipopt" in shown.lower()
    assert all(name in shown for name in jitney.methods())


def test_ctrl_c_does_not_wait_for_a_solver_that_cannot_be_interrupted(tmp_path):
    (tmp_path / "deaf.py").write_text(
        "import threading\n"
        "def allocate(problem):\n"
        "    threading.Thread(target=threading.Event().wait).start()\n"
        "    raise KeyboardInterrupt\n"
    )
    words = ["solve", "hard-2", "--method", f"{tmp_path}/deaf.py:allocate"]
    done = subprocess.run(
        [sys.executable, "-m", "jitney", *words], capture_output=True, text=True, timeout=60, check=False
    )
    assert (done.returncode, done.stderr.strip()) == (1, "Aborted!")


def test_solve_warns_of_a_plan_that_halves_pay_or_empties_a_route(cli):
    halved = cli("solve", "nalasopara", "--fares", "free", "--objective", "riders", "--json")
    [sentence] = strict(halved.stdout)["warnings"]
    assert halved.stderr == f"warning: {sentence}\n"
    assert "--wage" in sentence
    assert "this plan empties route" in cli("solve", "nalasopara", "--fares", "flat", "--max-fare", 10).stderr


def test_a_solve_that_stops_with_nobody_at_work_prints_no_absurd_gap(cli, monkeypatch):
    def stopped(problem, **_):
        facts = {
            "method": "exact",
            "solver": "",
            "status": "limit",
            "message": "",
            "seconds": Seconds(0, 0),
        }
        return conclude(problem, (0 * problem.city.fare, problem.city.fare), bound=3.1e5, **facts)

    monkeypatch.setattr("jitney.cli.solve.solve", stopped)
    result = cli("solve", "hard-2")
    assert result.exit_code == 1
    assert "310,000" in result.stdout
    assert "e+" not in result.stdout
