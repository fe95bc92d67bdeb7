import json

import numpy as np
import pandas as pd
import pytest

import jitney
from jitney.solvers.formulations.convex import method as convex


def test_a_fleet_sweep_writes_a_tidy_table_and_a_plot(cli, tmp_path):
    table, plot = tmp_path / "fleet.csv", tmp_path / "fleet.svg"
    result = cli("sweep", "nalasopara", "--values", "0:1000:500", "--out", table, "--plot", plot, "--json")
    rows = pd.read_csv(table).set_index(["control", "drivers"])
    assert rows.loc[("planner", 1000), "profit"] == pytest.approx(311_439.856)
    assert rows.loc[("equilibrium", 1000), "riders"] == pytest.approx(73_038.7146)
    assert len(json.loads(result.stdout)["rows"]) == len(rows) == 6
    assert "[0/6]" in result.stderr
    assert "Equilibrium, fixed fares" in plot.read_text()


def test_the_frontier_trades_riders_for_profit_under_both_controls():
    found = jitney.sweep(jitney.generate(4, "hard", 2), "alpha")
    planner, equilibrium = (found.rows.select(found.rows["control"] == c) for c in ("planner", "equilibrium"))
    for line in (planner, equilibrium):
        assert line["alpha"][[0, -1]].tolist() == [0, 1]
        assert (np.diff(line["profit"]) >= -1e-3 * line["profit"].max()).all()
        assert line["riders"][-1] < line["riders"][0]
    assert (planner["value"] >= equilibrium["value"] * (1 - 2e-6)).all()
    assert [axes.get_title("left") for axes in found.plot().axes] == ["", "Frontier", ""]


@pytest.mark.parametrize("money", [1e-5, 1e5])
def test_default_wages_span_the_city_in_any_currency(nalasopara, money):
    rows = jitney.sweep(nalasopara.rescale_money(money), "wage", control="equilibrium").rows
    assert rows["working"][[0, -1]] == pytest.approx([1000, 0])
    assert rows["working"][-3] > 0


def test_convex_compiles_once_for_each_curve(nalasopara, monkeypatch):
    calls, real = [], convex.sweep_fleet
    monkeypatch.setattr(convex, "sweep_fleet", lambda *args: calls.append(args[1]) or real(*args))
    found = jitney.sweep(nalasopara, values=[300, 1000], method="convex").rows
    assert calls == [[300, 1000]] * 2
    assert found["value"] == pytest.approx(
        jitney.sweep(nalasopara, values=[300, 1000]).rows["value"], rel=1e-6
    )


def test_points_without_an_optimum_have_no_numbers(nalasopara):
    city = nalasopara.replace(min_drivers=10)
    found = jitney.sweep(
        city, values=[100, 500, 1000], control="planner", method=lambda p: (np.full(18, 50), None)
    )
    assert found.rows["status"].tolist() == ["infeasible", "failed", "local"]
    assert [row["profit"] is None for row in found.rows] == [True, True, False]
    assert not found.ok
    assert found.plot().legends[0].texts[0].get_text().endswith("(not proved)")


@pytest.mark.parametrize("values", ["a,b", "5:1:1", "0:1:0", "0:1e9:1", "-5", "nan", "0:inf:1", ""])
def test_bad_values_are_refused(cli, values):
    assert cli("sweep", "nalasopara", f"--values={values}").exit_code == 2
