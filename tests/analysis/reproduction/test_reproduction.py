import pandas as pd
import pytest

import jitney
from jitney.analysis import reproduction


def test_every_published_point_comes_out(cli, tmp_path):
    result = cli("reproduce", "--out", tmp_path)
    table = pd.read_csv(tmp_path / "figures.csv", keep_default_na=False)
    assert result.exit_code == 0
    assert list(table) == ["figure", "series", "x", "published", "as_published", "exact"]
    assert len(table) == 195
    assert table.as_published.tolist() == pytest.approx(table.published.tolist(), rel=1e-6)
    assert {path.stem for path in tmp_path.glob("*.png")} == set(table.figure)

    exact = table.set_index(["figure", "x"]).sort_index().exact
    known = {  # found outside Jitney
        ("welfare_ratio", 100): 1.30107,
        ("profit_per_driver", 100): 434.652,
        ("profit_ratio", 500): 1.19439,
        ("profit_ratio", 1100): 1.29734,
        ("reservation_wage_welfare", 500): 81_721.453,
        ("reservation_wage_welfare", 800): 31_849.68,
    }
    assert [exact[key].item() for key in known] == pytest.approx(list(known.values()), rel=5e-6)


def test_a_point_that_does_not_come_out_is_reported_and_not_fitted(tmp_path, monkeypatch):
    (path := tmp_path / "published.csv").write_text("figure,series,x,y\nprofit_per_driver,,1000,260\n")
    monkeypatch.setattr(reproduction, "PUBLISHED", path)
    found = jitney.reproduce()
    assert not found.ok
    assert found.points[0]["as_published"] == pytest.approx(255)
    assert "does not come out" in found.notes[0]
