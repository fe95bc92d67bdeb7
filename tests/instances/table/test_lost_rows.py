"""No row of a table is lost in silence, and both readers of a workbook give the same cells."""

import datetime
import io
import subprocess
import sys
import zipfile

import openpyxl
import pytest

import jitney
from jitney.instances.table import workbooks

HEADER = ["route", "demand", "round_trip_min", "fare", "trip_cost", "outside_cost", "max_drivers"]
ROWS = [[name, 4500 + 7 * i, 20, 20, 64, 50, 90] for i, name in enumerate(["East", "West", "North", "South"])]
SCALARS = {"drivers": 120, "capacity": 4, "period_min": 420, "value_of_time": 2.5}


def text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def workbook(edit=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in (HEADER, *ROWS):
        book.active.append(row)
    edit(book.active)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def load(content):
        (tmp_path / "routes").write_bytes(content.encode() if isinstance(content, str) else content)
        return jitney.load(tmp_path / "routes", **SCALARS)

    return load


CLEAN = text([HEADER, *ROWS])
NOTED = text([[*HEADER, "note"], *([*row, f"n{i}"] for i, row in enumerate(ROWS))])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("West", '"West'), "quotation mark"),
        (CLEAN.replace("West", '"West').replace("North", 'North"'), "closed only on a later line"),
        (NOTED.replace("n0", '"n0').replace("n1", 'n1"'), "closed only on a later line"),
        (CLEAN.replace("West", "We\nst"), "row 3"),
        (CLEAN + "Last", "row 6"),
        (workbook(lambda sheet: sheet.cell(3, 7, "#N/A")), "#N/A"),
        (workbook(lambda sheet: sheet.cell(3, 7, "=1+1")), "no stored result"),
        (workbook(lambda sheet: sheet.cell(3, 3, datetime.time(0, 20))), "a date or a time"),
    ],
    ids=range(8),
)
def test_a_damaged_row_is_refused(read, content, words):
    with pytest.raises(jitney.InputError, match=words):
        read(content)


def hidden_copy(sheet):
    sheet.parent.copy_worksheet(sheet).sheet_state = "hidden"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (text([ROWS[0], HEADER, *ROWS[1:]]), "1 row above the header in row 2 left out, from row 1, 'East'"),
        (workbook(lambda sheet: sheet.move_range("A3:G3", cols=8)), "1 row with nothing .* from row 3"),
        (workbook(hidden_copy), "only the sheet 'Sheet' was read"),
    ],
    ids=range(3),
)
def test_a_row_that_is_left_out_is_named(read, content, words):
    with pytest.warns(jitney.JitneyWarning, match=words):
        read(content)


@pytest.mark.filterwarnings("error")
def test_hidden_and_distant_rows_and_names_of_two_lines_are_read(read):
    def edit(sheet):
        sheet.row_dimensions[3].hidden = True
        sheet.move_range("A5:G5", rows=3000)

    assert len(read(workbook(edit))) == 4
    assert read(CLEAN.replace("West", '"West,\nby 5"')).route[1] == "West,\nby 5"


def test_the_fast_reader_gives_the_careful_readers_cells():
    def edit(sheet):
        sheet.append([" a&b ", True, datetime.datetime(2024, 1, 2, 3), 0.1 + 0.2, None, "४", 1e-30])
        sheet.move_range("A1:G6", rows=2, cols=1)

    data = workbook(edit)
    assert workbooks.is_plain(zipfile.ZipFile(io.BytesIO(data)))
    with workbooks.opened(data) as fast, workbooks._careful(data) as careful:
        assert list(fast["Sheet"].rows(None))[2:] == list(careful["Sheet"].rows(None))[2:]


def test_a_far_corner_does_not_make_the_fast_reader_fill_the_memory():
    data = workbook(lambda sheet: sheet.cell(1_000_000, 16_000, "x"))
    assert not workbooks.is_plain(zipfile.ZipFile(io.BytesIO(data)))


@pytest.mark.slow
@pytest.mark.parametrize("routes", [2, 2000])
def test_a_failed_write_of_a_workbook_is_one_line(tmp_path, routes):
    resource = pytest.importorskip("resource")
    done = subprocess.run(
        [
            sys.executable,
            "-B",
            "-m",
            "jitney",
            "instances",
            "generate",
            f"--routes={routes}",
            "--out",
            tmp_path / "g.xlsx",
        ],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, done.stderr.count("\n"), list(tmp_path.iterdir())) == (2, 1, []), done.stderr
