"""`exact` for drivers who differ."""

import numpy as np
import pytest

import jitney
from jitney import Problem
from tests.oracles.tastes_rivals import KINDS, contest


@pytest.mark.parametrize(
    ("elasticity", "riders", "profit"),
    [(2, 82_525.638, 290_995.309), (5, 78_739.609, 277_053.402), (20, 74_314.463, 260_097.286)],
)
def test_known_equilibria(nalasopara, elasticity, riders, profit):
    found = jitney.solve(Problem(nalasopara, "equilibrium", elasticity=elasticity))
    assert (found.riders, found.profit) == pytest.approx((riders, profit), rel=1e-7)


@pytest.mark.parametrize("method", ["exact", "convex"])
def test_drivers_who_hardly_differ_are_the_papers(nalasopara, method):
    alike = jitney.solve(Problem(nalasopara, "equilibrium"))
    nearly = jitney.solve(Problem(nalasopara, "equilibrium", elasticity=1e6), method)
    assert nearly.value == pytest.approx(alike.value, rel=1e-3)
    assert np.abs(nearly.drivers - alike.drivers).sum() <= 1e-3 * nalasopara.drivers


@pytest.mark.parametrize("awkward", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_no_rival_beats_the_bound(kind, awkward):
    assert [fault for seed in range(5, 11) if (fault := contest(kind, seed, awkward)[0])] == []


@pytest.mark.parametrize("rules", [{}, {"fare_step": 1}])
def test_free_fares_close_on_nalasopara_and_beat_a_tariff(nalasopara, rules):
    free, tariff = (
        jitney.solve(Problem(nalasopara, "equilibrium", fares, "riders", 250, elasticity=5, **rules))
        for fares in ("free", "uniform")
    )
    assert (free.status, tariff.status) == ("optimal", "optimal")
    assert free.gap <= 1e-4
    assert tariff.value < free.value
