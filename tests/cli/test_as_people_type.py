"""Files and flags as people make them give the clean form's result, or a message that says what to do."""

import json
import shutil
from pathlib import Path

import pytest

from jitney._support.flags import as_flags

CASES = Path(__file__).with_name("cases")
FOUR = CASES / "four-routes.json"
SCALARS = ["--drivers", 40, "--capacity", 4, "--period-min", 420, "--value-of-time", 2.5]
FREE = ["solve", FOUR, "--control", "equilibrium", "--fares", "free"]

NOBODY = "def allocate(problem):\n    return [0] * len(problem.city), None\n"


def test_a_cap_merged_down_three_routes_holds_on_each(cli):
    merged, clean = (
        json.loads(cli("solve", CASES / name, *SCALARS, "--fares", "free", "--json").stdout)
        for name in ("merged.xlsx", "unmerged.xlsx")
    )
    assert merged["routes"] == clean["routes"]
    assert merged["value"] == pytest.approx(238_929, abs=1)


@pytest.mark.parametrize(
    ("column", "note"),
    [
        *(("length_km", note) for note in ("m", "metres", "in meters", "ft", "miles", "round trip")),
        ("round_trip_min", "one way"),
        ("round_trip_min", "horas"),
        ("trip_cost", "per seat"),
        ("fare", "kobo"),
        ("demand", "monthly"),
    ],
)
def test_a_heading_in_another_unit_is_refused(cli, tmp_path, column, note):
    text = (CASES / "metres.csv").read_text().replace(" (m)", "").replace(column, f"{column} ({note})")
    (tmp_path / "city.csv").write_text(text)
    result = cli("instances", "convert", tmp_path / "city.csv", *SCALARS)
    assert result.exit_code == 2
    assert f"the column '{column}' is given in" in result.stderr


def test_metres_with_no_note_draw_a_warning_and_kilometres_none(cli, tmp_path):
    text = (CASES / "metres.csv").read_text().replace("(m)", "(km)")
    for lengths, warned in ((text, True), (text.replace("3200", "3.2").replace("800", "0.8"), False)):
        (tmp_path / "city.csv").write_text(lengths)
        result = cli("instances", "convert", tmp_path / "city.csv", *SCALARS)
        assert (result.exit_code, "If it is in metres" in result.stderr) == (0, warned)


@pytest.mark.parametrize(
    "last", ["Total,120,,13985.41", "Grand total:,,,13985", ",120", "Everyone,120.0", "SUM,1"]
)
def test_a_plan_with_a_row_of_totals_passes_with_a_warning(cli, tmp_path, last):
    lines = (CASES / "plan-with-total.csv").read_text().splitlines()
    (tmp_path / "plan.csv").write_text("\n".join([*lines[:-1], last + "," * (17 - last.count(","))]))
    result = cli("verify", FOUR, tmp_path / "plan.csv")
    assert result.exit_code == 0
    assert "left out as totals" in result.stderr


def test_a_route_of_the_city_is_never_a_plans_total_and_a_misspelt_one_is_named(cli, tmp_path):
    city, plan = tmp_path / "city.json", tmp_path / "plan.csv"
    city.write_text(FOUR.read_text().replace("South Pier", "Total"))
    plan.write_text("route,drivers\nEast Gate,20\nWest Market,20\nNorth Hill,15\nTotal,55\n")
    assert json.loads(cli("verify", city, plan, "--json").stdout)["working"] == 110
    plan.write_text(plan.read_text().replace("Total", "South Peer"))
    assert "South Peer" in cli("verify", FOUR, plan).stderr


@pytest.mark.parametrize(
    ("typed", "stated"),
    [
        (["--max-rise", "10%"], {"max_rise": 0.1}),
        (["--max-cut", " 7 % "], {"max_cut": 0.07}),
        (["--objective", "10%"], {"alpha": 0.1}),
        (["--vary", "trip_cost=10%"], {"vary": {"trip_cost": 0.1}}),
        (["--vary", "demand=5%, trip_cost=0.1"], {"vary": {"demand": 0.05, "trip_cost": 0.1}}),
        (["--wage", "1e2", "--top", "1e1"], {"wage": 100}),
    ],
)
def test_a_share_may_be_a_percentage(cli, typed, stated):
    problem = json.loads(cli(*FREE, *typed, "--json").stdout)["problem"]
    assert {key: problem[key] for key in stated} == stated


@pytest.mark.parametrize(
    ("flag", "typed", "cure"),
    [
        ("--budget", "50,000", "Type 50000, or 50 if the comma marks decimals."),
        ("--budget", "1,00,000", "Type 100000."),
        ("--budget", "1.000.000", "Type 1000000."),
        ("--budget", "50 000", "Type 50000."),
        ("--budget", "50k", "Type every digit"),
        ("--fare-step", "0,5", "Type 0.5."),
        ("--max-rise", "2,5%", "Type 2.5%."),
        ("--objective", "0,1", "Type 0.1."),
        ("--vary", "demand=0,1", "Type 0.1."),
        ("--wage", "₹250", "Type 250."),
        ("--wage", "10%", "no percentage"),
        ("--time-limit", "2min", "a number of seconds"),
        ("--drivers", "", "a number"),
        ("--top", "1.000", "type 1000."),
        ("--top", "2.5", "a whole number"),
        ("--top", "inf", "a whole number"),
    ],
)
def test_a_number_that_cannot_be_read_says_what_to_type(cli, flag, typed, cure):
    result = cli(*FREE, flag, typed)
    assert result.exit_code == 2
    assert result.stderr.startswith(f"error: {flag} ")
    assert cure in result.stderr


@pytest.mark.parametrize(
    ("flag", "typed", "warning"),
    [
        ("--wage", "1.500", "type 1500"),
        ("--max-rise", "10", "type 10%"),
        ("--wage", "428.392", ""),
        ("--max-rise", "300%", ""),
    ],
)
def test_a_number_that_was_probably_meant_otherwise_draws_a_warning(cli, flag, typed, warning):
    result = cli("solve", "hard-2", "--fares", "free", flag, typed)
    assert result.exit_code == 0
    assert warning in result.stderr
    assert (flag in result.stderr) == bool(warning)


def test_a_sweeps_values_take_percentages_and_refuse_separators(cli):
    swept = cli(
        "sweep", FOUR, "--control", "planner", "--over", "trip-cost", "--values", "90%:110%:10%", "--json"
    )
    assert [row["trip_cost"] for row in json.loads(swept.stdout)["rows"]] == [0.9, 1, 1.1]
    assert "no separator of thousands" in cli("sweep", FOUR, "--values", "500,1,000").stderr


def test_a_methods_path_may_hold_what_lists_of_methods_use(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("jitney.benchmark.runs.report.write_report", lambda run: None)
    monkeypatch.chdir(tmp_path)
    names = [f"{folder}/w.py:allocate" for folder in ("me@uni", "Rao, A", "v[2]")]
    for name in names:
        (folder := Path(name).parent).mkdir()
        (folder / "w.py").write_text(NOBODY)
    chosen = ["--fares", "fixed", "--methods", ",".join(["exact", *names]), "--json"]
    crosschecked = json.loads(cli("crosscheck", "hard-2", *chosen).stdout)
    assert {row["method"] for row in crosschecked["rows"]} == {"exact", *names}
    benched = cli("bench", "hard-2", "--control", "planner", "--objective", "riders", "--out", "run", *chosen)
    [contest] = json.loads(benched.stdout)["contests"]
    assert {standing["entrant"] for standing in contest["standings"]} == {"exact", *names}


@pytest.mark.parametrize(
    ("words", "name"),
    [
        (["solve", FOUR, "--out"], "plan.json"),
        (["sweep", FOUR, "--plot"], "curves.png"),
        (["export", FOUR, "--out"], "model.lp"),
        (["report", FOUR, "--out"], "page.html"),
        (["instances", "convert", FOUR, "--out"], "city.csv"),
    ],
)
def test_a_file_that_is_marked_read_only_is_kept(cli, tmp_path, words, name):
    kept = Path(shutil.copy(FOUR, tmp_path / name))
    kept.chmod(0o444)
    result = cli(*words, kept)
    assert (result.exit_code, kept.read_bytes()) == (2, FOUR.read_bytes())
    assert "read-only" in result.stderr


def test_flags_are_spelt_so_that_a_shell_gives_them_back():
    keywords = {
        "wage": 250.0,
        "gap": None,
        "grade": False,
        "whole_drivers": True,
        "option": {"a": "x y", "b": 0},
    }
    assert as_flags(keywords) == "--wage 250 --whole-drivers --option 'a=x y' --option b=0"
