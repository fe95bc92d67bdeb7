import csv
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import jitney
from jitney.benchmark.runs import report
from jitney.benchmark.runs.rows import from_line, to_line
from jitney.benchmark.runs.store import opened
from jitney.benchmark.runs.suites import SUITES
from jitney.instances import library

ONE = {"control": "planner", "fares": "fixed", "objective": "profit"}
ONE_FLAGS = [f"--{key}={value}" for key, value in ONE.items()]

#: Right answers; but on the city that the file `stall` names it starts a child, writes both ids, and hangs.
STALLING = """
import os, pathlib, subprocess, sys, time
import jitney

HERE = pathlib.Path(__file__).parent

def run(problem):
    stall = HERE / "stall"
    if stall.exists() and stall.read_text() == problem.city.name:
        stall.unlink()
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
        (HERE / "pids.tmp").write_text(f"{os.getppid()} {os.getpid()} {child.pid}")
        (HERE / "pids.tmp").rename(HERE / "pids")
        time.sleep(300)
    return jitney.solve(problem)
"""
CITIES = ["hard-2", "typical-2", "hard-12", "ties-6"]


@pytest.fixture(autouse=True)
def _no_report(monkeypatch):
    """The report has tests of its own, and drawing it would be most of the time of these."""
    monkeypatch.setattr(report, "write_report", lambda run: None)


def outcomes(folder):
    with (folder / "results.csv").open(newline="", encoding="utf-8") as file:
        keys = ("instance", "control", "fares", "alpha", "wage", "method", "solver", "status", "value")
        return sorted(tuple(row[key] for key in keys) for row in csv.DictReader(file))


def until(condition):
    ends = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < ends, "waited in vain"
        time.sleep(0.05)


def ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def stalling(folder):
    """The reference of a method that hangs once, and a function that waits for that and gives the process ids."""
    (folder / "stalling.py").write_text(STALLING)
    (folder / "stall").write_text("hard-12")

    def stalled():
        until((folder / "pids").exists)
        return [int(pid) for pid in (folder / "pids").read_text().split()]

    return f"{folder / 'stalling.py'}:run", stalled


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.slow
def test_a_killed_run_leaves_no_process_and_resumes_to_the_same_rows(tmp_path, blow):
    method, stalled = stalling(tmp_path)
    broken, whole, methods = tmp_path / "broken", tmp_path / "whole", ["exact", method]
    flags = [*CITIES, *ONE_FLAGS, "--methods", ",".join(methods), "--out", broken]
    with subprocess.Popen(
        [sys.executable, "-m", "jitney", "bench", *flags],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits "ignore"
    ) as run:
        try:
            pids = stalled()
        finally:
            run.send_signal(blow)
    until(lambda: all(map(ended, pids)))
    assert len(outcomes(broken)) == 5
    results = broken / "results.csv"
    results.write_bytes(results.read_bytes()[:-5])
    with pytest.warns(jitney.JitneyWarning, match="1 cut or damaged"):
        resumed = jitney.bench(CITIES, broken, methods=methods, **ONE)
    assert (resumed.ran, resumed.reused) == (4, 4)
    jitney.bench(CITIES, whole, methods=methods, jobs=2, **ONE)
    assert outcomes(broken) == outcomes(whole)


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_local_values(tmp_path):
    distributed = pytest.importorskip("distributed")
    method, stalled = stalling(tmp_path)
    start = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1", "--port", "0"]
    quiet = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    file = tmp_path / "scheduler.json"
    started = [subprocess.Popen([*start, *quiet, "--scheduler-file", file])]
    try:
        until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        join = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1", *quiet]
        join += ["--no-nanny", "--nthreads", "1", "--local-directory", tmp_path]
        workers = [subprocess.Popen(join) for _ in range(2)]
        started += workers
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        flags = [*CITIES, *ONE_FLAGS, "--methods", f"exact,{method}", "--scheduler", address]
        run = subprocess.Popen([sys.executable, "-m", "jitney", "bench", *flags, "--out", tmp_path / "dask"])
        started.append(run)
        host, *solving = stalled()
        (victim,) = (worker for worker in workers if worker.pid == host)
        victim.kill()
        assert run.wait(120) == 0
        until(lambda: all(map(ended, solving)))
        assert not any(psutil.Process(worker.pid).children() for worker in workers if worker is not victim)
    finally:
        for process in started:
            process.kill()
            process.wait()
    jitney.bench(CITIES, tmp_path / "local", methods=["exact", method], **ONE)
    assert outcomes(tmp_path / "dask") == outcomes(tmp_path / "local")
    assert len(outcomes(tmp_path / "dask")) == 8


@pytest.mark.slow
def test_a_hang_a_crash_and_exhausted_memory_are_rows(tmp_path):
    def unruly(problem):
        signal.signal(signal.SIGALRM, signal.SIG_IGN)
        name = problem.city.name
        if name == "hard-2":
            os.abort()
        if name == "typical-2":
            raise RuntimeError('two\nlines, "quoted"')
        if name == "hard-12":
            held = b"x" * 400_000_000
            time.sleep(len(held))
        return jitney.solve(problem)

    def asleep(problem):
        signal.signal(signal.SIGALRM, signal.SIG_IGN)
        time.sleep(300)

    rows = jitney.bench(CITIES, tmp_path / "a", methods=unruly, memory_limit=0.3, **ONE).rows
    assert [row.status for row in rows] == ["failed", "failed", "failed", "local"]
    for row, words in zip(rows, ("signal 6", "RuntimeError: two lines", "0.3 GB of memory"), strict=False):
        assert words in row.message
    (row,) = jitney.bench("hard-2", tmp_path / "b", methods=asleep, time_limit=0.01, **ONE).rows
    assert (row.status, row.value) == ("limit", None)


def test_a_second_run_redoes_only_what_has_changed(tmp_path):
    (tmp_path / "mine.py").write_text(
        "def run(p, x=0):\n    from bench_helper import N\n    return [N, x], None"
    )
    (tmp_path / "bench_helper.py").write_text("N = 1")
    cities, mine, out = (
        [library.load("hard-2"), library.load("typical-2")],
        f"{tmp_path}/mine.py:run",
        tmp_path / "out",
    )

    def again(**changes):
        result = jitney.bench(cities, out, **({"methods": ["exact", mine]} | ONE | changes))
        return result.ran, result.superseded, len(outcomes(out))

    assert again() == (4, 0, 4)
    before = (out / "results.csv").read_bytes()
    assert again() == again(methods="exact") == (0, 0, 4)
    assert (out / "results.csv").read_bytes() == before
    cities[0] = cities[0].replace(drivers=7)
    with pytest.warns(jitney.JitneyWarning, match="the instance 'hard-2'"):
        assert again() == (2, 2, 4)
    (tmp_path / "bench_helper.py").write_text("N = 2.0")
    with pytest.warns(jitney.JitneyWarning, match="the code or options"):
        assert again() == (2, 2, 4)
    with pytest.warns(jitney.JitneyWarning, match="the code or options"):
        assert again(methods=[mine], options={"x": 1}) == (2, 2, 4)
    with pytest.warns(jitney.JitneyWarning, match="the time limit"):
        assert again(methods="exact", time_limit=5) == (2, 4, 2)
    assert len((out / "superseded.csv").read_text().splitlines()) == 1 + 10


def test_text_stays_text_and_a_line_cut_anywhere_is_no_row(tmp_path):
    city = library.load("hard-2").replace(name='=1+1,"नाला"')
    (row,) = jitney.bench(city, tmp_path, methods="exact", **ONE).rows
    assert outcomes(tmp_path)[0][0] == "'" + city.name
    line = to_line(row).encode()
    assert from_line(line) == row
    assert all(from_line(line[:cut]) is None for cut in range(len(line) - 1))
    assert jitney.bench(city, tmp_path, methods="exact", **ONE).ran == 0


def test_methods_take_options_and_solvers_and_a_bad_pairing_is_refused(tmp_path):
    kind = ONE | {"fares": "free"}
    coarse, fine = jitney.bench("hard-2", tmp_path / "a", methods="dp[step=20],dp[step=1]", **kind).rows
    assert (coarse.method, coarse.options) == ("dp[step=20]", '{"step": 20}')
    assert 0 <= fine.loss < coarse.loss <= coarse.allowed_loss
    run = jitney.bench("hard-2", tmp_path / "b", methods="convex", solvers="clarabel,osqp", fares="fixed")
    refused = [(row.control, row.solver) for row in run.rows if row.status == "skipped"]
    assert refused == [("equilibrium", "osqp")]
    assert all(row.solver in row.solver_version.lower() for row in run.rows if row.status == "optimal")


def test_two_runs_cannot_share_a_directory(tmp_path):
    with opened(tmp_path), pytest.raises(jitney.InputError, match="another run"):
        jitney.bench("hard-2", tmp_path, methods="exact")


@pytest.mark.parametrize(
    ("text", "words"), [("a,b\n1,2\n", "columns"), ("format,new\n4,x\n", "Upgrade Jitney")]
)
def test_a_file_that_is_not_ours_is_left_alone(tmp_path, text, words):
    (tmp_path / "results.csv").write_text(text)
    with pytest.raises(jitney.InputError, match=words):
        jitney.bench("hard-2", tmp_path, methods="exact")
    assert (tmp_path / "results.csv").read_text() == text


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--suite", "quik"], "Did you mean 'quick'"),
        (["--methods", "exakt"], "Did you mean 'exact'"),
        (["--methods", "dp[step]"], "cannot read the method"),
        (["--methods", "grid", "--fares", "free"], "none of these methods takes"),
        (["--methods", "exact", "--solvers", "osqp"], "uses cvxpy or Pyomo"),
        (["--methods", "exact", "--option", "x=1"], "no option 'x'"),
        (["--jobs", "0"], "jobs must be"),
        (["--time-limit", "nan"], "time_limit must be"),
        (["--out", Path(__file__)], "not a directory"),
    ],
)
def test_bad_input_exits_with_2(cli, tmp_path, flags, words):
    done = cli("bench", "hard-2", "--out", tmp_path, *flags)
    assert done.exit_code == 2
    assert words in done.stderr


def test_the_suites_name_real_cases_and_the_results_suite_every_method():
    heats = [heat for suite in SUITES.values() for heat in suite.heats]
    assert {name for heat in heats for name in heat.cases} <= set(library.names())
    entered = {
        entrant.partition("@")[0].partition("[")[0]
        for heat in SUITES["results"].heats
        for entrant in heat.entrants
    }
    assert entered == set(jitney.methods())
