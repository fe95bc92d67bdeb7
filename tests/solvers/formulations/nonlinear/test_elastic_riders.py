"""`nlp` with riders who mind the fare, by the formulations' own formula."""

import numpy as np
import pytest

import jitney
from jitney import Problem, Refused
from jitney.checker import under_curve
from jitney.models.formulations.scaled import scale

CITY = jitney.generate(30, "mixed", seed=2)


@pytest.mark.parametrize("elasticity", [1e-6, 0.3, 3])
def test_the_curve_is_the_checkers_and_its_inverses_invert_it(elasticity):
    problem, random = Problem(CITY, fares="free", rider_elasticity=elasticity), np.random.default_rng(0)
    open_routes = scale(problem)
    for _ in range(10):
        routes = open_routes.at(random.random(30) * open_routes.u_limits[1])
        z = 2 * random.random(30) ** 3
        served = under_curve(problem, *routes.point(z))[0][routes.index]
        assert routes.demand * z * routes.carried(z) == pytest.approx(served, rel=1e-9)
        pay = float(np.median(routes.pay(z)))
        used = (held := routes.supply(pay)) > 0
        assert routes.pay(held)[used] == pytest.approx(pay, rel=1e-9)
        lowest = routes.margin_paying(z, routes.pay(z))
        assert routes.trying(lowest).pay(z) == pytest.approx(routes.pay(z), rel=1e-7)
        assert (lowest <= routes.u + 1e-6).all()


@pytest.mark.parametrize(
    ("control", "objective"), [("planner", "profit"), ("planner", "riders"), ("equilibrium", "profit")]
)
def test_fixed_fares(control, objective):
    problem = Problem(jitney.generate(5, "hard", seed=1), control, "fixed", objective, rider_elasticity=0.3)
    found, exact = jitney.solve(problem, "nlp"), jitney.solve(problem)
    assert found.status == "local"
    assert exact.value * (1 - 1e-6) <= found.value <= exact.bound * (1 + 1e-6)


def test_fixed_fares_are_refused_where_the_most_value_is_no_equilibrium():
    problem = Problem(CITY, "equilibrium", rider_elasticity=0.3)
    for changes in ({"objective": "riders"}, {"elasticity": 5}, {"rider_elasticity": None}):
        with pytest.raises(Refused, match="does not solve this problem"):
            jitney.solve(problem.replace(**changes), "nlp")


@pytest.mark.parametrize("control", ["planner", "equilibrium"])
def test_scip_finds_that_the_model_holds_the_optimum_and_nothing_better(control):
    pytest.importorskip("pyscipopt")
    problem = Problem(jitney.generate(2, "hard", seed=0, fleet=0.3), control, "free", rider_elasticity=0.5)
    found, exact = jitney.solve(problem, "nlp", solver="scip", gap=1e-3), jitney.solve(problem)
    assert found.status == "optimal"
    assert exact.value <= found.bound * (1 + 1e-6)
    assert found.value <= exact.bound * (1 + 1e-6)


def test_limits_on_drivers_hold_past_the_knee():
    city = jitney.generate(3, "easy", seed=1)
    k = city.full_service_drivers
    city = city.replace(
        drivers=2 * k[0] + k[1], min_drivers=[2 * k[0], 0, 0], max_drivers=[np.inf, k[1] / 9, np.inf]
    )
    problem = Problem(city, "planner", "free", rider_elasticity=0.3)
    found, exact = jitney.solve(problem, "nlp"), jitney.solve(problem)
    assert exact.value * (1 - 1e-6) <= found.value <= exact.bound * (1 + 1e-6)
