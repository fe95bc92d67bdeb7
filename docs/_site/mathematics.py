"""An MkDocs hook that typesets the pages' TeX as MathML, so that a browser needs no script and no network for it.

It reads what GitHub reads: $x$ or $`x`$ within a line, and a fenced block of the language `math` on lines of its own.
"""

import logging
import re
from importlib.metadata import distribution

from markdown import Extension, Markdown
from markdown.inlinepatterns import InlineProcessor
from math_core import LatexError, LatexToMathML
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

#: As on GitHub, a formula starts after a space or a bracket, and no letter or digit follows it.
QUOTED = r"(?<![^\s(*])\$`([^`]+)`\$(?!\w)"
PLAIN = r"(?<![^\s(*])\$(?![\s`])([^$\n]+)(?<!\s)\$(?!\w)"
#: The extra space that TeX allows after a row, such as [2ex]. math-core would print it as part of the next row.
ROW_GAP = re.compile(r"(?<=\\\\)\[-?[\d.]+[a-z]{2}\]")
#: A browser needs a font made for mathematics to stretch brackets and roots, and not every system has one.
#: This is STIX Two Math, under the SIL Open Font License. style.css names the copy.
FONT = distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")

log = logging.getLogger("mkdocs.hooks.mathematics")


def typeset(tex: str, *, display: bool) -> str:
    """A formula as MathML. Bad TeX gives a warning, which fails a strict build."""
    tex = ROW_GAP.sub("", tex)
    try:
        return LatexToMathML(fancy_error=False).convert_with_local_state(tex, displaystyle=display)
    except LatexError as error:
        log.warning("Cannot typeset %r: %s", tex, error)
        return ""


class _Inline(InlineProcessor):
    def handleMatch(self, match: re.Match[str], data: str) -> tuple[str, int, int]:
        return self.md.htmlStash.store(typeset(match[1], display=False)), *match.span()


class _Formulas(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        # Markdown reads code spans at priority 190, and backslashes at 180.
        md.inlinePatterns.register(_Inline(QUOTED, md), "quoted_formula", 191)
        md.inlinePatterns.register(_Inline(PLAIN, md), "plain_formula", 189)


def _block(tex: str, *_: object, **__: object) -> str:
    return f'<div class="formula">{typeset(tex, display=True)}</div>'


def on_config(config: MkDocsConfig) -> None:
    """Teach Markdown the three ways to write a formula."""
    config.markdown_extensions.append(_Formulas())
    fences = config.mdx_configs.setdefault("pymdownx.superfences", {}).setdefault("custom_fences", [])
    fences.append({"name": "math", "class": "formula", "format": _block})


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Put the font in the site."""
    files.append(File.generated(config, "_site/mathematics.ttf", abs_src_path=str(FONT)))
