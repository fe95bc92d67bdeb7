"""`nlp` and `mpec` under limits on fares, and `nlp` with tastes."""

import casadi
import pytest

import jitney
from benchmarks.campaigns.local_agreement import KINDS, outcome
from jitney import Problem

LIMITS = {"max_rise": 0.1, "max_cut": 0.1}
CASES = [("nlp", LIMITS), ("mpec", LIMITS), ("nlp", {"elasticity": 5}), ("nlp", {"elasticity": 5} | LIMITS)]


@pytest.mark.parametrize(("kind", "method"), [(kind, method) for kind in KINDS for method in KINDS[kind]])
def test_awkward_cities_agree_with_exact(kind, method):
    found = [outcome(kind, seed, method) for seed in range(8)]
    assert set(found) <= {"optimum", "local"}
    assert found.count("optimum") >= 7


@pytest.mark.parametrize("method", ["nlp", "mpec"])
@pytest.mark.parametrize("seed", [0, 3, pytest.param(2, marks=pytest.mark.slow)])
def test_scip_proves_the_same_optimum_under_limits(method, seed):
    """A global solver shows that the model leaves nothing out, such as closing a route by a fare that is too high."""
    pytest.importorskip("pyscipopt")
    city = jitney.generate(2, "hard", seed, fleet=0.3)
    problem = Problem(city, "equilibrium", "free", "riders", max_cut=0.05)
    found = jitney.solve(problem, method, solver="scip", gap=1e-4)
    assert found.status == "optimal"
    assert found.value == pytest.approx(jitney.solve(problem).value, rel=1e-4)


@pytest.mark.parametrize(("method", "options"), CASES)
def test_the_models_can_be_edited_and_exported(nalasopara, tmp_path, method, options):
    problem = Problem(nalasopara, "equilibrium", "free", "profit", **options)
    best = jitney.solve(problem)
    formulation = jitney.formulate(problem, method)
    formulation.add(formulation.fare["DMart"] <= 15)
    found = formulation.solve()
    assert found.status == "local"
    assert found.fare[nalasopara.route == "DMart"] <= 15 + 1e-6
    assert 0.8 * best.value < found.value < best.value <= found.bound
    jitney.export(problem, tmp_path / "model.nl", method)
    nlp = casadi.NlpBuilder()
    nlp.import_nl(str(tmp_path / "model.nl"))
    value, rows = casadi.Function("at", [casadi.vertcat(*nlp.x)], [nlp.f, casadi.vertcat(*nlp.g)])(nlp.x_init)
    assert -float(value) == pytest.approx(best.value, rel=2e-4)
    assert all(
        low - 1e-6 <= g <= high + 1e-6
        for low, g, high in zip(nlp.g_lb, rows.nonzeros(), nlp.g_ub, strict=True)
    )
