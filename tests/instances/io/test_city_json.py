"""The checks of City and of the JSON reader, the generator, and the warnings about units."""

import json
import subprocess
import sys
import warnings

import numpy as np
import pytest

import jitney
from jitney import InputError, JitneyWarning
from jitney._support import decoding
from jitney.instances import library, tight
from jitney.instances.fields import COLUMNS, SCALARS
from jitney.instances.generators import FAMILIES
from jitney.instances.io.json_format import dumps, read_json, to_dict
from jitney.instances.io.unit_warnings import likely_slips


@pytest.fixture
def document(nalasopara):
    return to_dict(nalasopara)


@pytest.fixture
def refusal(cli, tmp_path):
    """The one message with which `solve` refuses a file of this content."""

    def run(content):
        path = tmp_path / "city.json"
        path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
        result = cli("solve", path)
        assert (result.exit_code, result.stdout) == (2, "")
        assert result.stderr.count("city.json") == 1
        return result.stderr

    return run


BAD = [-1, float("nan"), float("inf"), -float("inf"), 10**400, 1e-300, None, True, "12", [1], {}]


@pytest.mark.parametrize("key", SCALARS)
def test_bad_scalar_is_named(document, refusal, key):
    for value in BAD:
        assert f"{key} must" in refusal(document | {key: value})


@pytest.mark.parametrize("key", [*COLUMNS, "min_drivers", "max_drivers"])
def test_bad_route_field_is_named_with_its_route(document, refusal, key):
    for value in BAD:
        if value is not None or key in COLUMNS:
            document["routes"][3][key] = value
            assert f"route 'DMart': {key} must" in refusal(document)


@pytest.mark.parametrize("key", [*SCALARS[:4], "routes", "route", *COLUMNS])
def test_missing_or_misspelt_field_is_named(document, refusal, key):
    holder = document if key in document else document["routes"][3]
    value = holder.pop(key)
    assert f"'{key}' is missing" in refusal(document)
    holder[key + "x"] = value
    assert f"unknown field '{key}x'. Did you mean '{key}'?" in refusal(document)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"route": "Alkapuri"}, "duplicate route name 'Alkapuri'"),
        ({"route": " "}, "route 4: its name (route) is blank"),
        ({"route": 7}, "route 4: its name (route) must be text"),
        ({"route": "\ud800"}, "not valid Unicode"),
        ({"round_trip_min": 0}, "round_trip_min must be above zero"),
        ({"min_drivers": 5, "max_drivers": 4}, "route 'DMart': min_drivers (5) is above max_drivers (4)"),
    ],
)
def test_bad_route(document, refusal, change, message):
    document["routes"][3] |= change
    assert message in refusal(document)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 4, "novelty": 1}, "format 4 is newer"),
        ({"format": "1"}, "format must be a whole number"),
        ({"routes": []}, "routes is empty"),
        ({"routes": {}}, "routes must be a list"),
        ({"routes": [3]}, "route 1 must be an object"),
        ({"capacity": 0}, "capacity must be above zero"),
        ({"assumptions": "none"}, "assumptions must be a list"),
    ],
)
def test_bad_document(document, refusal, change, message):
    assert message in refusal(document | change)


def test_bad_text(nalasopara, refusal):
    text = dumps(nalasopara)
    assert "route 'Alkapuri': duplicate field 'fare'" in refusal(
        text.replace('"fare": 10.0', '"fare": 1, "fare": 2')
    )
    assert "drivers must be a finite number" in refusal(text.replace("1000.0", "9" * 5000))
    assert "line 4, column 14" in refusal(text.replace("1000.0", "many"))
    assert "the file is empty" in refusal(" \n")
    assert "a JSON object" in refusal("[1, 2]")


def test_nesting_is_limited_but_brackets_in_text_do_not_count(nalasopara, refusal, tmp_path):
    assert "50 levels of nesting" in refusal("[" * 200_000)
    assert "50 levels of nesting" in refusal('{"name": "\\\\", "routes": ' + "[" * 50 + "]" * 50 + "}")
    city = nalasopara.replace(name='\\"' + "[{" * 100)
    jitney.save(city, tmp_path / "city.json")
    assert jitney.load(tmp_path / "city.json").name == city.name


def test_size_is_limited(tmp_path, document, refusal, monkeypatch):
    with open(tmp_path / "huge.json", "wb") as file:
        file.truncate(decoding.MOST_BYTES + 1)
    with pytest.raises(InputError, match="limit of 1,000,000,000 bytes"):
        read_json(tmp_path / "huge.json")
    monkeypatch.setattr(decoding, "MOST_ROWS", 50)
    assert "limit of 50 routes" in refusal(document | {"routes": document["routes"] * 10})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("file", ["city.json", "city"])
def test_json_reads_back_in_any_unicode(nalasopara, tmp_path, encoding, file):
    city = nalasopara.replace(name="नालासोपारा", max_drivers=[np.inf] * 17 + [3], assumptions=["made up"])
    (tmp_path / file).write_text(dumps(city), encoding=encoding)
    assert to_dict(jitney.load(tmp_path / file)) == to_dict(city)


def test_every_kind_of_source(nalasopara, document):
    assert to_dict(jitney.load(document, drivers=5)) == document | {"drivers": 5}
    assert jitney.load(nalasopara) is nalasopara
    assert library.checksum(jitney.load("hard-12")) == library.checksum(library.load("hard-12"))
    assert jitney.load("hard-12", drivers=7).drivers == 7
    for source, keywords, message in [
        ("nalasopra", {}, "Did you mean 'nalasopara'"),
        (".", {}, "cannot read it"),
        (3, {}, "not a int"),
        ("nalasopara", {"driver": 3}, "Did you mean 'drivers'"),
    ]:
        with pytest.raises(InputError, match=message):
            jitney.load(source, **keywords)


def test_loading_json_and_listing_commands_stay_light():
    code = (
        "import sys, jitney, jitney.cli.instances; jitney.load('nalasopara');"
        "print({'pandas', 'openpyxl', 'chardet', 'shapely', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_city_is_immutable_and_owns_its_arrays(nalasopara):
    demand = np.ones(18)
    city = nalasopara.replace(demand=demand)
    demand[0] = -1
    assert city.demand[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        city.demand[0] = 2
    with pytest.raises(InputError, match="one value for each of the 18 routes"):
        city.replace(fare=[1, 2])


@pytest.mark.parametrize("family", FAMILIES)
def test_generator_is_seeded_and_draws_its_hardness(family):
    city = jitney.generate(500, family, seed=3, fleet=0.25)
    assert dumps(city) == dumps(jitney.generate(500, family, seed=3, fleet=0.25))
    assert not np.array_equal(city.demand, jitney.generate(500, family, seed=4).demand)
    widest = city.outside_cost - city.value_of_time * city.round_trip_min / 2 - city.trip_cost / city.capacity
    m = widest * (1 / city.early_penalty + 1 / city.late_penalty) / (city.period_min * city.value_of_time)
    assert (m.min(), m.max()) == pytest.approx(FAMILIES[family], rel=0.1)
    assert city.drivers == pytest.approx(0.25 * city.full_service_drivers.sum())
    assert ((city.lowest_fare < city.fare) & (city.fare < city.highest_fare)).all()


@pytest.mark.parametrize(
    "bad", [{"routes": 0}, {"routes": 1.5}, {"seed": -1}, {"family": "x"}, {"fleet": -1}]
)
def test_generator_names_a_bad_argument(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        jitney.generate(**bad)


@pytest.mark.parametrize("money", [1e-5, 1, 1e5])
def test_slips_of_units_are_noticed_in_any_currency(nalasopara, money):
    city = nalasopara.rescale_money(money)
    trips, value = city.round_trip_min, city.value_of_time
    for change, advice in [
        ({"round_trip_min": trips / 60}, "round_trip_min .* hours"),
        ({"round_trip_min": trips * 60}, "round_trip_min .* seconds"),
        ({"round_trip_min": np.where(city.route == "DMart", trips / 60, trips)}, "'DMart' .* hours"),
        ({"period_min": 7}, "period_min .* give 420"),
        ({"period_min": 25_200}, "period_min .* give 420"),
        ({"value_of_time": 60 * value}, f"per hour, give {value:.4g}".replace("+", r"\+")),
        ({"value_of_time": 60 * value, "outside_cost": 1.25 * city.fare + 30 * value * trips}, "per hour"),
    ]:
        with pytest.warns(JitneyWarning, match=advice) as caught:
            jitney.load(to_dict(city.replace(**change)))
        assert len(caught) == 1


def test_sound_cities_raise_no_alarm():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cities = [jitney.load(name) for name in ["nalasopara", *library.names()] if not name.endswith("0000")]
    cities += [
        jitney.generate(n, family, seed, fleet=10)
        for n in (1, 2, 12)
        for family in FAMILIES
        for seed in range(20)
    ]
    for epsilon in (1e-9, 0.005, 0.5, 0.99):
        cities += [
            tight.tight_profit(epsilon),
            tight.tight_riders(epsilon, 100),
            tight.tight_free_fares(epsilon),
        ]
    notes = [
        (city.name, likely_slips(city.rescale_money(money))) for city in cities for money in (1e-5, 1, 1e5)
    ]
    assert [note for note in notes if note[1]] == []


def test_a_bad_override_is_not_blamed_on_the_file(cli):
    result = cli("solve", "nalasopara", "--drivers", "-1")
    assert (result.exit_code, result.stderr) == (2, "error: drivers must be zero or more, not -1.0.\n")
