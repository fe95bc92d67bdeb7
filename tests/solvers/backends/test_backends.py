"""Finding IPOPT, choosing a solver, and getting options and time limits to it."""

from pathlib import Path

import cvxpy
import pytest

import jitney
from jitney import InputError, Problem, Refused
from jitney.solvers.backends import cvxpy_solvers, embedded, ipopt
from jitney.solvers.backends.installed import installed

CITY = jitney.generate(3, "easy", seed=1)
FREE = Problem(CITY, "planner", "free")
ONCE = {"starts": 1}


@pytest.fixture
def bare(tmp_path, monkeypatch):
    """A machine with no IPOPT executable; the function links to one from a folder."""
    monkeypatch.delenv("JITNEY_IPOPT", raising=False)
    monkeypatch.setenv("IDAES_DATA", str(tmp_path / "idaes"))
    monkeypatch.setenv("PATH", str(tmp_path / "path"))

    def install(executable, folder, name="ipopt"):
        (tmp_path / folder).mkdir(parents=True)
        (link := tmp_path / folder / name).symlink_to(executable)
        return link

    return install


def check_the_order(ran, executable, install, monkeypatch):
    assert ran(None).startswith(f"ipopt {embedded.version()} (embedded in casadi")
    assert f"(PATH: {install(executable, 'path')})" in ran(None)
    assert f"(idaes-pse: {install(executable, 'idaes/bin')})" in ran(None)
    monkeypatch.setenv("JITNEY_IPOPT", str(install(executable, "a folder")))
    assert "(JITNEY_IPOPT: " in ran(None)
    assert ran(str(executable)).endswith(f"(--solver: {executable})")
    assert "embedded" in ran("ipopt_embedded")


def test_ipopt_is_found_in_order(bare, monkeypatch, tmp_path):
    (stand_in := tmp_path / "stand-in").write_text('#!/bin/sh\necho "Ipopt 3.13.2 (x86_64)"\n')
    stand_in.chmod(0o755)
    check_the_order(lambda solver: str(ipopt.find(solver)), stand_in, bare, monkeypatch)


def solved_by(solver, **options):
    solution = jitney.solve(FREE, "nlp", solver=solver, options=ONCE | options)
    assert solution.status == "local"
    assert solution.value == pytest.approx(jitney.solve(FREE).value, rel=1e-6)
    return solution


def test_a_real_ipopt_solves_wherever_it_is_found(real_ipopt, bare, monkeypatch):
    def ran(solver):
        solution = solved_by(solver)
        assert solution.driver_price == pytest.approx(jitney.solve(FREE).driver_price, rel=1e-4)
        assert solution.details["iterations"] > 0
        return solution.solver

    check_the_order(ran, real_ipopt, bare, monkeypatch)


@pytest.mark.slow
def test_the_cross_check_of_nalasopara_agrees_with_a_real_ipopt(real_ipopt, cli, monkeypatch):
    monkeypatch.setenv("JITNEY_IPOPT", real_ipopt)
    result = cli("crosscheck", "nalasopara", "--methods", "exact,nlp,mpec", "--json")
    assert result.exit_code == 0
    assert "(JITNEY_IPOPT: " in result.stdout
    assert "embedded" not in result.stdout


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


def test_options_and_time_limits_reach_ipopt(any_ipopt):
    solver = any_ipopt
    stopped = jitney.solve(FREE, "nlp", solver=solver, options=ONCE | {"max_iter": 2})
    assert (stopped.status, stopped.details["iterations"]) == ("limit", 2)
    for key, value in (("max_itr", 5), ("max_iter", -1), ("max_iter", 1.5), ("tol", "small")):
        with pytest.raises(InputError, match=f"'{key}'"):
            jitney.solve(FREE, "nlp", solver=solver, options={key: value})
    run = ipopt.find(solver).open(jitney.formulate(FREE).model)({}, 1e-9)
    assert run.outcome == "limit"


@pytest.mark.parametrize("seconds", [1e7, 1e30])
def test_a_very_long_time_limit_is_none(any_ipopt, seconds):
    assert jitney.solve(FREE, "nlp", solver=any_ipopt, options=ONCE, time_limit=seconds).status == "local"


def test_an_options_file_is_read_only_when_asked_for(any_ipopt, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ipopt_options", "max_iter=1")
    Path("ipopt.opt").write_text(
        "# a comment\nacceptable_tol 1d3\nacceptable_iter 1  # another\nmax_iter 2\n"
    )
    assert solved_by(any_ipopt).details["iterations"] > 2
    asked = ONCE | {"option_file_name": "ipopt.opt"}
    assert jitney.solve(FREE, "nlp", solver=any_ipopt, options=asked).details["iterations"] <= 2
    Path("odd.opt").write_text("max_iter\n")
    Path("typo.opt").write_text("max_itr 5\n")
    for options, words in (
        (asked | {"max_iter": 9}, "Leave out one"),
        ({"option_file_name": "none.opt"}, "cannot read"),
        ({"option_file_name": "odd.opt"}, "name and its value"),
        ({"option_file_name": "typo.opt"}, "'max_itr'"),
        ({"output_file": "no/such/folder.log"}, "cannot write"),
    ):
        with pytest.raises(InputError, match=words):
            jitney.solve(FREE, "nlp", solver=any_ipopt, options=options)


def test_ipopts_log_file_is_kept(any_ipopt, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    solved_by(any_ipopt, output_file="my run.log")
    assert "EXIT: Optimal Solution Found" in Path("my run.log").read_text()


def test_an_executable_that_hangs_is_stopped(tmp_path, monkeypatch):
    script = '#!/bin/sh\n[ "$1" = -v ] && echo "Ipopt 3.13.2 (x86_64)" || exec sleep 600\n'
    (hanging := tmp_path / "ipopt").write_text(script)
    hanging.chmod(0o755)
    ipopt.find(str(hanging))
    monkeypatch.setattr(ipopt, "_GRACE", 0.1)
    solution = jitney.solve(FREE, "nlp", solver=str(hanging), time_limit=0.3)
    assert solution.status == "limit"
    assert solution.solver.startswith("ipopt 3.13.2")


@pytest.mark.parametrize("solver", ["Clarabel", "osqp", "SCS", "HiGHS"])
def test_each_cvxpy_solver(nalasopara, solver, capfd):
    planner, equilibrium = Problem(nalasopara), Problem(nalasopara, "equilibrium")
    solution = jitney.solve(planner, "convex", solver=solver, time_limit=600)
    assert solution.status == "optimal"
    assert solution.solver.startswith(solver.lower())
    assert solution.value == pytest.approx(311_439.856, rel=1e-6)
    if solver != "HiGHS" or not cvxpy.__version__.startswith("1.6."):  # that one cannot pass the option on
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


def test_a_pyomo_solver_by_name(real_ipopt, bare):
    bare(real_ipopt, "path", "mysolver")
    assert "through Pyomo" in solved_by("mysolver", bound_relax_factor=0).solver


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


@pytest.mark.parametrize("option", ["limits/solutions", "limits/bestsol"])
def test_every_limit_of_scip_is_a_limit(option, nalasopara):
    pytest.importorskip("pyscipopt")
    for problem, method in (
        (Problem(jitney.load("hard-12"), fares="free"), "nlp"),
        (Problem(nalasopara), "convex"),
    ):
        assert jitney.solve(problem, method, solver="scip", options={option: 1}).status == "limit"


@pytest.mark.parametrize("solver", ["clarabel", "osqp", "scs", "highs", "scip"])
def test_each_cvxpy_solver_stops_at_the_time_limit(solver):
    pytest.importorskip("pyscipopt" if solver == "scip" else "cvxpy")
    city = jitney.generate(150, "easy", seed=0)
    assert jitney.solve(Problem(city), "convex", solver=solver, time_limit=1e-6).status == "limit"


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("sense", [1, -1])
def test_a_mixed_integer_program_has_a_bound(solver, sense):
    pytest.importorskip("pyscipopt" if solver == "scip" else "highspy")
    x = cvxpy.Variable(3, boolean=True)
    worth = [5, 4, 3] @ x + 100
    program = cvxpy.Problem(
        cvxpy.Maximize(worth) if sense == 1 else cvxpy.Minimize(-worth), [[4, 3, 2] @ x <= 6]
    )
    run, _ = cvxpy_solvers.find(solver).run(program, {}, 60)
    assert (run.outcome, run.bound) == ("converged", pytest.approx(sense * 108))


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
