"""The layout's rules hold, and each of them fails when an import that it forbids is planted."""

import configparser
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

#: For each contract: a module, and one that it must not import.
PLANTED = {
    "layers": ("instances/generators.py", "jitney.problem"),
    "checker": ("checker/demand.py", "jitney.models.paper"),
    "methods": ("solvers/paper/dp.py", "jitney.solvers.exact.answer"),
    "models": ("models/formulations/nlp.py", "jitney.models.paper"),
    "exact-models": ("solvers/exact/allocation/dual.py", "jitney.models.paper"),
    "paper-models": ("solvers/paper/grid.py", "jitney.models.exact.fixed_fares"),
    "formulation-models": ("solvers/formulations/convex/method.py", "jitney.solvers.water_filling.planner"),
    "cycles": ("solvers/settings.py", "jitney.solvers.method"),
    "alone": ("certificates/check.py", "jitney.tolerances"),
}


def contracts():
    config = configparser.ConfigParser()
    config.read(ROOT / ".importlinter", encoding="utf-8")
    return {key.rpartition(":")[2]: config[key]["name"] for key in config.sections() if ":contract:" in key}


def outcomes(folder):
    program = "from importlinter.cli import lint_imports_command as lint; lint()"
    done = subprocess.run(
        [sys.executable, "-c", program, "--no-cache"], cwd=folder, capture_output=True, text=True, check=False
    )
    text = " ".join(done.stdout.split())
    return {key: re.search(f"{re.escape(name)} (KEPT|BROKEN)", text)[1] for key, name in contracts().items()}


def test_every_contract_is_kept():
    assert outcomes(ROOT) == dict.fromkeys(PLANTED, "KEPT")


FORMS = {
    "top": "import {}\n",
    "function": "def planted():\n    import {}\n",
    "typing": "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    import {}\n",
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_contract_fails_on_a_planted_import(form, tmp_path):
    shutil.copytree(
        ROOT / "jitney", tmp_path / "jitney", ignore=shutil.ignore_patterns("__pycache__", "data")
    )
    shutil.copy(ROOT / ".importlinter", tmp_path)
    for file, forbidden in PLANTED.values():
        with (tmp_path / "jitney" / file).open("a", encoding="utf-8") as source:
            source.write(form.format(forbidden))
    assert outcomes(tmp_path) == dict.fromkeys(PLANTED, "BROKEN")
