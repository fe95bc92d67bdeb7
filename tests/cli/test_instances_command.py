"""`jitney instances`, and the flags with which every command reads INSTANCE."""

import json

import pytest

import jitney
from jitney.instances import library
from jitney.instances.io.json_format import to_dict
from jitney.instances.tight import tight_riders


def test_list(cli):
    listed = json.loads(cli("instances", "list", "--json").stdout)["instances"]
    assert [row["name"] for row in listed] == ["nalasopara", *library.names()]
    assert "hard-12" in cli("instances", "list").stdout


def test_generate(cli, tmp_path):
    printed = cli("instances", "generate", "--family", "easy", "--routes", 3, "--seed", 5).stdout
    assert json.loads(printed) == to_dict(jitney.generate(3, "easy", 5))
    cli("instances", "generate", "--family", "tight-riders", "--ratio", 2, "--out", tmp_path / "t.json")
    assert to_dict(jitney.load(tmp_path / "t.json")) == to_dict(tight_riders(ratio=2))


@pytest.mark.parametrize("suffix", ["csv", "tsv", "XLSX"])
def test_convert_there_and_back_with_the_flags_that_it_prints(cli, tmp_path, nalasopara, suffix):
    table = tmp_path / f"routes.{suffix}"
    flags = (
        cli("instances", "convert", "nalasopara", "--out", table).stderr.partition("Use it with")[2].split()
    )
    back = json.loads(cli("instances", "convert", table, *flags, "--name", "nalasopara").stdout)
    assert back == to_dict(nalasopara.replace(source=""))
    assert "Give --drivers --capacity --period-min --value-of-time" in cli("solve", table).stderr


def test_template_solves_and_is_never_overwritten(cli, tmp_path):
    path = tmp_path / "mine.xlsx"
    flags = (
        cli("instances", "convert", "--template", "--out", path).stderr.partition("Use it with")[2].split()
    )
    assert cli("solve", path, *flags).exit_code == 0
    assert cli("instances", "convert", "--template", "--out", path).exit_code == 2


def test_reader_flags_reach_every_command(cli, tmp_path):
    path = tmp_path / "routes.csv"
    path.write_text(
        "route;demand;round trip;fare;trip cost;outside cost\nЁж;4.500;20;20;64;50", encoding="cp866"
    )
    solve = (
        "solve",
        path,
        "--drivers",
        900,
        "--capacity",
        4,
        "--period-min",
        420,
        "--value-of-time",
        2.5,
        "--json",
    )
    assert cli(*solve).exit_code == 2
    (route,) = json.loads(cli(*solve, "--decimal", ",", "--encoding", "cp866").stdout)["routes"]
    assert (route["route"], route["riders"]) == ("Ёж", pytest.approx(4500))


def test_calibrate(cli, tmp_path):
    result = cli(
        "instances", "calibrate", "nalasopara", "--out", tmp_path / "c.json", "--drivers", 500, "--json"
    )
    city, printed = jitney.load(tmp_path / "c.json"), json.loads(result.stdout)
    assert [route["demand"] for route in printed["routes"]] == list(city.demand)
    assert (city.drivers, list(city.assumptions)) == (500, printed["assumptions"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["convert"], "either INSTANCE or --template"),
        (["convert", "nalasopara", "--out", "city.pdf"], "must end in .json"),
        (["convert", "nalasopara", "--encoding", "klingon"], "unknown encoding"),
        (["generate", "--epsilon", "0.1"], "not --epsilon"),
        (["generate", "--routes", "10000000", "--out", "g.csv"], "at most 5,000,000"),
        (["generate", "--routes", "2000000", "--out", "g.xlsx"], "a sheet cannot hold"),
    ],
)
def test_bad_arguments(cli, arguments, message):
    result = cli("instances", *arguments)
    assert (result.exit_code, message in result.stderr) == (2, True)
