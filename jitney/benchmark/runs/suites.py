"""The named suites: library cases, the entrants that run on them, and a time limit."""

from dataclasses import dataclass

from jitney.errors import InputError
from jitney.instances import library
from jitney.text import quoted, suggestion


@dataclass(frozen=True)
class Suite:
    """Each heat is some cases and their entrants. No entrants means those of the cross-check."""

    about: str
    time_limit: float
    heats: tuple[tuple[tuple[str, ...], tuple[str, ...]], ...]


SUITES = {
    "quick": Suite("", 10, ((("typical-12", "hard-2", "hard-12"), ()),)),
    "library": Suite("", 60, ((tuple(library.names()), ()),)),
}


def find_suite(name: str) -> Suite:
    """The suite of this name."""
    if name not in SUITES:
        raise InputError(f"unknown suite {quoted(name)}. {suggestion(str(name), SUITES)}")
    return SUITES[name]
