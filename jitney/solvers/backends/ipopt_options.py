"""IPOPT's options that name files, which every IPOPT is to treat alike."""

import os
import re
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jitney._support.overwriting import check_output, note_input
from jitney._support.text import quoted
from jitney.errors import InputError

_OPTIONS_FILE, _LOG_FILE = "option_file_name", "output_file"


def expanded(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options with those of the file that they name, and with paths that hold from any folder."""
    found = dict(options) | _in_file(options)
    found.pop(_OPTIONS_FILE, None)
    if found.get(_LOG_FILE):
        found = {"file_print_level": 5} | found | {_LOG_FILE: _absolute(found[_LOG_FILE])}
    return found | {
        key: _absolute(found[key]) for key in ("hsllib", "pardisolib") if os.path.dirname(str(found.get(key)))
    }


def to_try(options: Mapping[str, Any]) -> dict[str, Any]:
    """Check the options that name files, and return the others, for IPOPT itself to judge."""
    for key, value in _in_file(options).items():
        if options.get(key, value) != value:
            raise InputError(
                f"the IPOPT option {quoted(key)} is given as {quoted(options[key])}, and as {quoted(value)} in "
                f"{quoted(str(options[_OPTIONS_FILE]), 300)}. Leave out one of them."
            )
    found = expanded(options)
    if log := found.pop(_LOG_FILE, None):
        check_output(log)
        if os.path.isdir(log) or not os.access(log if os.path.exists(log) else Path(log).parent, os.W_OK):
            raise InputError(f"IPOPT cannot write its {_LOG_FILE} {quoted(log, 300)}. Choose another place.")
    return found


def limited(options: Mapping[str, Any], key: str, seconds: float | None) -> dict[str, Any]:
    """The options with a time limit under `key`, unless they have a shorter one there."""
    return dict(options) if seconds is None else {**options, key: min(seconds, options.get(key, seconds))}


def typed(text: str) -> int | float | str:
    """A value as IPOPT reads it, which may have Fortran's d for an exponent."""
    if re.fullmatch(r"[+-]?\d+", text):
        return int(text)
    is_number = re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", text.lower())
    return float(text.lower().replace("d", "e")) if is_number else text


def _absolute(path: Any) -> str:
    return os.path.abspath(os.path.expanduser(str(path)))


def _in_file(options: Mapping[str, Any]) -> dict[str, Any]:
    if not (name := options.get(_OPTIONS_FILE)):
        return {}
    note_input(path := _absolute(name))
    cannot = f"cannot read the IPOPT options file {quoted(str(name), 300)}"
    try:
        lexer = shlex.shlex(Path(path).read_text(encoding="utf-8-sig"), posix=True)
        lexer.whitespace_split, lexer.quotes, lexer.escape = True, '"', ""
        words = list(lexer)
        return dict(zip(words[::2], map(typed, words[1::2]), strict=True))
    except OSError as error:
        raise InputError(f"{cannot}: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"{cannot}. Each of its lines must be an option's name and its value.") from error
