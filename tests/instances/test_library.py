import csv
from pathlib import Path

import numpy as np
import pytest

import jitney
from jitney.benchmark.problems import library_problems
from jitney.instances import library

OPTIMA = Path(__file__).parents[2] / "benchmarks" / "library" / "optima.csv"


@pytest.mark.parametrize("name", library.names())
def test_each_case_matches_its_pin_and_its_name(name):
    city = library.load(name)
    assert (city.name, len(city)) == (name, library.routes(name))


def test_the_library_spans_every_kind_and_size():
    kinds = {library.describe(name).partition(":")[0] for name in library.names()}
    assert kinds == {"typical", "hard", "worst case", "degenerate", "badly scaled", "policy"}
    assert {2, 100_000} <= set(map(library.routes, library.names()))


def test_a_case_that_drifts_by_one_bit_is_refused(monkeypatch):
    city = library.load("hard-12")
    drifted = city.replace(demand=np.nextafter(city.demand, np.inf))
    monkeypatch.setitem(library._CASES, "hard-12", library._Case("hard", "", lambda: drifted))
    with pytest.raises(jitney.InputError, match="checksum"):
        library.load("hard-12")


def test_an_unknown_case_suggests_a_known_one():
    with pytest.raises(jitney.InputError, match="Did you mean 'hard-12'"):
        library.load("hard12")


def test_the_stressed_cases_are_what_they_say():
    tied = jitney.solve(jitney.Problem(library.load("ties-6"), "equilibrium", "fixed", "riders"))
    assert not tied.unique
    assert tied.worst_value < 0.7 * tied.value
    assert (~jitney.Problem(library.load("closed-12")).open_routes).sum() == 4
    demand = library.load("spread-12").demand
    assert demand.max() > 1e5 * demand.min()


def test_the_table_of_optima_covers_the_library_and_is_current():
    with OPTIMA.open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["instance"] for row in rows} == set(library.names())
    some = ("hard-12", "step-12", "flat-12", "whole-12", "budget-12", "counted-12")
    for name in (name for name in library.names() if library.routes(name) <= 6 or name in some):
        city, own = library.load(name), [row for row in rows if row["instance"] == name]
        for problem, row in zip(library_problems(city), own, strict=True):
            found = jitney.solve(problem)
            assert row["checksum"] == library.checksum(city)
            assert found.value <= float(row["bound"]) * (1 + 1e-9)
            assert float(row["value"]) <= found.bound * (1 + 1e-9)
