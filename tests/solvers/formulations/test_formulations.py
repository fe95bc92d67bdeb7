"""`convex`, `nlp`, `mpec` and their variants: right values, valid bounds and honest statuses."""

from dataclasses import replace

import numpy as np
import pytest
from reference import NALASOPARA

import jitney
from jitney import Problem
from jitney.instances import library
from jitney.models.formulations.scaled import scale
from jitney.solvers.formulations import polish
from jitney.solvers.formulations.convex import method as convex
from jitney.solvers.formulations.nonlinear import method as nonconvex
from jitney.solvers.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")

SMALL = jitney.generate(3, "easy", seed=1)


@pytest.mark.parametrize(("control", "fares", "alpha", "wage", "value"), NALASOPARA)
def test_reference_values(nalasopara, control, fares, alpha, wage, value):
    problem = Problem(nalasopara, control, fares, alpha, wage)
    names = [name for name in ("convex", "nlp", "mpec") if jitney.methods()[name].applies(problem)]
    assert names
    for name in names:
        solution = jitney.solve(problem, name)
        assert solution.status == ("optimal" if name == "convex" else "local")
        assert solution.value == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("method", ["convex", "nlp"])
def test_the_price_of_a_driver_is_the_slope_of_the_optimum(nalasopara, method):
    problem = Problem(nalasopara, "planner", "fixed" if method == "convex" else "free")
    less, more = (
        jitney.solve(problem.replace(city=nalasopara.replace(drivers=d)), gap=1e-10) for d in (999, 1001)
    )
    assert jitney.solve(problem, method).driver_price == pytest.approx(
        (more.value - less.value) / 2, rel=1e-4
    )


@pytest.mark.parametrize("fleet", [1e-6, 0.3, 1, 1e4])
@pytest.mark.parametrize("flatness", [0, 1e-8, 0.5])
def test_convex_is_exact_for_any_fleet_and_where_pay_is_flat(fleet, flatness):
    city = jitney.generate(7, "mixed", seed=3, fleet=fleet)
    city = city.replace(fare=city.highest_fare - flatness * (city.highest_fare - city.lowest_fare))
    wage = 0.9 * jitney.solve(Problem(city, "equilibrium")).pay
    for control in ("planner", "equilibrium"):
        problem = Problem(city, control, "fixed", 0.1, wage)
        solution, optimum = jitney.solve(problem, "convex"), jitney.solve(problem).value
        assert solution.status == "optimal", solution.message
        assert solution.value == pytest.approx(optimum, rel=1e-8)
        assert solution.bound >= optimum * (1 - 1e-12)


@pytest.mark.parametrize("method", ["convex", "mpec"])
def test_the_best_of_tied_equilibria_is_returned(method):
    problem = Problem(library.load("ties-6"), "equilibrium", "fixed", "riders")
    solution, best = jitney.solve(problem, method), jitney.solve(problem)
    assert best.worst_value < 0.99 * best.value
    assert solution.value == pytest.approx(best.value, rel=1e-9)


@pytest.mark.parametrize(("method", "fares"), [("convex", "fixed"), ("nlp", "free"), ("nlp-raw", "free")])
def test_limits_on_drivers_hold_even_past_full_service(method, fares):
    k = SMALL.full_service_drivers
    city = SMALL.replace(
        drivers=1.2 * k[0] + 0.5 * k[1],
        min_drivers=[1.2 * k[0], 0, 0],
        max_drivers=[np.inf, 0.1 * k[1], np.inf],
    )
    problem = Problem(city, "planner", fares)
    solution = jitney.solve(problem, method)
    assert solution.solved
    assert solution.value == pytest.approx(jitney.solve(problem).value, rel=1e-6)


def test_a_sweep_compiles_once_and_equals_separate_solves(nalasopara, monkeypatch):
    from cvxpy.reductions.solvers.solving_chain import SolvingChain

    compiled, apply = [], SolvingChain.apply
    monkeypatch.setattr(
        SolvingChain, "apply", lambda *args, **kwargs: compiled.append(1) or apply(*args, **kwargs)
    )
    fleets = [0, 10, 2500, 1000]
    for control in ("planner", "equilibrium"):
        problem = Problem(nalasopara, control, wage=100)
        for fleet, solution in zip(fleets, convex.sweep_fleet(problem, fleets), strict=True):
            alone = jitney.solve(problem.replace(city=nalasopara.replace(drivers=fleet)))
            assert (solution.status, solution.problem.drivers) == ("optimal", fleet)
            assert solution.value == pytest.approx(alone.value, rel=1e-8)
    assert len(compiled) == 2


@pytest.mark.parametrize("method", list(nonconvex.VARIANTS))
def test_each_variant_solves_and_records_its_work(method):
    if discrete := nonconvex.VARIANTS[method].discrete:
        pytest.importorskip("pyscipopt")
    problem = Problem(SMALL, "equilibrium", "free")
    solution = jitney.solve(problem, method, options={"starts": 5} if method == "nlp-multistart" else {})
    assert solution.solved, solution.message
    assert solution.value == pytest.approx(jitney.solve(problem).value, rel=1e-6)
    assert min(solution.details[key] for key in ("iterations", "variables", "constraints")) > 0
    assert ("linear_solver" in solution.details) != discrete
    assert ("complementarity" in solution.details) == method.startswith("mpec")
    assert solution.details.get("complementarity", 0) <= 1e-6


def test_more_starts_escape_a_local_optimum_and_a_seed_repeats():
    problem = Problem(jitney.generate(12, "hard", seed=2), "planner", "free")
    one = jitney.solve(problem, "nlp", options={"starts": 1, "start": "plain"})
    many, again = (
        jitney.solve(problem, "nlp-multistart", options={"starts": 10, "seed": 4}) for _ in range(2)
    )
    assert (one.status, one.details["solves"]) == ("local", 1)
    assert one.value * 1.0001 < many.value <= jitney.solve(problem).bound
    assert many.drivers.tolist() == again.drivers.tolist()


@pytest.mark.parametrize("method", ["nlp", "mpec"])
def test_vanishing_margins_still_induce_the_allocation(method):
    solution = jitney.solve(problem := Problem(SMALL, "equilibrium", "free", "riders"), method)
    induced = jitney.solve(Problem(SMALL.replace(fare=solution.fare), "equilibrium", "fixed", "riders"))
    assert "optimistic" in solution.message
    assert induced.worst_value == pytest.approx(jitney.solve(problem).bound, rel=1e-6)


@pytest.mark.parametrize("method", ["convex", "nlp", "mpec", "mpec-fb", "mpec-penalty"])
def test_a_limit_is_never_called_solved(cli, nalasopara, method):
    fares = "fixed" if method == "convex" else "free"
    asked = ("--control", "equilibrium", "--fares", fares, "--method", method)
    assert cli("solve", "nalasopara", *asked, "--option", "max_iter=1").exit_code == 1
    problem = Problem(nalasopara, "equilibrium", fares)
    assert jitney.solve(problem, method, options={"max_iter": 1}).status == "limit"
    assert jitney.solve(problem, method, time_limit=1e-9).status == "limit"


def test_an_acceptable_point_counts_only_if_the_checker_passes_it(nalasopara):
    lax = dict.fromkeys(("acceptable_tol", "acceptable_constr_viol_tol", "acceptable_compl_inf_tol"), 1e9)
    options = lax | {"acceptable_iter": 1, "polish": 0, "start": "plain"}
    solution = jitney.solve(Problem(nalasopara, "equilibrium"), "mpec", options=options)
    assert "Acceptable" in solution.message
    assert solution.status == "failed"


def test_loose_complementarity_is_no_answer(nalasopara):
    loose = replace(nonconvex.MPEC, schedule=(1e-2, 1e-4), start="plain", starts=1)
    solution = loose(Problem(nalasopara, "equilibrium", "free"), Settings())
    assert solution.status == "failed"
    assert "complementarity is loose" in solution.message


def test_a_loose_convex_solve_is_not_optimal_and_its_bound_holds(nalasopara):
    problem = Problem(nalasopara)
    solution = jitney.solve(
        problem, "convex", options={"tol_gap_abs": 0.1, "tol_gap_rel": 0.1, "tol_feas": 0.1}
    )
    assert not solution.solved
    assert solution.bound >= jitney.solve(problem).value


def test_polishing_mends_a_nearly_right_point_and_no_other(nalasopara):
    routes = scale(problem := Problem(nalasopara, "equilibrium"))
    z = jitney.solve(problem).drivers[routes.index] / routes.k
    mended = polish.finish([(routes, z * (1 + 1e-4) + 1e-9)], True, lambda point: 0.0)
    assert mended.z == pytest.approx(z, abs=1e-12)
    assert polish.finish([(routes, z * 1.01)], True, lambda point: 0.0) is None
