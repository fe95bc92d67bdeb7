import json
import os
import subprocess
import sys
import textwrap
from dataclasses import replace

import numpy as np
import pytest

import jitney
from jitney.solvers.method import Method
from jitney.solvers.user import plugins

IDLE = "def run(problem):\n    return [0] * len(problem.city), problem.city.fare\n"


@pytest.fixture
def problem(nalasopara):
    return jitney.Problem(nalasopara)


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text))
    return path


def idle(problem):
    return np.zeros(len(problem.city)), problem.city.fare


@pytest.mark.parametrize(
    ("text", "function", "words"),
    [
        (None, "run", "cannot read .*mine.py"),
        (IDLE, "runn", "no function 'runn'. Did you mean 'run'"),
        (IDLE, "", "FILE.py:FUNC"),
        ("run = 3", "run", "must be a function"),
        ("def run(:", "run", "cannot import .*SyntaxError.*line 1"),
        ("\nimport no_such_thing", "run", r"No module named 'no_such_thing' \(mine.py, line 2\)"),
        ("import sys; sys.exit(0)", "run", r"sys.exit\(0\)"),
        ("def run(): pass", "run", r"cannot be called as FUNC\(problem\)"),
    ],
)
def test_a_bad_reference_is_bad_input(tmp_path, problem, text, function, words):
    if text is not None:
        write(tmp_path / "mine.py", text)
    with pytest.raises(jitney.InputError, match=words):
        jitney.solve(problem, f"{tmp_path / 'mine.py'}:{function}")


def test_a_file_may_use_dataclasses_and_its_own_siblings(tmp_path, problem):
    text = """
        from __future__ import annotations
        from dataclasses import dataclass
        from plugin_sibling import EACH

        @dataclass
        class Plan:
            each: float

        def run(problem):
            return [Plan(EACH).each] * len(problem.city), None

        if __name__ == "__main__":
            raise SystemExit("not as a plug-in")
    """
    for each in (1, 2):  # two folders whose siblings share a name
        write(tmp_path / f"v{each}" / "plugin_sibling.py", f"EACH = {each}")
        file = write(tmp_path / f"v{each}" / "mine.py", text)
        assert jitney.solve(problem, f"{file}:run").working == 18 * each
        assert str(file.parent) not in sys.path


def test_no_kind_of_print_reaches_the_json(tmp_path):
    text = """
        import ctypes, os, subprocess, sys
        print("on import")
        def run(problem):
            print("from Python")
            os.write(1, b"from a descriptor")
            sys.__stdout__.write("around the redirection")
            ctypes.CDLL(None).printf(b"from C")
            subprocess.run([sys.executable, "-c", "print('from a child')"])
            return [0] * len(problem.city), None
    """
    command = ["solve", "nalasopara", "--json", "--method", f"{write(tmp_path / 'loud.py', text)}:run"]
    done = subprocess.run([sys.executable, "-m", "jitney", *command], capture_output=True, text=True)
    assert json.loads(done.stdout)["status"] == "local"
    assert done.stderr.count("from ") == 4


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda p: 1 / 0, "ZeroDivisionError: division by zero (test_plugins.py, line"),
        (lambda p: sys.exit(0), "sys.exit(0)"),
        (lambda p: p.city.replace(drivers=-1), "drivers must be zero or more"),
        (lambda p: p.city.demand.fill(0), "read-only"),
        (lambda p: None, "a pair (drivers, fare), not None"),
        (lambda p: ([1, 2], None), "shape (2,)"),
        (lambda p: (np.full(18, np.nan), None), "finite number, not nan"),
        (lambda p: (np.full(18, 100), None), "1800 drivers are placed"),
    ],
)
def test_a_fault_is_a_failed_solution_with_its_reason(problem, function, words):
    solution = jitney.solve(problem, function)
    assert solution.status == "failed"
    assert words in solution.message


def test_a_time_limit_interrupts_python_code(problem):
    def spin(problem):
        while True:
            pass

    assert jitney.solve(problem, spin, time_limit=0.05).status == "limit"


def test_options_and_named_settings_are_passed_on(problem):
    def run(problem, each=0, gap=None, solver="own"):
        return [each + gap + len(solver)] * 18, None

    assert jitney.solve(problem, run, options={"each": 1}, gap=0.5, solver="ab").working == 18 * 3.5
    with pytest.raises(jitney.InputError, match=r"no option 'eech'\. Did you mean 'each'"):
        jitney.solve(problem, run, options={"eech": 1})
    with pytest.raises(jitney.InputError, match="uses no solver"):
        jitney.solve(problem, idle, solver="osqp")


def test_a_method_says_which_problems_it_takes(problem):
    narrow = jitney.solves(control="planner", objective="profit", wage=False)(lambda p: idle(p))
    assert jitney.solve(problem, narrow).solved
    for change in ({"wage": 1}, {"objective": "riders"}, {"control": "equilibrium"}):
        with pytest.raises(jitney.Refused, match="It solves: planner, profit, no wage"):
            jitney.solve(problem.replace(**change), narrow)
    with pytest.raises(jitney.InputError, match="Did you mean 'free'"):
        jitney.solves(fares="fre")


def test_a_function_cannot_pass_on_the_proof_of_another_problem(problem):
    solution = jitney.solve(problem, lambda p: jitney.solve(p.replace(objective="riders")))
    assert (solution.status, solution.bound) == ("local", None)


def test_a_method_object_keeps_its_claims_only_if_they_hold(problem):
    def method(**changes):
        def run(problem, settings):
            return replace(jitney.solve(problem), **changes)

        return plugins.from_function(Method("own", run, "user", "all", lambda p: True, "proved"))

    assert jitney.solve(problem, method()).status == "optimal"
    assert jitney.solve(problem, method(value=1e9)).value == pytest.approx(311_439.856)
    assert jitney.solve(problem, method(bound=1.0)).status == "failed"


def test_entry_points_work_beside_broken_and_clashing_ones(tmp_path):
    info = tmp_path / "transit_lab-1.0.dist-info"
    write(info / "METADATA", "Metadata-Version: 2.1\nName: transit-lab\nVersion: 1.0\n")
    points = "lab = transit_lab:run\nexact = transit_lab:run\nbroken = transit_lab:gone\n"
    write(info / "entry_points.txt", f"[jitney.methods]\n{points}")
    write(tmp_path / "transit_lab.py", f"print('hello')\n{IDLE}")
    command = [
        "bench",
        "hard-2",
        "--methods",
        "lab,exact",
        "--fares",
        "fixed",
        "--control",
        "planner",
        "--json",
    ]
    done = subprocess.run(
        [sys.executable, "-m", "jitney", *command, "--out", tmp_path / "run"],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
    )
    standings = json.loads(done.stdout)["contests"][0]["standings"]
    assert {each["entrant"]: each["scores"][0]["solved"] for each in standings} == {"exact": 1, "lab": 0}
    assert "'broken' (transit_lab:gone) of an installed package is left out: AttributeError" in done.stderr
    assert "'exact' (transit_lab:run) of an installed package is left out: another method" in done.stderr
