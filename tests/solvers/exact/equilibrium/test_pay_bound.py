"""The weighted equilibrium's quick closed forms, against the general ones."""

import numpy as np
import pytest

import jitney
from jitney.models.exact.free_fares import Value, most_supply, routes_of
from jitney.solvers.exact.allocation.dual import Dual
from jitney.solvers.exact.allocation.region import Region
from jitney.solvers.exact.equilibrium.free import pay_search
from jitney.solvers.exact.equilibrium.free.pay_dual import PayDual, Riders


def drawn(seed):
    """One route or a few, a range of pay near a jump or a best pay, and a price per unit of pay."""
    draw = np.random.default_rng(seed)
    city = jitney.generate(int(draw.choice([1, 1, 1, 6])), draw.choice(["hard", "hard", "mixed"]), seed)
    routes = routes_of(city, city.demand > 0)
    routes = routes[np.argsort(routes.top_pay)]
    top, best = routes.top_pay[0], routes.best_pay[0]
    middle = draw.choice(
        [top, best, top * routes.m[0] / 4, draw.uniform(0.05, 1.05) * best, draw.uniform(top, best)]
    )
    low, high = middle * np.exp(draw.uniform(0, 1, 2) * [-1, 1] * 10 ** draw.uniform(-3, 0))
    rate = draw.choice([-1, 0, 1, 1]) * 10 ** draw.uniform(-2, 1) * routes.demand[0] / routes.k[0] / middle
    return Riders(routes, routes.demand, city.drivers), float(low), float(high), float(rate)


def phi(riders, pays, rate):
    """φ at each pay from the general maximiser, with a copy of the routes for each."""
    routes = riders.routes[np.tile(np.arange(len(riders.weight)), len(pays))]
    pay = np.repeat(pays, len(riders.weight))
    w, none = pay / routes.top_pay, np.zeros_like(pay)
    value = Value(routes.m, none, routes.demand, w, w)
    dual = Dual(value, routes.k, riders.fleet, Region(), none, most_supply(routes.m, w))
    gain = dual.maximiser(rate * pay * routes.k)[1]
    return rate * pays * riders.fleet + gain.reshape(len(pays), -1).sum(axis=1)


def excess(seed):
    """How far φ, tilted so that any pay may be the best, rises above the bound, and how far it stays below."""
    riders, low, high, rate = drawn(seed)
    jumps = riders.routes.top_pay
    pays = np.sort([*np.linspace(low, high, 101), *jumps[(low < jumps) & (jumps < high)]])
    true = phi(riders, pays, rate)
    level = (true[0] - true[-1]) / (high - low)
    scale = riders.weight.sum() + (abs(rate) * riders.fleet + abs(level)) * high
    tilts = (0.0, level, 0.9 * level, 1.1 * level)
    return [
        ((true + tilt * pays).max() - riders.most_over(low, high, rate, tilt)[0]) / scale for tilt in tilts
    ]


def test_the_bound_over_a_range_of_pay_is_true_and_close():
    found = np.array([excess(seed) for seed in range(250)])
    assert found.max() < 1e-12
    assert np.median(found) > -1e-4


def test_the_quick_dual_is_the_general_one():
    for seed in range(120):
        riders, pay, _, rate = drawn(seed)
        quick = PayDual(riders, pay).respond(rate * pay)
        assert quick.bound == pytest.approx(phi(riders, np.array([pay]), rate)[0], rel=1e-10, abs=1e-9), seed
        assert quick.worth == pytest.approx(PayDual(riders, pay).value(quick.z), rel=1e-6, abs=1e-9), seed


@pytest.mark.parametrize("seed", range(8))
def test_stops_lose_no_optimum(seed, monkeypatch):
    city = jitney.generate(8, ("hard", "mixed")[seed % 2], seed, 0.1 + 0.15 * seed)
    problem = jitney.Problem(city, "equilibrium", "free", (0.1, 0.003)[seed // 4], 30)
    quick = jitney.solve(problem)
    monkeypatch.setattr(pay_search, "_MOST_STOPS", 0)
    monkeypatch.setattr(Riders, "most_over", lambda self, low, high, *_: (np.inf, high))
    general = jitney.solve(problem)
    assert (quick.status, general.status) == ("optimal", "optimal")
    assert max(quick.value, general.value) <= min(quick.bound, general.bound)


@pytest.mark.parametrize("family", ["easy", "hard"])
def test_a_large_weighted_equilibrium_closes_in_few_nodes(family):
    city = jitney.generate(10_000, family)
    wage = jitney.solve(jitney.Problem(city, "equilibrium")).pay
    solution = jitney.solve(jitney.Problem(city, "equilibrium", "free", 0.1, wage))
    assert (solution.status, solution.details["nodes"] <= 25) == ("optimal", True)
