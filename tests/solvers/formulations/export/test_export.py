"""An exported file, read back by a solver, gives our value."""

import json
import re
import subprocess

import casadi
import highspy
import numpy as np
import pytest
from reference import NALASOPARA

import jitney
from jitney import InputError, Problem, Refused

CITY = jitney.generate(3, "easy", seed=1)


def read_back(path):
    """IPOPT's objective and variables for an .nl file."""
    nlp = casadi.NlpBuilder()
    nlp.import_nl(str(path))
    options = {"expand": True, "print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    found = casadi.nlpsol("reader", "ipopt", nlp, options)(
        x0=nlp.x_init, lbx=nlp.x_lb, ubx=nlp.x_ub, lbg=nlp.g_lb, ubg=nlp.g_ub
    )
    names = path.with_suffix(".col").read_text().split()
    return -float(found["f"]), dict(zip(names, found["x"].nonzeros(), strict=True))


@pytest.mark.parametrize(("control", "fares", "alpha", "wage", "value"), NALASOPARA)
def test_nl(nalasopara, tmp_path, control, fares, alpha, wage, value):
    jitney.export(Problem(nalasopara, control, fares, alpha, wage), tmp_path / "model.nl")
    assert read_back(tmp_path / "model.nl")[0] == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize(
    ("control", "fares", "method", "fleet"),
    [
        ("equilibrium", "free", "nlp", None),
        ("equilibrium", "free", "nlp", 1500),
        ("equilibrium", "fixed", "mpec", None),
        ("planner", "free", "nlp", None),
        ("planner", "fixed", "convex", None),
    ],
)
@pytest.mark.slow
def test_an_ipopt_executable_with_no_options(nalasopara, tmp_path, real_ipopt, control, fares, method, fleet):
    problem = Problem(nalasopara.replace(drivers=fleet or nalasopara.drivers), control, fares)
    jitney.export(problem, tmp_path / "model.nl", method)
    log = subprocess.run([real_ipopt, "model.nl"], cwd=tmp_path, capture_output=True, text=True).stdout
    assert "EXIT: Optimal Solution Found" in log
    value = abs(float(re.search(r"Objective\.+: +\S+ +(\S+)", log)[1]))
    assert value == pytest.approx(jitney.solve(problem).value, rel=1e-6)


@pytest.mark.parametrize("suffix", ["lp", "mps", "nl"])
def test_scip_reads_the_planners_program(nalasopara, tmp_path, suffix):
    scip = pytest.importorskip("pyscipopt").Model()
    jitney.export(Problem(nalasopara), path := tmp_path / f"model.{suffix}")
    scip.hideOutput()
    scip.setParam("limits/gap", 1e-8)
    scip.readProblem(str(path))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(311_439.86, abs=0.01)


def test_a_formulation_is_written_with_its_edits(tmp_path):
    capped = jitney.formulate(Problem(CITY, fares="free"))
    capped.add(capped.drivers[CITY.route[1]] == 3)
    capped.model.u[capped.routes.index(CITY.route[0])].fix(0)
    jitney.export(capped, path := tmp_path / "model.nl")
    value, variables = read_back(path)
    assert value == pytest.approx(capped.solve().value, rel=1e-6)
    assert [variables["drivers[2]"], variables["fare[1]"]] == pytest.approx([3, CITY.lowest_fare[0]])
    convex = jitney.formulate(Problem(CITY))
    assert jitney.export(convex, tmp_path / "model.lp").method == "convex"
    convex.add(convex.drivers[CITY.route[1]] <= 3)
    for arguments, words in (
        ((convex, path), "cannot be exported"),
        ((capped, path, "mpec"), "leave out the method"),
        ((CITY, path), "needs a Problem"),
        ((path, capped), "needs a Problem"),
        ((Problem(CITY), 3), "file's name"),
    ):
        with pytest.raises(InputError, match=words):
            jitney.export(*arguments)


@pytest.mark.parametrize("method", ["nlp", "nlp-raw", "mpec", "mpec-fb"])
def test_each_variant_names_drivers_and_fares_by_their_place_in_the_city(tmp_path, method):
    problem = Problem(CITY, "equilibrium" if method.startswith("mpec") else "planner", "free")
    jitney.export(problem, tmp_path / "model.nl", method)
    value, variables = read_back(tmp_path / "model.nl")
    point = [[variables[f"{key}[{place}]"] for place in (1, 2, 3)] for key in ("drivers", "fare")]
    verdict = jitney.verify(problem, point, tolerance=1e-4)
    assert verdict
    assert value == pytest.approx(jitney.solve(problem).value, rel=1e-6)
    assert verdict.value == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize(
    ("method", "asked"),
    [
        ("nlp", {}),
        ("nlp-raw", {}),
        ("nlp", {"objective": "riders", "wage": 250}),
        ("nlp", {"max_rise": 0.5}),
        ("nlp", {"elasticity": 5}),
    ],
)
def test_the_fares_of_an_exported_equilibrium_bring_about_its_drivers(nalasopara, tmp_path, method, asked):
    problem = Problem(nalasopara, "equilibrium", "free", **asked)
    jitney.export(problem, tmp_path / "model.nl", method)
    value, variables = read_back(tmp_path / "model.nl")
    city, places = problem.city, range(1, len(nalasopara) + 1)
    drivers = [max(variables.get(f"drivers[{place}]", 0), 0) for place in places]
    fare = [variables.get(f"fare[{place}]", city.lowest_fare[place - 1]) for place in places]
    verdict = jitney.verify(problem, (drivers, np.minimum(fare, city.highest_fare)), tolerance=1e-4)
    assert not verdict.violations
    assert [value, verdict.value] == pytest.approx(2 * [jitney.solve(problem).value], rel=1e-5)


@pytest.mark.parametrize("method", ["nlp", "mpec-disjunctive"])
def test_scip_solves_a_cold_file(tmp_path, method):
    scip = pytest.importorskip("pyscipopt").Model()
    problem = Problem(CITY.select([0, 1]), "equilibrium", "free", wage=1)
    jitney.export(problem, tmp_path / "model.nl", method, cold=True)
    scip.hideOutput()
    scip.setParams({"numerics/feastol": 1e-8, "limits/gap": 1e-7})
    scip.readProblem(str(tmp_path / "model.nl"))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(jitney.solve(problem).value, rel=1e-6)


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(("fares", "alpha", "wage"), [("fixed", 1, 0), ("fixed", 0.1, 100), ("free", 0, 0)])
def test_lp_and_mps(nalasopara, tmp_path, suffix, fares, alpha, wage):
    fewest = 0 * nalasopara.demand
    fewest[0] = 1.1 * nalasopara.full_service_drivers[0]
    problem = Problem(
        nalasopara.replace(min_drivers=fewest, max_drivers=fewest + 90), "planner", fares, alpha, wage
    )
    jitney.export(problem, path := tmp_path / f"model.{suffix}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(jitney.solve(problem).value, rel=1e-6)


@pytest.mark.parametrize(
    ("suffix", "fares"), [("nl", "free"), ("gms", "free"), ("lp", "fixed"), ("mps", "fixed")]
)
def test_names_never_enter_a_file(tmp_path, caplog, suffix, fares):
    odd = CITY.replace(name="$exit\nEND", route=["a\nb;", "\\* ENDATA", "नाला $5 'x'"])
    files = [tmp_path / f"{name}.{suffix}" for name in ("plain", "odd")]
    for city, file in zip((CITY, odd), files, strict=True):
        jitney.export(Problem(city, fares=fares), file, cold=True)
    assert not caplog.records  # Pyomo logs to standard output
    assert files[0].read_bytes() == files[1].read_bytes()
    assert suffix != "gms" or "USING nlp maximizing" in files[0].read_text()


def test_what_cannot_be_written_is_refused_and_leaves_no_file(tmp_path):
    for problem, name, method, error, words in (
        (Problem(CITY), "model.txt", None, InputError, "format"),
        (Problem(CITY, fares="free"), "model.lp", None, Refused, "only a QP"),
        (Problem(CITY, "equilibrium"), "model.nl", "convex", Refused, "potential"),
        (Problem(CITY, "equilibrium"), "model.nl", "mpec-penalty", Refused, "penalised"),
        (Problem(CITY), "model.nl", "exact", Refused, "no model"),
        (Problem(CITY, wage=1e9), "model.nl", None, Refused, "no route"),
    ):
        with pytest.raises(error, match=words):
            jitney.export(problem, tmp_path / name, method)
    assert not list(tmp_path.iterdir())


def test_the_command(cli, tmp_path):
    result = cli("export", "nalasopara", "--out", tmp_path / "model.lp", "--json")
    written = {"files": [str(tmp_path / "model.lp")], "method": "convex", "variables": 18, "constraints": 1}
    assert json.loads(result.stdout) == written
    assert cli("export", "nalasopara", "--fares", "free", "--out", tmp_path / "model.mps").exit_code == 2


def test_a_users_floor_holds_of_the_fare_that_is_posted(tmp_path):
    """The route could pay more than the others at its floor, and the model's own fare need not be lowered."""
    scip = pytest.importorskip("pyscipopt").Model()
    problem = Problem(city := jitney.load("hard-2"), "equilibrium", "free", "riders", wage=1)
    edited, floor = jitney.formulate(problem, "nlp"), float(0.9 * city.highest_fare[0])
    edited.add(edited.fare[city.route[0]] >= floor)
    jitney.export(edited, tmp_path / "model.nl", cold=True)
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "model.nl"))
    scip.setParam("limits/gap", 1e-5)
    scip.optimize()
    floored = problem.replace(city=problem.city.replace(min_fare=[floor, 0]))
    assert scip.getObjVal() == pytest.approx(jitney.solve(floored).value, rel=1e-4)
    assert scip.getObjVal() < 0.999 * jitney.solve(problem).value


@pytest.mark.parametrize(
    ("control", "fares"), [("planner", "fixed"), ("planner", "free"), ("equilibrium", "fixed")]
)
def test_riders_who_mind_the_fare(tmp_path, control, fares):
    problem = Problem(CITY, control, fares, rider_elasticity=0.3)
    assert jitney.export(problem, tmp_path / "model.nl").method == "nlp"
    assert read_back(tmp_path / "model.nl")[0] == pytest.approx(jitney.solve(problem).value, rel=1e-3)
    with pytest.raises(Refused, match="rider_elasticity"):
        jitney.export(problem.replace(control="equilibrium", fares="free"), tmp_path / "model.nl")
