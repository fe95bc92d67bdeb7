"""A user's own model or algorithm is run and judged under a curve, a rider elasticity or floors. Ours refuse them."""

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest

import jitney
from jitney import InputError, Problem, Refused
from jitney.checker import floors

CITY = jitney.generate(3, "easy", 1)
K, DEMAND = CITY.full_service_drivers, CITY.demand


def saturating(city, route, drivers, fare):
    return city.demand[route] * -np.expm1(-drivers / city.full_service_drivers[route])


@jitney.solves(control="planner", fares="fixed", objective="riders", features=["curve"])
def in_pyomo(problem):
    m = pyo.ConcreteModel()
    m.drivers = pyo.Var(range(3), bounds=(0, None), initialize=1)
    m.fleet = pyo.Constraint(expr=sum(m.drivers.values()) <= problem.fleet)
    riders = sum(DEMAND[i] * (1 - pyo.exp(-m.drivers[i] / K[i])) for i in range(3))
    m.riders = pyo.Objective(expr=riders, sense=pyo.maximize)
    return m


@jitney.solves(
    control="planner", fares="fixed", objective="riders", features=["curve", "min_service", "min_riders"]
)
def in_cvxpy(problem):
    z = cp.Variable(3, nonneg=True)
    riders = cp.multiply(DEMAND, 1 - cp.exp(-z))
    limits = [K @ z <= problem.fleet, riders >= floors(problem)]
    return cp.Problem(cp.Maximize(cp.sum(riders)), limits), cp.multiply(K, z), None


@jitney.solves(
    control="planner", fares="fixed", features=["curve", "rider_elasticity", "min_service", "min_riders"]
)
def all_on_one(problem):
    return [problem.fleet, 0, 0], None


CURVED = Problem(CITY, objective="riders", curve=saturating)


@pytest.mark.parametrize("method", [in_pyomo, in_cvxpy])
def test_a_model_meets_the_bound_under_its_own_curve(method):
    found = jitney.solve(CURVED, method)
    assert found.status == "optimal"
    assert found.value == pytest.approx(saturating(CITY, np.arange(3), found.drivers, CITY.fare).sum())
    assert CURVED.proviso in found.message


def test_a_model_with_floors_meets_the_bound_and_an_answer_without_them_fails():
    least = 1.05 * jitney.solve(CURVED).route_riders * [1, 0, 0]
    for problem in (CURVED.replace(city=CITY.replace(min_riders=least)), CURVED.replace(min_service=0.9)):
        assert jitney.solve(problem, in_cvxpy).status == "optimal"
    assert jitney.solve(problem, all_on_one).violations[0].condition == "service"


def test_an_answer_is_valued_at_the_riders_elasticity():
    plain, elastic = (
        jitney.solve(Problem(CITY.replace(drivers=K[0] / 2), rider_elasticity=e), all_on_one) for e in (0, 5)
    )
    assert (plain.status, elastic.status) == ("local", "local")
    assert elastic.value < plain.value


def test_a_broken_curve_is_bad_input_and_no_fault_of_the_method():
    def lopsided(city, route, drivers, fare):
        return np.where(drivers == 1.2345, np.nan, saturating(city, route, drivers, fare))

    @jitney.solves(features=["curve"])
    def asks(problem):
        problem.curve(problem.city, np.array([0]), np.array([1.2345]), problem.city.fare[:1])

    with pytest.raises(InputError, match="lopsided"):
        jitney.solve(Problem(CITY, curve=lopsided), asks)


def test_a_model_with_a_curve_is_exported(tmp_path):
    assert jitney.export(CURVED, tmp_path / "model.nl", in_pyomo).variables == 3


@pytest.mark.slow
def test_models_are_benchmarked_under_a_curve(tmp_path):
    asked = {"control": "planner", "fares": "fixed", "objective": "riders", "curve": saturating}
    [contest] = jitney.bench([CITY], tmp_path, methods=[in_pyomo, in_cvxpy, all_on_one], **asked).contests
    solved = {each.entrant: each.headline.solved for each in contest.standings()}
    assert solved == {"in_pyomo": 1, "in_cvxpy": 1, "all_on_one": 0}


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("curve", CURVED),
        ("rider_elasticity", Problem(CITY, whole_drivers=True, rider_elasticity=0.3)),
        ("min_service", Problem(CITY, min_service=0.5)),
        ("min_riders", Problem(CITY.replace(min_riders=1), fares="free", fare_step=1)),
        ("budget|fare_step", Problem(CITY, "equilibrium", "free", fare_step=1, budget=100)),
    ],
)
def test_our_own_models_refuse_them_by_name(tmp_path, name, problem):
    for method in ("milp", "convex", None):
        for ask in (
            lambda method: jitney.solve(problem, method or "convex"),
            lambda method: jitney.formulate(problem, method),
            lambda method: jitney.export(problem, tmp_path / "model.nl", method),
        ):
            with pytest.raises(Refused, match=f"does not support .*({name})"):
                ask(method)
