"""Solvers beside standard output, other threads and Ctrl-C."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import cvxpy
import highspy
import pyomo.environ as pyo
import pytest
from cvxpy.reductions.solvers.solving_chain import SolvingChain

import jitney
from benchmarks.speed import stopping
from jitney import Problem
from jitney._support.streams import prints_to_stderr
from jitney.solvers.backends import cvxpy_solvers, interrupts, pyomo_solvers
from jitney.solvers.backends.apart import call_apart

CITIES = [jitney.generate(2, "easy", seed=seed) for seed in range(4)]


@pytest.mark.parametrize(
    ("method", "solver"),
    [("nlp", "ipopt_embedded"), ("nlp", "scip"), *(("convex", name) for name in ("scip", "highs", "scs"))],
)
def test_threads_get_the_same_values_and_leave_the_streams_as_they_were(method, solver, capfd):
    pytest.importorskip("pyscipopt" if solver == "scip" else "cvxpy")
    problems, before = (
        [Problem(city, fares="free" if method == "nlp" else "fixed") for city in CITIES],
        sys.stdout,
    )
    options = {"starts": 1} if method == "nlp" else {}
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(
            lambda each: jitney.solve(each, method, solver=solver, options=options).value, problems
        )
        assert list(found) == pytest.approx([jitney.solve(each).value for each in problems], rel=1e-6)
    assert sys.stdout is before
    os.write(1, b"after")
    assert capfd.readouterr().out == "after"


@pytest.mark.slow
def test_scip_survives_many_short_lived_threads():
    pytest.importorskip("pyscipopt")
    scip, runs = pyomo_solvers.find("scip"), []

    def solve():
        model = pyo.ConcreteModel()
        model.x = x = pyo.Var(range(3), bounds=(0, 2))
        model.cap = pyo.Constraint(expr=x[0] * x[1] * x[2] + pyo.sin(x[0]) <= 1)
        model.objective = pyo.Objective(expr=x[0] * x[1] + x[2] * pyo.exp(x[1]), sense=pyo.maximize)
        runs.append(scip.open(model)({"limits/nodes": 1}, None))

    for _ in range(70):
        (thread := threading.Thread(target=solve)).start()
        thread.join()
    assert [run.has_point for run in runs] == [True] * 70


def test_one_thread_prints_while_another_is_diverted(capfd, monkeypatch):
    monkeypatch.setattr(sys, "stdout", os.fdopen(1, "w", closefd=False))
    inside, printed = threading.Event(), threading.Event()

    def solver():
        with prints_to_stderr():
            inside.set()
            printed.wait(60)
            print("log")
            os.write(1, b"banner\n")

    (thread := threading.Thread(target=solver)).start()
    inside.wait(60)
    with prints_to_stderr():  # leaving first must not end the other thread's diversion
        print("mine")
    print("result")
    printed.set()
    thread.join()
    assert capfd.readouterr() == ("result\n", "mine\nlog\nbanner\n")


def test_a_solvers_banner_stays_out_of_standard_output(cli, capfd, monkeypatch):
    solve = SolvingChain.solve_via_data

    def noisy(*arguments, **keywords):
        os.write(1, b"compiled banner\n")
        print("Python banner")
        return solve(*arguments, **keywords)

    monkeypatch.setattr(SolvingChain, "solve_via_data", noisy)
    jitney.solve(Problem(CITIES[0]), "convex", solver="highs")
    out, err = capfd.readouterr()
    assert (out, err.splitlines()[:2]) == ("", ["compiled banner", "Python banner"])
    jitney.solve(Problem(CITIES[0], fares="free"), "nlp", solver="ipopt_embedded", options={"print_level": 5})
    out, err = capfd.readouterr()
    assert (out, "Number of Iterations" in err) == ("", True)
    result = cli("solve", "nalasopara", "--method", "convex", "--solver", "highs", "--json")
    assert (json.loads(result.stdout)["status"], capfd.readouterr().out) == ("optimal", "")


def test_ctrl_c_does_not_wait_for_a_deaf_solver():
    released, cancelled = threading.Event(), []

    def deaf():
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        released.wait(60)
        cancelled.append("too late")

    with pytest.raises(KeyboardInterrupt):
        interrupts.interruptible(deaf, lambda frame: cancelled.append("at once") is None)
    assert cancelled == ["at once"]
    released.set()


def test_a_solver_that_caught_ctrl_c_passes_it_on(monkeypatch):
    monkeypatch.setattr(SolvingChain, "solve_via_data", lambda *_, **__: {"info": {"status": "interrupted"}})
    x = cvxpy.Variable()
    with pytest.raises(KeyboardInterrupt):
        cvxpy_solvers.find("scs").run(cvxpy.Problem(cvxpy.Minimize(x), [x >= 0]), {}, None)


def press_ctrl_c():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


def test_ctrl_c_while_highs_solves_a_users_model_saves_nothing(cli, tmp_path, monkeypatch):
    run = highspy.Highs.run

    def pressed(engine):
        threading.Timer(0.1, press_ctrl_c).start()
        return run(engine)

    monkeypatch.setattr(highspy.Highs, "run", pressed)
    method = f"{stopping.__file__}:market_split"
    result = cli(
        "solve", "typical-2", "--method", method, "--time-limit", "5", "--out", tmp_path / "plan.json"
    )
    assert ("Aborted" in result.stderr, list(tmp_path.iterdir())) == (True, [])


def test_ctrl_c_that_a_users_function_swallows_still_stops_the_run():
    def deaf(problem):
        with contextlib.suppress(KeyboardInterrupt):
            press_ctrl_c()
            threading.Event().wait(60)
        return [0, 0], None

    before = signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        jitney.solve(Problem(CITIES[0]), deaf)
    assert signal.getsignal(signal.SIGINT) is before


def test_a_process_apart_is_killed_on_ctrl_c_and_reports_its_death(monkeypatch):
    children, start = [], subprocess.Popen

    def started(*arguments, **keywords):
        children.append(start(*arguments, **keywords))
        return children[-1]

    monkeypatch.setattr(subprocess, "Popen", started)
    with pytest.raises(KeyboardInterrupt):
        call_apart(
            partial(eval, f"__import__('os').kill({os.getpid()}, 2), __import__('time').sleep(60)", {}), None
        )
    assert children[0].returncode == -signal.SIGKILL
    with pytest.raises(ChildProcessError, match="status 3"):
        call_apart(partial(os._exit, 3), None)
    with pytest.raises(ValueError, match="literal"):
        call_apart(partial(int, "x"), None)


def test_the_time_limit_covers_the_translation_for_scip():
    pytest.importorskip("pyscipopt")
    run = pyomo_solvers.find("scip").open(stopping.market_split(Problem(CITIES[0])))({}, 1e-9)
    assert (run.outcome, "whole model" in run.message) == ("limit", True)
