"""What keeps public objects from being changed, and records that read as `record.field` and as `record["field"]`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cached_property, wraps
from typing import Any, NoReturn, TypeVar

import numpy as np

_Value = TypeVar("_Value")


def _refuse(self: Any, *args: Any, **kwargs: Any) -> NoReturn:
    raise TypeError("this is read-only. Change a copy of it, from .copy(), instead.")


class _Dict(dict[Any, Any]):
    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return frozen, (dict(self),)


class _List(list[Any]):
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return frozen, (list(self),)


#: The types met so far that need no freezing. Passing over them keeps a small solve quick.
_settled: set[type] = {_Dict, _List}


def frozen(value: _Value) -> _Value:
    """`value` with every array, dict and list in it made read-only. They keep their types, and no array is copied.

    One of Jitney's own dataclasses is frozen in place.
    """
    held: Any = value
    if (kind := type(held)) in _settled:
        return value
    if isinstance(held, np.ndarray):
        if held.flags.writeable:
            held = held.view()
            held.flags.writeable = False
    elif isinstance(held, dict):
        held = _Dict({key: frozen(item) for key, item in held.items()})
    elif kind is list or kind is tuple:
        held = (_List if kind is list else tuple)(map(frozen, held))
    elif is_dataclass(kind) and kind.__module__.startswith("jitney.") and not issubclass(kind, Frozen):
        Frozen.__post_init__(held)
    else:
        _settled.add(kind)
    return held


def frozen_property(compute: Callable[[Any], _Value]) -> "cached_property[_Value]":
    """A property that is worked out once, and kept read-only."""
    return cached_property(wraps(compute)(lambda self: frozen(compute(self))))


class Frozen:
    """The base of a frozen dataclass whose arrays, dicts and lists are read-only too, and stay so in a copy."""

    def __post_init__(self) -> None:
        held = vars(self)
        for key, value in held.items():
            if type(value) not in _settled:
                held[key] = frozen(value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        Frozen.__post_init__(self)


def optional() -> Any:
    """A record's field that is None by default, and is then left out of its keys and its JSON."""
    return field(default=None, metadata={"optional": True})


@dataclass(frozen=True, eq=False)
class Record(Frozen, Mapping[str, Any]):
    """The base of the records that appear as objects in JSON."""

    def __getitem__(self, key: str) -> Any:
        known = self.__dataclass_fields__.get(key)
        if known is None or (known.metadata and getattr(self, key) is None):
            raise KeyError(key)
        return getattr(self, key)

    def __iter__(self) -> Iterator[str]:
        return (
            each.name for each in fields(self) if not each.metadata or getattr(self, each.name) is not None
        )

    def __len__(self) -> int:
        return sum(1 for _ in self)
