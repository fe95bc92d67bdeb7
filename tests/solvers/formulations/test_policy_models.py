"""`formulate` and `export` with steps, tariffs, whole drivers, budgets and tastes."""

import copy
import re
import subprocess

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import jitney
from jitney import Problem
from jitney.solvers.formulations.common import default_method

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")

CITY = jitney.generate(3, "hard", 1).replace(drivers=60)
STEPPED = Problem(CITY, "equilibrium", "free", 0.1, fare_step=20)
LINEAR = {
    "equilibrium": STEPPED,
    "planner": Problem(CITY, "planner", "free", 0.1, 300, fare_step=20, whole_drivers=True),
    "tariff": Problem(CITY, "planner", "flat", fare_step=10),
    "whole": Problem(CITY, "equilibrium", whole_drivers=True),
}


def by_highs(path):
    engine = highspy.Highs()
    engine.setOptionValue("output_flag", False)
    engine.setOptionValue("mip_rel_gap", 1e-5)
    engine.readModel(str(path))
    engine.run()
    return engine.getInfo().objective_function_value


def test_the_default_formulation_takes_the_problem():
    assert {default_method(problem) for problem in LINEAR.values()} == {"milp"}
    assert default_method(Problem(CITY, "equilibrium", budget=10)) == "convex"
    with pytest.raises(jitney.Refused, match=r"no formulation .* milp does not support vary"):
        jitney.formulate(STEPPED.replace(vary={"demand": 0.1}))


@pytest.mark.parametrize("kind", LINEAR)
def test_an_exported_linear_model_has_the_optimum(kind, tmp_path):
    problem, path = LINEAR[kind], tmp_path / ("m.lp" if kind in ("planner", "whole") else "m.mps")
    optimum = jitney.solve(problem, gap=1e-8).value
    assert jitney.export(problem, path).method == "milp"
    assert optimum * (1 - 2e-5) <= by_highs(path) <= optimum * (1 + 2e-4)


def test_a_cold_linear_model_is_a_close_relaxation(tmp_path):
    jitney.export(LINEAR["planner"], tmp_path / "m.lp", cold=True)
    assert 1 - 2e-5 <= by_highs(tmp_path / "m.lp") / jitney.solve(LINEAR["planner"]).value <= 1.01


@pytest.mark.parametrize("reader", ["glpsol", "cbc"])
def test_other_solvers_read_a_linear_model(reader, outside_program, tmp_path):
    program, problem = outside_program(reader), LINEAR["planner"]
    jitney.export(problem, tmp_path / "m.lp")
    arguments = ["--lp", "m.lp", "-o", "/dev/stdout"] if reader == "glpsol" else ["m.lp", "solve"]
    said = subprocess.run(
        [program, *arguments], cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout
    found = re.search(r"(?:Objective:.*=|Objective value:)\s+(\S+)", said)[1]
    assert abs(float(found)) == pytest.approx(jitney.solve(problem).value, rel=2e-4)


@pytest.mark.parametrize("control", ["planner", "equilibrium"])
def test_an_added_cap_on_fares_is_the_option(control, tmp_path):
    problem = STEPPED.replace(control=control)
    capped = jitney.solve(problem.replace(max_fare=60))
    assert capped.value < 0.99 * jitney.solve(problem).value
    edited = jitney.formulate(problem)
    edited.add(edited.fare[route] <= 60 for route in CITY.route)
    solution = copy.deepcopy(edited).solve()
    assert solution.status == "optimal"
    assert solution.value == pytest.approx(capped.value, rel=1e-4)
    jitney.export(edited, tmp_path / "m.lp")
    assert by_highs(tmp_path / "m.lp") == pytest.approx(capped.value, rel=3e-4)


def test_bounds_and_own_variables_are_kept():
    problem = Problem(CITY, whole_drivers=True)
    edited = jitney.formulate(problem)
    edited.model.teams = pyo.Var(domain=pyo.NonNegativeIntegers)
    edited.add(edited.drivers["R1"] == 7 * edited.model.teams)
    edited.drivers["R2"].fix(11)
    solution = edited.solve()
    best = max(jitney.verify(problem, ([7 * n, 11, 49 - 7 * n], None)).value for n in range(8))
    assert (solution.status, solution.value) == ("optimal", pytest.approx(best, rel=1e-4))
    edited.add(edited.drivers["R3"] >= 50)
    assert "No point keeps the added constraints" in edited.solve().message


def test_edits_that_the_search_could_not_keep_are_refused():
    edited = jitney.formulate(LINEAR["tariff"])
    for constraint, words in (
        (edited.fare["R1"] * edited.drivers["R1"] <= 5, "only linear"),
        (edited.model.weight[0] <= 0.5, "refines its model"),
    ):
        with pytest.raises(jitney.InputError, match=words):
            edited.add(constraint)
    edited.model.fleet.deactivate()
    with pytest.raises(jitney.InputError, match="can be edited"):
        edited.solve()
    unstepped = jitney.formulate(Problem(CITY, fares="free", whole_drivers=True))
    with pytest.raises(jitney.InputError, match="Set a fare_step"):
        unstepped.add(unstepped.fare["R1"] <= 50)


@pytest.mark.parametrize("elasticity", [None, pytest.param(5, marks=pytest.mark.slow)])
def test_a_budget_keeps_an_added_constraint(elasticity):
    problem = Problem(CITY, "equilibrium", objective="riders", budget=5000, elasticity=elasticity)
    free, unaided = jitney.solve(problem), jitney.solve(problem.replace(budget=None))
    i = int((free.drivers - unaided.drivers).argmax())
    cap, edited = (free.drivers[i] + unaided.drivers[i]) / 2, jitney.formulate(problem)
    edited.add(edited.drivers[CITY.route[i]] <= cap)
    solution = edited.solve(gap=1e-4)
    assert solution.status == "optimal"
    assert solution.drivers[i] <= cap * (1 + 1e-6)
    assert unaided.value < solution.value < free.value


def test_tastes_leave_nothing_to_choose():
    problem = Problem(CITY, "equilibrium", elasticity=5)
    edited, drivers = jitney.formulate(problem), jitney.solve(problem).drivers
    edited.add(edited.drivers["R1"] <= 2 * drivers[0])
    assert edited.solve().drivers == pytest.approx(drivers)
    edited.add(edited.drivers["R1"] <= drivers[0] / 2)
    assert edited.solve().status == "failed"


@pytest.mark.parametrize(
    "options", [{"budget": 5000}, {"elasticity": 5}, {"elasticity": 5, "budget": 5000, "wage": 2000}], ids=str
)
def test_an_exported_budget_or_tastes_has_the_optimum(options, tmp_path):
    import casadi

    problem = Problem(CITY, "equilibrium", objective="riders", **options)
    jitney.export(problem, tmp_path / "m.nl", cold=True)
    model = casadi.NlpBuilder()
    model.import_nl(str(tmp_path / "m.nl"))
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    found = casadi.nlpsol("s", "ipopt", model, quiet)(
        x0=model.x_init, lbx=model.x_lb, ubx=model.x_ub, lbg=model.g_lb, ubg=model.g_ub
    )
    assert np.abs(float(found["f"])) == pytest.approx(jitney.solve(problem).value, rel=1e-5)
    with pytest.raises(jitney.Refused, match=r"as \.nl or \.gms"):
        jitney.export(problem, tmp_path / "m.lp")
