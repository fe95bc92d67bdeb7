"""`ipopt_embedded` on users' own models, beside Pyomo's `ipopt` with a real executable."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

import jitney
from jitney import InputError, Refused
from jitney.solvers.backends import ipopt
from jitney.solvers.backends.embedded import EmbeddedIpopt

FUNCTIONS = ["exp", "log", "log10", "sqrt"]
FUNCTIONS += [form.format(name) for name in ("sin", "cos", "tan") for form in ("{}", "a{}", "{}h", "a{}h")]
SUFFIXES = ("dual", "ipopt_zL_out", "ipopt_zU_out")


def embedded():
    return pyo.SolverFactory("ipopt_embedded")


def hs71(sense=pyo.minimize):
    """Problem 71 of Hock and Schittkowski, with an upper bound that binds too."""
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(4), bounds=(1, 4.5), initialize=dict(enumerate([1, 4, 4, 1])))
    model.shared = pyo.Expression(expr=x[0] * x[3] + 2 * x[1])
    model.product = pyo.Constraint(expr=(model.shared - 2 * x[1]) * x[1] * x[2] >= 25)
    model.sphere = pyo.Constraint(expr=sum(each**2 for each in x.values()) == 40)
    model.ranged = pyo.Constraint(expr=(-5, x[0] - x[3], 5))
    cost = (model.shared - 2 * x[1]) * (x[0] + x[1] + x[2]) + x[2]
    model.objective = pyo.Objective(expr=int(sense) * cost, sense=sense)
    for name in SUFFIXES:
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT))
    return model


def scaled():
    model = hs71()
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor.update(
        [(model.x[0], 10), (model.x[1], 0.1), (model.sphere, 0.2), (model.objective, 3)]
    )
    return model


def partly_fixed():
    model = hs71()
    model.x[1].fix(4.4)
    return model


def infeasible():
    model = hs71()
    model.far = pyo.Constraint(expr=model.x[0] + model.x[1] >= 20)
    return model


def of_one(objective, start=0.5, bounds=(None, None)):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=start, bounds=bounds)
    model.objective = pyo.Objective(expr=objective(model.x))
    return model


def no_objective():
    model = of_one(lambda x: x)
    model.objective.deactivate()
    model.root = pyo.Constraint(expr=model.x**2 == 2)
    return model


CASES = {
    "minimum": (hs71, {}),
    "maximum": (lambda: hs71(pyo.maximize), {}),
    "unused scaling": (scaled, {}),
    "scaling": (scaled, {"nlp_scaling_method": "user-scaling"}),
    "fixed": (partly_fixed, {}),
    "text and file options": (hs71, {"tol": "1e-9", "OF_mu_init": 1e-2}),
    "limit": (hs71, {"max_iter": 2}),
    "infeasible": (infeasible, {}),
    "unbounded": (lambda: of_one(lambda x: -(x**2)), {}),
    "linear": (lambda: of_one(lambda x: 3 * x + 1, bounds=(-2, 2)), {}),
    "no objective": (no_objective, {}),
}


@pytest.mark.parametrize("case", CASES)
def test_it_answers_as_an_executable_does(case, real_ipopt):
    build, options = CASES[case]

    def answer(solver):
        results = solver.solve(model := build(), options=options)
        numbers = {each.name: each.value for each in model.component_data_objects(pyo.Var)}
        for name in SUFFIXES if pyo.check_optimal_termination(results) else ():
            suffix = model.component(name) or {}
            numbers |= {(name, key.name): value for key, value in suffix.items() if abs(value) > 1e-5}
        return (results.solver.status, results.solver.termination_condition), numbers

    ours, theirs = answer(embedded()), answer(pyo.SolverFactory("ipopt", executable=real_ipopt))
    assert ours[0] == theirs[0]
    assert ours[1] == pytest.approx(theirs[1], rel=1e-5)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_function(name):
    best = 1.5 if name == "acosh" else 0.6
    model = of_one(lambda x: (getattr(pyo, name)(x) - getattr(math, name)(best)) ** 2, best + 0.1, (0.1, 2))
    assert pyo.check_optimal_termination(embedded().solve(model))
    assert model.x.value == pytest.approx(best, abs=1e-5)


def test_a_branch_that_is_not_taken_may_be_undefined():
    model = of_one(lambda x: pyo.Expr_if(pyo.inequality(-9, x, 0), (abs(x) - 2) ** 2, 4 + pyo.log(x)), -1)
    assert pyo.check_optimal_termination(embedded().solve(model))
    assert model.x.value == pytest.approx(-2)


def test_loading_later_logs_and_a_warm_start(tmp_path, capfd):
    model = hs71()
    cold = embedded().solve(model, load_solutions=False, logfile=str(tmp_path / "log"))
    assert (model.x[1].value, capfd.readouterr().out) == (4, "")
    assert "Optimal Solution Found" in (tmp_path / "log").read_text()
    model.solutions.load_from(cold)
    assert model.x[1].value == pytest.approx(4.5)
    assert model.ipopt_zL_out[model.x[0]] > 0.1 > -0.01 > model.ipopt_zU_out[model.x[1]]
    for side in ("zL", "zU"):
        model.add_component(f"ipopt_{side}_in", suffix := pyo.Suffix(direction=pyo.Suffix.EXPORT))
        suffix.update(model.component(f"ipopt_{side}_out"))
    near = dict.fromkeys(("warm_start_bound_push", "warm_start_mult_bound_push", "mu_init"), 1e-9)
    warm = embedded().solve(model, tee=True, options=near | {"warm_start_init_point": "yes"})
    assert warm.solver.iterations <= 1 < cold.solver.iterations
    assert "Number of Iterations" in capfd.readouterr().out


def test_what_it_cannot_do_it_says():
    twice, whole, paired, fixed = (of_one(lambda x: (x - 1) ** 2) for _ in range(4))
    twice.other = pyo.Objective(expr=twice.x**2)
    whole.x.domain = pyo.Integers
    paired.pair = Complementarity(expr=complements(paired.x >= 0, paired.x**2 - 1 >= 0))
    pyo.TransformationFactory("mpec.nl").apply_to(paired)
    fixed.x.fix(1)
    for model, words in ((twice, "second objective"), (whole, "integer"), (paired, "complementarity")):
        with pytest.raises(Refused, match=words):
            embedded().solve(model)
    with pytest.raises(ValueError, match="No variables appear"):  # as Pyomo's ipopt says
        embedded().solve(fixed)
    with pytest.raises(InputError, match="'max_itr'"):
        embedded().solve(hs71(), options={"max_itr": 1})
    assert embedded().has_linear_solver("mumps")
    assert not embedded().has_linear_solver("no_such_one")


def test_a_set_is_not_dropped():
    model = hs71()
    model.one = pyo.SOSConstraint(var=model.x, sos=1)
    with pytest.raises(Refused, match="SOS set 'one'"):
        embedded().solve(model)


def test_its_name_is_on_the_class():
    assert EmbeddedIpopt.name == embedded().name == "ipopt_embedded"


def test_named_expressions_may_nest_deeply():
    model = of_one(lambda x: x, bounds=(0, 1))
    model.step = pyo.Expression(range(12))
    last, target = model.x, 0.3
    for step in model.step.values():
        step.expr, target = last + 0.1 * pyo.sin(last), target + 0.1 * math.sin(target)
        last = step
    model.objective.expr = (last - target) ** 2
    assert pyo.check_optimal_termination(embedded().solve(model))
    assert model.x.value == pytest.approx(0.3)


@pytest.mark.parametrize(("most", "outcome"), [(2, "converged"), (0, "infeasible")])
def test_a_model_with_every_variable_fixed(any_ipopt, most, outcome):
    model = of_one(lambda x: x**2)
    model.cap = pyo.Constraint(expr=model.x <= most)
    model.x.fix(1)
    run = ipopt.find(any_ipopt).open(model)({}, None)
    assert (run.outcome, run.has_point, model.x.value) == (outcome, outcome == "converged", 1)


def test_a_missing_temporary_folder_is_a_clear_error(any_ipopt, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "gone"))
    with pytest.raises(InputError, match=r"gone.*TMPDIR"):
        jitney.solve(jitney.Problem(jitney.load("hard-2"), fares="free"), "nlp", solver=any_ipopt)
