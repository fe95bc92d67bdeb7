"""The manual covers the product, and its links lead somewhere. test_examples.py runs its code."""

import json
import re
from pathlib import Path

import pytest

import jitney

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def test_the_formats_page_shows_a_real_instance_and_every_field_of_a_solution():
    page = ROOT / "docs" / "formats.md"
    solution = jitney.solve(jitney.Problem(jitney.load(json.loads(blocks(page, "json")[0]))))
    assert [key for key in solution.to_dict() if f"`{key}`" not in page.read_text(encoding="utf-8")] == []


def test_the_api_page_names_everything_public():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in jitney.__all__ if not re.search(rf"`@?{name}\b", text)] == []
    assert all(getattr(jitney, name) for name in jitney.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
