"""A budget for identical drivers, against known values and a grid over the allocations."""

import numpy as np
import pytest

import jitney
from jitney.checker import served_and_pay


def spend(city, budget, alpha=0, wage=0, **settings):
    return jitney.solve(jitney.Problem(city, "equilibrium", "fixed", alpha, wage, budget=budget), **settings)


@pytest.mark.parametrize(
    ("budget", "value", "pay"),
    [(10_000, 80_407.234, 287.37), (50_000, 86_036.555, 349.85), (200_000, 88_563.227, None)],
)
def test_known_optima(nalasopara, budget, value, pay):
    solution = spend(nalasopara, budget)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(value, abs=2e-3))
    assert solution.bound >= value - 1e-3
    assert solution.spent == pytest.approx(budget, rel=1e-5)
    assert pay is None or solution.pay == pytest.approx(pay, abs=0.01)


@pytest.mark.parametrize(("alpha", "wage"), [(0, 0), (1, 0), (0.1, 400)])
def test_budgets_run_from_the_equilibrium_to_the_planner(nalasopara, alpha, wage):
    unaided = jitney.solve(jitney.Problem(nalasopara, "equilibrium", "fixed", alpha, wage))
    planned = jitney.solve(jitney.Problem(nalasopara, "planner", "fixed", alpha))
    none, tiny, ample = (spend(nalasopara, budget, alpha, wage) for budget in (0, 1e-9, 1e9))
    assert {none.status, tiny.status, ample.status} == {"optimal"}
    assert (none.value, none.spent) == (unaided.value, 0)
    assert tiny.value == pytest.approx(unaided.value, rel=1e-6)
    assert ample.value == pytest.approx(planned.value, rel=1e-9)


def test_nothing_is_spent_that_buys_nothing(nalasopara):
    assert spend(nalasopara.replace(drivers=5000), 1e9).spent == 0
    ample, more = (spend(nalasopara.replace(drivers=1500), budget) for budget in (1e7, 1e12))
    assert ample.riders == pytest.approx(nalasopara.demand.sum())
    assert more.spent == pytest.approx(ample.spent)
    assert spend(nalasopara.replace(drivers=1500), 0.99 * ample.spent, gap=1e-9).value < ample.value - 1e-3


def best_on_a_grid(city, budget, alpha, wage):
    """The best of many allocations over three routes, each at the cost of its least subsidies."""
    share = np.linspace(0, 1, 41)
    a, b, working = (axis.ravel() for axis in np.meshgrid(share, share, share if wage else [1.0]))
    drivers = city.drivers * (working * [a, (1 - a) * b, (1 - a) * (1 - b)]).T
    served, pay = served_and_pay(
        city.view(np.tile(np.arange(3), len(a))), drivers.ravel(), np.tile(city.fare, len(a))
    )
    served, pay = served.reshape(-1, 3), pay.reshape(-1, 3)
    common, profit = np.maximum(pay.max(axis=1), wage), (pay * drivers).sum(axis=1)
    held = (common * drivers.sum(axis=1) - profit <= budget) & ((working == 1) | (common == wage))
    return (alpha * profit + (1 - alpha) * served.sum(axis=1))[held].max(initial=0.0)


@pytest.mark.parametrize("seed", range(18))
def test_no_allocation_beats_the_bound(seed):
    city = jitney.generate(3, "mixed", seed, fleet=(0.3, 0.8)[seed % 2])
    if seed % 4 == 1:  # flat pay, where a route's drivers leave all at once
        city = city.replace(fare=city.highest_fare)
    today = jitney.solve(jitney.Problem(city, "equilibrium"))
    alpha, wage = (0, 0.1, 1)[seed % 3], today.pay * (0, 0.7, 0, 1.2, 0)[seed % 5]
    budget = today.profit * (0.05, 0.4, 3)[seed // 6]
    solution = spend(city, budget, alpha, wage)
    assert solution.status == "optimal"
    assert solution.bound >= best_on_a_grid(city, budget, alpha, wage)
    assert solution.subsidy.min() >= 0


def test_a_route_below_cost_stays_closed(nalasopara):
    city = nalasopara.replace(fare=np.where(np.arange(18) == 0, 1.0, nalasopara.fare))
    with pytest.warns(jitney.JitneyWarning, match="below cost"):
        solution = spend(city, 1e9)
    assert (solution.status, solution.drivers[0], solution.subsidy[0]) == ("optimal", 0, 0)


def test_a_time_limit_leaves_a_point_and_a_bound(nalasopara):
    solution = spend(nalasopara, 50_000, time_limit=1e-9)
    assert solution.status == "limit"
    assert solution.value < 86_036.555 < solution.bound
