"""Users' text, made safe to show."""

import difflib
import re
from collections.abc import Iterable, Sequence

# Control characters, the marks that reorder a line, and lone surrogates.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")

#: A gap or another share above this has been divided by next to nothing, so its digits mean nothing.
WIDEST_GAP = 1e6


def printable(text: str) -> str:
    """Spell out the characters that a terminal would obey rather than show."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def quoted(value: object, limit: int = 80) -> str:
    """A user's value for use in a message: in quotes if it is text, and cut if it is long."""
    text = printable(str(value))
    if len(text) > limit:
        text = text[: limit - 1] + "…"
    return f"'{text}'" if isinstance(value, str) else text


def listed(names: Sequence[str] | Iterable[str], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    names = list(names)
    shown = ", ".join(quoted(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(count: float, noun: str, plural: str | None = None) -> str:
    """A number with its noun: "1 route", "2,000 routes"."""
    return f"{count:,.9g} {noun if count == 1 else plural or noun + 's'}"


def share_text(share: float | None) -> str:
    """A gap, a loss or a residual in two digits: "1.2e-07"."""
    if share is None:
        return "-"
    return f"{share:.1e}" if abs(share) <= WIDEST_GAP else "too large to state"


def in_money(label: str, currency: str) -> str:
    """A heading for money, with the city's currency if it has one: "fare (INR)"."""
    return f"{label} ({currency})" if currency else label


def flag(key: str) -> str:
    """The command line's flag for a keyword."""
    return "--" + key.replace("_", "-")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else all of them."""
    known = list(known)
    close = difflib.get_close_matches(word.lower()[:100], known, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Use one of: {', '.join(known)}."


def untypeset(html: str) -> str:
    """Wrap HTML so that a notebook does not typeset a name with two dollar signs as mathematics."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'
