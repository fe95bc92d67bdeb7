"""Whatever is done to a file, reading it gives a city or an InputError. JITNEY_FUZZ sets the number of files."""

import io
import os
import random
import zipfile
from collections import Counter

import pytest
from feeds import CASES, write_feed

import jitney

pytestmark = pytest.mark.filterwarnings("error", "ignore::jitney.JitneyWarning")

ROUNDS = int(os.environ.get("JITNEY_FUZZ", "400"))
SCALARS = {"drivers": 100, "capacity": 4, "period_min": 420, "value_of_time": 2.5}
SCRAPS = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"',;.:-=[]{}\\<>09\x80\xa0\xff"),
    *(
        word.encode()
        for word in ["NaN", "null", "true", "inf", "1e999", "1e308", "9" * 400, "Total", "₹", "²", "٣"]
    ),
    *(b"\\ud800", b"\xef\xbb\xbf", b"\xff\xfe", b"route", b"max_drivers", b"(h)", b"25:00:00", b"99991231"),
]


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        i = rng.randrange(len(data) + 1)
        j = i + rng.choice([0, 0, 1, 3, 20, 200])
        cells = data.split(b",")
        cells[rng.randrange(len(cells))] = rng.choice([b"", *SCRAPS])
        data = rng.choice([data[:i] + rng.choice([b"", data[i:j] * 2, *SCRAPS]) + data[j:], b",".join(cells)])
    return data


def damaged_inside(data, rng):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(buffer, "w") as target:
        victim = rng.choice(source.namelist() + [name for name in source.namelist() if "sheet1" in name] * 9)
        for name in source.namelist():
            target.writestr(name, damaged(source.read(name), rng) if name == victim else source.read(name))
    return buffer.getvalue()


def campaign(path, rounds, read):
    clean, outcomes = path.read_bytes(), Counter()
    for seed in range(rounds):
        rng = random.Random(seed)
        inside = clean.startswith(b"PK") and rng.random() < 0.8
        path.write_bytes((damaged_inside if inside else damaged)(clean, rng))
        try:
            outcomes[type(read(path)).__name__] += 1
        except jitney.InputError as error:
            outcomes["refused" if path.name in str(error) else str(error)] += 1
    assert set(outcomes) == {"City", "refused"}


@pytest.mark.parametrize("suffix", [".json", ".csv", ".tsv", ".xlsx"])
def test_instances(nalasopara, tmp_path, suffix):
    path = tmp_path / f"city{suffix}"
    jitney.save(nalasopara.select(range(4)).replace(min_drivers=1, max_drivers=90, source=""), path)
    campaign(path, ROUNDS // 4 if suffix == ".xlsx" else ROUNDS, lambda path: jitney.load(path, **SCALARS))


def test_surveys(tmp_path):
    path = tmp_path / "survey.csv"
    path.write_text(
        "route,lon,lat,length_m,round_trip_min,fare,density\n"
        "A,72.82,19.41,3000,20,15,30000\nB,72.823,19.412,6000,30,20,20000\nC,72.82,19.41,2000,10,10,30000\n"
    )
    campaign(path, ROUNDS // 2, jitney.calibrate)


def test_feeds(tmp_path):
    pytest.importorskip("gtfs_kit", reason="the gtfs extra is not installed")
    campaign(write_feed(tmp_path / "feed.zip", **CASES["everything"]), ROUNDS // 20, jitney.from_gtfs)
