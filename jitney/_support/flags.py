"""Keywords spelt as the flags of a command line, and the KEY=VALUE pairs that users type."""

import shlex
from collections.abc import Mapping
from typing import Any

from jitney._support.text import flag


def spelt(value: Any) -> list[str]:
    """A value as it is typed after its flag: nothing for a switch, and else one text for each use of the flag."""
    if isinstance(value, Mapping):
        return [f"{key}={_text(item)}" for key, item in value.items()]
    return [] if value is True else [_text(value)]


def _text(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def as_flags(keywords: Mapping[str, Any]) -> str:
    """Keywords as flags, quoted for a shell. Those that are None or False are left out.

    Examples:
        >>> as_flags({"wage": 250.0, "whole_drivers": True, "vary": {"demand": 0.1}, "currency": "GH ₵"})
        "--wage 250 --whole-drivers --vary demand=0.1 --currency 'GH ₵'"
    """
    words = []
    for key, value in keywords.items():
        if value is True:
            words.append(flag(key))
        elif value is not None and value is not False:
            words += [word for text in spelt(value) for word in (flag(key), text)]
    return shlex.join(words)


def number_or_text(text: str) -> int | float | str:
    """The value of a solver's option, which is a number if it reads as one."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
