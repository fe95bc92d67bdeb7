"""Imports point one way, and the methods that check each other share no model."""

import ast
from pathlib import Path

import pytest

import jitney

ROOT = Path(jitney.__file__).parent
RANK = {"instances": 0, "models": 1, "solvers": 2, "analysis": 3, "benchmark": 3, "cli": 4}


def imports(path):
    """The modules of Jitney that a file imports, without the package's name."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("jitney"):
            yield from (f"{node.module}.{alias.name}".removeprefix("jitney.") for alias in node.names)


def models_used(*patterns):
    names = (name for pattern in patterns for path in ROOT.glob(pattern) for name in imports(path))
    return {name.split(".")[1] for name in names if name.startswith("models.")}


@pytest.mark.parametrize("layer", RANK)
def test_no_layer_imports_a_higher_one(layer):
    used = {name.split(".")[0] for path in (ROOT / layer).rglob("*.py") for name in imports(path)}
    assert {other for other in used if RANK.get(other, 0) > RANK[layer]} == set()


def test_the_checker_imports_no_model_or_solver():
    used = {
        name.split(".")[0]
        for file in ("checker", "submission", "problem")
        for name in imports(ROOT / f"{file}.py")
    }
    assert used & RANK.keys() == {"instances"}


def test_exact_the_paper_and_the_formulations_have_separate_models():
    exact = models_used("solvers/exact/*.py")
    paper = models_used(*(f"solvers/{name}.py" for name in ("grid", "bisection", "dp", "perturbation")))
    assert (exact, paper) == ({"fixed_curves", "free_curves"}, {"paper"})
    assert (
        models_used("models/*.py", "solvers/convex*.py", "solvers/nonconvex*.py") & (exact | paper) == set()
    )
