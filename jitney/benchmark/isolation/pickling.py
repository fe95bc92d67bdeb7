"""A method, packed for the trip to a worker process: a name, a file, or any function."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from jitney._support.importing import file_of, pickled, sources, unpickled
from jitney._support.overwriting import note_input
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
    return Parcel(name, pickles=pickled(method, name), file=file_of(method))


def unpack(parcel: Parcel) -> Method:
    """The method, imported afresh."""
    if parcel.reference:
        return find(parcel.reference)
    return plugins.from_function(unpickled(parcel.pickles, parcel.name), parcel.name, parcel.file)


#: For a worker, which imports each method once.
unpack_once = cache(unpack)
