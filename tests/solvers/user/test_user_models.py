"""A user's function may return a Pyomo or cvxpy model, which Jitney then solves, checks and bounds."""

import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path

import casadi
import cvxpy as cp
import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

import jitney
from jitney import InputError, Problem, Refused
from jitney.solvers.registry import find

EXAMPLES = Path(__file__).parents[3] / "examples"
PYOMO, CVXPY = (f"{EXAMPLES}/{name}_model.py:build" for name in ("pyomo", "cvxpy"))
CITY = jitney.generate(3, "easy", 1)
FREE, FIXED = Problem(CITY, fares="free"), Problem(CITY)


def edited(change):
    """The Pyomo example, with a change to its model."""
    build = find(PYOMO).runner.function

    def model(problem):
        change(built := build(problem), problem)
        return built

    return model


def whole_seats(problem):
    """Whole drivers on routes with no queue, as a linear model."""
    city, routes = problem.city, range(len(problem.city))
    m = pyo.ConcreteModel()
    m.drivers = pyo.Var(routes, within=pyo.NonNegativeIntegers)
    m.y = pyo.Var(routes, bounds=(0, 1))
    m.seats = pyo.Constraint(routes, rule=lambda m, i: city.full_service_drivers[i] * m.y[i] <= m.drivers[i])
    m.fleet = pyo.Constraint(expr=sum(m.drivers.values()) <= problem.fleet)
    m.riders = pyo.Objective(expr=sum(city.demand[i] * m.y[i] for i in routes), sense=pyo.maximize)
    return m


def whole_seats_in_cvxpy(problem):
    city = problem.city
    x, y = cp.Variable(len(city), integer=True), cp.Variable(len(city), bounds=[0, 1])
    limits = [cp.multiply(city.full_service_drivers, y) <= x, cp.sum(x) <= problem.fleet]
    return cp.Problem(cp.Maximize(city.demand @ y + 7), limits), x, None


WHOLE = Problem(CITY.replace(fare=CITY.highest_fare, drivers=40), objective="riders", whole_drivers=True)
for function in (whole_seats, whole_seats_in_cvxpy):
    jitney.solves(features=["whole_drivers"])(function)


needs_scip = pytest.mark.skipif(not find_spec("pyscipopt"), reason="the scip extra is not installed")


@pytest.mark.parametrize(
    ("problem", "method", "solver", "named"),
    [
        (FREE, PYOMO, None, "ipopt"),
        pytest.param(FREE, PYOMO, "scip", "scip", marks=needs_scip),
        (FIXED, CVXPY, None, "clarabel"),
        (FIXED, CVXPY, "osqp", "osqp"),
        (WHOLE, whole_seats, None, "highs"),
        (WHOLE, whole_seats_in_cvxpy, None, "highs"),
    ],
)
def test_a_right_model_meets_the_proved_bound(problem, method, solver, named):
    found, best = jitney.solve(problem, method, solver=solver), jitney.solve(problem)
    assert (found.status, found.solver.split()[0]) == ("optimal", named)
    assert found.bound == pytest.approx(best.value, rel=problem.default_gap)
    assert min(found.seconds.build, found.seconds.solve) > 0


def test_a_model_that_allows_too_much_fails():
    found = jitney.solve(FREE, edited(lambda m, _: m.fleet.deactivate()))
    assert (found.status, found.violations[0].condition) == ("failed", "fleet")


@needs_scip
def test_a_model_that_allows_too_little_is_never_optimal():
    found = jitney.solve(FREE, edited(lambda m, _: m.z.setub(0.1)), solver="scip")
    assert (found.status, found.claimed_status) == ("local", "optimal")
    assert found.gap > 0.1
    assert "leaves out a better answer" in found.message


@needs_scip
def test_complementarity_conditions_are_taken():
    def only_one(m, _):
        m.either = Complementarity(expr=complements(m.z[0] >= 0, m.z[1] >= 0))

    found = jitney.solve(FREE, edited(only_one), solver="scip")
    assert found.drivers[0] * found.drivers[1] < 1e-3
    assert "mpec.simple_nonlinear" in found.message


def test_options_that_the_function_does_not_name_reach_the_solver():
    assert jitney.solve(FREE, PYOMO, options={"max_iter": 1}).status == "limit"
    with pytest.raises(InputError, match="no_such"):
        jitney.solve(FREE, PYOMO, options={"no_such": 1})


def from_one(m, problem):
    m.del_component("drivers")
    m.drivers = pyo.Var(range(1, len(problem.city) + 1))


def unused_fare(m, problem):
    m.old = pyo.Block()
    m.del_component(fare := m.fare)
    m.old.fare, m.fare = fare, pyo.Var(range(len(problem.city)))


@pytest.mark.parametrize(
    ("method", "words"),
    [
        (edited(lambda m, _: m.del_component("drivers")), "no component named drivers"),
        (edited(from_one), "from 0 to 2"),
        (edited(unused_fare), "gave fare no value"),
        (lambda _: pyo.AbstractModel(), "abstract"),
        (lambda _: cp.Problem(cp.Minimize(0)), "(problem, drivers, fare)"),
        (lambda _: (cp.Problem(cp.Minimize(0)), cp.Variable(2), None), "the shape (2,)"),
        (lambda _: (cp.Problem(cp.Maximize(cp.sum_squares(x := cp.Variable(3)))), x, x), "convex"),
    ],
)
def test_a_model_that_cannot_be_read_says_why(method, words):
    found = jitney.solve(FREE, method)
    assert (found.status, found.details["fault"]) == ("failed", "answer")
    assert words in found.message


def conic(problem):
    """The cvxpy example's optimum, reached through a second-order, an exponential and a power cone."""
    program, drivers, _ = find(CVXPY).runner.function(problem)
    slack = [cp.norm(drivers) <= 1e4, cp.log(1 + drivers) >= -1, cp.PowCone3D(1 + drivers[0], 1e3, 1.0, 0.3)]
    return cp.Problem(program.objective, program.constraints + slack), drivers, None


@pytest.mark.parametrize(("problem", "method"), [(FREE, PYOMO), (FIXED, CVXPY), (FIXED, conic)])
def test_an_exported_model_gives_the_optimum(tmp_path, problem, method):
    jitney.export(problem, path := tmp_path / "model.nl", method)
    nlp = casadi.NlpBuilder()
    nlp.import_nl(str(path))
    options = {"expand": True, "print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    found = casadi.nlpsol("reader", "ipopt", nlp, options)(
        x0=nlp.x_init, lbx=nlp.x_lb, ubx=nlp.x_ub, lbg=nlp.g_lb, ubg=nlp.g_ub
    )
    best = jitney.solve(problem)
    assert -float(found["f"]) == pytest.approx(best.value, rel=1e-6)
    if method != PYOMO:
        named = dict(zip(path.with_suffix(".col").read_text().split(), found["x"].nonzeros(), strict=True))
        assert [named[f"drivers[{i}]"] for i in range(3)] == pytest.approx(best.drivers, abs=1e-3)


@pytest.mark.parametrize(("method", "constant"), [(whole_seats, 0), (whole_seats_in_cvxpy, 7)])
def test_integers_survive_an_export(tmp_path, method, constant):
    jitney.export(WHOLE, tmp_path / "model.lp", method)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    assert highs.getObjectiveValue() - constant == pytest.approx(jitney.solve(WHOLE).value, rel=1e-6)


def test_what_cannot_be_exported_is_refused(tmp_path):
    with pytest.raises(Refused, match=r"service.* has others"):
        jitney.export(FREE, tmp_path / "model.lp", PYOMO)
    with pytest.raises(Refused, match="returns an answer"):
        jitney.export(FIXED, tmp_path / "model.nl", lambda _: (np.zeros(3), None))


@needs_scip
def test_a_model_runs_with_each_solver_and_a_planted_mistake_is_wrong(tmp_path):
    right = (EXAMPLES / "pyomo_model.py").read_text(encoding="utf-8")
    (tmp_path / "my_model.py").write_text(right.replace("<= city.drivers", "<= 1.1 * city.drivers"))
    wrong, plain = f"{tmp_path}/my_model.py:build", f"{EXAMPLES}/highest_fare.py:allocate"
    asked = {"control": "planner", "fares": "free", "objective": "profit"}
    found = jitney.bench(
        [CITY], tmp_path / "out", methods=[PYOMO, wrong, plain], solvers="ipopt,scip", **asked
    )
    [contest] = found.contests
    scores = {
        each.entrant: (each.headline.solved, each.headline.wrongly_solved) for each in contest.standings()
    }
    assert scores.pop(plain)[1] == 0
    assert scores == {
        f"{method}@{solver}": score
        for method, score in ((PYOMO, (1, 0)), (wrong, (0, 1)))
        for solver in ("ipopt", "scip")
    }
    if shutil.which("pdflatex"):
        paper = r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{summary}\end{document}"
        done = subprocess.run(
            ["pdflatex", "-halt-on-error", paper], cwd=tmp_path / "out", capture_output=True
        )
        assert done.returncode == 0, done.stdout
