"""How a command reads a stored plan, with the flags that say more about its problem."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from jitney.errors import InputError
from jitney.instances.city import City
from jitney.plans import Plan, read_plan

_ASKED = ("control", "fares", "objective", "wage", "drivers")
_READER = ("decimal", "encoding", "sheet")

_Read = TypeVar("_Read")


def typed(*names: str) -> dict[str, Any]:
    """Those of the running command's flags that the user gave, with their values."""
    context = click.get_current_context()
    given = (name for name in names if context.get_parameter_source(name) is ParameterSource.COMMANDLINE)
    return {name: context.params[name] for name in given}


def stored_plan(city: City, path: str, policy: Mapping[str, Any]) -> Plan:
    """The plan in a file. A flag of the problem adds to what the file states, and may not contradict it."""
    return with_typed_flags(partial(read_plan, city, path), policy)


def with_typed_flags(read: Callable[..., _Read], policy: Mapping[str, Any]) -> _Read:
    """Call a function that reads a plan, with the flags that the user gave as keywords of `read_plan`."""
    asked = typed(*_ASKED) | dict(policy)
    try:
        return read(**asked)
    except InputError:
        # The reader's flags are the city's first, and the two files may be written differently.
        if not (reader := typed(*_READER)):
            raise
        return read(**asked, **reader)
