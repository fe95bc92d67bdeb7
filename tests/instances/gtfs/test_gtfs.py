"""Cities from GTFS feeds. Each small feed has figures that can be worked out by hand."""

import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from feeds import BASIC, CASES, calls, plus, write_feed

import jitney
from jitney import InputError, JitneyWarning
from jitney._support import decoding
from jitney.instances.gtfs import derivation

pytest.importorskip("gtfs_kit", reason="the gtfs extra is not installed")
pytestmark = pytest.mark.filterwarnings("error")


def timetable(first, last):
    times = range(first, last, 5)
    return {
        "frequencies": None,
        "trips": [f"1,wk,{way}{time},{i}" for time in times for i, way in enumerate("ob")],
        "stop_times": [row for t in times for row in calls(f"o{t}", t, 20) + calls(f"b{t}", t, 25, "CBA")],
    }


ONE_WAY = {
    "trips": ["1,wk,out,0"],
    "stop_times": calls("out", 0, 20),
    "frequencies": BASIC["frequencies"][:1],
}
OPEN = plus(stops=["E,5.604,-0.20,"])
ACROSS_THE_ROAD = {"stop_times": calls("out", 0, 20) + calls("back", 0, 25, "YBZ")}

# The files that differ from the basic feed, the round trip, and the vehicles in service.
SERVICES = {
    "frequencies": ({}, 45, 9),
    "exact frequencies": (
        {"frequencies": ["out,7:00:00,7:58:00,300,1", "back,7:00:00,7:58:00,300,1"]},
        45,
        9,
    ),
    "timetable": (timetable(420, 540), 45, 9),
    "timetable past midnight": (timetable(1380, 1560), 45, 9),
    "frequencies past midnight": (
        {"frequencies": ["out,23:00:00,26:00:00,300,", "back,23:00:00,26:00:00,300,"]},
        45,
        9,
    ),
    "headway that changes": (plus(frequencies=["out,20:00:00,21:00:00,100,"]), 45, 15),
    "unequal headways": ({"frequencies": ["out,6:00:00,20:00:00,300,", "back,6:00:00,20:00:00,900,"]}, 45, 9),
    "tidal service": ({"frequencies": ["out,7:00:00,10:00:00,300,", "back,16:00:00,19:00:00,300,"]}, 45, 9),
    "blank direction_id": ({"trips": ["1,wk,out,", "1,wk,back,"]} | ACROSS_THE_ROAD, 45, 9),
    "one blank direction_id": ({"trips": ["1,wk,out,1", "1,wk,back,"]}, 45, 9),
    "direction_id always 0": ({"trips": ["1,wk,out,0", "1,wk,back,0"]}, 45, 9),
    "no direction_id or stops": (
        {"trips": "route_id,service_id,trip_id\n1,wk,out\n1,wk,back", "stops": None},
        45,
        9,
    ),
    "one direction": (ONE_WAY, 40, 8),
    "loop": (ONE_WAY | {"stop_times": calls("out", 0, 30, "ABCA")}, 30, 6),
    "loop that ends across the road": (ONE_WAY | {"stop_times": calls("out", 0, 30, "ABCZ")}, 30, 6),
    "loop run both ways": (
        {"stop_times": calls("out", 0, 30, "ABCA") + calls("back", 0, 30, "ACBA")},
        30,
        12,
    ),
    "loop that ends 450 m away": (ONE_WAY | OPEN | {"stop_times": calls("out", 0, 30, "ABCE")}, 30, 6),
    "horseshoe": (OPEN | {"stop_times": calls("out", 0, 20, "ACE") + calls("back", 0, 25, "ECA")}, 45, 9),
    "short working": (
        plus(
            trips=["1,wk,short,"],
            stop_times=calls("short", 0, 10, "AB"),
            frequencies=["short,6:00:00,20:00:00,300,"],
        ),
        40,
        16,
    ),
    "busier weekend": (
        plus(
            trips=["1,we,sat,0"],
            stop_times=calls("sat", 0, 90),
            frequencies=["sat,6:00:00,20:00:00,60,"],
            calendar=["we,0,0,0,0,0,1,1,20150101,20151231"],
        ),
        45,
        9,
    ),
    "weekend only": ({"calendar": ["wk,0,0,0,0,0,0,1,20150101,20151231"]}, 45, 9),
    "endless calendar": ({"calendar": ["wk,1,1,1,1,1,0,0,00010101,99991231"]}, 45, 9),
    "dates only": ({"calendar": None, "calendar_dates": ["wk,20150704,1"]}, 45, 9),
    "holiday on the first day": ({"calendar_dates": ["wk,20150101,2"]}, 45, 9),
    "shared taxi": ({"routes": ["1,1,Market,1501"]}, 45, 9),
    "inner folder and byte-order marks": ({"folder": "gtfs/2015/", "encoding": "utf-8-sig"}, 45, 9),
    "spaces": ({"trips": "route_id , service_id, trip_id\n 1 , wk , out\n1,wk,back \n\n"}, 45, 9),
    "empty optional files": ({"calendar_dates": "", "fare_attributes": []}, 45, 9),
}


@pytest.mark.parametrize("case", SERVICES)
def test_round_trip_and_vehicles(derive, case):
    files, round_trip_min, vehicles = SERVICES[case]
    city = derive(files).city
    assert list(city.route) == ["1 Market"]
    assert (city.round_trip_min[0], city.drivers) == pytest.approx((round_trip_min, vehicles))


def test_chosen_day_and_period(derive):
    weekend = SERVICES["busier weekend"][0]
    for day in ("sat", "2015-07-04", "20150704"):
        assert derive(weekend, day=day).city.round_trip_min[0] == 180
    city = derive(period="19:30-20:30", layover_min=5).city
    assert (city.period_min, city.round_trip_min[0], city.drivers) == (60, 50, 5)
    assert derive(period_min=420).city.period_min == 420
    # Friday's trips after 24:00 run on Saturday morning.
    night = timetable(1380, 1560) | plus(calendar=["wk,0,0,0,0,0,1,0,20150704,20150704"])
    assert derive(night, day="2015-07-04", period="0-2").city.drivers == pytest.approx(9)
    assert derive(night, period="23:00-01:00").city.drivers == pytest.approx(9)


def test_ids_are_text(derive):
    ids = ["007", "7", "7.0", "NA", "null"]
    result = derive(
        {
            "routes": [f"{key},,,3" for key in ids[:3]] + ["NA,X,,3", "null,X,,3"],
            "trips": [f"{key},NA,{key},0" for key in ids],
            "stop_times": [row for i, key in enumerate(ids) for row in calls(key, 480, 10 + i)],
            "frequencies": None,
            "calendar": ["NA,1,1,1,1,1,0,0,20150101,20151231"],
        }
    )
    assert result.route_id == ids
    assert list(result.city.route) == ["007", "7", "7.0", "X (NA)", "X (null)"]
    assert list(result.city.round_trip_min) == [20, 22, 24, 26, 28]


def test_each_route_left_out_has_its_reason(derive):
    files = plus(
        routes=["2,Train,,2", "3,Ghost,,3", "4,Untimed,,3", "5,Sunday,,3", "6,Night,,3"],
        trips=["2,wk,t2,0", "4,wk,t4,0", "5,su,t5,0", "6,wk,t6,0"],
        stop_times=[
            *calls("t2", 480, 9),
            "t4,8:00:00,8:00:00,A,1",
            "t4,,,C,2",
            *calls("t5", 480, 9),
            *calls("t6", 1500, 9),
        ],
        calendar=["su,0,0,0,0,0,0,1,20150101,20151231"],
    )
    with pytest.warns(JitneyWarning, match="ignored: trip_id 't4'"):
        result = derive(files)
    assert result.left_out == {
        "Train": "its route_type, '2', is not among those chosen",
        "Ghost": "it has no trips",
        "Untimed": "none of its trips has usable times at its first and last stops",
        "Sunday": "it does not run on 2015-01-01",
        "Night": "no trip departs in 07:00-10:00",
    }
    assert "Left out: Ghost: it has no trips." in result.city.assumptions
    with pytest.warns(JitneyWarning, match="ignored: trip_id 't4'"):
        assert list(derive(files, route_types=[2, 3]).city.route) == ["1 Market", "Train"]


PRICES = {"fare_attributes": ["low,1,GHS", "mid,2,GHS", "high,3,GHS"]}


@pytest.mark.parametrize(
    ("files", "fare"),
    [
        ({"fare_attributes": ["flat,2.5,GHS"]}, 2.5),
        (PRICES | {"fare_rules": ["low,other,,,", "high,1,,,"]}, 3),
        (PRICES | {"fare_rules": ["low,other,,,", "high,other,,,"]}, 2),
        (
            PRICES
            | {"fare_rules": ["low,,west,mid,", "mid,,mid,east,", "high,,west,east,", "high,,east,west,"]},
            3,
        ),
        (
            PRICES
            | {
                "fare_rules": [
                    "low,,,,west",
                    "high,,,,east",
                    *(f"mid,,,,{z}" for z in ("west", "mid", "east")),
                ]
            },
            2,
        ),
        (PRICES | {"fare_rules": ["low,1,west,mid,", "mid,1,mid,east,", "high,other,,,"]}, 2),
        (PRICES | {"fare_products": ["p,4,GHS,", "p,0.5,GHS,child"], "fare_leg_rules": [",p"]}, 4),
    ],
)
def test_fare(derive, files, fare):
    assert derive(files).city.fare[0] == fare
    assert derive(files, fare=7).city.fare[0] == 7


def test_estimates_follow_their_stated_rules(derive):
    city = derive(plus(routes=["2,2,Far,3"], trips=["2,wk,far,0"], stop_times=calls("far", 480, 45))
                  | {"fare_attributes": ["f,2,GHS"], "fare_rules": ["f,1,,,"]}).city  # fmt: skip
    assert city.demand == pytest.approx([1.1 * 14 * 36, 1.1 * 14])
    assert city.fare == pytest.approx([2, 3])
    assert city.value_of_time == pytest.approx(2 / (0.8 * 22.5))
    assert city.trip_cost == pytest.approx(0.8 * 14 * city.fare)
    assert city.highest_fare == pytest.approx(1.25 * city.fare)
    for key in (
        "demand",
        "fare of 1 of the 2 routes",
        "trip_cost",
        "outside_cost",
        "capacity",
        "value_of_time",
    ):
        assert any(note.startswith(key) for note in city.assumptions)
    assert any("only one direction of '2 Far'" in note for note in city.assumptions)


def test_options_and_a_table_replace_estimates(derive):
    files = CASES["everything"]
    for names in (["2", "1"], ["Circle", "Market"], ["2  Circle", "1 Market"]):
        table = pd.DataFrame(
            {"route": names, "demand": [100, 900], "trip_cost": [None, 11], "max_drivers": [4, None]}
        )
        city = derive(files, table=table, capacity=18, drivers=30, cost_per_min=0.5).city
        assert (list(city.demand), list(city.trip_cost), list(city.fare)) == ([900, 100], [11, 15], [2.5, 3])
        assert (city.capacity, city.drivers, list(city.max_drivers)) == (18, 30, [np.inf, 4])
        assert not any(note.startswith(("demand", "capacity", "drivers")) for note in city.assumptions)


def test_table_that_could_be_joined_two_ways_is_refused(derive):
    files = CASES["everything"] | {"routes": ["1,2,Market,3", "2,1,Circle,3"]}
    with pytest.raises(InputError, match="could be ids or names"):
        derive(files, table=pd.DataFrame({"route": ["1"], "demand": [5]}))
    assert derive(files, table=pd.DataFrame({"route_id": ["1"], "demand": [5]})).city.demand[0] == 5


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({"stop_times": None}, {}, "stop_times.txt: a GTFS feed needs this file"),
        ({"calendar": None}, {}, "needs calendar.txt or calendar_dates.txt"),
        ({"trips": "route_id,trip_id\n1,out"}, {}, "trips.txt: the field 'service_id' is missing"),
        ({"trips": ["1,wk,out,x,y"]}, {}, "trips.txt: row 2 has more cells"),
        ({"frequencies": ["out,9:00:00,6:00:00,60,"]}, {}, "must be after start_time"),
        ({"fare_attributes": ["f,two,GHS"]}, {}, "price of the fare 'f' must be a number"),
        (PRICES, {"fare_ids": ["hihg"]}, "no fare 'hihg'. Did you mean 'high'"),
        (PRICES, {"fare_ids": ["high"], "fare": 2}, "--fare or --fare-id"),
        ({}, {"pair_directions": "no"}, "True or False"),
        (plus(routes=["1,9,Other,3"]), {}, "routes.txt: row 3, field 'route_id': '1' must be unique"),
        (
            {"stop_times": ["out,8am,8am,A,1", "out,9:00:00,9:00:00,C,2"]},
            {},
            "row 2, field 'departure_time': '8am'",
        ),
        ({"frequencies": ["out,6:00:00,9:00:00,0,"]}, {}, "field 'headway_secs': '0' must be above zero"),
        ({"calendar": ["wk,1,1,1,1,1,0,0,2015,20151231"]}, {}, "field 'start_date': '2015' must be a date"),
        ({"routes": ["1,1,Metro,1"]}, {}, "only routes of route_type '1'"),
        (CASES["everything"] | {"fare_attributes": ["f,2,USD"]}, {}, "fares are in 'GHS', 'USD'"),
        ({}, {"day": "2030-01-01"}, "calendar covers 2015-01-01 to 2015-12-31"),
        ({}, {"day": "soon"}, "day must be a date"),
        ({}, {"period": "2-4"}, "no trip departs in 02:00-04:00"),
        ({}, {"period": "morning"}, "period must be two times"),
        ({}, {"cost_share": 80}, "a share from 0 to 1"),
        ({}, {"cost_per_min": 1}, "the feed has no fares"),
        ({}, {"table": pd.DataFrame({"route": ["9"], "demand": [5]})}, "no single route '9'"),
    ],
)
def test_refusal(derive, files, options, message):
    with pytest.raises(InputError, match=message):
        derive(files, **options)


def test_folder_non_feed_and_limit(tmp_path, monkeypatch):
    feed = write_feed(tmp_path / "feed.zip", folder="inner/")
    with zipfile.ZipFile(feed, "a") as archive:
        archive.writestr("__MACOSX/inner/routes.txt", b"\0\5")
        archive.extractall(tmp_path / "unpacked")
    assert jitney.from_gtfs(tmp_path / "unpacked").drivers == jitney.from_gtfs(feed).drivers == 9
    with pytest.raises(InputError, match="not a readable zip"):
        jitney.from_gtfs(tmp_path / "unpacked/inner/routes.txt")
    with pytest.raises(InputError, match="instances from-gtfs"):
        jitney.load(feed)
    monkeypatch.setattr(decoding, "MOST_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="100 bytes unpacked"):
        jitney.from_gtfs(feed)


def test_command_prints_and_stores_every_assumption(cli, tmp_path):
    feed, out = (
        write_feed(tmp_path / "feed.zip", routes=[*BASIC["routes"], "2,Train,,2"]),
        tmp_path / "city.json",
    )
    printed = " ".join(cli("instances", "from-gtfs", feed, "--out", out).stdout.split())
    assumptions = jitney.load(out).assumptions
    assert len(assumptions) > 10
    assert all(note in printed for note in assumptions)
    document = json.loads(cli("instances", "from-gtfs", feed, "--out", out, "--json").stdout)
    assert (document["routes"][0]["vehicles"], document["left_out"][0]["route"]) == (9, "Train")


def test_printed_city_has_route_ids_and_still_loads(cli, tmp_path):
    feed = write_feed(tmp_path / "feed.zip")
    result = cli("instances", "from-gtfs", feed, "--json")
    document = json.loads(result.stdout)
    assert "reading the feed" in result.stderr
    assert jitney.load(document).drivers == 9
    assert [document["routes"][0].pop(key) for key in ("route_id", "vehicles")] == ["1", 9]
    assert document == json.loads(cli("instances", "from-gtfs", feed).stdout)


def test_a_path_is_needed():
    with pytest.raises(InputError, match="needs the path of a GTFS zip or folder, not a DataFrame"):
        jitney.from_gtfs(pd.DataFrame())


def test_counts_and_seats_route_by_route(derive):
    files = CASES["everything"]
    city = derive(files).city
    assert (city.currency, city.has("length_km")) == ("GHS", False)
    assert city.counted_drivers == pytest.approx([9, 30 / 180])
    table = pd.DataFrame(
        {"route_id": ["1", "2"], "counted_drivers": [None, 4], "capacity": [28, None], "length_km": [5, None]}
    )
    mixed = derive(files, table=table).city
    assert (list(mixed.counted_drivers), mixed.drivers) == ([9, 4], 13)
    assert (list(mixed.seats), mixed.length_km[0]) == ([28, 14], 5)
    assert mixed.demand == pytest.approx(city.demand * [2, 1])
    assert mixed.trip_cost == pytest.approx(city.trip_cost * [2, 1])
    assert any(note.startswith("capacity of 1 of the 2 routes") for note in mixed.assumptions)
    assert list(derive(files, table=table, capacity=4).city.seats) == [28, 4]


def test_accra():
    if "JITNEY_TEST_FEEDS" not in os.environ:
        pytest.skip("set JITNEY_TEST_FEEDS to a folder that holds accra.zip")
    with pytest.warns(JitneyWarning, match="1.5 km/h on '203 Orgle Road"):
        result = derivation(Path(os.environ["JITNEY_TEST_FEEDS"], "accra.zip"))
    city = result.city
    assert (len(city), result.left_out) == (277, {})
    assert all(2 <= len(line) <= 40 for line in city.line)
    assert city.counted_drivers.sum() == pytest.approx(city.drivers)
    assert city.drivers == pytest.approx(1991.4646)  # Σ trip time / headway over frequencies.txt
    assert jitney.Problem(city).open_routes.all()
    today = jitney.solve(jitney.Problem(city, "equilibrium"))
    assert today.status == "optimal"
    assert 0.7 < today.riders / city.demand.sum() < 1
