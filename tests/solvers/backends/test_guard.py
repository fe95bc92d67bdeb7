"""Every active part of a model is obeyed or refused by name, and a point is held against the model's own conditions."""

import os
from importlib.util import find_spec

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common import Executable
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port

import jitney
from jitney import InputError, Problem, Refused
from jitney.solvers.backends.guard import cvxpy_point, pyomo_point

needs_scip = pytest.mark.skipif(not find_spec("pyscipopt"), reason="the scip extra is not installed")

CITY = jitney.generate(3, "easy", 1)
CITY = CITY.replace(fare=CITY.highest_fare, drivers=float(CITY.full_service_drivers.sum()))
RIDERS = Problem(CITY, objective="riders")
K, DEMAND = CITY.full_service_drivers, CITY.demand
#: The riders if only one of the first two routes may run.
EITHER = DEMAND[:2].max() + DEMAND[2]


def linear(change=None):
    """With no queue and a driver for every seat, each route carries its demand unless `change` forbids it."""

    def build(problem):
        m = pyo.ConcreteModel()
        m.drivers = pyo.Var(range(3), bounds=lambda m, i: (0, K[i]))
        m.fleet = pyo.Constraint(expr=sum(m.drivers.values()) <= CITY.drivers)
        m.riders = pyo.Objective(
            expr=sum(DEMAND[i] / K[i] * m.drivers[i] for i in range(3)), sense=pyo.maximize
        )
        if change:
            change(m)
        return m

    return build


def sos(m, level=1):
    m.own = pyo.Var(range(2), bounds=(0, None))
    m.own_is = pyo.Constraint(range(2), rule=lambda m, i: m.own[i] == m.drivers[i])
    m.mine = pyo.SOSConstraint(var=m.own, sos=level)


def disjunction(m):
    m.mine = Disjunction(expr=[[m.drivers[0] <= 0], [m.drivers[1] <= 0]])


def logic(m):
    m.runs = pyo.BooleanVar(range(2))
    m.mine = pyo.LogicalConstraint(expr=pyo.lnot(pyo.land(m.runs[0], m.runs[1])))


def objective(m):
    m.mine = pyo.Objective(expr=m.drivers[0])


def function(m):
    m.mine = pyo.ExternalFunction(lambda x: x)
    m.cap = pyo.Constraint(expr=m.mine(m.drivers[0]) <= 1)


def gaps(m):
    m.mine = pyo.Var(within=pyo.RangeSet(0, 10, 5))
    m.cap = pyo.Constraint(expr=m.drivers[0] == m.mine)


def integer(m):
    m.mine = pyo.Var(within=pyo.Binary)
    m.cap = pyo.Constraint(expr=m.drivers[0] <= K[0] * m.mine)
    m.other = pyo.Constraint(expr=m.drivers[1] <= K[1] * (1 - m.mine))


def arc(m):
    m.a, m.b = (Port(initialize={"x": m.drivers[i]}) for i in range(2))
    m.mine = Arc(source=m.a, destination=m.b)


def time(m):
    m.t = ContinuousSet(bounds=(0, 1))
    m.stock = pyo.Var(m.t)
    m.mine = DerivativeVar(m.stock)


def suffix(m):
    m.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.sosno[m.drivers[0]] = m.sosno[m.drivers[1]] = 1


def half_transformed(m):
    m.mine = Complementarity(expr=complements(m.drivers[0] >= 0, m.drivers[1] >= 0))
    pyo.TransformationFactory("mpec.standard_form").apply_to(m)


def nested(m):
    m.part = pyo.Block(range(2))
    m.part[1].mine = Disjunction(expr=[[m.drivers[0] <= 0], [m.drivers[1] <= 0]])


NOBODY_TAKES = [disjunction, logic, objective, function, gaps, arc, time, half_transformed, nested]
SOLVERS = ["ipopt_embedded", "highs", pytest.param("scip", marks=needs_scip)]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("change", [*NOBODY_TAKES, suffix, lambda m: sos(m, 3)])
def test_what_a_solver_would_pass_over_is_refused_by_name(change, solver):
    with pytest.raises(Refused, match=r"cannot take the .*(mine|sosno)'"):
        jitney.solve(RIDERS, linear(change), solver=solver)


@pytest.mark.parametrize("change", [sos, integer])
def test_ipopt_refuses_what_is_discrete(change, any_ipopt):
    with pytest.raises(Refused, match=r"'mine'.* scip"):
        jitney.solve(RIDERS, linear(change), solver=any_ipopt)


@needs_scip
def test_scip_is_chosen_for_a_set_and_obeys_it():
    found = jitney.solve(RIDERS, linear(sos))
    assert (found.status, found.solver.split()[0]) == ("local", "scip")
    assert found.value == pytest.approx(EITHER)


@pytest.mark.parametrize("name", ["highs", "glpk", "cbc"])
def test_other_solvers_obey_integers_and_refuse_a_set(name, outside_program, monkeypatch):
    if name != "highs":
        monkeypatch.setenv("PATH", os.path.dirname(outside_program("cbc")), prepend=os.pathsep)
        Executable("glpsol" if name == "glpk" else name).rehash()  # Pyomo remembers that it found none
    assert jitney.solve(RIDERS, linear(integer), solver=name).value == pytest.approx(EITHER)
    with pytest.raises(Refused, match="SOS set 'mine'"):
        jitney.solve(RIDERS, linear(sos), solver=name)


@pytest.mark.parametrize("form", [pytest.param("SOS2", marks=needs_scip), "INC"])
def test_a_piecewise_function_is_obeyed(form):
    def trade(m):
        m.x, m.y = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 1))
        m.mine = pyo.Piecewise(
            m.y, m.x, pw_pts=[0, 1e-3, 1], f_rule=[1, 0, 0], pw_constr_type="EQ", pw_repn=form
        )
        m.shares = pyo.ConstraintList(rule=(m.drivers[i] == K[i] * z for i, z in enumerate((m.x, m.y))))

    assert jitney.solve(RIDERS, linear(trade)).value == pytest.approx(EITHER)


def test_a_transformed_disjunction_is_obeyed_and_is_not_for_ipopt():
    def transformed(m):
        disjunction(m)
        pyo.TransformationFactory("gdp.bigm").apply_to(m)

    assert jitney.solve(RIDERS, linear(transformed)).value == pytest.approx(EITHER)
    with pytest.raises(Refused, match=r"integer variable .*indicator"):
        jitney.solve(RIDERS, linear(transformed), solver="ipopt_embedded")


def test_parts_that_ask_nothing_are_let_through():
    def idle(m):
        sos(m)
        m.mine.deactivate()
        m.off = pyo.Block()
        m.off.mine = Disjunction(expr=[[m.drivers[0] <= 0], [m.drivers[1] <= 0]])
        m.off.deactivate()
        m.unused = pyo.Var(within=pyo.Integers, bounds=(1, 2))
        m.unused.set_value(0.5, skip_validation=True)
        m.call, m.dual = pyo.ExternalFunction(abs), pyo.Suffix(direction=pyo.Suffix.IMPORT)

    found = jitney.solve(RIDERS, linear(idle))
    assert (found.status, found.solver.split()[0]) == ("optimal", "ipopt")


@pytest.mark.parametrize("ending", [".nl", ".gms", ".lp", ".mps"])
def test_a_file_refuses_what_it_cannot_hold(tmp_path, ending):
    for change in NOBODY_TAKES + [sos] * (ending == ".gms"):
        with pytest.raises(Refused, match="mine"):
            jitney.export(RIDERS, tmp_path / f"model{ending}", linear(change))
    assert not list(tmp_path.iterdir())


def read_by_scip(path):
    engine = pytest.importorskip("pyscipopt").Model()
    engine.hideOutput()
    engine.readProblem(str(path))
    engine.optimize()
    return engine.getObjVal()


@pytest.mark.parametrize("ending", [".nl", ".lp", ".mps"])
def test_a_set_survives_an_export(tmp_path, ending):
    jitney.export(RIDERS, path := tmp_path / f"model{ending}", linear(sos))
    assert read_by_scip(path) == pytest.approx(EITHER)


def test_a_point_that_breaks_the_models_own_conditions_has_failed():
    def halves(m):
        m.mine = pyo.Var(within=pyo.Binary)
        m.half = pyo.Constraint(expr=2 * m.mine == 1)

    found = jitney.solve(RIDERS, linear(halves), options={"solve_relaxation": True})
    assert (found.status, found.feasible) == ("failed", True)
    assert "breaks the model's own bounds or domain of 'mine'" in found.message


def test_so_has_that_of_a_cvxpy_program():
    def build(problem):
        x, mine = cp.Variable(3, nonneg=True), cp.Variable(boolean=True, name="mine")
        return cp.Problem(cp.Maximize((DEMAND / K) @ x), [x <= K, 2 * mine == 1]), x, None

    found = jitney.solve(RIDERS, build, options={"solve_relaxation": True})
    assert (found.status, found.feasible) == ("failed", True)
    assert "breaks the model's own" in found.message


def test_a_solver_that_was_told_to_stop_early_claims_no_optimum():
    claims = [
        jitney.solve(RIDERS, linear(integer), options=options).claimed_status
        for options in ({}, {"presolve": "off"}, {"mip_rel_gap": 0.5}, {"objective_bound": 1e9})
    ]
    assert claims[:2] == ["optimal"] * 2
    assert "optimal" not in claims[2:]


@pytest.mark.parametrize(
    ("level", "values", "broken"),
    [(1, [0, 2, 0], False), (1, [1, 2, 0], True), (2, [0, 2, -1], False), (2, [1, 0, 1], True)],
)
def test_a_set_is_judged_by_its_neighbours(level, values, broken):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), initialize=dict(enumerate(values)))
    m.mine = pyo.SOSConstraint(var=m.x, sos=level)
    assert (max(share for _, share in pyomo_point.excesses(m)) > 0.1) == broken


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
def test_a_constraint_is_judged_the_same_in_any_unit(scale):
    m, x = pyo.ConcreteModel(), cp.Variable(value=np.array(2.0))
    m.x = pyo.Var(initialize=2.0)
    m.cap = pyo.Constraint(expr=scale * m.x <= scale)
    assert max(share for _, share in pyomo_point.excesses(m)) == pytest.approx(0.5)
    assert max(share for _, share in cvxpy_point.excesses([scale * x <= scale])) == pytest.approx(0.5)


FREE = Problem(CITY, fares="free", objective="riders")


@pytest.mark.parametrize("change", [sos, disjunction, logic, integer])
def test_an_edited_nonlinear_model_is_refused_by_ipopt(change):
    edited = jitney.formulate(FREE, "nlp")
    change(edited.model)
    with pytest.raises(Refused, match="'mine'"):
        edited.solve()


def test_an_edited_nonlinear_model_is_exported_with_its_set(tmp_path):
    edited = jitney.formulate(FREE, "nlp")
    sos(edited.model)
    jitney.export(edited, tmp_path / "model.nl")
    assert "sosno" in (tmp_path / "model.nl").read_text()
    edited.model.del_component("mine")
    disjunction(edited.model)
    with pytest.raises(Refused, match="disjunction"):
        jitney.export(edited, tmp_path / "other.nl")


def whole_fare(m):
    m.fare[0].domain = pyo.Integers


def other_objective(m):
    m.objective.expr = m.drivers[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        *((change, "'mine'") for change in (sos, disjunction, logic, objective, gaps)),
        (whole_fare, r"domain of fare\[0\]"),
        (other_objective, "objective has changed"),
    ],
)
def test_an_edited_linear_model_refuses_what_its_search_would_lose(tmp_path, change, words):
    edited = jitney.formulate(FREE.replace(fare_step=1), "milp")
    change(edited.model)
    with pytest.raises(InputError, match=words):
        edited.solve()
    with pytest.raises(InputError, match=words):
        jitney.export(edited, tmp_path / "model.lp")


@pytest.mark.parametrize("options", [{}, {"tol_infeas_abs": 1e3, "tol_infeas_rel": 1e3, "tol_ktratio": 0.9}])
def test_an_edited_budget_with_a_variable_of_its_own_keeps_a_true_bound(options):
    problem = Problem(CITY.replace(drivers=CITY.drivers / 2), "equilibrium", objective="riders", budget=1e3)
    edited, mine = jitney.formulate(problem, "convex"), cp.Variable(nonneg=True)
    edited.add(edited.drivers[CITY.route[0]] + mine == problem.fleet)
    assert edited.solve(options=options).bound >= jitney.solve(problem).value * (1 - 1e-9)
