"""What real feeds do. In the feeds of quirks/, a route's round trip takes 90 minutes and needs 9 vehicles."""

import csv
import json
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from feeds import BASIC, HEADERS, calls, plus

import jitney
from jitney import InputError
from jitney.instances.gtfs.rows import mend

pytest.importorskip("gtfs_kit", reason="the gtfs extra is not installed")

QUIRKS = Path(__file__).with_name("quirks")


def warned(make, expected):
    """What `make` returns, once it has given the one warning expected, or none."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = make()
    assert [bool(expected and re.search(expected, str(one.message))) for one in caught] == [True] * bool(
        expected
    ), [str(one.message) for one in caught]
    return result


@pytest.mark.parametrize(
    ("name", "period", "vehicles", "warning"),
    [
        ("plain", None, [9], None),
        ("split-directions", None, [9], "'R1' with 'R2'"),
        ("near-loop", None, [9], None),
        ("overlapping-frequencies", None, [9], "row 4: the times overlap"),
        ("times-wrap-at-midnight", "23:00-24:00", [9], "midnight"),
        ("night-service", "00:00-02:00", [9], None),
        ("changeover-day", None, [9], None),
        ("stops-at-zero", None, [9], "2 stops: 'A', 'C'"),
        ("two-fares", None, [9], "'adult' at 1000 XOF, 'pupil' at 500 XOF.*--fare-id"),
        ("open-quote", None, [9, 9], "rows 2, 3: a quote is not closed"),
        ("broken-name", None, [9, 9], "row 2: a name is broken"),
        ("comma-in-agency", None, [9], "part of agency_name"),
        ("trailing-comma", None, [9, 9], None),
        ("placeholder-times", None, [0.4], "210 km/h"),
        ("walking-pace", None, [54], "1.6 km/h"),
    ],
)
def test_quirk(name, period, vehicles, warning):
    city = warned(lambda: jitney.from_gtfs(QUIRKS / name, period=period), warning)
    assert city.counted_drivers == pytest.approx(vehicles)
    assert city.round_trip_min == pytest.approx(10 * np.array(vehicles))
    assert not warning or any(re.search(warning, note) for note in city.assumptions)


def test_flags_choose_a_fare_and_keep_directions_apart(cli):
    def printed(name, *flags):
        return json.loads(cli("instances", "from-gtfs", QUIRKS / name, *flags).stdout)

    assert printed("two-fares")["routes"][0]["fare"] == 1000
    assert printed("two-fares", "--fare-id", "pupil")["routes"][0]["fare"] == 500
    assert printed("split-directions", "--no-pair-directions")["drivers"] == 18


NAMES = "id,route_long_name,route_type\n"


@pytest.mark.parametrize(
    ("text", "rows", "flawed"),
    [
        (NAMES + '1,"a, ""b""\nc",3\n2,d,3', ['1|a, "b" c|3', "2|d|3"], False),
        (NAMES + '1,"a,3\n2,b,3\n3,c",3', ["1|a|3", "2|b|3", '3|c"|3'], True),
        (NAMES + '1,"a, b,3\n2,"c",3', ["1|a, b|3", "2|c|3"], True),
        (NAMES + '1,"The "Big" Market",3', ['1|The "Big" Market|3'], True),
        (NAMES + "1,a\nb\nc,3\n2,d,3", ["1|a b c|3", "2|d|3"], True),
        (NAMES + "1,a,b,c,3\r2,d,3,,", ["1|a,b,c|3", "2|d|3"], True),
        ("id,route_type,route_long_name,x,y\n1,3,a\n2,3,b", ["1|3|a", "2|3|b"], False),
        ("id,route_type,route_long_name\n1,3,a\nb\n2,3,c", ["1|3|a", "2|3|c"], True),
    ],
)
def test_mended_rows(text, rows, flawed):
    file = mend(text)
    assert ["|".join(row) for row in csv.reader(file.lines) if row] == rows
    assert bool(file.flaws) == flawed


def lines_of(*ways):
    """A feed with a route_id for each (id, short name, stops), run one way in 20 minutes every 5."""
    return plus(stops=["D,5.58,-0.18,", "E,5.63,-0.16,"]) | {
        "routes": [f"{key},{number},,3" for key, number, _ in ways],
        "trips": [f"{key},wk,{key},0" for key, _, _ in ways],
        "stop_times": [row for key, _, stops in ways for row in calls(key, 0, 20, stops)],
        "frequencies": [f"{key},6:00:00,20:00:00,300," for key, _, _ in ways],
    }


@pytest.mark.filterwarnings("ignore:The feed gives each direction")
@pytest.mark.parametrize(
    ("ways", "paired"),
    [
        ([("a", "1", "ABC"), ("b", "1", "EBA")], {}),
        ([("a", "1", "ABC"), ("b", "1", "ADC")], {}),
        ([("a", "", "ABC"), ("b", "", "ADC"), ("c", "", "CDA"), ("d", "", "YBZ")], {"a": "d", "b": "c"}),
        ([("a", "1", "ABC"), ("b", "2", "ABC"), ("c", "2", "CBA"), ("d", "1", "CBA")], {"a": "d", "b": "c"}),
    ],
)
def test_pairs_go_by_terminals(derive, ways, paired):
    result = derive(lines_of(*ways))
    assert result.paired == paired
    assert list(result.vehicles) == [8] * (len(ways) - len(paired))


def test_two_lines_with_both_directions_stay_two(derive):
    files = lines_of(("a", "1", "ABC"), ("b", "1", "CBA"), ("c", "1", "CBA"), ("d", "1", "ABC"))
    files |= {"routes": ["x,1,,3", "y,1,,3"], "trips": ["x,wk,a,", "x,wk,b,", "y,wk,c,", "y,wk,d,"]}
    assert derive(files).route_id == ["x", "y"]


@pytest.mark.filterwarnings("ignore:The feed gives each direction")
def test_table_names_a_pair_by_either_id(derive):
    files = lines_of(("a", "7", "ABC"), ("b", "7", "CBA")) | {"stops": None}
    for names in (["b"], ["7"], ["a", "b"]):
        city = derive(files, table=pd.DataFrame({"route": names, "demand": 50})).city
        assert (list(city.route), list(city.demand)) == (["7"], [50])
    with pytest.raises(InputError, match="'a', 'b' are one route, but differ in demand"):
        derive(files, table=pd.DataFrame({"route": ["a", "b"], "demand": [50, 60]}))


def second_timetable(**calendar):
    return calendar | plus(
        trips=["1,new,o2,0", "1,new,b2,1"],
        stop_times=calls("o2", 0, 20) + calls("b2", 0, 25, "CBA"),
        frequencies=["o2,6:00:00,20:00:00,300,", "b2,6:00:00,20:00:00,300,"],
    )


OVERLAP = second_timetable(**plus(calendar=["new,1,1,1,1,1,0,0,20151218,20161231"]))

# The files that differ from the basic feed, the options, the vehicles, and the warning.
FLAWS = {
    "two weeks of two timetables": (OVERLAP, {}, 9, None),
    "one such day chosen": (OVERLAP, {"day": "2015-12-21"}, 18, "'wk', 'new' run the same trips"),
    "a festival": (second_timetable(calendar_dates=["new,20150304,1"]), {}, 9, None),
    "undated service": (second_timetable(), {}, 9, "lacks service_id 'new', which leaves 2 trips"),
    "peak within a day": (plus(frequencies=["out,7:00:00,10:00:00,150,"]), {}, 18, "overlap"),
    "repeated row": (plus(frequencies=BASIC["frequencies"][:1]), {}, 9, "row 4: the row repeats"),
    "headway past midnight": (
        {"frequencies": ["out,23:00:00,2:00:00,300,", "back,23:00:00,26:00:00,300,"]},
        {"period": "0-2"},
        9,
        "row 2: end_time is before",
    ),
    "stray stop times": (
        plus(stop_times=calls("x", 0, 9)),
        {},
        9,
        "rows 8, 9, 10: trips.txt lacks trip_id 'x'",
    ),
    "no route_type": (plus(routes=["2,2,Other,bus"]), {}, 9, "row 3: route_type is not a number"),
    "unused calendar row": (plus(calendar=["old,1,1,1,1,1,0,0,never,"]), {}, 9, None),
    "unused fare": ({"fare_attributes": ["f,2,GHS", "g,?,GHS"], "fare_rules": ["g,9,,,"]}, {}, 9, None),
    "unused fares": ({"fare_attributes": "what\never"}, {"fare": 2}, 9, "fare_attributes.txt was not used"),
    "unreadable stops": ({"stops": "name\nA"}, {}, 9, "stops.txt was not used"),
    "table row left out": (
        plus(routes=["2,Train,,2"]),
        {"table": pd.DataFrame({"route_id": ["2"], "demand": [5]})},
        9,
        "leaves out 1 route of this table: '2'",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", FLAWS)
def test_flaw(derive, case):
    files, options, vehicles, warning = FLAWS[case]
    assert warned(lambda: derive(files, **options), warning).city.drivers == pytest.approx(vehicles)


@pytest.mark.slow
def test_rider_category_is_chosen_like_a_fare(derive):
    files = {"fare_products": ["p,4,GHS,adult", "p,1,GHS,child"], "fare_leg_rules": [",p"]}
    assert warned(lambda: derive(files), "'p' for 'adult' at 4 GHS, 'p' for 'child' at 1").city.fare[0] == 4
    assert warned(lambda: derive(files, fare_ids="child"), None).city.fare[0] == 1


SHAPED = {"trips": HEADERS["trips"] + ",shape_id\n1,wk,out,0,s\n1,wk,back,1,s"}
STOPS = ((-0.16, 5.6), (-0.18, 5.61), (-0.2, 5.6))


def test_line_is_the_simplified_shape(derive):
    along = np.linspace(0, 1, 500)
    points = zip(5.605 + 0.003 * np.sin(300 * along), -0.2 + 0.04 * along, strict=True)
    rows = [f"s,{lat},{lon},{i}" for i, (lat, lon) in enumerate(points)]
    line = np.array(derive(SHAPED | {"shapes": rows[::-1]}).city.line[0])
    assert 2 <= len(line) <= 40
    assert line[0].tolist() == [-0.2, 5.605]
    assert (np.diff(line[:, 0]) > 0).all()
    assert (line == line.round(5)).all()


@pytest.mark.parametrize(
    ("files", "line", "warning"),
    [
        ({"shapes": "not,shapes\n1,2"}, STOPS, "shapes.txt was not used"),
        ({"shapes": ["s,0,0,1", "s,x,y,2"]}, STOPS, "rows 2, 3: the point has no position"),
        ({"shapes": ["s,-0.2,5.6,1", "s,-0.16,5.6,2"]}, STOPS, None),
        ({"stops": ["A,5.6,-0.2,", "B,0,0,", "C,5.6,-0.16,"]}, STOPS[::2], "1 stop: 'B'"),
        ({"stops": None}, None, None),
    ],
)
def test_line_falls_back_on_the_stops(derive, files, line, warning):
    assert warned(lambda: derive(SHAPED | files), warning).city.line[0] == line
