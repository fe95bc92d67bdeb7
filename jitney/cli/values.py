"""The kinds of value that flags take. Each reads what people type, or says what to type instead."""

import math
import re
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import Any

import click

from jitney._support.flags import number_or_text, spelt
from jitney._support.text import quoted
from jitney.errors import InputError, warn
from jitney.problem import OBJECTIVES

# Nobody types the last zero of 50.000 unless the point groups thousands.
_POINT_FOR_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d\d0")
# Shares that may exceed 1, so that nothing refuses a percentage typed without its sign.
_EASILY_PERCENT, _SURELY_PERCENT = ("--max-rise", "--min-service", "--gap"), 2


class Number(click.ParamType):
    """A number. `name` stands for it in the help, and `wanted` says what it is in a message."""

    def __init__(self, name: str, wanted: str, *, percent: bool = False, whole: bool = False) -> None:
        self.name, self.wanted, self.percent, self.whole = name, wanted, percent, whole

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """The number that was typed after a flag. A default passes as it is."""
        return self.read(param.opts[0] if param else "this", value) if isinstance(value, str) else value

    def read(self, flag: str, typed: str) -> float:
        """The number in this text, or an error that names the flag."""
        text = typed.strip()
        in_percent = self.percent and text.endswith("%")
        digits = text[:-1].strip() if in_percent else text
        try:
            exact = Decimal(digits).scaleb(-2) if in_percent else Decimal(digits)  # so that 7% is 0.07
            number = float(exact)
        except (InvalidOperation, ArithmeticError, ValueError):
            raise self._refusal(flag, typed, _cure(digits, "%" * in_percent)) from None
        grouped = _POINT_FOR_THOUSANDS.fullmatch(digits) and not self.percent
        thousands = f"If you meant thousands, type {digits.replace('.', '')}." if grouped else ""
        if self.whole:
            if grouped or not number.is_integer():
                raise self._refusal(flag, typed, thousands)
            return int(exact)
        if grouped:
            warn(f"{flag} {digits} is read as {number:g}. {thousands}")
        if flag in _EASILY_PERCENT and not in_percent and _SURELY_PERCENT <= number < math.inf:
            warn(f"{flag} {digits} means {100 * number:,g}%. If you meant {digits}%, type {digits}%.")
        return number

    def _refusal(self, flag: str, typed: str, cure: str) -> InputError:
        return InputError(f"{flag} takes {self.wanted}, not {quoted(typed)}. {cure}".strip())


def _cure(text: str, suffix: str) -> str:
    """What to type in place of a number with separators, a decimal comma, a currency or a unit."""
    from jitney.instances.table import Kind
    from jitney.instances.table.numerals import read_column

    if text.endswith("%"):
        return "It is not a share, so it takes no percentage."
    if re.fullmatch(r"[\d.,]+ ?[kKM]", text):
        return "Type every digit, as in 50000."
    readings = read_column([text], Kind.MONEY, None)
    numbers = dict.fromkeys(float(x[0]) for x in (readings.point, readings.comma) if math.isfinite(x[0]))
    plain = [spelt(number)[0] + suffix for number in numbers]
    if not plain or any(map(str.isalpha, text)):  # a word may be a unit that changes the number
        return "Type the number alone, with no unit, no separator of thousands, and a point for decimals."
    return f"Type {plain[0]}" + (f", or {plain[1]} if the comma marks decimals." if plain[1:] else ".")


class _Objective(click.ParamType):
    name = "profit|riders|ALPHA"

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str) or value in OBJECTIVES or not any(map(str.isdigit, value)):
            return value  # `Problem` refuses an unknown word
        return SHARE.read("--objective", value)


NUMBER = Number("NUMBER", "a number")
MONEY = Number("MONEY", "an amount of money")
SHARE = Number("SHARE", "a share, such as 0.1 or 10%", percent=True)
COUNT = Number("N", "a whole number", whole=True)
SECONDS = Number("SECONDS", "a number of seconds")
MINUTES = Number("MINUTES", "a number of minutes")
METRES = Number("METRES", "a number of metres")
OBJECTIVE = _Objective()

Callback = Callable[[click.Context, click.Parameter, tuple[str, ...]], dict[str, Any]]


def pairs(kind: Number | None = None) -> Callback:
    """Read a repeated KEY=VALUE flag as a dict.

    With a `kind`, each key has one such number, and commas may part the pairs. With none, the values are a solver's,
    which may be any text.
    """

    def read(_context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> dict[str, Any]:
        found, flag = dict[str, Any](), parameter.opts[0]
        for pair in (part for text in given for part in (re.split(r",(?=[^,]*=)", text) if kind else [text])):
            key, equals, text = (part.strip() for part in pair.partition("="))
            if not (key and equals and text):
                raise InputError(f"{flag} takes {parameter.metavar}, not {quoted(pair)}.")
            if kind and key in found:
                raise InputError(f"{flag} gives {quoted(key)} twice. Keep one.")
            found[key] = kind.read(f"{flag} {quoted(key)}", text) if kind else number_or_text(text)
        return found

    return read
