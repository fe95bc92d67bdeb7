"""No command loses a file."""

import os
import shutil
from pathlib import Path

import openpyxl
import pytest

import jitney
from jitney._support.decoding import read_bytes
from jitney._support.files import write_text
from jitney._support.overwriting import check_own, guarded
from jitney.instances.io.load import DATA
from jitney.pages.plots import figure, save_figure

FLAGS = "--drivers 1000 --capacity 4 --period-min 420 --value-of-time 2.5"


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch, nalasopara):
    monkeypatch.chdir(tmp_path)
    jitney.save(nalasopara, "c.json")
    jitney.save(nalasopara, "c.csv")
    shutil.copy(DATA / "nalasopara_survey.csv", "survey.csv")
    shutil.copy("c.json", "m.col")
    Path("mine.py").write_text("def none(problem):\n    raise RuntimeError('no luck')\n")
    os.link("c.json", "hard.json")
    for link, target in {
        "soft.json": "c.json",
        "c.png": "c.json",
        "c.html": "c.json",
        "py.json": "mine.py",
    }.items():
        os.symlink(target, link)


@pytest.mark.parametrize(
    "command",
    [
        "solve c.json --out c.json",
        "solve c.json --out new/../c.json",
        "solve c.json --out soft.json",
        "solve soft.json --out hard.json",
        "solve c.json --method mine.py:none --out py.json",
        "validate mine.py:none --out py.json",
        "validate exact --instance c.json --out hard.json",
        f"sweep c.csv {FLAGS} --out c.csv",
        "sweep c.json --plot c.png",
        "riders c.json --plot c.png",
        "report c.json --out c.html",
        "export m.col --out m.nl",
        "instances calibrate survey.csv --out survey.csv",
        "instances from-gtfs feed.zip --table c.csv --out c.csv",
    ],
)
def test_no_output_replaces_an_input(cli, command):
    before = contents()
    result = cli(*command.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert "would overwrite" in result.stderr
    assert contents() == before


def test_a_command_that_declares_nothing_gets_the_rule():
    with guarded():
        read_bytes("c.json")
        with pytest.raises(jitney.InputError, match="would overwrite"):
            write_text("hard.json", "")


def test_a_run_with_no_answer_keeps_the_old_plan(cli):
    failing = ["solve", "c.json", "--method", "mine.py:none", "--out"]
    assert cli("solve", "c.json", "--out", "plan.json").exit_code == 0
    before = contents()
    result = cli(*failing, "plan.json")
    assert (result.exit_code, contents()) == (1, before)
    assert "plan.json is kept as it was" in result.stderr
    assert "saved to" not in result.stdout
    cli(*failing, "new.json")
    assert '"failed"' in Path("new.json").read_text()


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("bench hard-2 --methods exact", "report.html"),
        ("bench hard-2 --methods exact", "superseded.csv"),
        ("reproduce", "figures.csv"),
        ("reproduce", "summary.csv"),
        ("reproduce", "profit_ratio.png"),
    ],
)
def test_a_folder_keeps_what_the_command_did_not_write(cli, command, name):
    Path(name).write_text("<title>Nalasopara</title>")
    before = contents()
    result = cli(*command.split(), "--out", ".")
    assert (result.exit_code, contents()) == (2, before)
    assert f"{name} was not written by" in result.stderr


@pytest.mark.parametrize("name", ["c.json", "c.csv", "c.xlsx"])
def test_convert_rewrites_a_bare_city_in_place(cli, nalasopara, name):
    jitney.save(nalasopara, name)
    assert cli("instances", "convert", name, *FLAGS.split(), "--out", name).exit_code == 0


@pytest.mark.parametrize(
    "change",
    [
        lambda book: book.create_sheet("notes").append(["keep me"]),
        lambda book: book.active.cell(1, 9, "owner"),
        lambda book: book.active.cell(25, 1, "Source: a survey"),
        lambda book: book.active.cell(2, 4, "₹20"),
    ],
)
def test_convert_does_not_rewrite_a_workbook_that_holds_more(cli, nalasopara, change):
    jitney.save(nalasopara, "b.xlsx")
    change(book := openpyxl.load_workbook("b.xlsx"))
    book.save("b.xlsx")
    before = contents()
    result = cli("instances", "convert", "b.xlsx", *FLAGS.split(), "--out", "b.xlsx")
    assert (result.exit_code, contents()) == (2, before)
    assert "would overwrite" in result.stderr


def test_running_out_of_memory_is_one_line(cli, monkeypatch):
    monkeypatch.setattr("jitney.cli.solve.solve", lambda *_, **__: bytearray(1 << 62))
    result = cli("solve", "c.json")
    assert (result.exit_code, result.stderr.count("\n")) == (2, 1)
    assert "not enough memory" in result.stderr


def test_a_picture_is_known_by_its_creator():
    with figure(1, 1) as drawing:
        for name in ("p.png", "p.pdf", "p.svg"):
            save_figure(drawing, name, "jitney reproduce")
            check_own(name, "reproduce", b"jitney reproduce")
            save_figure(drawing, name)
            with pytest.raises(jitney.InputError, match="was not written by"):
                check_own(name, "reproduce", b"jitney reproduce")
