"""Self-contained HTML pages. Every value is escaped unless it is `Markup`, as an inline plot is."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from jitney._support.text import printable
from jitney._support.version import __version__
from jitney.pages.numbers import amount, fare_text, part, people, percent

TEMPLATES = Path(__file__).with_name("templates")


def render(template: Path, **context: Any) -> str:
    """Fill in a template file, which may begin with `{% extends "base.html" %}`.

    The base has the blocks `title`, `style` and `body`. The filters `amount`, `fare`, `part`, `people` and
    `percent` format numbers.
    """
    environment = Environment(
        loader=FileSystemLoader([template.parent, TEMPLATES]),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,
        finalize=_shown,
    )
    environment.filters |= {
        "amount": amount,
        "fare": fare_text,
        "part": part,
        "people": people,
        "percent": percent,
    }
    return environment.get_template(template.name).render(version=__version__, **context)


def _shown(value: Any) -> Any:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value
