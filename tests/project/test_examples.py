"""The examples in the README, the manual and the docstrings run, and print what they show.

A page runs from top to bottom in an empty folder: each `python` block, and each line of an `sh` block that starts with
`jitney`. Such a line exits with 0, unless it ends in `# exits with N`. A comment just before a block changes that:

    <!-- file: mine.py -->   the block is saved under that name, and not run
    <!-- slow -->            the block and the rest of the page run only with `-m slow`
    <!-- not run -->         the block is passed over

A `text` block after an example shows its output. Its numbers with a thousands separator must be in the real output.
"""

import doctest
import importlib
import re
import shlex
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

BLOCK = re.compile(
    r"^(?:<!-- (?P<mark>[^\n]*) -->\n+)?```(?P<language>\w*)\n(?P<code>.*?)^```\n(?:\n*```text\n(?P<shown>.*?)^```)?",
    re.MULTILINE | re.DOTALL,
)
FIGURE = re.compile(r"\b\d{1,3}(?:,\d{3})+(?:\.\d+)?")


class Example(NamedTuple):
    mark: str
    language: str
    code: str
    shown: str


def examples(page):
    found = [Example(**block.groupdict("")) for block in BLOCK.finditer(page.read_text(encoding="utf-8"))]
    return [
        each for each in found if each.mark != "not run" and (each.mark or each.language in ("python", "sh"))
    ]


def quick(page):
    return list(takewhile(lambda example: example.mark != "slow", examples(page)))


@pytest.fixture
def follow(cli, capsys, tmp_path, monkeypatch):
    """Follow examples as a reader would."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    names = {"__name__": "__main__"}

    def command(line):
        done = cli(*shlex.split(line, comments=True)[1:])
        expected = re.search(r"# exits with (\d)", line)
        assert done.exit_code == (int(expected[1]) if expected else 0), f"{line}\n{done.output}"
        return done.output

    def output(example):
        if example.language == "python":
            exec(example.code, names)
            return capsys.readouterr().out
        lines = example.code.replace("\\\n", " ").splitlines()
        return "".join(command(line) for line in lines if line.startswith("jitney "))

    def run(steps):
        for example in steps:
            if example.mark.startswith("file: "):
                Path(example.mark.removeprefix("file: ")).write_text(example.code, encoding="utf-8")
                continue
            printed = output(example)
            stale = set(FIGURE.findall(example.shown)) - set(FIGURE.findall(printed))
            assert not stale, f"{example.code}does not print {stale}, but:\n{printed}"

    return run


@pytest.mark.parametrize("page", [page for page in PAGES if quick(page)], ids=lambda page: page.name)
def test_quick_examples_run(page, follow):
    follow(quick(page))


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if quick(page) != examples(page)], ids=lambda page: page.name
)
def test_every_example_runs(page, follow):
    follow(examples(page))


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("```sh\njitney solve nowhere\n```\n", "nowhere"),
        ("```python\nprint('1,000')\n```\n\n```text\n2,000\n```\n", "does not print"),
    ],
)
def test_a_wrong_example_fails(text, fault, follow, tmp_path):
    (page := tmp_path / "page.md").write_text(text, encoding="utf-8")
    with pytest.raises(AssertionError, match=fault):
        follow(examples(page))


@pytest.mark.parametrize(
    "module",
    [
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for path in sorted((ROOT / "jitney").rglob("*.py"))
        if ">>> " in path.read_text(encoding="utf-8")
    ],
)
def test_the_examples_in_docstrings_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = doctest.testmod(importlib.import_module(module), optionflags=doctest.ELLIPSIS)
    assert results.attempted
    assert not results.failed
