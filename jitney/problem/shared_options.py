"""Handing one set of options to the several problems of one command, and saying which problem got which."""

from collections.abc import Mapping, Sequence
from typing import Any

from jitney.errors import InputError
from jitney.problem import Problem
from jitney.problem.options import OPTIONS, checked_options, refusal

#: A problem's control and fares.
_Kind = tuple[str, str]


def distribute(problems: Sequence[Problem], options: Mapping[str, Any]) -> tuple[list[Problem], list[str]]:
    """Give each option to the problems that take it.

    A budget goes to those with fixed fares. Only if there are none does it join fares on a step.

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
    kinds = list(dict.fromkeys(map(_kind, problems)))
    given = {key: _takers(key, kinds, options) for key in options}
    posed = [
        problem.replace(**{key: options[key] for key in options if _kind(problem) in given[key]})
        for problem in problems
    ]
    notes: dict[tuple[_Kind, ...], list[str]] = {}
    for key, takers in given.items():
        if len(takers) < len(kinds):
            notes.setdefault(takers, []).append(key)
    return posed, [_sentence(keys, takers) for takers, keys in notes.items()]


def _takers(key: str, kinds: Sequence[_Kind], options: Mapping[str, Any]) -> tuple[_Kind, ...]:
    """The kinds of problem that take an option alone or, if there are none, together with its companion."""
    together = {key} | ({OPTIONS[key].companion} & options.keys())
    for names in ({key}, together):
        if takers := tuple(kind for kind in kinds if not refusal(*kind, names)):
            return takers
    raise InputError(refusal(*kinds[-1], [key]))


def _kind(problem: Problem) -> _Kind:
    return problem.control, problem.fares


def _sentence(keys: Sequence[str], takers: Sequence[_Kind]) -> str:
    which = " and ".join(f"the {control} with {fares} fares" for control, fares in takers)
    return f"{' and '.join(keys)} appl{'y' if keys[1:] else 'ies'} only to {which}."
