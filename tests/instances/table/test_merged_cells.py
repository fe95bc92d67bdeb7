"""A merged cell holds for every cell that it covers, by either reader of workbooks."""

import openpyxl
import pytest

import jitney
from jitney import InputError, JitneyWarning
from jitney.instances.io.json_format import to_dict
from jitney.instances.table import workbooks

pytestmark = pytest.mark.filterwarnings("error")

HEADER = ["route", "demand", "round_trip_min", "fare", "trip_cost", "outside_cost", "min_fare", "max_fare"]
ROUTES = [
    ["East", 4500, 20, 20, 64, 50, 20, 20],
    ["West", 3000, 9, 20, 32, 44, 20, 20],
    ["North", 3000, 15, 19, 48, 52, None, 25],
]


@pytest.fixture(params=["fast", "careful"])
def read(request, tmp_path, monkeypatch):
    """The routes of a sheet with these rows, once these ranges are merged, which empties all but their first cell."""
    monkeypatch.setattr(workbooks, "is_plain", lambda _: request.param == "fast")

    def routes(rows, *ranges):
        book = openpyxl.Workbook()
        book.create_sheet("notes", 0).merge_cells("A1:H9")
        for row in rows:
            book["Sheet"].append(row)
        for cells in ranges:
            book["Sheet"].merge_cells(cells)
        book.save(tmp_path / "city.xlsx")
        city = jitney.load(tmp_path / "city.xlsx", drivers=40, capacity=4, period_min=420, value_of_time=2.5)
        return to_dict(city)["routes"]

    return routes


@pytest.mark.parametrize(
    "ranges", [["H2:H3"], ["D2:D3"], ["G2:H2"], ["G2:H3"], ["D2:D3", "G2:G3", "H4:H900"]]
)
def test_a_figure_holds_down_and_across(read, ranges):
    assert read([HEADER, *ROUTES], *ranges) == read([HEADER, *ROUTES])


def test_a_title_and_a_remark_stay_what_they_are(read):
    rows = [["Routes, 2024"], [], HEADER, *ROUTES, [], ["Counted in 2024"]]
    with pytest.warns(JitneyWarning, match="remarks"):
        found = read(rows, "A1:H2", "A8:H10", "H4:H5")
    assert found == read([HEADER, *ROUTES])


def test_tall_rows_are_one_route_each(read):
    rows = [row for each in (HEADER, *ROUTES) for row in (each, [])]
    ranges = [f"{column}{top}:{column}{top + 1}" for column in "ABCDEFGH" for top in (1, 3, 5, 7)]
    assert read(rows, *ranges) == read([HEADER, *ROUTES])


def test_a_header_of_two_rows_keeps_the_columns_of_both(read):
    rows = [[*HEADER[:6], "Limits"], [*[None] * 6, *HEADER[6:]], *ROUTES]
    assert read(rows, *(f"{column}1:{column}2" for column in "ABCDEF"), "G1:H1") == read([HEADER, *ROUTES])


def test_a_merged_count_may_be_a_total_and_says_so(read):
    with pytest.warns(JitneyWarning, match="row 4, column 'demand'.*their total"):
        found = read([HEADER, *ROUTES], "B3:B4")
    assert found == read([HEADER, *ROUTES])


def test_a_name_is_neither_shared_by_two_routes_nor_read_as_a_figure(read):
    with pytest.raises(InputError, match="duplicate route name 'East'"):
        read([HEADER, *ROUTES], "A2:A3")
    with pytest.raises(InputError, match="column 'demand': the cell is empty"):
        read([HEADER, [12, *ROUTES[0][1:]], *ROUTES[1:]], "A2:B2")
