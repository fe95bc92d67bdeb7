"""`milp`: reference values, enumeration, agreement with `exact`, and honest statuses."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import jitney
from benchmarks.campaigns.policy_agreement import disagreement, seeded_problem
from jitney import Problem
from jitney._support.progress import listening
from jitney.models.formulations import milp
from jitney.models.formulations.menus import menu
from jitney.solvers.backends import linear_solvers
from jitney.solvers.backends.base import Run
from jitney.solvers.formulations.milp.cases import first_cases

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")

CITY = jitney.load("nalasopara")
NEAR = {"fare_step": 1, "max_rise": 0.1, "max_cut": 0.1}
SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    ("asked", "options", "optimum"),
    [
        (("equilibrium", "free", 0, 250), {"fare_step": 5}, 71_268.298),
        (("equilibrium", "free", 1, 0), NEAR, 349_042.767),
        (("equilibrium", "flat", 0, 250), {"fare_step": 1}, 53_935.346),
        (("equilibrium", "flat", 1, 250), {"fare_step": 1}, 456_635.484),
        (("planner", "fixed", 1, 0), {"whole_drivers": True}, 311_017.894),
        (("planner", "fixed", 0, 0), {"whole_drivers": True}, 88_770.537),
        pytest.param(
            ("planner", "free", 1, 0), {"whole_drivers": True, "fare_step": 1}, 670_923.784, marks=SLOW
        ),
        pytest.param(("equilibrium", "free", 1, 0), {"fare_step": 1}, 521_707.498, marks=SLOW),
        pytest.param(("equilibrium", "free", 0, 250), {"fare_step": 1}, 84_908.071, marks=SLOW),
    ],
)
def test_reference_values(asked, options, optimum):
    solution = jitney.solve(Problem(CITY, *asked, **options), "milp")
    assert solution.status == "optimal"
    assert optimum * (1 - 1e-4) <= solution.value <= optimum + 1e-3
    assert solution.bound >= optimum - 1e-3


@pytest.mark.parametrize("control", ["planner", "equilibrium"])
@pytest.mark.parametrize("seed", range(3))
def test_it_equals_enumeration_and_a_loose_bound_still_holds(control, seed):
    city = jitney.generate(2, "hard", seed)
    step = float(np.ceil(city.highest_fare.max() / 7))
    problem = Problem(city, control, "free", 0.1, wage=100.0 * seed, fare_step=step)
    best = max(
        jitney.solve(problem.at_fares(step * np.array(counts))).value
        for counts in itertools.product(range(9), repeat=2)
    )
    tight, loose = (jitney.solve(problem, "milp", gap=gap) for gap in (1e-6, 0.2))
    assert tight.status == loose.status == "optimal"
    assert tight.value == pytest.approx(best, rel=1e-6)
    assert loose.bound >= best * (1 - 1e-9)


@pytest.mark.parametrize("seeds", [range(5), pytest.param(range(5, 15), marks=SLOW)])
@pytest.mark.parametrize("kind", ["step", "tariff", "whole"])
def test_it_agrees_with_exact(kind, seeds):
    found = [disagreement(kind, seed) for seed in seeds]
    assert set(found) - {None} == {""}


@pytest.mark.parametrize("seed", [*range(5), pytest.param(5, marks=pytest.mark.slow)])
def test_every_feasible_point_lies_in_the_polygons(seed):
    """Pinned to the optimum's drivers, fares and riders, the coarsest model is still feasible."""
    from scipy import optimize

    from jitney.models.formulations.linear import joined

    problem = seeded_problem("step", seed).replace(max_rise=None, max_cut=None, wage=0)
    found, offers = jitney.solve(problem), menu(problem, complete=True)
    linear = milp.build(offers, first_cases(offers), figures=True).linear
    lower, upper = (linear.split(joined(linear.columns, side).astype(float)) for side in ("lower", "upper"))
    for key, figure in (("drivers", found.drivers), ("riders", found.route_riders)):
        lower[key], upper[key] = figure * (1 - 1e-6), figure * (1 + 1e-6)
    matrix = linear.matrix().tocsc()
    matrix.indices, matrix.indptr = (
        each.astype("int32") for each in (matrix.indices, matrix.indptr)
    )  # scipy 1.13
    result = optimize.milp(
        -linear.costs(),
        constraints=(matrix, joined(linear.rows, "lower"), joined(linear.rows, "upper")),
        integrality=joined(linear.columns, "integer"),
        bounds=[np.concatenate(list(side.values())) for side in (lower, upper)],
    )
    assert -result.fun >= found.value * (1 - 2e-4)


def test_the_currency_changes_nothing():
    problem = Problem(jitney.generate(3, "hard", 4), "equilibrium", "free", "riders", 200, fare_step=10)
    value = jitney.solve(problem, "milp", gap=1e-6).value
    for factor in (1e-5, 1e5):
        other = problem.replace(
            city=problem.city.rescale_money(factor), wage=200 * factor, fare_step=10 * factor
        )
        assert jitney.solve(other, "milp", gap=1e-6).value == pytest.approx(value, rel=2e-6)


def test_scip_gives_the_same():
    pytest.importorskip("pyscipopt")
    problem = Problem(jitney.generate(3, "hard", 1), "equilibrium", "free", 0.1, fare_step=20)
    highs, scip = (jitney.solve(problem, "milp", solver=solver) for solver in ("HiGHS", "scip"))
    assert (scip.status, scip.solver[:4]) == ("optimal", "scip")
    assert scip.value == pytest.approx(highs.value, rel=1e-4)


@pytest.mark.parametrize("limit", [{"time_limit": 1e-4}, {"options": {"time_limit": 1e-9}}])
def test_a_limit_is_not_called_optimal_and_keeps_a_true_bound(limit):
    solution = jitney.solve(Problem(CITY, "equilibrium", "free", "riders", 250, fare_step=5), "milp", **limit)
    assert solution.status == "limit"
    assert solution.bound >= 71_268.298


def test_no_drivers_and_no_feasible_tariff():
    assert (
        jitney.solve(Problem(CITY.replace(drivers=0.5), fares="flat", whole_drivers=True), "milp").value == 0
    )
    with pytest.raises(jitney.InputError, match="no tariff of the grid"):
        jitney.solve(Problem(CITY.replace(min_drivers=1), fares="flat", wage=1, fare_step=1), "milp")


@pytest.mark.parametrize(
    ("options", "keywords", "words"),
    [
        ({"fare_step": 1e-6}, {}, "its limit is 500,000"),
        ({"max_rise": 0.1}, {}, "does not solve this problem"),
        ({"fare_step": 1}, {"solver": "ipopt"}, "takes highs or scip"),
        ({"fare_step": 1}, {"options": {"speed": 11}}, "'speed'"),
    ],
)
def test_refusals(options, keywords, words):
    with pytest.raises(jitney.InputError, match=words):
        jitney.solve(Problem(CITY, fares="free", **options), "milp", **keywords)


FIVE = Path(__file__).parent / "cases" / "five-routes.json"


@pytest.mark.parametrize(
    ("solver", "options", "believed"),
    [
        pytest.param("highs", {"solve_relaxation": True}, False, marks=SLOW),
        ("highs", {"objective_bound": -999.0}, False),
        ("highs", {"dual_feasibility_tolerance": 10.0}, False),
        ("highs", {"solve_relaxation": False, "presolve": "off", "random_seed": 3}, True),
        ("highs", {"mip_rel_gap": 0.5}, True),
        ("scip", {"numerics/feastol": 1e-3}, False),
        ("scip", {"separating/maxrounds": 0, "limits/gap": 0.5}, True),
    ],
)
def test_no_option_proves_a_false_bound(solver, options, believed):
    pytest.importorskip("pyscipopt" if solver == "scip" else "highspy")
    problem = Problem(jitney.load(FIVE), fares="free", fare_step=2, whole_drivers=True)
    found = jitney.solve(problem, "milp", solver=solver, options=options)
    if believed:
        assert found.bound >= 138_688.28
    else:
        assert (found.bound, found.status == "optimal") == (None, False)
        assert repr(next(iter(options))) in found.message


def test_a_bound_that_a_point_beats_is_not_raised_to_meet_it(monkeypatch):
    run = linear_solvers.LinearSolver.run

    def too_low(*arguments):
        ended, values = run(*arguments)
        return replace(ended, bound=0.9 * ended.bound), values

    monkeypatch.setattr(linear_solvers.LinearSolver, "run", too_low)
    assert jitney.solve(Problem(CITY, whole_drivers=True), "milp").status == "failed"


@pytest.mark.parametrize(("fares", "optimum"), [("flat", None), pytest.param("free", 84_908.071, marks=SLOW)])
def test_fares_that_pay_nothing_are_no_answer_while_others_pay(fares, optimum):
    city = CITY if optimum else CITY.view(np.arange(3)).replace(trip_cost=20.0, drivers=60)
    found = jitney.solve(Problem(city, "equilibrium", fares, "riders", fare_step=1), "milp")
    assert found.status == "optimal"
    assert found.pay > 0
    assert optimum is None or found.value == pytest.approx(optimum, rel=1e-4)


def test_a_route_with_no_margin_is_served_by_whole_drivers():
    problem = Problem(
        jitney.load(FIVE.with_name("no-margin.json")), "planner", "free", "riders", whole_drivers=True
    )
    assert jitney.solve(problem, "milp").value == pytest.approx(624.672, abs=1e-3)


def test_the_search_tells_its_value_and_bound():
    with listening((heard := []).append):
        found = jitney.solve(Problem(CITY, whole_drivers=True), "milp")
    assert heard[-1].value <= found.value <= heard[-1].bound < heard[0].bound


@pytest.mark.parametrize("solver", ["highs", pytest.param("scip", marks=SLOW)])
def test_a_large_model_is_solved_in_another_process(solver, monkeypatch):
    pytest.importorskip("pyscipopt" if solver == "scip" else "highspy")
    offers = menu(Problem(CITY, whole_drivers=True))
    linear, found = milp.build(offers, first_cases(offers)).linear, linear_solvers.find(solver)
    request = linear_solvers.Request(1e-9, -np.inf, np.inf, {})
    here = found.run(linear, request)[0].bound
    monkeypatch.setattr(linear_solvers, "_LARGE_INTEGER", 0)
    assert found.run(linear, request)[0].bound == pytest.approx(here)
    monkeypatch.setattr(linear_solvers, "_GRACE", 0.0)
    assert found.run(linear, replace(request, deadline=0.0)) == (Run("limit", "The time limit passed"), None)


def test_the_time_limit_covers_the_listing_of_tariffs():
    found = jitney.solve(Problem(CITY, fares="distance", fare_step=1), "milp", time_limit=1e-9)
    assert (found.status, found.value) == ("limit", None)
