"""The closed forms behind the bound, each against a dense grid of Proposition 1 as printed."""

import numpy as np
import pytest

import jitney
from jitney.checker import served_and_pay
from jitney.models.exact.fixed_fares import Network
from jitney.models.exact.free_fares import Maximiser, Value, most_supply, routes_of

ROUTES = 300


@pytest.fixture(scope="module")
def city():
    return jitney.generate(ROUTES, "mixed", seed=5)


@pytest.fixture(scope="module")
def routes(city):
    return routes_of(city, np.ones(ROUTES, dtype=bool))


def printed(city, routes, z, u):
    """Share served and pay over P, from the checker."""
    z, u = np.broadcast_arrays(z, u)
    fare = city.lowest_fare + u * (city.highest_fare - city.lowest_fare)
    served, pay = served_and_pay(city, z * routes.k, fare)
    return served / city.demand, pay / routes.top_pay


def levels(draw, routes):
    """Pay from nothing to beyond reach, with some exactly at the top fare's."""
    w = draw.uniform(0, 1, ROUTES) * np.where(draw.random(ROUTES) < 0.5, 1, 1 + routes.m / 3)
    return np.where(draw.random(ROUTES) < 0.1, draw.integers(0, 2, ROUTES), w)


def some_value(kind, draw, routes):
    w, weight = levels(draw, routes), 10 ** draw.uniform(-2, 2, ROUTES)
    none, one = np.zeros(ROUTES), np.ones(ROUTES)
    return {
        "profit": Value(routes.m, weight, none, None),
        "riders": Value(routes.m, none, one, w, w),
        "weighted": Value(routes.m, weight, one, w),
        "fixed pay": Value(routes.m, weight, one, w, w),
        "band": Value(routes.m, weight, one, w, w * draw.uniform(1, 1.5, ROUTES) + 1e-3, weight * w),
    }[kind]


KINDS = ["profit", "riders", "weighted", "fixed pay", "band"]
MARKUPS = np.linspace(0, 1, 2001)[:, None]


def test_fixed_curves_are_proposition_1(city, routes):
    fixed = Network(city, city.fare, np.ones(ROUTES, dtype=bool))[:]
    drivers = np.random.default_rng(0).uniform(0, 1.5, ROUTES) * routes.k
    served, pay = served_and_pay(city, drivers, city.fare)
    assert fixed.served(drivers) == pytest.approx(served, rel=1e-12)
    level = float(np.median(pay))
    most = fixed.most_drivers(level)
    assert served_and_pay(city, most, city.fare)[1][most > 0] == pytest.approx(level, rel=1e-10)
    assert (served_and_pay(city, most, city.fare)[1][most == 0] <= level).all()


def test_most_supply_is_the_edge_of_what_fares_can_pay(city, routes):
    w = levels(np.random.default_rng(1), routes) + 1e-3
    z = most_supply(routes.m, w)
    assert (printed(city, routes, z * 1.000001 + 1e-9, MARKUPS)[1].max(axis=0) < w).all()
    paid = printed(city, routes, z, 1 - Value(routes.m, 0 * w, 1 + 0 * w, w, w).discount(z))[1]
    assert paid[z > 0] == pytest.approx(w[z > 0], rel=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_the_value_is_attained_and_no_fare_beats_it(kind, city, routes):
    draw = np.random.default_rng(2)
    value = some_value(kind, draw, routes)
    floor = 0.0 if value.floor is None else value.floor
    cap = np.inf if value.cap is None else value.cap
    z = np.minimum(most_supply(routes.m, floor + 0 * routes.m), 1.5) * draw.uniform(0.01, 1, ROUTES)

    def worth(u):
        served, pay = printed(city, routes, z, u)
        allowed = (pay >= floor - 1e-11) & (pay <= cap + 1e-11) | (z == 0)
        cost = 0 if value.C is None else value.C * z
        return np.where(allowed, (value.A * u + value.B) * served - cost, -np.inf)

    assert worth(1 - value.discount(z)) == pytest.approx(value(z), rel=1e-9, abs=1e-10)
    assert (worth(MARKUPS) <= value(z) + 1e-8).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_no_supply_beats_the_closed_form_maximum(kind, seed, routes):
    draw = np.random.default_rng(seed)
    value = some_value(kind, draw, routes)
    most = np.minimum(most_supply(routes.m, 0 * routes.m if value.floor is None else value.floor), 2.0)
    low, high = np.sort(np.clip(draw.uniform(-1, 2, (2, ROUTES)), 0, 1), axis=0) * most
    price = (value.A + value.B) * draw.normal(size=ROUTES) * 10 ** draw.uniform(-2, 1, ROUTES)
    z, best = Maximiser(value, low, high)(price)
    grid = low + (high - low) * MARKUPS
    assert ((low <= z) & (z <= high)).all()
    assert best == pytest.approx(value(z) - price * z, rel=1e-12, abs=1e-12)
    assert (
        (value(grid) - price * grid).max(axis=0) <= best + 1e-11 * (value.A + value.B + np.abs(price))
    ).all()
