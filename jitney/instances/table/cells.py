"""Text in a CSV cell that a spreadsheet never runs as a formula, and that reads back as typed."""

import re

# What starts a formula, full-width forms included; or space at either end, which readers trim. The pattern
# skips leading apostrophes, so text is at risk exactly when its escaped form is: that makes it reversible.
_AT_RISK = re.compile(r"'*[=+\-@＝＋－＠\s\x00-\x1f\ufeff]|.*\s\Z", re.DOTALL)


def escape(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would run it or a reader would trim it."""
    return "'" + text if _AT_RISK.match(text) else text


def unescape(text: str) -> str:
    """The inverse of `escape`. Any other apostrophe, as in 's-Gravenhage, is kept."""
    return text[1:] if text.startswith("'") and _AT_RISK.match(text) else text
