"""Route tables in the forms that people save them in."""

import csv
import datetime
import io
import itertools
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import jitney
from jitney import InputError, JitneyWarning
from jitney._support import decoding
from jitney.instances.io.json_format import to_dict
from jitney.instances.table import Column, read_table
from jitney.instances.table.cells import escape, unescape

pytestmark = pytest.mark.filterwarnings("error")

SCALARS = {"drivers": 1000, "capacity": 4, "period_min": 420, "value_of_time": 2.5}
HEADER = "route,demand,round_trip_min,fare,trip_cost,outside_cost"
MONEY = (3, 4, 5)


def routes(city):
    return to_dict(city)["routes"]


def grid(city):
    frame = city.to_frame()
    return [list(frame.columns), *frame.to_numpy().tolist()]


def text(rows, delimiter=",", end="\n", **dialect):
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=delimiter, lineterminator=end.lstrip(delimiter), **dialect)
    padding = [""] * end.count(delimiter)  # from Python 3.13 a line's end may not hold the delimiter
    writer.writerows([*row, *padding] for row in rows)
    return buffer.getvalue()


def numbers(rows, spell, columns=range(1, 6)):
    return [
        rows[0],
        *([spell(cell) if i in columns else cell for i, cell in enumerate(row)] for row in rows[1:]),
    ]


def grouped(thousands, decimal):
    return lambda value: f"{value:,}".removesuffix(".0").translate({44: thousands, 46: decimal})


def total(rows, label="Total"):
    return [label, *(round(sum(row[i] for row in rows), 1) for i in range(1, 6))]


def workbook(edit=None, **sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book.worksheets[0])
    book.save(buffer)
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def load(content, **options):
        path = tmp_path / "routes"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return jitney.load(path, **SCALARS, **options)

    return load


FORMS = {
    "plain": text,
    "byte-order mark": lambda rows: text(rows).encode("utf-8-sig"),
    "Excel's Unicode text": lambda rows: text(rows, "\t", "\r\n").encode("utf-16"),
    "unmarked UTF-16": lambda rows: text(rows).encode("utf-16-be"),
    "semicolons": lambda rows: text(rows, ";"),
    "sep= line": lambda rows: "sep=;\n" + text(rows, ";"),
    "old Mac line ends": lambda rows: text(rows, end="\r"),
    "doubled line ends": lambda rows: text(rows, end="\r\r\n"),
    "no last line end": lambda rows: text(rows).strip(),
    "all quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "padded": lambda rows: text(rows).replace(",", " , "),
    "trailing separators": lambda rows: text(rows, end=",,\n"),
    "trailing separators below the header": lambda rows: text(rows[:1]) + text(rows[1:], end=",\n"),
    "decimal commas": lambda rows: text(numbers(rows, grouped("", ",")), ";"),
    "quoted decimal commas": lambda rows: text(numbers(rows, grouped("", ","))),
    "thousands commas": lambda rows: text(numbers(rows, grouped(",", "."))),
    "thousands points": lambda rows: text(numbers(rows, grouped(".", ",")), ";"),
    "thousands spaces": lambda rows: text(numbers(rows, grouped("\u202f", ",")), "\t"),
    "thousands apostrophes": lambda rows: text(numbers(rows, grouped("’", ".")), ";"),
    "exponents": lambda rows: text(numbers(rows, "{:.16E}".format)),
    "Devanagari digits": lambda rows: text(rows).translate(str.maketrans("0123456789", "०१२३४५६७८९")),
    **{
        f"money as {form}": lambda rows, form=form: text(numbers(rows, form.format, MONEY))
        for form in ("₹{}", "Rs.{}", "Rs. {}/-", "{}\xa0€", "GH₵ {}", "{} KES", "R$ {}", "?{}")
    },
    "minutes": lambda rows: text(numbers(rows, "{} min".format, [2])),
    "headings in words": lambda rows: text(
        [
            [" Route Name", "DEMAND", "Round trip (min)", "Fare (₹)", "TripCost", "outside-cost [Rs]"],
            *rows[1:],
        ]
    ),
    "suffixed headings": lambda rows: text(
        [
            ["route", "demand", "round_trip_minutes", "fare_inr", "Trip cost, INR", "Outside cost in Rs"],
            *rows[1:],
        ]
    ),
    "columns reversed": lambda rows: text(row[::-1] for row in rows),
    "title": lambda rows: 'Demand, fare and "route" survey\n"Draft\n\n' + text(rows, ";"),
    "row of units": lambda rows: text([rows[0], ["", "-", "min", "Rs", "Rs", "Rs"], *rows[1:]]),
    "empty rows": lambda rows: text([[], rows[0], [""] * 6, *rows[1:5], ["  "], [], *rows[5:], [""] * 6]),
    "xlsx": lambda rows: workbook(routes=rows),
    "xlsx with a title and notes": lambda rows: workbook(
        notes=[["route survey"], ["demand"]], data=[["Survey"], [], *([None, *row] for row in rows)]
    ),
    "xlsx with numbers as text": lambda rows: workbook(routes=numbers(rows, grouped(".", ","))),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_result_in_silence(nalasopara, read, form):
    assert routes(read(FORMS[form](grid(nalasopara)))) == routes(nalasopara)


def test_extra_columns_give_the_clean_result_and_are_named(nalasopara, read):
    head, *rows = grid(nalasopara)
    content = text(
        [["", *head, "Name", "Fare (2019)"], *([i, *row, "a, b; c", "1,5"] for i, row in enumerate(rows))]
    )
    with pytest.warns(jitney.JitneyWarning, match=r"'Name', 'Fare \(2019\)' are not used"):
        assert routes(read(content)) == routes(nalasopara)


def test_data_frames(nalasopara):
    frame = nalasopara.to_frame()
    for form in (
        frame,
        frame.set_index("route"),
        frame.astype(str),
        frame.convert_dtypes().rename(columns=str.upper),
    ):
        assert routes(jitney.load(form, **SCALARS)) == routes(nalasopara)
    limited = nalasopara.replace(max_drivers=[np.inf] * 17 + [3])
    assert routes(jitney.load(limited.to_frame(), **SCALARS)) == routes(limited)
    frame.loc[1, "fare"] = np.nan
    with pytest.raises(InputError, match=r"row 2 \(route 'Alkapuri'\), column 'fare': the cell is empty"):
        jitney.load(frame, **SCALARS)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", ["Café", "Gare de l’Est"]),
        ("cp1252", ["Peñalolén", "Ñuñoa"]),
        ("cp1252", ["Århus", "Conceição"]),
        ("cp1250", ["Łódź", "Żoliborz"]),
        ("cp1251", ["Вокзал", "Рынок"]),
        ("cp1253", ["Αθήνα", "Πειραιάς"]),
        ("cp1254", ["Kadıköy", "Beşiktaş"]),
        ("cp1256", ["رمسيس", "الجيزة"]),
        ("cp874", ["สยาม", "บางนา"]),
        ("cp932", ["新宿", "渋谷"]),
        ("gbk", ["北京站", "西直门"]),
        ("cp949", ["서울역", "강남"]),
    ],
)
def test_code_page_is_guessed_aloud_or_given(nalasopara, read, page, names):
    content = text(grid(nalasopara.select([0, 1]).replace(route=names))).encode(page)
    with pytest.warns(JitneyWarning, match="give --encoding"):
        assert list(read(content).route) == names
    assert list(read(content, encoding=page).route) == names


def test_names_are_kept_as_typed(nalasopara, read):
    names = [
        "007",
        "NA",
        "null",
        "1e3",
        "1,5",
        "'s-Hertogenbosch",
        "अचोले",
        "#5",
        "Total Junction",
        "All Saints",
    ]
    rows = grid(nalasopara.select(range(10)).replace(route=names))
    assert list(read(text(rows)).route) == list(read(workbook(routes=rows)).route) == names
    rows[1][0], rows[2][0] = 7, 12
    content = workbook(lambda sheet: setattr(sheet["A2"], "number_format", "000"), routes=rows)
    assert list(read(content).route[:2]) == ["007", "12"]


@pytest.mark.parametrize(
    ("delimiter", "demand", "fare", "decimal", "value"),
    [
        (",", "12,34,567", "20", None, 1234567),
        (",", "1,23,456.5", "20", None, 123456.5),
        (",", "4,500", "17.5", None, 4500),
        (",", "4,500", "17,5", None, 4.5),
        (",", "4.500", "20", None, 4.5),
        (";", "4.500", "17,5", None, 4500),
        (";", "4.500", "17.5", None, 4.5),
        (";", "4.500E3", "20", None, 4500),
        (";", "0,500", "20", None, 0.5),
        (";", "4.500", "20", ",", 4500),
        (";", "4,500", "20", ",", 4.5),
    ],
)
def test_doubtful_number_follows_the_evidence(read, delimiter, demand, fare, decimal, value):
    content = text([HEADER.split(","), ["A", demand, 20, fare, 64, 50]], delimiter)
    assert read(content, decimal=decimal).demand[0] == value


def test_thousands_comma_without_evidence_is_read_aloud(read):
    with pytest.warns(JitneyWarning, match="'4,500' was read as marking thousands"):
        assert read(f'{HEADER}\nA,"4,500",20,20,64,50').demand[0] == 4500


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "{h;}\nA;4.500;20;20;64;50",
            "row 2 (route 'A'), column 'demand': '4.500' may have decimals or thousands",
        ),
        ("{h;}\nA;4.500;20.5;17,5;64;50", "'4.500' may have decimals or thousands"),
        ("{h;}\nA;1;20;17.5;64;50\nB;1;20;17,5;64;50", "but row 3 needs a decimal comma"),
        ("Title\n\n{h}\n\nA,1,20,,64,50", "row 5 (route 'A'), column 'fare': the cell is empty"),
        ("{h}\nA,1,20,20,64", "column 'outside_cost': the cell is empty"),
        ("{h}\nA,1,20,20,64,50\nB", "row 3 (route 'B'), column 'demand': the cell is empty"),
        ("{h}\n,1,20,20,64,50", "row 2, column 'route': the cell is empty"),
        ("{h}\nA,4,500,20,20,64,50", "row 2 has more cells than the header"),
        ("{h},note\nA,1,20,20,64,50,\nB,4,500,20,20,64,50,", "row 3 has more cells than the header"),
        ('{h},note\nA,1,20,20,64,50,"oops\nB,1,20,20,64,50,', "row 2 has a stray quotation mark"),
        ("{h}\nA,1,20,20,64,50\nA,2,20,20,64,50", "rows 2 and 3, column 'route': duplicate route name 'A'"),
        ("{h}\nA,-1,20,20,64,50", "row 2 (route 'A'), column 'demand' must be zero or more"),
        ("{h}\nA,inf,20,20,64,50", "column 'demand' must be a finite number"),
        ("{h}\nA,1,1.5 h,20,64,50", "'1.5 h' is not a number"),
        ("{h}\nA,1,0:20,20,64,50", "'0:20' is not a number"),
        ("{h}\nA,5k,20,20,64,50", "'5k' is not a number"),
        ("{h}\nA,1_0,20,20,64,50", "'1_0' is not a number"),
        ("{h}\nA,1,20,10 20,64,50", "'10 20' is not a number"),
        ("{h}\nA,1,20,10-20,64,50", "'10-20' is not a number"),
        ("{h}\nA,1,20,$2,€6,$5", "mixes the currencies '$', '€'"),
        ("{h}\n,,hours,,,\nA,1,2,20,64,50", "'round_trip_min' is given in 'hours'"),
        ("route,demand,Round trip (h),fare,trip_cost,outside_cost\nA,1,2,20,64,50", "is given in 'h'"),
        (
            "route,Demand ('000),round_trip_min,fare,trip_cost,outside_cost\nA,1,20,20,64,50",
            "'demand' is given in",
        ),
        ("{h},FARE\nA,1,20,20,64,50,9", "more than one column is 'fare'"),
        ("{h},max_driver\nA,1,20,20,64,50,9", "If 'max_driver' is meant, rename it"),
        (
            "route,demnad,round_trip_min,fare,trip_cost,outside_cost\n",
            "'demand' is missing. If 'demnad' is meant",
        ),
        ("{h}\n", "no routes below the header"),
        ("A,1,20,20,64,50", "no header was found"),
    ],
)
def test_refusal_says_where_and_why(read, content, message):
    with pytest.raises(InputError, match="routes: ") as caught:
        read(content.replace("{h}", HEADER).replace("{h;}", HEADER.replace(",", ";")))
    assert message in str(caught.value)


def test_damaged_utf8_is_not_taken_for_a_code_page(read):
    with pytest.raises(InputError, match="line 3 is not valid utf-8"):
        read(f"{HEADER}\nSão João,1,20,20,64,50\n".encode() + b"Caf\xe9,1,20,20,64,50")


TOTALS = {
    "below": lambda rows: [*rows, total(rows)],
    "above": lambda rows: [total(rows, "GRAND TOTAL:"), *rows],
    "unnamed": lambda rows: [*rows, total(rows, "")],
    "in an unknown language": lambda rows: [*rows, total(rows, "Yhteensä")],
    "with the city's name": lambda rows: [*rows, total(rows, "Nalasopara total (18 routes)")],
    "of demand only": lambda rows: [*rows, [*total(rows)[:2], "", "-", "n/a", ""]],
    "with averages": lambda rows: [
        *rows,
        [*total(rows, "Whole city")[:2], *(v / 18 for v in total(rows)[2:])],
    ],
    "and an average": lambda rows: [*rows, total(rows), ["Average", *(v / 18 for v in total(rows)[1:])]],
    "as formulas": lambda rows: [*rows, ["Total", *(f"=SUM({c}2:{c}19)" for c in "BCDEF")]],
    "by group, under any name": lambda rows: [
        *rows[:7],
        total(rows[:7], "East"),
        *rows[7:],
        total(rows[7:], "West"),
        total(rows, "City"),
    ],
    "by group": lambda rows: [
        *rows[:7],
        total(rows[:7], "East total"),
        *rows[7:],
        total(rows[7:], "Subtotal"),
        total(rows, "Итого"),
    ],
}


@pytest.mark.parametrize("form", TOTALS)
def test_totals_are_never_routes(nalasopara, read, form):
    header, *rows = grid(nalasopara)
    for content in (text([header, *TOTALS[form](rows)]), workbook(routes=[header, *TOTALS[form](rows)])):
        with pytest.warns(JitneyWarning, match="left out as totals"):
            assert routes(read(content)) == routes(nalasopara)


def test_a_stop_called_total_is_a_route_and_a_stale_total_is_refused(nalasopara, read):
    rows = grid(nalasopara)
    rows[-1][0] = "Total"
    with pytest.warns(JitneyWarning, match="read as a route"):
        assert len(read(text(rows))) == 18
    rows[-1][1] = 80_000
    with pytest.raises(InputError, match="row 19, 'Total', may be a route or a row of totals"):
        read(text(rows))
    assert read(text(rows), totals=False).demand[-1] == 80_000


def test_sum_of_demand_beside_other_figures_is_refused(nalasopara, read):
    rows = grid(nalasopara)
    with pytest.raises(InputError, match="'Network', may be a route or a row of totals"):
        read(text([*rows, ["Network", round(nalasopara.demand.sum()), 20, 18, 57, 46]]))


def test_given_mark_blames_the_cell_that_breaks_it(read):
    with pytest.raises(InputError, match=r"row 3 .*'17\.5' is not a number"):
        read(f"{HEADER}\nA,1,20,20,64,50\nB,1,20,17.5,64,50", decimal=",")


def test_one_sum_by_chance_is_no_total():
    frame = pd.DataFrame({"route": list("ABCD"), "drivers": [10, 20, 30, 60]})
    assert read_table(frame, [Column("drivers")]).names == list("ABCD")


def test_remarks_below_the_table_are_left_out_aloud(nalasopara, read):
    for remark in ("\nCounted in May", "Source: SPARC, May 2024"):
        with pytest.warns(JitneyWarning, match="read as remarks"):
            assert routes(read(text(grid(nalasopara)) + remark)) == routes(nalasopara)


def test_workbook_doubts(nalasopara, read):
    rows = grid(nalasopara)
    two = workbook(morning=rows, evening=rows[:3])
    with pytest.raises(InputError, match="'morning', 'evening' each hold such a table"):
        read(two)
    assert len(read(two, sheet="evening")) == 2
    for cell, value, message in [
        ("C2", datetime.time(0, 20), "is a date or a time"),
        ("A2", datetime.date(2024, 1, 2), "is not text"),
        ("G2", "=B2/10", "has no stored result"),
        ("G2", "#DIV/0!", "is not a number"),
        ("B2", True, "is not a number"),
    ]:
        content = workbook(
            lambda s, c=cell, v=value: s.__setitem__(c, v), routes=[[*rows[0], "max_drivers"], *rows[1:]]
        )
        with pytest.raises(InputError, match=f"row 2.*{message}"):
            read(content)


def repacked(content, old, new):
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return buffer.getvalue()


def test_workbook_gives_stored_results_and_ignores_a_wrong_range(nalasopara, read):
    content = repacked(workbook(routes=grid(nalasopara)), b"<v>17.5</v>", b"<f>35/2</f><v>17.5</v>")
    assert routes(read(repacked(content, b'ref="A1:F19"', b'ref="A1:B2"'))) == routes(nalasopara)


def test_limits(nalasopara, read, monkeypatch):
    rows = grid(nalasopara)
    with pytest.raises(InputError, match="200 bytes unpacked for each byte packed"):
        read(repacked(workbook(routes=rows), b"<sheetData>", b"<sheetData>" + b" " * 51_000_000))
    for limit, value, forms in [
        ("MOST_ROWS", 50, (text(rows * 10), workbook(routes=rows * 10))),
        ("MOST_CELLS", 50, (text(rows), workbook(routes=rows))),
        ("MOST_UNPACKED_BYTES", 999, (workbook(routes=rows),)),
    ]:
        with monkeypatch.context() as patch:
            patch.setattr(decoding, limit, value)
            for content in forms:
                with pytest.raises(InputError, match="past the limit"):
                    read(content)


def test_escape_is_reversible_and_never_starts_a_formula():
    for length in range(5):
        for cell in map("".join, itertools.product("'=+-@ \t\ra", repeat=length)):
            assert unescape(escape(cell)) == cell
            assert not escape(cell).startswith(tuple("=+-@\t\r "))


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_written_text_is_no_formula_and_reads_back(tmp_path, suffix):
    names = [
        "=1+1",
        "'=1+1",
        "+A",
        "-B",
        "@C",
        "\t=D",
        " E ",
        "a;=F",
        'G"\r\nH',
        "007",
        "NA",
        "#N/A",
        "\0_x001F_",
        "ग",
    ]
    city = jitney.generate(len(names), seed=1).replace(route=names, max_drivers=[0.1 + 0.2] + [np.inf] * 13)
    path = tmp_path / f"routes{suffix}"
    jitney.save(city, path)
    assert routes(jitney.load(path, **SCALARS)) == routes(city)
    if suffix == ".xlsx":
        assert {cell.data_type for cell in openpyxl.load_workbook(path).active["A"]} == {"s"}
    else:
        written = pd.read_csv(path, sep="," if suffix == ".csv" else "\t", na_filter=False)["route"]
        assert not written.str.startswith(tuple("=+-@\t")).any()
