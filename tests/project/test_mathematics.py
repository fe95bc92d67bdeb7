"""Every formula of the manual is typeset, on the site and on GitHub.

GitHub reads a page as Markdown first, and looks for formulas in what is left. So the pages are parsed here with a
CommonMark parser, and each formula must come through whole. The other rules are GitHub's own: see its page "Writing
mathematical expressions", and the reports 1688, 1742 and 1745 in its repository github/markup.
"""

import re
import runpy
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

math_core = pytest.importorskip("math_core", reason="needs the docs extra")

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
PARSER = MarkdownIt("commonmark").enable(["table", "strikethrough"])
#: A code span, which is skipped, or a formula with its dollar signs.
SPAN = re.compile(r"(`+).+?\1|(?P<formula>\$`[^`]+`\$|\$[^$]+\$)", re.DOTALL)
REFUSED = re.compile(r"\\(operatorname|[hv]?phantom|mbox|newcommand|def|tag|label)(?![a-zA-Z])")


def tex_faults(tex):
    if macro := REFUSED.search(tex):
        yield f"{tex}: GitHub does not draw {macro[0]}"
    if re.search(r"<[a-zA-Z/]", tex):
        yield f"{tex}: put a space after <, or it opens an HTML tag"
    if not tex.isascii():
        yield f"{tex}: write each symbol as a TeX command"
    if re.search(r"\\text\w*\{[^}]*_", tex):
        yield f"{tex}: an underscore in text is drawn differently from place to place"
    try:
        math_core.LatexToMathML(fancy_error=False).convert_with_local_state(tex, displaystyle=True)
    except math_core.LatexError as error:
        yield f"{tex}: bad TeX: {error}"


def inline_formulas(token):
    return [match for match in SPAN.finditer(token.content) if match["formula"]]


def inline_faults(token, heading):
    # What Markdown leaves outside links and italics. Any other markup cuts a formula in two.
    left, depth = "", 0
    for child in token.children:
        depth += child.nesting * (child.tag in ("a", "em"))
        kept = {"text": child.content, "code_inline": f"`{child.content}`"}
        left += "\n" if depth or heading else kept.get(child.type, "\n")
    for match in inline_formulas(token):
        formula, before, after = match[0], token.content[: match.start()], token.content[match.end() :]
        tex = formula.strip("$`")
        if formula not in left or "\n" in formula:
            yield f"{formula}: Markdown changes it; write $`...`$ on one line, outside headings, links and italics"
        left = left.replace(formula, "", 1)
        if (
            re.search(r"[^\s(]\Z", before.removesuffix("**"))
            or re.match(r"[\w`$]", after)
            or tex != tex.strip()
        ):
            yield f"{formula}: needs a space or ( before it, no letter after it, and no space just inside"
        yield from tex_faults(tex)
    if "$" in SPAN.sub("", token.content):
        yield f"{token.content}: a lone $; in a table, write | as \\vert"


def faults(text):
    """What would keep a page's formulas from being drawn."""
    tokens = PARSER.parse(text)
    for previous, token in zip([None, *tokens], tokens, strict=False):
        if token.type == "fence" and token.info == "math":
            if token.level:
                yield f"{token.content}: GitHub draws no block inside a list or a quotation"
            yield from tex_faults(token.content)
        elif token.type == "inline":
            yield from inline_faults(token, heading=previous.type == "heading_open")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_github_can_draw_every_formula(page):
    assert list(faults(page.read_text(encoding="utf-8"))) == []


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (r"$a\,b$", "Markdown changes"),
        (r"$\{a\}$", "Markdown changes"),
        ("$u^*$ and $v^*$", "Markdown changes"),
        ("$(a)_+$ and $x_{i}$", "Markdown changes"),
        ("$a +\nb$", "Markdown changes"),
        ("[$a$](page.md)", "Markdown changes"),
        ("# The price $a$", "Markdown changes"),
        ("the $n$th", "no letter after"),
        ("non-$a$", "before it"),
        ("$$a$$", "lone"),
        ("| a | b |\n|---|---|\n| $|x|$ | 1 |", "lone"),
        ("$a<b$", "HTML"),
        ("$α$", "TeX command"),
        (r"$\text{a\_b}$", "underscore"),
        (r"$\operatorname{f}$", "does not draw"),
        ("```math\n\\frac{1}\n```", "bad TeX"),
        ("- item\n\n  ```math\n  a\n  ```", "inside a list"),
    ],
)
def test_what_github_would_mangle_is_found(text, fault):
    assert any(fault in each for each in faults(text))


@pytest.fixture(scope="module")
def to_html():
    """Markdown as the site converts it."""
    from markdown import Markdown
    from mkdocs.config.defaults import MkDocsConfig

    config = MkDocsConfig()
    config.markdown_extensions, config.mdx_configs = ["tables", "pymdownx.superfences"], {}
    runpy.run_path(str(ROOT / "docs" / "_site" / "mathematics.py"))["on_config"](config)
    markdown = Markdown(extensions=config.markdown_extensions, extension_configs=config.mdx_configs)
    return lambda text: markdown.reset().convert(text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_site_draws_the_formulas_that_github_does(page, to_html):
    text = page.read_text(encoding="utf-8")
    tokens = PARSER.parse(text)
    inline = sum(len(inline_formulas(token)) for token in tokens if token.type == "inline")
    html = to_html(text)
    assert html.count("<math>") == inline
    assert html.count('<math display="block">') == sum(token.info == "math" for token in tokens)


def test_the_site_leaves_code_alone_and_warns_of_bad_tex(to_html, caplog):
    assert "<math" not in to_html("`echo $a$` costs $5 or $6\n\n```console\n$ echo $b$\n```")
    assert to_html(r"$a_i$ and $`\{b\}^*`$").count("<math>") == 2
    assert not caplog.records
    to_html(r"$\nonsense$")
    assert "Cannot typeset" in caplog.text


def test_the_site_does_not_print_the_gap_between_rows(to_html):
    rows = "```math\n\\begin{{cases}} a \\\\{} b \\end{{cases}}\n```"
    assert to_html(rows.format("[2ex]")) == to_html(rows.format(""))
    assert "[" in to_html(rows.format(" [0, 1]"))
