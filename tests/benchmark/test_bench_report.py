import json
import re
from dataclasses import replace

import numpy as np
import pytest

import jitney
from jitney.benchmark.runs.rows import Row
from jitney.benchmark.runs.scores import contests, judged, score, solved, wrong

GOOD = Row(
    **{"instance": "a", "routes": 2, "control": "planner", "fares": "free", "alpha": 1.0, "wage": 0.0},
    **{"method": "m", "solver": "default", "status": "optimal", "claimed_status": "optimal"},
    **{"value": 100.0, "optimum": 100.0, "optimum_bound": 100.0, "loss": 0.0, "allowed_loss": 1e-6},
    **{"residual": 0.0, "seconds": 0.09, "options": "{}", "gap": 1e-6, "time_limit": 9.99},
    **{"instance_checksum": "", "method_checksum": "", "settings_checksum": ""},
)
LOCAL = {"status": "local", "claimed_status": "local", "allowed_loss": None}
APPROXIMATE = {"status": "approximate", "claimed_status": "approximate", "allowed_loss": 0.01}


@pytest.mark.parametrize(
    ("changes", "is_solved", "is_wrong"),
    [
        ({}, [1, 1, 1], [0, 0, 0]),
        ({"loss": 1e-7}, [1, 1, 0], [0, 0, 0]),
        ({"loss": 1e-4}, [1, 0, 0], [0, 1, 1]),
        ({"residual": 1e-4, "status": "failed"}, [1, 0, 0], [0, 1, 1]),
        ({"bound": 99.0}, [1, 1, 1], [1, 1, 1]),
        ({"seconds": 11.0}, [0, 0, 0], [0, 0, 0]),
        (LOCAL | {"loss": 0.02}, [0, 0, 0], [0, 0, 0]),
        (APPROXIMATE | {"loss": 0.005}, [0, 0, 0], [0, 0, 0]),
        (APPROXIMATE | {"loss": 0.02}, [0, 0, 0], [1, 1, 1]),
        ({"status": "failed", "claimed_status": "", "residual": None, "loss": None}, [0, 0, 0], [0, 0, 0]),
    ],
)
def test_what_counts_as_solved_and_as_wrongly_solved(changes, is_solved, is_wrong):
    row = replace(GOOD, **changes)
    assert [solved(row, tolerance) for tolerance in (1e-3, 1e-6, 1e-9)] == is_solved
    assert [wrong(row, tolerance) for tolerance in (1e-3, 1e-6, 1e-9)] == is_wrong


def test_a_loosely_proved_optimum_judges_only_loosely():
    row = replace(GOOD, optimum_bound=100.001)
    assert (judged(row, 1e-3), judged(row, 1e-6)) == (True, False)
    assert score([row], 1e-6).solved is None


def test_a_fast_wrong_answer_is_charged_the_time_limit():
    found = score([GOOD, replace(GOOD, loss=0.5, seconds=1e-6)], 1e-6)
    assert (found.solved, found.wrongly_solved) == (0.5, 0.5)
    assert found.mean_seconds == pytest.approx((0.1 * 10) ** 0.5 - 0.01)


def test_profiles_compare_entrants_only_on_problems_that_all_of_them_ran():
    times = {("a", "m"): 1, ("a", "n"): 3, ("b", "m"): 20, ("b", "n"): 2, ("c", "m"): 1}
    rows = [replace(GOOD, instance=city, method=method, seconds=t) for (city, method), t in times.items()]
    shared, alone = contests(rows)
    assert {name: own.tolist() for name, own in shared.ratios().items()} == {"m": [1, np.inf], "n": [3, 1]}
    assert list(alone.rows) == ["m"]


def test_the_report_stands_alone_and_shows_text_as_typed(cli, tmp_path):
    file = tmp_path / "own.py"
    file.write_text(
        "def greedy(p): return [p.city.drivers] * 2, None\ndef hurt(p): raise OSError('<script>')"
    )
    jitney.save(jitney.load("hard-2", name="<b>A&B</b> $5 $line"), tmp_path / "city.json")
    flags = ["--control", "planner", "--objective", "profit", "--fares", "fixed", "--out", tmp_path, "--json"]
    done = cli("bench", tmp_path / "city.json", "--methods", f"exact,{file}:greedy,{file}:hurt", *flags)
    standings = json.loads(done.stdout)["contests"][0]["standings"]
    headline = [(each["scores"][1]["solved"], each["scores"][1]["wrongly_solved"]) for each in standings]
    assert (done.exit_code, headline) == (0, [(1, 0), (0, 1), (0, 0)])
    page = (tmp_path / "report.html").read_text()
    assert page.count("<svg") == 3
    for words in ("&lt;b&gt;A&amp;B&lt;/b&gt; $5 $line", "&lt;script&gt;", f"numpy {np.__version__}"):
        assert words in page
    assert "<script" not in page
    assert not re.findall(r'(?:src|href)="(?!#|data:)', page)
