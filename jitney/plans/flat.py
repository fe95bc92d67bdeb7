"""A plan as flat rows, which is what a table and a map layer hold.

What is true of the whole plan stands in every row, so that it survives sorting and any program that keeps columns.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from jitney._support.text import quoted, suggestion
from jitney.errors import InputError
from jitney.problem.options import OPTIONS, VARIED

_ASKED = ("control", "fares", "alpha", "wage", "drivers")
_PLACES = (
    *(("problem", key) for key in (*_ASKED, *OPTIONS) if key != "vary"),
    *(("problem", "vary", key) for key in VARIED),
    *(("tariff", key) for key in ("fare", "factor", "base", "rate")),
    *((key,) for key in ("value", "bound", "spent", "status", "instance", "currency", "format")),
)
#: Each heading that holds for the whole plan, and its place in the JSON document.
SHARED = {"_".join(place if place[1:] else ("plan", *place)): place for place in _PLACES}
#: Those that hold text. The others hold numbers, with 1 for a switch that is on.
TEXTS = ("problem_control", "problem_fares", "problem_curve", "plan_status", "plan_instance", "plan_currency")


def shared_cells(document: Mapping[str, Any]) -> dict[str, Any]:
    """The cells that every row repeats."""
    cells = {}
    for heading, place in SHARED.items():
        value: Any = document
        for key in place:
            value = (value or {}).get(key)
        if value is not None and value != "":
            cells[heading] = 1 if value is True else value
    return cells


def check_headings(headings: Iterable[str]) -> None:
    """Refuse a part of the problem that is unknown: without it, another problem would be checked."""
    for heading in headings:
        if heading.startswith("problem_") and heading not in SHARED:
            raise InputError(f"unknown column {quoted(heading)}. {suggestion(heading, SHARED)}")


def shared_fields(columns: Mapping[str, Iterable[Any]]) -> dict[str, Any]:
    """The inverse of `shared_cells`, from each column's cells. An empty one is None, and the rest must agree."""
    document: dict[str, Any] = {}
    for heading, place in SHARED.items():
        filled = [cell for cell in columns.get(heading, ()) if cell is not None]
        if not filled:
            continue
        if (other := next((cell for cell in filled if cell != filled[0]), None)) is not None:
            raise InputError(
                f"the column '{heading}' holds both {quoted(filled[0])} and {quoted(other)}. "
                "It is about the whole plan, so make every row the same."
            )
        parent = document
        for key in place[:-1]:
            parent = parent.setdefault(key, {})
        switch = place[-1] in OPTIONS and not OPTIONS[place[-1]].value and filled[0] in (0, 1)
        parent[place[-1]] = bool(filled[0]) if switch else filled[0]
    return document
