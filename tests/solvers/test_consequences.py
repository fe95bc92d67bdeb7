"""The warnings about what a plan does to drivers' pay and to routes."""

import numpy as np
import pytest

import jitney
from jitney import Problem
from jitney.solvers import consequences
from jitney.solvers.consequences import emptied_routes, mean_pay, pay_cut


@pytest.mark.parametrize("method", ["exact", "nlp"])
@pytest.mark.parametrize("control", ["planner", "equilibrium"])
def test_a_deep_cut_in_pay_points_to_the_wage(nalasopara, control, method):
    (note,) = jitney.solve(Problem(nalasopara, control, "free", "riders"), method).warnings
    assert "by more than half, from 255 today" in note
    assert "--wage" in note


@pytest.mark.parametrize(("wage", "warned"), [(127, True), (128, False), (300, False)])
def test_the_line_is_at_half_of_todays_pay(nalasopara, wage, warned):
    found = jitney.solve(Problem(nalasopara, "planner", "free", "riders", wage))
    assert mean_pay(found) == pytest.approx(wage)
    assert bool(found.warnings) == warned


def test_a_plan_that_keeps_pay_costs_no_second_equilibrium(monkeypatch):
    monkeypatch.setattr(consequences, "equilibria", None)
    assert jitney.solve(Problem(jitney.generate(50, "hard", fleet=0.05), "planner", "free")).warnings == ()


def test_a_change_in_the_city_is_not_blamed_on_the_plan(nalasopara):
    assert jitney.solve(Problem(nalasopara, "equilibrium", "free").varied(drivers=10_000)).warnings == ()


@pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")
@pytest.mark.parametrize("options", [{}, {"elasticity": 5}, {"rider_elasticity": 0.3}], ids=str)
def test_emptied_routes_are_named_and_pay_is_compared_under_any_model(nalasopara, options):
    problem = Problem(nalasopara, "equilibrium", "free", "riders", fare_step=0.5, **options)
    fare = np.where(np.arange(18) == 1, 1_000.0, nalasopara.lowest_fare + 0.5)
    plan = jitney.solve(problem.at_fares(fare))
    assert "'Alkapuri'" in emptied_routes(problem, plan)[0]
    assert "--wage" in pay_cut(problem, plan)[0]
    today = jitney.solve(problem.today)
    assert emptied_routes(problem, today) == pay_cut(problem, today) == ()
