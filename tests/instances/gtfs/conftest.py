import pytest
from feeds import write_feed

from jitney.instances.gtfs import derivation


@pytest.fixture
def derive(tmp_path):
    """Derive the basic feed with some files replaced."""
    return lambda files=None, **options: derivation(
        write_feed(tmp_path / "feed.zip", **files or {}), **options
    )
