"""The prover and its command."""

import json
import runpy
from fractions import Fraction
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

import jitney
from benchmarks.campaigns import certificates as campaign
from jitney._support import progress
from jitney.benchmark.problems import standard_problems
from jitney.certificates import check, leaves
from jitney.instances.stressed import identical_routes, round_city
from jitney.problem.options import OPTIONS

pytestmark = pytest.mark.filterwarnings(
    "ignore:route .* gets no drivers", "ignore:min_drivers and max_drivers"
)

WRONG = f"{Path(__file__).parents[2] / 'examples' / 'highest_fare.py'}:allocate"
TWO = round_city([800, 400], [40, 20], [84, 36], drivers=70)
FLAT = TWO.replace(fare=TWO.highest_fare)


def holds(problem):
    proof, value = jitney.certify(problem), jitney.solve(problem).value
    assert proof.reached
    assert float(proof.lower) * (1 - 1e-9) <= value <= float(proof.upper) * (1 + 1e-9)
    return proof


def test_nalasopara_is_certified(nalasopara):
    assert [holds(problem).gap <= 1e-6 for problem in standard_problems(nalasopara)] == [True] * 11


def test_an_optimum_known_by_hand_lies_within_its_certificate():
    # With z = 2/5 and m = 8, profit rises as the fare falls until everyone rides. That is at u = 1 − 1/(mz) = 11/16 of
    # the widest margin, 64.
    proof = jitney.certify(jitney.Problem(round_city([800], 40, 84, drivers=40), "planner", "free"))
    assert Fraction(proof.lower) <= 800 * 44 <= Fraction(proof.upper)


@pytest.mark.parametrize("name", ["hard-2", "ties-6", "tight-profit-2", "tight-riders-2"])
def test_stored_optima_lie_within_their_certificates(name):
    assert [campaign.held(*each, 1e-6, 60).fault for each in campaign.stored(name)] == [""] * 11


def test_awkward_problems_hold_the_value_of_exact():
    for _, _, problem in islice(campaign.awkward_problems(100), 42):
        holds(problem)


def test_the_campaign_notices_a_wrong_value():
    assert "exact has the value" in campaign.held(jitney.Problem(TWO), 1.0, 1e9, 1e-6, 60).fault


@pytest.mark.parametrize("control", ["planner", "equilibrium"])
@pytest.mark.parametrize("fares", ["fixed", "free"])
@pytest.mark.parametrize(
    ("city", "wage"),
    [
        (TWO.replace(drivers=0), 0),
        (TWO, 1e6),
        (TWO.replace(demand=[0, 0]), 0),
        (TWO.replace(demand=[0, 400], min_drivers=[70, 0]), 0),
        (TWO.replace(fare=[10, 10]), 0),
        (TWO.replace(fare=[10, 20]), 0),
        (TWO.replace(drivers=1500), 100),
        (TWO.replace(max_drivers=[0, 10]), 0),
        (TWO.replace(capacity=[4, 7]), 0),
        (TWO.replace(min_drivers=[0.1, 0.2], drivers=0.1 + 0.2 - 1e-16), 0),
        (TWO.replace(outside_cost=[20, 36]), 0),
        (TWO.replace(outside_cost=[20, 36]), 10),
        (FLAT, 512),
        (FLAT, 512 * (1 + 1e-13)),
        (FLAT.replace(fare=FLAT.fare * (1 + 1e-15)), 0),
    ],
    ids=[
        *(
            "no drivers",
            "nobody works",
            "all closed",
            "all held on a closed route",
            "no margins",
            "one margin",
        ),
        *(
            "idle drivers",
            "barred",
            "seats",
            "minimums",
            "at cost",
            "at cost, with a wage",
            "flat",
            "flat to rounding",
            "surplus to rounding",
        ),
    ],
)
def test_each_choice_that_the_paper_leaves(city, wage, control, fares):
    for alpha in (0, 0.2, 1):
        holds(jitney.Problem(city, control, fares, alpha, wage))


def test_a_rule_that_applies_is_stated():
    assert "Route 1's flat pay counts as" in holds(jitney.Problem(FLAT, wage=512 * (1 + 1e-13))).statement
    assert "counts as" not in holds(jitney.Problem(FLAT, wage=512 * (1 + 1e-9))).statement
    assert "Route 2 is closed" in holds(jitney.Problem(TWO.replace(fare=[40, 5]))).statement


def test_minimums_that_are_paid_only_to_rounding_are_refused():
    with pytest.raises(jitney.Refused, match="no plan is exactly feasible"):
        jitney.certify(jitney.Problem(TWO.replace(min_drivers=[50, 0]), wage=480 * (1 + 1e-12)))


OPTION_VALUES = {
    "whole_drivers": True,
    "vary": {"demand": 0.1},
    "max_fare": 100,
    "curve": lambda city, route, drivers, fare: 1 / (1 + drivers + 0 * fare),
}


@pytest.mark.parametrize("name", [name for name in OPTIONS if name != "future"])
def test_every_option_is_refused_by_name(name):
    fares = "fixed" if name in ("budget", "whole_drivers") else "free"
    problem = jitney.Problem(TWO, "equilibrium", fares, **{name: OPTION_VALUES.get(name, 0.5)})
    with pytest.raises(jitney.Refused, match=f"cannot cover {name}"):
        jitney.certify(problem)


def test_tariffs_columns_and_huge_cities_are_refused():
    for problem, words in (
        (jitney.Problem(TWO, fares="flat"), "flat"),
        (jitney.Problem(TWO.replace(max_fare=50), fares="free"), "max_fare"),
        (jitney.Problem(TWO.replace(min_riders=5)), "min_riders"),
        (jitney.Problem(jitney.generate(10_001)), "at most 10,000 routes"),
    ):
        with pytest.raises(jitney.Refused, match=words):
            jitney.certify(problem)
    holds(jitney.Problem(TWO.replace(length_km=[1, 2], counted_drivers=[3, np.nan], currency="₹")))


def test_out_of_time_it_proves_a_wider_gap_and_says_so(cli, tmp_path):
    jitney.save(identical_routes(12).replace(drivers=1020), city := tmp_path / "city.json")
    done = cli("certify", city, "--fares", "free", "--time-limit", 1e-9, "--out", tmp_path / "proof.json")
    assert done.exit_code == 1
    assert "misses the gap of 1e-06. Allow more time" in done.stderr
    assert cli("certify", city, "--check", tmp_path / "proof.json").exit_code == 0


def test_a_wrong_search_gives_no_certificate(monkeypatch):
    monkeypatch.setattr(leaves, "_WIDER", -0.01)  # it overlooks the plans that pay just the wage
    with pytest.raises(ArithmeticError, match="the checker rejects the proof"):
        jitney.certify(jitney.Problem(TWO, "planner", "free", "riders", 1200))


def test_progress_counts_the_checker_to_its_end():
    heard = []
    with progress.listening(heard.append):
        jitney.certify(jitney.Problem(TWO, "equilibrium", "free", 0.1))
    assert heard[-1].done == heard[-1].total > 0


def test_the_command_makes_a_proof_and_checks_it(cli, tmp_path):
    proof, copy = tmp_path / "proof.json", tmp_path / "check.py"
    flags = ("--control", "equilibrium", "--fares", "free", "--drivers", 900)
    made = cli("certify", "nalasopara", *flags, "--out", proof, "--checker", copy, "--json")
    summary, document = json.loads(made.stdout), json.loads(proof.read_text())
    assert (made.exit_code, summary["reached"], summary["lower"]) == (0, True, document["lower"])
    assert runpy.run_path(str(copy))["check"](proof.read_bytes()) == summary["statement"]
    assert cli("certify", "--check", proof).stdout == summary["statement"] + "\n"
    assert cli("certify", "nalasopara", "--drivers", 900, "--check", proof).exit_code == 0
    done = cli("certify", "nalasopara", "--check", proof)
    assert (done.exit_code, done.stdout) == (1, "REJECTED: it is for another city.\n")
    proof.write_text(json.dumps(document | {"upper": document["lower"]}))
    done = cli("certify", "--check", proof, "--json")
    assert (done.exit_code, json.loads(done.stdout)["ok"]) == (1, False)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "name a city"),
        (["nalasopara", "--fares", "free", "--fare-step", "1"], "cannot cover fare_step"),
        (["nalasopara", "--gap", "0"], "gap"),
        (["--check", "missing.json"], "missing.json"),
        (["--check", "missing.json", "--wage", "5"], "--wage is for making"),
        (["--check", "missing.json", "--drivers", "5"], "--drivers changes a city"),
    ],
)
def test_the_command_refuses_what_it_cannot_obey(cli, words, message):
    done = cli("certify", *words)
    assert done.exit_code == 2
    assert message in done.stderr


def test_validate_saves_a_proof_that_the_answer_can_be_beaten(cli, tmp_path):
    case = tmp_path / "case.json"
    done = cli("validate", WRONG, "--fares", "free", "--cases", 0, "--certify", "--out", case, "--json")
    found = json.loads(done.stdout)
    content = Path(found["certificate"]).read_bytes()
    assert found["certificate"] == str(tmp_path / "case-proof.json")
    assert "PROVED" in check.check(content, case.read_bytes())
    assert Fraction(json.loads(content)["lower"]) > found["answer"]["value"]
    with pytest.raises(jitney.Refused, match="cannot cover fare_step"):
        jitney.validate(WRONG, fares="free", fare_step=1, certify=True, out=case, cases=0)
    with pytest.raises(jitney.InputError, match="give out too"):
        jitney.validate(WRONG, certify=True)
