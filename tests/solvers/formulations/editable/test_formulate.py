"""A user's own constraints are kept, and the answer is still checked."""

import copy
import pickle

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest

import jitney
from jitney import InputError, Problem, Refused

CITY = jitney.generate(4, "easy", seed=1)
BUSIEST = int(jitney.solve(Problem(CITY, "equilibrium", "free")).drivers.argmax())
NAME = CITY.route[BUSIEST]


@pytest.mark.parametrize("fares", ["fixed", "free"])
@pytest.mark.parametrize(
    ("limit", "share"), [("max_drivers", 0), ("max_drivers", 0.1), ("min_drivers", 1.05)]
)
def test_a_constraint_on_drivers_equals_the_same_limit_in_the_city(fares, limit, share):
    city, amount = CITY.replace(drivers=1.5 * CITY.drivers), share * CITY.full_service_drivers[BUSIEST]
    formulation = jitney.formulate(Problem(city, "planner", fares))
    drivers = formulation.drivers[NAME]
    formulation.add(drivers <= amount if limit == "max_drivers" else drivers >= amount)
    limits = getattr(city, limit).copy()
    limits[BUSIEST] = amount
    solution, same = (
        formulation.solve(),
        jitney.solve(Problem(city.replace(**{limit: limits}), "planner", fares)),
    )
    assert solution.status == "optimal" if fares == "fixed" else solution.solved
    assert solution.drivers[BUSIEST] == pytest.approx(amount, rel=1e-7)
    assert solution.value == pytest.approx(same.value, rel=1e-6)
    assert solution.bound >= same.value * (1 - 1e-12)


@pytest.mark.parametrize("method", ["nlp", "mpec"])
def test_a_cap_on_fares_at_an_equilibrium(method):
    problem = Problem(CITY, "equilibrium", "free")
    formulation = jitney.formulate(problem, method)
    formulation.add(*(formulation.fare[name] <= cap for name, cap in zip(CITY.route, CITY.fare, strict=True)))
    solution = formulation.solve()
    assert solution.status == "local"
    assert jitney.verify(problem, solution)
    assert (solution.fare <= CITY.fare * (1 + 1e-9)).all()
    assert solution.value >= jitney.solve(problem.replace(fares="fixed")).value * (1 - 1e-6)
    assert pyo.value(formulation.drivers[NAME]) == pytest.approx(solution.drivers[BUSIEST])


@pytest.mark.parametrize(("control", "method"), [("planner", "nlp"), ("equilibrium", "mpec")])
def test_a_floor_on_fares_survives_polishing_even_on_unused_routes(control, method):
    formulation = jitney.formulate(
        Problem(CITY.replace(drivers=0.2 * CITY.drivers), control, "free", 0), method
    )
    formulation.add(*(formulation.fare[name] >= low for name, low in zip(CITY.route, CITY.fare, strict=True)))
    solution = formulation.solve()
    assert solution.status == "local"
    assert solution.drivers.min() < 1e-6
    assert (solution.fare >= CITY.fare * (1 - 1e-9)).all()


def test_edits_made_directly_on_the_pyomo_model_hold():
    formulation = jitney.formulate(Problem(CITY, "planner", "free"))
    model, i = formulation.model, formulation.routes.index(NAME)
    model.u[i].fix(0.5)
    model.cap = pyo.Constraint(expr=model.drivers[i] == 10)
    for _ in range(2):
        solution = formulation.solve()
        assert solution.solved
        assert solution.drivers[BUSIEST] == pytest.approx(10)
        assert solution.fare[BUSIEST] == pytest.approx((CITY.lowest_fare + CITY.highest_fare)[BUSIEST] / 2)
    model.objective.sense = pyo.minimize
    with pytest.raises(InputError, match="objective"):
        formulation.solve()


@pytest.mark.parametrize(
    ("control", "fares", "method"),
    [
        ("planner", "fixed", "convex"),
        ("planner", "free", "nlp"),
        ("equilibrium", "fixed", "convex"),
        ("equilibrium", "fixed", "mpec"),
    ],
)
def test_a_constraint_that_cannot_be_kept_fails(control, fares, method):
    formulation = jitney.formulate(Problem(CITY, control, fares), method)
    total = sum(formulation.drivers.values())
    formulation.add(total >= 2 * CITY.drivers if control == "planner" else total <= CITY.drivers / 2)
    assert not formulation.solve(options={} if method == "convex" else {"starts": 1}).solved


def test_a_constraint_kept_only_by_the_relaxation_fails():
    formulation = jitney.formulate(Problem(CITY, "planner", "free"))
    formulation.add(formulation.drivers[NAME] >= 20, formulation.riders[NAME] <= 1)
    assert formulation.solve().status == "failed"


def test_a_convex_answer_with_no_bound_to_prove_it_is_local():
    formulation = jitney.formulate(Problem(CITY))
    own = cp.Variable()
    formulation.add(formulation.drivers[NAME] <= own, own <= 1)
    solution = formulation.solve()
    assert solution.status == "local"
    assert solution.drivers[BUSIEST] == pytest.approx(1)


def test_mistakes_are_named():
    formulation = jitney.formulate(Problem(CITY))
    with pytest.raises(InputError, match="convex"):
        formulation.add(formulation.drivers[NAME] ** 2 >= 4)
    with pytest.raises(InputError, match="plain numbers"):
        formulation.add(formulation.fare[NAME] <= 0)
    with pytest.raises(KeyError, match="nowhere"):
        formulation.drivers["nowhere"]
    for method in ("exact", "mpec"):
        with pytest.raises(Refused, match=method):
            jitney.formulate(Problem(CITY), method)
    with pytest.raises(InputError, match="needs a Problem"):
        jitney.formulate(CITY)
    pyomo = jitney.formulate(Problem(CITY, fares="free"))
    with pytest.raises(InputError, match="<="):
        pyomo.add(pyomo.drivers[NAME] < 4)
    pyomo.model.value.expr = pyomo.drivers[NAME]
    with pytest.raises(InputError, match="objective"):
        pyomo.solve()


ONCE = {"starts": 1}
FREE = Problem(CITY, fares="free")


@pytest.mark.parametrize(("control", "method"), [("planner", "nlp"), ("equilibrium", "mpec")])
def test_an_answer_that_meets_the_unedited_bound_is_optimal(control, method):
    best = jitney.solve(problem := FREE.replace(control=control))
    formulation = jitney.formulate(problem, method)
    formulation.add(formulation.drivers[NAME] <= 2 * best.drivers[BUSIEST])
    slack = formulation.solve(options=ONCE)
    assert (slack.status, slack.bound) == ("optimal", pytest.approx(best.value, rel=1e-6))
    formulation.add(formulation.drivers[NAME] <= 10)
    binding = formulation.solve(options=ONCE)
    assert (binding.status, binding.bound) == ("local", slack.bound)
    assert binding.gap == pytest.approx(binding.bound / binding.value - 1, rel=1e-6)


def test_scips_bound_is_used_where_it_is_tighter():
    pytest.importorskip("pyscipopt")
    formulation = jitney.formulate(problem := Problem(CITY.select([BUSIEST, BUSIEST - 1]), fares="free"))
    formulation.add(formulation.drivers[NAME] <= 5)
    solution = formulation.solve(solver="scip")
    assert solution.status == "optimal"
    assert solution.value <= solution.bound * (1 + 1e-7) < 0.99 * jitney.solve(problem).value


@pytest.mark.parametrize(
    ("edit", "part"),
    [
        (lambda model: model.fleet.deactivate(), "fleet"),
        (lambda model: model.del_component("fleet"), "fleet"),
        (lambda model: model.fleet.set_value(model.fleet.body <= 2 * model.fleet.ub), "fleet"),
        (lambda model: model.sigma[0].set_value(model.sigma[0].expr * 1.0001), "sigma[0]"),
        (lambda model: model.q[0].setub(1.5), "q[0]"),
        (lambda model: model.u[0].fix(-0.1), "u[0]"),
    ],
)
def test_an_edit_that_may_loosen_the_model_loses_the_bound(edit, part):
    formulation = jitney.formulate(FREE)
    edit(formulation.model)
    solution = formulation.solve(options=ONCE)
    assert (solution.bound, solution.status == "optimal") == (None, False)
    assert f"{part} has been loosened" in solution.message


def test_a_point_that_breaks_an_added_constraint_is_never_optimal():
    formulation = jitney.formulate(FREE)
    formulation.model.own = pyo.Var(bounds=(0, 1))
    formulation.add(formulation.model.own**2 >= 2)
    assert not formulation.solve(options=ONCE).solved


def test_constraints_that_cvxpy_cannot_differentiate():
    for cap, status in (
        (lambda x: cp.norm_inf(x) <= 20, "optimal"),
        (lambda x: 2 * cp.norm_inf(x) <= 40, "local"),
        (lambda x: cp.NonNeg(20 - x), "local"),
    ):
        formulation = jitney.formulate(Problem(CITY))
        formulation.add(cap(cp.hstack(list(formulation.drivers.values()))))
        solution, same = formulation.solve(), jitney.solve(Problem(CITY.replace(max_drivers=np.full(4, 20))))
        assert (solution.status, solution.value) == (status, pytest.approx(same.value, rel=1e-6))


@pytest.mark.parametrize(
    "form", [lambda x: pyo.Expr_if(x >= 1, x, 1), lambda x: 10 * pyo.asinh(x) / np.arcsinh(10)]
)
def test_constraints_that_pyomo_cannot_differentiate(form, any_ipopt):
    formulation = jitney.formulate(FREE)
    formulation.add(form(formulation.drivers[NAME]) == 10)
    solution = formulation.solve(solver=any_ipopt, options=ONCE)
    assert (solution.status, solution.drivers[BUSIEST]) == ("local", pytest.approx(10))


@pytest.mark.parametrize("problem", [Problem(CITY), FREE])
def test_comparisons_that_numpy_has_reduced(problem):
    formulation = jitney.formulate(problem)
    formulation.add(CITY.fare[0] >= 0, CITY.fare >= 0, [formulation.drivers[NAME] <= np.float64(3)])
    assert formulation.solve().drivers[BUSIEST] == pytest.approx(3)
    for false in (CITY.fare[0] < 0, CITY.fare > CITY.fare.min()):
        with pytest.raises(InputError, match="plain numbers"):
            formulation.add(false)


@pytest.mark.parametrize(
    ("duplicate", "problem"),
    [
        (copy.deepcopy, Problem(CITY)),
        (copy.copy, FREE),
        (lambda each: pickle.loads(pickle.dumps(each)), FREE.replace(control="equilibrium")),
    ],
)
def test_a_copy_is_independent(duplicate, problem):
    options = {} if problem.fares == "fixed" else ONCE
    original = jitney.formulate(problem)
    original.add(original.drivers[NAME] <= 10)
    before = original.solve(options=options)
    twin = duplicate(original)
    twin.add(twin.drivers[NAME] <= 5)
    solution = twin.solve(options=options)
    assert solution.status == before.status
    assert solution.bound is not None
    assert solution.drivers[BUSIEST] == pytest.approx(5)
    assert original.solve(options=options).drivers[BUSIEST] == pytest.approx(10)
    if problem.fares == "fixed":
        with pytest.raises(InputError, match="before the formulation was copied"):
            twin.add(original.drivers[NAME] <= 1)
