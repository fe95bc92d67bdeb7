"""A method, packed for the trip to a worker process: a name, a file, or any function."""

import inspect
import pickle
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import cloudpickle

from jitney._support.importing import explain, file_of, sources
from jitney._support.overwriting import note_input
from jitney._support.streams import prints_to_stderr
from jitney._support.text import quoted
from jitney.errors import InputError
from jitney.solvers.method import Method
from jitney.solvers.registry import find
from jitney.solvers.user import plugins

MethodLike = str | Method | plugins.Algorithm


@dataclass(frozen=True)
class Parcel:
    """`reference` is what the registry finds; or else `pickles` are a function's forms, to be tried in turn."""

    name: str
    reference: str = ""
    pickles: tuple[bytes, ...] = ()
    #: The file that the function is in, which its pickle may not say.
    file: str = ""


def pack(method: MethodLike) -> Parcel:
    """Pack a method. Nothing is imported or run."""
    if isinstance(method, str):
        path, colon, function = method.rpartition(":")
        for source in sources(Path(path).expanduser()) if colon and path else ():
            note_input(source)
        return Parcel(
            method, f"{Path(path).expanduser().absolute()}:{function}" if colon and path else method
        )
    if not isinstance(method, Method) and not callable(method):
        raise InputError(f"a method is a name, FILE.py:FUNC or a function, not {quoted(method)}.")
    name = find(method).name
    try:
        pickles = [cloudpickle.dumps(method)]
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to the process that runs it: {explain(error)} "
            "Create that object inside the function, or define the function at the top of a module."
        ) from error
    return Parcel(name, pickles=(*pickles, *_by_value(method)), file=file_of(method))


def _by_value(method: MethodLike) -> list[bytes]:
    """The function with its module's code, for a module that only this process can import, as pytest's may be."""
    module = inspect.getmodule(getattr(method, "func", method))
    if module is None or module.__name__ not in sys.modules or module.__name__.startswith("jitney."):
        return []
    registered = module.__name__ in cloudpickle.list_registry_pickle_by_value()
    cloudpickle.register_pickle_by_value(module)
    try:
        with suppress(Exception):  # this is only the second form; `unpack` reports it if the first fails
            return [cloudpickle.dumps(method)]
        return []
    finally:
        if not registered:
            cloudpickle.unregister_pickle_by_value(module)


def unpack(parcel: Parcel) -> Method:
    """The method, imported afresh."""
    if parcel.reference:
        return find(parcel.reference)
    reasons = []
    for form in parcel.pickles:
        try:
            with prints_to_stderr():
                return plugins.from_function(pickle.loads(form), parcel.name, parcel.file)
        except (Exception, SystemExit) as error:  # noqa: BLE001 - raised below if no form loads
            reasons.append(explain(error))
    raise InputError(
        f"{parcel.name} cannot be loaded in a new process: {reasons[0]} Give it as FILE.py:FUNC."
    )


#: For a worker, which imports each method once.
unpack_once = cache(unpack)
