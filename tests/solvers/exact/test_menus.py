"""The planner under fare rules, and whole drivers."""

import numpy as np
import pytest
from planner_enumeration import KINDS, fault, pose

import jitney


def plan(city, fares="free", alpha=1, wage=0, gap=None, **options):
    return jitney.solve(jitney.Problem(city, "planner", fares, alpha, wage, **options), gap=gap)


@pytest.mark.parametrize(
    ("fares", "alpha", "step", "value"),
    [("fixed", 1, None, 311_017.894), ("fixed", 0, None, 88_770.537), ("free", 1, 1, 670_923.784)],
)
def test_known_optima_with_whole_drivers(nalasopara, fares, alpha, step, value):
    solution = plan(nalasopara, fares, alpha, whole_drivers=True, fare_step=step)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(value, abs=1e-3))
    assert solution.driver_price is None
    assert np.array_equal(solution.drivers, np.round(solution.drivers))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 30), marks=pytest.mark.slow)])
def test_small_cities_equal_enumeration(kind, seeds):
    assert [(seed, found) for seed in seeds if (found := fault(pose(seed, kind)))] == []
