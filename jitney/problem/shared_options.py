"""Handing one set of options to the several problems of one command, and saying which problem got which."""

from collections.abc import Mapping, Sequence
from typing import Any

from jitney.errors import InputError
from jitney.problem import Problem
from jitney.problem.options import checked_options, refusal


def distribute(problems: Sequence[Problem], options: Mapping[str, Any]) -> tuple[list[Problem], list[str]]:
    """Give each option to the problems that take it.

    Args:
        problems: The problems, without the options.
        options: Options of `Problem`. Those that are None are left out.

    Returns:
        The problems with their options, and a sentence for each option that only some of them got. The caller
        shows those sentences.

    Raises:
        InputError: If no problem takes an option, or a problem would take two that do not go together.
    """
    options = checked_options(options)
    if not options:
        return list(problems), []
    posed = [
        problem.replace(**{key: options[key] for key in options if not refusal(*_kind(problem), [key])})
        for problem in problems
    ]
    kinds = list(dict.fromkeys(map(_kind, posed)))
    notes: dict[tuple[tuple[str, str], ...], list[str]] = {}
    for key in options:
        takers = tuple(kind for kind in kinds if not refusal(*kind, [key]))
        if not takers:
            raise InputError(refusal(*kinds[-1], [key]))
        if len(takers) < len(kinds):
            notes.setdefault(takers, []).append(key)
    return posed, [_sentence(keys, takers) for takers, keys in notes.items()]


def _kind(problem: Problem) -> tuple[str, str]:
    return problem.control, problem.fares


def _sentence(keys: Sequence[str], takers: Sequence[tuple[str, str]]) -> str:
    which = " and ".join(f"the {control} with {fares} fares" for control, fares in takers)
    return f"{' and '.join(keys)} appl{'y' if keys[1:] else 'ies'} only to {which}."
