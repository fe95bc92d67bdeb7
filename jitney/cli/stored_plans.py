"""How a command reads a stored plan, with the flags that say more about its problem."""

from collections.abc import Mapping
from typing import Any

import click
from click.core import ParameterSource

from jitney.errors import InputError
from jitney.instances.city import City
from jitney.plans import Plan, read_plan

_ASKED = ("control", "fares", "objective", "wage", "drivers")
_READER = ("decimal", "encoding", "sheet")


def typed(*names: str) -> dict[str, Any]:
    """Those of the running command's flags that the user gave, with their values."""
    context = click.get_current_context()
    given = (name for name in names if context.get_parameter_source(name) is ParameterSource.COMMANDLINE)
    return {name: context.params[name] for name in given}


def stored_plan(city: City, path: str, policy: Mapping[str, Any]) -> Plan:
    """The plan in a file. A flag of the problem adds to what the file states, and may not contradict it."""
    asked = typed(*_ASKED) | dict(policy)
    try:
        return read_plan(city, path, **asked)
    except InputError:
        # The reader's flags are the city's first, and the two files may be written differently.
        if not (reader := typed(*_READER)):
            raise
        return read_plan(city, path, **asked, **reader)
