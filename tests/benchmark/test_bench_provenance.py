"""What stored results say about the solver that ran, and what they keep private."""

from dataclasses import replace

import pytest

import jitney
from jitney.benchmark.runs import report
from jitney.benchmark.runs.rows import HEADER, to_line
from jitney.errors import JitneyWarning


@pytest.mark.slow
def test_a_resumed_run_names_both_versions_of_ipopt_and_stores_no_home_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(report.plots, "profile", lambda *_: "")
    monkeypatch.setattr(report.plots, "losses", lambda *_: "")
    monkeypatch.setattr(report.plots, "scaling", lambda *_: "")
    monkeypatch.setenv("HOME", str(home := tmp_path / "amara"))
    home.mkdir()
    (home / "mine.py").write_text("def run(problem):\n    raise ValueError(__file__)\n")
    asked = {"control": "planner", "fares": "free", "objective": "profit"}
    methods = ["nlp[starts=1]", f"{home}/mine.py:run"]
    first = jitney.bench("typical-2", tmp_path / "out", methods=methods, **asked)
    assert first.mixed_solvers == []
    assert {row.method for row in first.rows} == {"nlp[starts=1]", "~/mine.py:run"}

    solved = next(row for row in first.rows if row.value)
    older = to_line(replace(solved, instance="other", solver_version="EARLIER"))
    older = older.replace("EARLIER", f"ipopt 3.13.2 (idaes-pse: {home}/.idaes/bin/ipopt)")
    first.results.write_text(HEADER + older + "".join(map(to_line, first.rows)))
    with pytest.warns(JitneyWarning, match=r"ipopt 3.13.2 \(idaes-pse\) in 1 row and ipopt 3.14"):
        second = jitney.bench("typical-2", tmp_path / "out", methods=methods, **asked)
    assert second.reused == 2
    assert "mix versions" in second.report.read_text()
    assert not [path for path in (tmp_path / "out").iterdir() if b"amara" in path.read_bytes()]
