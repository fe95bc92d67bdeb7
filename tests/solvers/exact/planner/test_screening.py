"""Setting aside the decided routes of a large city changes no answer, even where the sample misleads."""

import numpy as np
import pytest

import jitney
from jitney.models.exact.free_fares import Value
from jitney.solvers.exact.equilibrium.free import highest_pay
from jitney.solvers.exact.planner import free_fares, screening


def test_the_two_slopes_enclose_the_value():
    draw = np.random.default_rng(0)
    m, weight = 10 ** draw.uniform(-1, 2, (2, 500))
    value = Value(m, weight * (draw.random(500) < 0.9), draw.choice([1e-9, 1.0], 500), np.zeros(500))
    z = np.linspace(0, 1, 2_001)[1:-1, None]
    averages, losses = (value(z) / z).max(axis=0), ((value.A + value.B - value(z)) / (1 - z)).min(axis=0)
    assert (averages <= value.steepest() * (1 + 1e-9)).all()
    assert (losses >= value.flattest() - 1e-9 * (value.A + value.B)).all()
    assert np.median(value.flattest() / np.maximum(losses, 1e-9)) > 0.95


@pytest.mark.parametrize("misled", [False, True])
@pytest.mark.parametrize("fleet", [0.1, 0.7, 1.5])
@pytest.mark.parametrize(
    ("control", "alpha", "wage"),
    [("planner", 1, 0), ("planner", 0.1, 5), ("planner", 0, 0), ("equilibrium", 1, 0)],
)
def test_screening_agrees_with_the_plain_search(monkeypatch, control, alpha, wage, fleet, misled):
    city = jitney.generate(3_000, "mixed", fleet=fleet)
    if misled:  # every route of the sample is dearer than the rest
        city = city.replace(outside_cost=city.outside_cost * np.where(np.arange(3_000) % 3, 1, 3))
    if control == "planner":
        city = city.replace(max_drivers=np.where(np.arange(3_000) % 50, np.inf, 1.0))
    problem = jitney.Problem(city, control, "free", alpha, wage)
    plain = jitney.solve(problem)
    for module in (free_fares, highest_pay):
        monkeypatch.setattr(module, "LARGE", 3_000)
    monkeypatch.setattr(screening, "SAMPLE", 1_000)
    screened = jitney.solve(problem)
    assert screened.status == "optimal"
    assert screened.bound >= plain.value
    assert plain.bound >= screened.value
