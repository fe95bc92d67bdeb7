import os
import shutil

import pytest


def _program(name):
    """A program in the folder JITNEY_TEST_SOLVERS, which .ci/solvers fills. If that is set, it must be there."""
    if not (folder := os.environ.get("JITNEY_TEST_SOLVERS")):
        pytest.skip(f"no {name} executable: set JITNEY_TEST_SOLVERS to the folder that .ci/solvers prints")
    return shutil.which(name, path=os.path.abspath(folder)) or pytest.fail(f"there is no {name} in {folder}")


@pytest.fixture
def outside_program():
    return _program


@pytest.fixture
def real_ipopt():
    return _program("ipopt")


@pytest.fixture(params=["embedded", "executable"])
def any_ipopt(request):
    """Each way to run IPOPT, as a value of `solver`."""
    return "ipopt_embedded" if request.param == "embedded" else _program("ipopt")
