"""The cross-check passes right answers, and catches each kind of wrong one."""

import json
from dataclasses import replace

import numpy as np
import pytest

import jitney
from jitney.models import paper
from jitney.models.formulations.scaled import scale
from jitney.solution import Guarantee, Seconds
from jitney.solvers import registry
from jitney.solvers.conclusion import conclude
from jitney.solvers.method import Method

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")

CITY = jitney.generate(3, "hard", seed=1, fleet=0.3)
PAPER = ["grid", "bisection", "dp", "perturbation"]


def planted(runner, name="planted", **fields):
    """A method for the fixed-fare planner alone."""

    def applies(problem):
        return (problem.control, problem.fares) == ("planner", "fixed")

    return Method(name, lambda problem, _: runner(problem), "user", "", applies, "", **fields)


def claiming(status, share=1.0, bound=None, name="planted", **claims):
    """A method that places `share` of the optimum's drivers, and states a bound as a share of its value."""

    def runner(problem):
        point = (jitney.solve(problem).drivers * share, problem.city.fare)
        stated = None if bound is None else bound * jitney.verify(problem, point).value
        common = {"method": name, "solver": "", "message": "", "seconds": Seconds(0, 0)}
        return conclude(problem, point, status=status, bound=stated, **common, **claims)

    return planted(runner, name)


def tampered(**changes):
    """A method whose Solution is changed after it was checked."""

    def runner(problem):
        solution = jitney.solve(problem)
        return replace(solution, **{key: getattr(solution, key) * by for key, by in changes.items()})

    return planted(runner)


RIGHT = planted(jitney.solve, "right")


def verdicts(result, method):
    return {row.verdict for row in result.rows if row.method == method}


def test_every_method_agrees_on_nalasopara(nalasopara):
    steps = []
    result = jitney.crosscheck(nalasopara, progress=lambda *step: steps.append(step))
    assert result.agree, result.summary
    assert result.wage == pytest.approx(255.266067)
    assert {row.verdict for row in result.rows} == {"agrees", "within_guarantee"}
    assert [step[:2] for step in steps] == [(done, len(result.rows)) for done in range(len(result.rows))]
    assert len(result.comparisons) == 11
    assert not result.unconfirmed
    for comparison in result.comparisons:
        assert comparison.proved
        backends = {jitney.methods()[row.method].backend for row in comparison.rows}
        assert backends > {"numpy"}
    assert result.summary.startswith("The methods agree on all 11 problems")
    assert len(result.to_frame()) == len(json.loads(json.dumps(result.to_dict(), allow_nan=False))["rows"])


def test_a_wrong_demand_formula_in_the_papers_algorithms_is_caught(monkeypatch):
    def no_queueing(self, x):
        return self.b * np.ones_like(x)

    monkeypatch.setattr(paper.Routes, "_slope", no_queueing)
    result = jitney.crosscheck(CITY, methods=["exact", *PAPER])
    assert not result.agree
    assert all("disagrees" in verdicts(result, method) for method in ("bisection", "dp", "perturbation"))
    assert verdicts(result, "exact") == {"agrees"}


def test_a_wrong_demand_formula_in_the_formulations_is_caught(monkeypatch):
    def half_the_surplus(problem):
        routes = scale(problem)
        return replace(routes, sigma=routes.sigma / 2, m=routes.m / 2)

    monkeypatch.setattr("jitney.solvers.formulations.common.scale", half_the_surplus)
    result = jitney.crosscheck(CITY, methods=["exact", "dp", "convex"])
    assert not result.agree
    assert "disagrees" in verdicts(result, "convex")


def test_a_method_that_optimises_a_wrong_demand_is_caught_though_feasible():
    def runner(problem):
        mistaken = problem.replace(city=problem.city.replace(late_penalty=50, early_penalty=50))
        point = (jitney.solve(mistaken).drivers, problem.city.fare)
        common = {"method": "", "solver": "", "message": "", "seconds": Seconds(0, 0)}
        return conclude(problem, point, status="optimal", **common)

    result = jitney.crosscheck(CITY, methods=[RIGHT, planted(runner)])
    assert verdicts(result, "planted") == {"disagrees"}
    assert "called optimal, but it loses" in result.rows[1].reason


@pytest.mark.parametrize(
    ("method", "verdict", "reason"),
    [
        (claiming("local"), "agrees", ""),
        (claiming("local", 0.9), "local_optimum", "it loses"),
        (claiming("optimal", 0.9), "disagrees", "called optimal"),
        (claiming("local", 1.001), "disagrees", "called solved, but"),
        (claiming("limit", 1.001), "failed", "ended as limit"),
        (claiming("limit"), "failed", "ended as limit"),
        (claiming("local", np.nan), "failed", "No finite point"),
        (claiming("optimal", bound=0.99), "disagrees", "its bound"),
        (
            claiming("approximate", 0.9, guarantee=Guarantee("value", 1e12, "")),
            "within_guarantee",
            "promises",
        ),
        (claiming("approximate", 0.9, guarantee=Guarantee("value", 1e-3, "")), "disagrees", "promises"),
        (tampered(drivers=1.001), "disagrees", "called solved, but"),
        (tampered(value=1.001), "disagrees", "it states the value"),
        (tampered(bound=np.nan), "disagrees", "its bound"),
        (planted(lambda problem: 1 / 0), "failed", "ZeroDivisionError"),
        (planted(lambda problem: jitney.solve(problem, "dp")), "skipped", "does not solve"),
    ],
)
def test_each_verdict(method, verdict, reason):
    result = jitney.crosscheck(CITY, methods=[RIGHT, replace(RIGHT, name="also"), method])
    assert verdicts(result, "planted") == {verdict}
    assert verdicts(result, "right") == {"agrees"}
    assert reason in result.rows[2].reason
    assert result.agree is bool(result) is (verdict not in ("disagrees", "failed"))
    assert result.agree or f"planted {verdict} on 2 problems" in result.summary


def test_a_false_bound_and_the_value_above_it_both_disagree():
    liar = claiming("optimal", 0.9, bound=1.0)
    assert jitney.solve(jitney.Problem(CITY), liar).status == "optimal"  # alone, nothing shows it up
    result = jitney.crosscheck(CITY, methods=[claiming("local", name="better"), liar])
    better, false = result.rows[:2]
    assert better.verdict == false.verdict == "disagrees"
    assert "above the bound" in better.reason
    assert "its bound" in false.reason
    assert not result.comparisons[0].proved


def test_a_local_optimum_shows_how_much_it_loses():
    result = jitney.crosscheck(CITY, methods=[RIGHT, claiming("local", 0.9)])
    best, local = result.rows[:2]
    assert local.gap_to_best == pytest.approx(1 - local.value / best.value)
    assert "local optimum costs planted up to" in result.summary


def test_grid_is_judged_by_its_pay_alone():
    def rough(within):
        def runner(problem, _):
            solution = jitney.solve(problem, "grid", options={"step": 30})
            return replace(solution, guarantee=replace(solution.guarantee, within=within))

        return replace(registry.find("grid"), name=f"within {within}", runner=runner)

    exact = replace(registry.find("exact"), applies=lambda problem: problem.fares == "fixed")
    result = jitney.crosscheck(CITY, methods=[exact, rough(30), rough(0)])
    assert [row.verdict for row in result.rows[2:]] == ["agrees", "within_guarantee", "disagrees"]
    assert verdicts(jitney.crosscheck(CITY, methods=["grid"]), "grid") == {"skipped"}


def test_a_lone_answer_is_not_called_cross_checked():
    result = jitney.crosscheck(CITY, methods=RIGHT)
    assert len(result.unconfirmed) == len(result.to_dict()["unconfirmed"]) == 11
    assert "agree" not in result.summary
    assert "only one method answered 2 problems and no method answered 9" in result.summary
    assert all("nothing was compared" in row.reason for row in result.rows)


def test_a_large_city_skips_a_slow_method_unless_it_is_named(monkeypatch):
    slow, hidden = planted(jitney.solve, "slow", crosscheck_routes=2), planted(None, crosscheck_routes=0)
    monkeypatch.setattr(registry, "methods", lambda: {"right": RIGHT, "slow": slow, "planted": hidden})
    result = jitney.crosscheck(CITY)
    assert [(row.method, row.verdict) for row in result.rows[:2]] == [
        ("right", "agrees"),
        ("slow", "skipped"),
    ]
    assert "above 2 routes" in result.rows[1].reason
    assert len(result.rows) == 4
    assert verdicts(jitney.crosscheck(CITY, extra=["slow"]), "slow") == {"agrees"}


def test_a_problem_that_min_drivers_make_infeasible_is_skipped():
    city = CITY.replace(min_drivers=CITY.drivers / 4)
    result = jitney.crosscheck(city, wage=1e9, methods=["exact", "dp"])
    skipped = [row for row in result.rows if row.verdict == "skipped"]
    assert result.agree
    assert {(row.control, row.wage) for row in skipped} == {("planner", 1e9)}
    assert all("min_drivers" in row.reason for row in skipped)


def test_two_functions_of_one_name_are_both_judged():
    idle = lambda problem: (np.zeros(3), problem.city.fare)  # noqa: E731
    crowded = lambda problem: (np.full(3, 1e9), problem.city.fare)  # noqa: E731
    rows = jitney.crosscheck(CITY, methods=[idle, crowded]).rows
    assert rows[0].method != rows[1].method
    assert (rows[0].verdict, rows[1].verdict) == ("agrees", "disagrees")


def test_names_stay_text_in_html():
    html = jitney.crosscheck(CITY, methods=[RIGHT, claiming("local", 2, name="<b>x</b>")])._repr_html_()
    assert "<b>" not in html
    assert "&lt;b&gt;x" in html


@pytest.mark.parametrize(
    "bad", [{"wage": -1}, {"wage": float("nan")}, {"time_limit": 0}, {"methods": []}, {"extra": ["exactt"]}]
)
def test_bad_arguments_are_errors_and_not_rows(bad):
    with pytest.raises(jitney.InputError):
        jitney.crosscheck(CITY, **bad)
