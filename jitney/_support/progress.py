"""How long work says how far it has come, without knowing who shows that, if anyone does."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True)
class Searching:
    """A search's best value and its bound. Either is infinite until there is one."""

    value: float
    bound: float


@dataclass(frozen=True)
class Counting:
    """How many of some things are done, such as 200 of 1,000 "draws". `total` is None if it is not known."""

    done: int
    total: int | None
    things: str


Listener = Callable[[Searching | Counting], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def tell(state: Searching | Counting) -> None:
    """Pass the state of the work to whoever listens."""
    if (listener := _listener.get()) is not None:
        listener(state)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Hear the progress of the work inside this block. None silences work that is only a step of other work."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
