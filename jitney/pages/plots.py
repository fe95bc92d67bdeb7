"""Figures in one style, made without pyplot, so that a user's own plots and back end are left alone.

with figure(5, 3) as drawing:
    drawing.subplots().plot(x, y, label=literal(name))
inline_svg(drawing, "What it shows")  or  save_figure(drawing, "plot.png")
"""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib.style
from cycler import cycler
from markupsafe import Markup, escape
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from jitney._support.files import PathLike, atomic
from jitney._support.text import printable, quoted
from jitney.errors import InputError, warn

#: Okabe and Ito's colours, which readers with colour blindness can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, AMBER = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00"
INK, GREY = "#1c2530", "#8a939e"
COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, AMBER, INK, GREY)

FORMATS = ("png", "svg", "pdf")

_STYLE: dict[str, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    "grid.color": "#e6e9ed",
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "legend.frameon": False,
    "legend.fontsize": 9,
    "savefig.dpi": 150,
    "svg.fonttype": "none",  # text stays text, so the browser draws any script with its own fonts
    "svg.hashsalt": "jitney",
}
# Publishers reject matplotlib's default, which is Type 3.
_TRUETYPE: dict[Any, int] = {"pdf.fonttype": 42, "ps.fonttype": 42}
_NO_DATES: dict[str, dict[str, None]] = {
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": {"CreationDate": None},
}


class _Figure(Figure):
    """A figure that a notebook shows although pyplot does not know of it."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with matplotlib.rc_context(_TRUETYPE):
            super().savefig(*args, **kwargs)

    def _repr_svg_(self) -> str:
        return _rendered(self, "svg").decode()


@contextmanager
def figure(width: float = 5.0, height: float = 3.4) -> Iterator[Figure]:
    """Yield an empty figure, its size in inches. Draw inside the block, where the style applies."""
    with matplotlib.style.context(["default", _STYLE]):
        yield _Figure(figsize=(width, height), layout="constrained")


def literal(text: str, limit: int = 60) -> str:
    """A user's text as a label: never read as mathematics, kept in a legend, and cut if it is long."""
    shown = printable(text)
    if len(shown) > limit:
        shown = f"{shown[: limit - limit // 3 - 1]}…{shown[-(limit // 3) :]}"
    # A legend drops a label that starts with an underscore, so a space of no width goes first.
    return ("\u200b" if shown.startswith("_") else "") + shown.replace("$", r"\$")


def inline_svg(drawing: Figure, description: str) -> Markup:
    """The figure as an element for a page; `description` is what a screen reader says."""
    svg = _rendered(drawing, "svg").decode()
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") + len("<svg") :])  # ids would repeat
    return Markup(f'<svg role="img" aria-label="{escape(printable(description))}"{svg}')


def figure_format(path: PathLike) -> str:
    """The format that a file's name asks for. Call it early to refuse a bad name before a long run."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in FORMATS:
        raise InputError(f"cannot draw a plot to {path}. End its name with .png, .svg or .pdf.")
    return kind


def save_figure(drawing: Figure, path: PathLike, creator: str | None = None) -> None:
    """Write a .png, .svg or .pdf file, atomically. `creator` is stored in it, for a command to know its own by."""
    content = _rendered(drawing, figure_format(path), creator)
    with atomic(path) as scratch:
        scratch.write_bytes(content)


def _rendered(drawing: Figure, kind: str, creator: str | None = None) -> bytes:
    metadata = _NO_DATES.get(kind, {}) | ({"Creator": creator} if creator else {})
    content = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        if kind != "svg" and (missing := _add_fallback_fonts(drawing)):
            warn(f"no installed font has {quoted(missing)}, so the plot shows boxes. Save it as .svg.")
        # One warning a glyph would repeat the one above, and in an SVG the viewer finds the glyph.
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        drawing.savefig(content, format=kind, metadata=metadata)
    return content.getvalue()


def _add_fallback_fonts(drawing: Figure) -> str:
    """Give each label the installed fonts that it needs; return the characters that none has."""
    default = _characters(str(font_manager.findfont("DejaVu Sans")))
    # A PDF declares its fonts as TrueType, so one of another kind is the last resort.
    fonts = sorted(font_manager.fontManager.ttflist, key=lambda font: not font.fname.lower().endswith(".ttf"))
    missing: set[int] = set()
    for label in drawing.findobj(Text):
        needed = set(map(ord, label.get_text().replace("\n", ""))) - default
        for font in fonts if needed else ():
            regular = font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
            if needed and regular and needed & _characters(font.fname):
                label.set_fontfamily([*label.get_fontfamily(), font.name])
                needed -= _characters(font.fname)
        missing |= needed
    return "".join(map(chr, sorted(missing)))


@cache
def _characters(font_file: str) -> frozenset[int]:
    """The characters of a font. matplotlib's list of fonts may name one that has since been removed."""
    return frozenset(FT2Font(font_file).get_charmap()) if Path(font_file).exists() else frozenset()
