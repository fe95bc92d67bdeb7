"""Options and tariffs in the cross-check and the bench, and the files that a paper needs."""

import json
import shutil
import subprocess
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pytest
from test_bench_report import GOOD

import jitney
from jitney.benchmark import verdicts
from jitney.benchmark.isolation.worker import Stopped
from jitney.benchmark.runs import latex, report, tasks
from jitney.benchmark.runs.entrants import enrol
from jitney.benchmark.runs.outcome import Benchmark
from jitney.benchmark.runs.rows import HEADERS, from_line, to_line
from jitney.benchmark.runs.scores import contests
from jitney.benchmark.runs.store import opened
from jitney.solvers.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")

STORED = Path(__file__).parents[1] / "stored" / "format-1"
NAMES = ["[a]_b&c%d#e$f{g}~^\\h", '*<x>|"y"--z', "São Tomé Łódź αΩ नाला 東京 🚌", r"\input{nowhere}"]


def test_each_problem_gets_the_options_that_it_takes_and_no_method_fails_for_lack_of_one(cli):
    flags = ["--fares", "flat", "--fare-step", 5, "--budget", 100, "--methods", "exact,dp,grid"]
    found = json.loads(cli("crosscheck", "hard-2", *flags, "--json").stdout)
    assert (found["agree"], found["format"]) == (True, 2)
    posed = [(row["control"], row["fares"], row.get("options")) for row in found["rows"]]
    assert posed == [
        *[("planner", "fixed", None)] * 2,
        *[("equilibrium", "fixed", {"budget": 100})] * 2,
        *[(control, "flat", {"fare_step": 5}) for control in ("planner", "equilibrium") for _ in range(4)],
    ]
    assert found["not_applying"] == [
        {"method": "grid", "problems": 2, "features": ["budget"]},
        {"method": "dp", "problems": 4, "features": ["fare_step", "flat"]},
    ]
    assert "budget applies only to the equilibrium with fixed fares." in found["notes"]
    assert "Not applying" in cli("crosscheck", "hard-2", *flags).stdout


def test_answers_within_the_default_gap_agree_but_a_bound_must_still_hold():
    def judged(problem, share, **claims):
        best = jitney.solve(problem)
        marked = jitney.solves(features=problem.features)
        short = jitney.solve(problem, marked(lambda _: (best.drivers * share, best.fare)))
        answers = [
            verdicts.recheck(problem, name, each)
            for name, each in [("a", best), ("b", replace(short, **claims))]
        ]
        return verdicts.compare(problem, answers).rows[1].verdict

    plain = jitney.Problem(jitney.load("hard-2"), fares="free")
    stepped = plain.replace(fare_step=0.5)
    assert judged(plain, 1 - 3e-5) == judged(stepped, 0.99) == "local_optimum"
    assert judged(stepped, 1 - 3e-5) == "agrees"
    assert judged(stepped, 1 - 3e-5, bound=jitney.solve(stepped).value * (1 - 1e-5)) == "disagrees"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("crosscheck hard-2 --fares fixed --fare-step 1", "these fares are fixed"),
        ("bench hard-2 --out out --control planner --budget 5", "a planner places them"),
        ("bench --suite solvers --out out --fare-step 1", "problems with fare_step"),
        ("bench hard-2 --out out --methods dp,grid --fare-step 1", "lack of support for fare_step: dp"),
    ],
)
def test_an_option_that_nothing_would_obey_is_refused(cli, tmp_path, monkeypatch, flags, words):
    monkeypatch.chdir(tmp_path)
    done = cli(*flags.split())
    assert done.exit_code == 2
    assert words in " ".join(done.stderr.split())


def test_stored_results_resume_and_become_format_2_only_with_an_option(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "write_report", lambda run: None)
    out, city = shutil.copytree(STORED / "bench", tmp_path / "out"), jitney.load(STORED / "instance.json")
    before = (out / "results.csv").read_text()

    def run(**more):
        return jitney.bench(city, out, methods="exact", control="planner", fares="fixed", **more)

    assert (run().reused, (out / "results.csv").read_text()) == (2, before)
    whole = run(whole_drivers=True)
    assert (whole.ran, whole.to_dict()["format"]) == (2, 2)
    assert [row.format for row in whole.rows] == [1, 1, 2, 2]
    assert [part.tolerance for part in whole.contests] == [1e-6, 1e-3]
    row = whole.rows[2]
    assert jitney.solve(jitney.Problem.from_dict(city, row.asked)).value == row.value < whole.rows[0].value
    assert run(whole_drivers=True).rows == whole.rows
    line = to_line(row).encode()
    assert [cut for cut in range(len(line)) if from_line(line[:cut], 2)] == [len(line) - 1]
    with opened(out) as store:
        store.set_aside(lambda row: row.alpha == 0 and row.format == 1)
        store.set_aside(lambda row: row.format == 2)
    assert (out / "results.csv").read_text().splitlines() == before.splitlines()[:2]
    header, *lines = (out / "superseded.csv").read_text().splitlines(keepends=True)
    assert (header, [from_line(line.encode(), 2) for line in lines]) == (HEADERS[2], list(whole.rows[1:]))


def test_a_proof_or_a_warm_up_that_is_stopped_is_reported():
    class Stopping:
        parallel = ""

        @contextmanager
        def worker(self, code=""):
            yield self

        def call(self, function, *arguments, seconds):
            if function in (tasks._optimum, tasks._warm_up):
                raise Stopped("memory", "it ran out of memory.")
            return function(*arguments)

    ((entrant, _),) = enrol(["exact"], [], Settings(), list)
    job = tasks.Job(jitney.Problem(jitney.load("hard-2")), entrant, GOOD)
    optimum = tasks.find_optimum(Stopping(), job)
    row, _ = tasks.run_job(Stopping(), replace(job, row=replace(GOOD, warnings=optimum.note)))
    assert (optimum.value, row.status) == (None, "optimal")
    assert "warm-up on a small city failed: it ran out of memory" in row.warnings
    (sentence,) = Benchmark((row,), {}, Path("results.csv"), 1, 0, 0).unproved
    assert "No optimum was proved by exact: it ran out of memory" in sentence


def test_names_stay_text_in_latex():
    assert latex.escaped("a_b & é α न") == r"a\_b \& \'{e} $\alpha$ [U+0928]"
    assert latex.escaped(r"\input{x}") == r"\textbackslash{}input\{x\}"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("main", ["summary.tex", "paper.tex"])
def test_the_tables_compile_alone_and_inside_a_paper(tmp_path, main):
    every = "".join([*latex._SPECIAL, latex._GREEK, *(f"e{mark}" for mark in latex._ACCENTS)])
    rows = [replace(GOOD, instance=NAMES[0], method=name, loss=2e-7) for name in [*NAMES, every]]
    (tmp_path / "summary.tex").write_text(latex.summary(contests(rows) * 2), encoding="ascii")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        r"\begin{table}\input{summary}\caption{Scores}\end{table}\typeout{went on}\end{document}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", main]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout
    assert ("went on" in done.stdout) == (main == "paper.tex")


def test_only_its_own_profiles_and_tables_are_replaced(tmp_path):
    run = Benchmark((GOOD,), {}, tmp_path / "results.csv", 1, 0, 0)
    report.write_report(run)
    assert run.profiles[0].read_bytes().startswith(b"%PDF")
    shutil.copy(run.profiles[0], tmp_path / "profile-2.pdf")
    (tmp_path / "profile-mine.pdf").write_text("mine")
    with opened(tmp_path):
        report.write_report(run)
    assert sorted(path.name for path in tmp_path.glob("*.pdf")) == ["profile-1.pdf", "profile-mine.pdf"]
    for name in ("profile-7.pdf", "summary.tex"):
        (tmp_path / name).write_text("mine")
        with pytest.raises(jitney.InputError, match=f"{name} was not written by"):
            jitney.bench("hard-2", tmp_path, methods="exact")
        assert (tmp_path / name).read_text() == "mine"


def test_a_table_with_a_step_is_judged_at_one_tolerance_throughout(cli, tmp_path):
    flags = ["--control", "planner", "--fares", "free", "--objective", "profit", "--fare-step", 1]
    shown = cli("bench", "hard-2", *flags, "--methods", "exact", "--out", tmp_path).stdout
    assert "wrong 1e-3" in shown
    assert "1e-6" not in shown.replace("solved 1e-6", "")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "wrongly called solved at 1e−3<" in page
    assert "at 1e−6" not in page.replace("can be judged at 1e−6", "")
    assert b"/Type3" not in (tmp_path / "profile-1.pdf").read_bytes()
