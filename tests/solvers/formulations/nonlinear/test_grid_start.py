"""The start from a grid: what it reaches, how little it leaves to the solver, and how it is turned off."""

import numpy as np
import pytest

import jitney
from jitney import InputError, Problem, Refused
from jitney._support.progress import listening
from jitney.benchmark.problems import standard_problems
from jitney.solvers.formulations.nonlinear import table, trial

GRID_ONLY = {"starts": 1}
HARD = Problem(jitney.load("hard-12"), "equilibrium", "free")


@pytest.mark.parametrize(
    ("method", "number"), [("nlp", 3), ("nlp", 6), ("nlp", 7), ("mpec", 2), ("mpec", 10)]
)
def test_a_hard_city_takes_few_iterations(any_ipopt, method, number):
    problem = standard_problems(jitney.generate(150, "hard", seed=3))[number]
    found = jitney.solve(problem, method, solver=any_ipopt)
    assert (found.status, found.details["start"], found.details["best_start"]) == ("local", "grid", "grid")
    assert found.details["iterations"] < 100
    assert found.value == pytest.approx(jitney.solve(problem).value, rel=1e-4)


@pytest.mark.parametrize("method", ["nlp", "mpec"])
def test_a_plain_start_never_asks_the_grid(method, monkeypatch):
    informed = jitney.solve(HARD, method)
    monkeypatch.delattr(trial, "grid_starts")
    plain = jitney.solve(HARD, method, options={"start": "plain", "starts": 1})
    assert (plain.status, plain.details["start"], plain.details["best_start"]) == ("local", "plain", "plain")
    assert plain.details["iterations"] > informed.details["iterations"]


def test_a_plain_start_that_stands_in_for_the_grid_says_so(monkeypatch):
    monkeypatch.setattr(trial, "grid_starts", lambda *_: [])
    found = jitney.solve(Problem(jitney.load("hard-2"), fares="free"), "nlp")
    assert (found.status, found.details["best_start"]) == ("local", "plain")
    assert "from a plain start" in found.message


def test_a_start_that_cannot_be_had_is_refused():
    with pytest.raises(InputError, match="grid or plain, not 'warm'"):
        jitney.solve(HARD, "nlp", options={"start": "warm"})
    pytest.importorskip("pyscipopt")
    with pytest.raises(Refused, match="no start"):
        jitney.solve(HARD, "mpec-sos1", options={"start": "grid"})


@pytest.mark.parametrize("method", ["mpec-duality", "nlp-raw"])
def test_a_variant_may_start_from_the_grid(method):
    found = jitney.solve(HARD, method, options=GRID_ONLY | {"start": "grid"})
    assert found.details["best_start"] == "grid"
    assert found.value == pytest.approx(jitney.solve(HARD).value, rel=1e-6)


@pytest.mark.parametrize("number", [5, 9])
def test_a_route_that_pays_exactly_the_wage_is_used(number):
    problem = standard_problems(jitney.load("tight-profit-2"))[number]
    assert jitney.solve(problem, "nlp", options=GRID_ONLY).value == pytest.approx(jitney.solve(problem).value)


def test_with_tastes_the_highest_pay_is_not_the_most_profit():
    problem = Problem(jitney.generate(6, "easy", seed=1), "equilibrium", "free", elasticity=2)
    found = jitney.solve(problem, "nlp", options=GRID_ONLY)
    assert found.value == pytest.approx(jitney.solve(problem).value, rel=2e-4)


def test_a_route_is_not_left_in_a_dip():
    """The first route is worth nothing until it is full, and a price alone would leave it half full."""
    rows = table.Table(
        np.array([[0, 0], [0.5, 0.5], [1, 1]]), np.zeros((3, 2)), np.array([[0, 0], [0, 4], [10, 5.0]])
    )
    k = np.ones(2)
    priced = table.choose(rows, k, 0.5, exactly=False)
    assert (priced.z.tolist(), priced.value, priced.between) == ([0.5, 0], 5, 0)
    mended = table.split(rows, k, 0.5, exactly=False)
    assert (mended.z.tolist(), mended.value) == ([0, 0.5], 4)


def test_progress_is_told():
    heard = []
    with listening(heard.append):
        jitney.solve(HARD.replace(objective=0.1), "nlp", options=GRID_ONLY)
    assert {each.things for each in heard} == {"levels of pay", "solves"}


def test_a_loosened_scip_proves_nothing():
    pytest.importorskip("pyscipopt")
    problem = Problem(jitney.load("hard-2"), "equilibrium", "free")
    found = jitney.solve(problem, "mpec-disjunctive", options={"numerics/feastol": 1e-3})
    assert (found.status in ("local", "failed"), found.bound) == (True, None)
