"""The errors and warnings that users are meant to see."""

import warnings
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """Bad input. The message names the cause and the cure; the command line exits with 2."""


class Refused(InputError):
    """A method or solver cannot take this problem: the wrong kind, too large, or not installed."""


class JitneyWarning(UserWarning):
    """Something that a user should know about a result that is still valid."""


def warn(message: str) -> None:
    """Issue a `JitneyWarning`; the command line prints each once, on standard error."""
    warnings.warn(message, JitneyWarning, stacklevel=3)


def require(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an optional extra, or say how to install it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise Refused(
            f"{error.name} is not installed. It comes with the '{extra}' extra: "
            f'in a clone of Jitney, run pip install ".[{extra}]"'
        ) from error
