"""A city's optional columns and labels: read by name, stored whole, and never dropped in silence."""

import copy
import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jitney
from jitney import InputError, JitneyWarning, Problem
from jitney.instances import library
from jitney.instances.fields import COLUMNS, FIELDS, PER_ROUTE
from jitney.instances.io.json_format import to_dict

LATER = [key for key in PER_ROUTE if FIELDS[key].format > 1]
HEAD = "route,demand,round_trip_min,fare,trip_cost,outside_cost"
SCALARS = {"drivers": 100, "period_min": 420, "value_of_time": 2.5}


def table(tmp_path, heading, first, second):
    path = tmp_path / "city.csv"
    path.write_text(f"{HEAD},{heading}\nEast,4500,20,20,64,50,{first}\nWest,6000,9,10,32,24,{second}\n")
    return path


def test_the_city_class_has_every_field_of_the_table():
    assert [key for key in FIELDS if f"{key}:" not in jitney.City.__doc__] == []
    assert FIELDS.keys() <= jitney.City.__annotations__.keys()


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
@pytest.mark.parametrize("key", LATER)
def test_a_later_column_is_stored_whole_in_its_format(nalasopara, key, suffix, tmp_path):
    city = nalasopara.replace(**{key: [None if key != "capacity" else 2, *range(3, 20)]})
    jitney.save(city, tmp_path / f"c{suffix}")
    back = jitney.load(tmp_path / f"c{suffix}", **city.scalars)
    np.testing.assert_array_equal(getattr(back, key), getattr(city, key))
    assert library.checksum(back) == library.checksum(city) != library.checksum(nalasopara)
    assert (to_dict(nalasopara)["format"], to_dict(city)["format"]) == (1, FIELDS[key].format)
    assert (
        getattr(city.select([2, 1]), key).tolist()
        == getattr(city.view(slice(2, 0, -1)), key).tolist()
        == [4, 3]
    )


def test_currency_and_lines_are_stored_and_leave_the_checksum_alone(nalasopara):
    for city in (nalasopara.replace(currency="₹"), nalasopara.replace(line=[[(72.8, 19.4)], *[None] * 17])):
        document = json.loads(json.dumps(to_dict(city)))
        assert (document["format"], to_dict(jitney.load(document))) == (2, document)
        assert library.checksum(city) == library.checksum(nalasopara)
    with pytest.raises(InputError, match="longitude, latitude"):
        nalasopara.replace(line=[[(19.4, 172.8)]] * 18)


def test_a_routes_own_capacity_holds_and_the_citys_fills_the_rest(tmp_path):
    with warnings.catch_warnings(action="error"):
        assert jitney.load(table(tmp_path, "Capacity", 4, 14), **SCALARS).capacity.tolist() == [4, 14]
        assert jitney.load(table(tmp_path, "capacity", "", 14), capacity=6, **SCALARS).capacity.tolist() == [
            6,
            14,
        ]
        assert jitney.load(table(tmp_path, "capacity", 4, 4), **SCALARS).capacity == 4
    with pytest.warns(JitneyWarning, match="capacity of 6 applies to none"):
        jitney.load(table(tmp_path, "capacity", 4, 14), capacity=6, **SCALARS)
    with pytest.raises(InputError, match="'East' has no capacity"):
        jitney.load(table(tmp_path, "capacity", "", 14), **SCALARS)
    with pytest.raises(InputError, match=r"row 2.*above zero"):
        jitney.load(table(tmp_path, "capacity", 0, 14), **SCALARS)


@pytest.mark.parametrize("heading", ["colour", "length_m", "capacty"])
def test_a_column_that_is_not_used_is_named(tmp_path, heading):
    with pytest.warns(JitneyWarning, match=f"the column '{heading}' is not used"):
        jitney.load(table(tmp_path, heading, 1, 2), capacity=4, **SCALARS)


def test_labelled_figures_are_read_by_name(nalasopara):
    demand = pd.Series(nalasopara.demand, index=nalasopara.route).sort_values()
    for labelled in (demand, demand.to_dict()):
        assert jitney.solve(Problem(nalasopara.replace(demand=labelled))).value == pytest.approx(311_439.856)
    assert set(nalasopara.select(demand > demand.median()).route) == set(demand.index[9:])
    for partial in (
        demand[1:],
        demand.rename({demand.index[0]: "Elsewhere"}),
        pd.concat([demand[1:], demand[1:2]]),
    ):
        with pytest.raises(InputError, match="there is no figure for"):
            nalasopara.replace(demand=partial)
    with pytest.warns(JitneyWarning, match="read by position"):
        nalasopara.replace(demand=pd.Series(nalasopara.demand).sort_values())


@pytest.mark.parametrize("index", ["default", "route", "numbers"])
def test_the_columns_of_one_frame_line_up_however_each_is_sorted(nalasopara, index):
    frame = nalasopara.to_frame()
    if index == "numbers":
        frame["route"] = [str(number) for number in range(18, 0, -1)]
    names = frame["route"].tolist()
    route = {} if index == "route" else {"route": frame["route"]}
    frame = frame.set_index("route") if index == "route" else frame
    with warnings.catch_warnings(action="error"):
        city = jitney.City(
            **route, **{key: frame[key].sort_values() for key in COLUMNS}, **nalasopara.scalars
        )
    assert library.checksum(city.select(names)) == library.checksum(nalasopara)


def test_a_copied_city_stays_read_only(nalasopara):
    for city in (copy.deepcopy(nalasopara), pickle.loads(pickle.dumps(nalasopara))):
        with pytest.raises(ValueError, match="read-only"):
            city.demand[0] = 1


def doubled(city, routes):
    """Twice the seats, trip cost and round trip on some routes, with the longer ride paid for in the outside cost."""
    factor = np.where(routes, 2.0, 1.0)
    return city.replace(
        capacity=city.capacity * factor,
        trip_cost=city.trip_cost * factor,
        round_trip_min=city.round_trip_min * factor,
        outside_cost=city.outside_cost + city.value_of_time * city.round_trip_min * (factor - 1) / 2,
    )


@pytest.mark.parametrize("name", jitney.methods())
def test_doubling_a_routes_seats_cost_and_round_trip_changes_nothing(name):
    if name == "mpec-disjunctive":
        pytest.importorskip("pyscipopt")
    method, city = jitney.methods()[name], jitney.generate(3, "easy", 1)
    city = city.replace(demand=city.demand * [0, 1, 1])  # so that the open routes are not all of them
    asked = [
        Problem(city, control, fares, objective)
        for control in ("equilibrium", "planner")
        for fares in ("free", "fixed")
        for objective in ("profit", "riders")
    ]
    problem = next(filter(method.applies, [*asked, asked[0].replace(fare_step=2)]))
    mixed = problem.replace(city=doubled(city, [False, True, False]))
    assert "capacity" in mixed.features
    with pytest.warns(JitneyWarning, match="no demand"):
        plain, changed = (jitney.solve(each, name) for each in (problem, mixed))
    assert changed.solved
    assert changed.value == pytest.approx(plain.value, rel=1e-5)


def test_the_analyses_take_a_capacity_column(nalasopara):
    mixed = doubled(nalasopara, np.arange(18) % 2 == 0)
    for analyse in (
        lambda city: [jitney.anarchy(city).to_dict()[key]["ratio"] for key in ("profit", "riders")],
        lambda city: jitney.subsidies(city).routes["transfer"],
        lambda city: jitney.timeline(jitney.solve(Problem(city, "equilibrium"))).routes["riders"],
    ):
        assert analyse(mixed) == pytest.approx(analyse(nalasopara))


def test_the_formats_page_says_what_the_table_of_fields_says():
    page = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")
    rows = {line.split("`")[1]: line for line in reversed(page.splitlines()) if line.startswith("| `")}
    assert [key for key, field in FIELDS.items() if f"| {field.unit} | {field.help} |" not in rows[key]] == []
