"""Finding IPOPT, choosing a solver, and getting options and time limits to it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest

import jitney
from jitney import InputError, Problem, Refused
from jitney.solvers.backends import embedded, ipopt
from jitney.solvers.backends.installed import installed
from jitney.solvers.backends.packages import package_version

CITY = jitney.generate(3, "easy", seed=1)
FREE = Problem(CITY, "planner", "free")
ONCE = {"starts": 1}


@pytest.fixture
def pounce():
    """A real executable that speaks IPOPT's protocol."""
    return shutil.which("pounce", path=Path(sys.executable).parent) or pytest.skip(
        "pounce-solver is not installed"
    )


@pytest.fixture
def bare(tmp_path, monkeypatch):
    """A machine with no IPOPT executable; the function puts a copy of one in a folder."""
    monkeypatch.delenv("JITNEY_IPOPT", raising=False)
    monkeypatch.setenv("IDAES_DATA", str(tmp_path / "idaes"))
    monkeypatch.setenv("PATH", str(tmp_path / "path"))

    def install(executable, folder):
        (tmp_path / folder).mkdir(parents=True)
        return shutil.copy(executable, tmp_path / folder / "ipopt")

    return install


def test_ipopt_is_found_in_order(pounce, bare, monkeypatch):
    optimum = jitney.solve(FREE).value

    def ran(solver=None):
        solution = jitney.solve(FREE, "nlp", solver=solver, options=ONCE)
        assert solution.status == "local"
        assert solution.value == pytest.approx(optimum, rel=1e-6)
        assert solution.driver_price > 0
        assert solution.details["iterations"] > 0
        return solution.solver

    assert ran().startswith(f"ipopt {embedded.version()} (embedded in casadi")
    assert f"(PATH: {bare(pounce, 'path')})" in ran()
    assert f"(idaes-pse: {bare(pounce, 'idaes/bin')})" in ran()
    monkeypatch.setenv("JITNEY_IPOPT", str(bare(pounce, "a folder")))
    assert "(JITNEY_IPOPT: " in ran()
    assert ran(pounce) == f"pounce {package_version('pounce-solver')} (--solver: {pounce})"
    assert "embedded" in ran("ipopt_embedded")


def test_a_named_executable_that_is_missing_or_broken_is_an_error(bare, monkeypatch, tmp_path, cli):
    with pytest.raises(InputError, match="not an executable"):
        jitney.solve(FREE, "nlp", solver=str(tmp_path / "nothing"))
    (broken := tmp_path / "broken").write_text("#!/bin/sh\necho cannot load libgfortran\n")
    broken.chmod(0o755)
    with pytest.raises(InputError, match="libgfortran"):
        jitney.solve(FREE, "nlp", solver=str(broken))
    monkeypatch.setenv("JITNEY_IPOPT", str(tmp_path / "nothing"))
    result = cli("solve", "nalasopara", "--fares", "free", "--method", "nlp")
    assert result.exit_code == 2
    assert "JITNEY_IPOPT" in result.stderr


@pytest.mark.parametrize("route", ["embedded", "executable"])
def test_options_and_time_limits_reach_ipopt(route, request):
    solver = request.getfixturevalue("pounce") if route == "executable" else "ipopt_embedded"
    stopped = jitney.solve(FREE, "nlp", solver=solver, options=ONCE | {"max_iter": 2})
    assert (stopped.status, stopped.details["iterations"]) == ("limit", 2)
    for key, value in (("max_itr", 5), ("max_iter", -1), ("max_iter", 1.5), ("tol", "small")):
        with pytest.raises(InputError, match=f"'{key}'"):
            jitney.solve(FREE, "nlp", solver=solver, options={key: value})
    run = ipopt.find(solver).open(jitney.formulate(FREE).model)({}, 1e-9)
    assert run.outcome == "limit"


def test_an_executable_that_hangs_is_stopped(tmp_path, monkeypatch):
    script = '#!/bin/sh\n[ "$1" = -v ] && echo "Ipopt 3.13.2 (x86_64)" || exec sleep 600\n'
    (hanging := tmp_path / "ipopt").write_text(script)
    hanging.chmod(0o755)
    ipopt.find(str(hanging))
    monkeypatch.setattr(ipopt, "_GRACE", 0.1)
    solution = jitney.solve(FREE, "nlp", solver=str(hanging), time_limit=0.3)
    assert solution.status == "limit"
    assert solution.solver.startswith("ipopt 3.13.2")


def test_a_solver_log_never_reaches_standard_output():
    command = [sys.executable, "-m", "jitney", "solve", "nalasopara", "--fares", "free", "--method", "nlp"]
    command += ["--json", "--option", "starts=1", "--option", "print_level=5"]
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"JITNEY_IPOPT": "ipopt_embedded"}
    )
    assert json.loads(done.stdout)["details"]["linear_solver"].startswith("MUMPS")
    assert "Number of Iterations" in done.stderr


def test_the_embedded_ipopt_is_a_pyomo_solver(capfd):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), bounds=(0, None), initialize=1)
    model.budget = pyo.Constraint(expr=model.x[0] + 2 * model.x[1] <= 4)
    model.objective = pyo.Objective(expr=model.x[0] * model.x[1], sense=pyo.maximize)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    solver = pyo.SolverFactory("ipopt_embedded")
    for _ in range(2):
        assert pyo.check_optimal_termination(solver.solve(model))
        assert [model.x[0].value, model.x[1].value, model.dual[model.budget]] == pytest.approx([2, 1, 1])
    assert not pyo.check_optimal_termination(solver.solve(model, options={"max_iter": 1}))
    assert capfd.readouterr().out == ""
    model.x[0].domain = pyo.Integers
    with pytest.raises(Refused, match="integer"):
        solver.solve(model)


@pytest.mark.parametrize("solver", ["Clarabel", "osqp", "SCS", "HiGHS"])
def test_each_cvxpy_solver(nalasopara, solver, capfd):
    planner, equilibrium = Problem(nalasopara), Problem(nalasopara, "equilibrium")
    solution = jitney.solve(planner, "convex", solver=solver, time_limit=600)
    assert solution.status == "optimal"
    assert solution.solver.startswith(solver.lower())
    assert solution.value == pytest.approx(311_439.856, rel=1e-6)
    assert jitney.solve(planner, "convex", solver=solver, options={"max_iter": 1}).status == "limit"
    with pytest.raises(InputError, match="'no_such_thing'"):
        jitney.solve(planner, "convex", solver=solver, options={"no_such_thing": 1})
    if solver in ("osqp", "HiGHS"):
        with pytest.raises(Refused, match="exponential cone"):
            jitney.solve(equilibrium, "convex", solver=solver)
    else:
        assert jitney.solve(equilibrium, "convex", solver=solver).value == pytest.approx(
            255_266.067, rel=1e-8
        )
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("method", "solver", "reason"),
    [
        ("convex", "ipopt_embedded", "needs a cvxpy solver"),
        ("mpec", "highs", "only convex"),
        ("mpec", "no_such_solver", "not installed"),
        ("mpec", "scipy.newton", "cannot take this model"),
        ("mpec-disjunctive", "ipopt", "binary"),
    ],
)
def test_a_pairing_that_cannot_work_is_refused(method, solver, reason):
    with pytest.raises(Refused, match=reason):
        jitney.solve(Problem(CITY, "equilibrium"), method, solver=solver)


def test_a_pyomo_solver_by_name(pounce, bare):
    executable = bare(pounce, "path")
    executable.rename(executable.with_name("mysolver"))
    solution = jitney.solve(FREE, "nlp", solver="mysolver", options=ONCE | {"bound_relax_factor": 0})
    assert solution.status == "local"
    assert solution.value == pytest.approx(jitney.solve(FREE).value, rel=1e-6)


def test_scip_proves_a_hard_optimum_or_stops_with_a_bound():
    pytest.importorskip("pyscipopt")
    for routes, options, status in ((2, {}, "optimal"), (12, {"limits/nodes": 1}, "limit")):
        problem = Problem(jitney.generate(routes, "hard", seed=0), "planner", "free")
        solution, optimum = (
            jitney.solve(problem, "nlp", solver="SCIP", options=options),
            jitney.solve(problem),
        )
        assert solution.status == status
        assert solution.value <= optimum.bound
        assert solution.bound >= optimum.value * (1 - 1e-7)
    with pytest.raises(InputError, match="'max_iter'"):
        jitney.solve(FREE, "nlp", solver="scip", options={"max_iter": 1})


def test_the_list_of_solvers_says_what_is_missing(bare, monkeypatch):
    monkeypatch.setattr(
        "jitney.solvers.backends.installed.package_version",
        lambda name: None if name == "pyscipopt" else "1.0",
    )
    found = {(each.kind, each.name): each for each in installed()}
    assert found["cvxpy", "clarabel"].version == "1.0"
    assert found["pyomo", "ipopt"].version.startswith("3.")
    assert found["pyomo", "scip"].version is None
    assert ".[scip]" in found["pyomo", "scip"].note
