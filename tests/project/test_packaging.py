"""What the package says of itself. .ci/check-wheel tries the built wheel."""

from pathlib import Path

import jitney


def test_version_is_the_one_to_cite(cli):
    assert cli("--version").stdout == f"jitney {jitney.__version__}\n"
    citation = Path(__file__).parents[2].joinpath("CITATION.cff").read_text(encoding="utf-8")
    assert f"\nversion: {jitney.__version__}\n" in citation
