"""A quick share of the campaign that holds the general search against enumeration."""

import pytest

from tests.oracles.rider_enumeration import KINDS, compared, pose

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "seed", [2, 6, pytest.param(4, marks=pytest.mark.slow), pytest.param(7, marks=pytest.mark.slow)]
)
def test_enumeration_agrees(kind, seed):
    assert compared(pose(kind, seed)) in (("agrees", None), ("infeasible", None))
