"""A user's own constraints are kept, and the answer is still checked."""

import cvxpy as cp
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
    assert solution.status == ("optimal" if fares == "fixed" else "local")
    assert solution.drivers[BUSIEST] == pytest.approx(amount, rel=1e-7)
    assert solution.value == pytest.approx(same.value, rel=1e-6)
    assert fares == "free" or solution.bound >= same.value * (1 - 1e-12)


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
