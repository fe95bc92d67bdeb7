import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import jitney
from jitney.cli.main import main

# The tests run a quick share of the campaigns in benchmarks/.
sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))


@pytest.fixture(scope="session")
def nalasopara():
    return jitney.load("nalasopara")


@pytest.fixture
def cli():
    """Run the command line in this process; the result has exit_code, stdout and stderr."""
    return lambda *args: CliRunner().invoke(main, [str(arg) for arg in args], catch_exceptions=False)
